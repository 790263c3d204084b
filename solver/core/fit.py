"""From a sample of pixels to the count and the endmembers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Callable

import numpy as np

from ..errors import UnmixError
from ..options import Options
from .geometry import principal_axes
from .starts import vca


@dataclass(frozen=True, eq=False)
class Solution:
    spectra: np.ndarray
    spread: np.ndarray | None = None
    spread_deg: np.ndarray | None = None
    extrapolated: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    solutions: dict[int, Solution]
    chosen: int
    count: int
    plausible: tuple[int, ...] = ()
    evidence: dict[int, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)


def fit(sample: np.ndarray, strange: np.ndarray, options: Options, tick: Callable[[float], None]) -> Fit:
    if len(sample) < 2:
        raise UnmixError("The scene has only one valid pixel, and unmixing needs more; choose a larger area.")
    pixels = sample[:5000].astype(float)
    most = min(pixels.shape)
    if (options.endmembers or 0) > most:
        raise UnmixError(f"This scene can tell at most {most} endmembers apart; ask for no more than that.")
    energy = principal_axes(pixels)[0]
    strength = np.sqrt(energy / energy[0] / 1e-4)
    count = min(int((strength >= 1).sum()), options.max_endmembers or 8, most)
    chosen = options.endmembers or count
    solutions = {}
    for size in range(max(1, chosen - 2), min(most, chosen + 2) + 1):
        tick(0)
        first, second = (vca(pixels, size, np.random.default_rng(options.seed + i)) for i in range(2))
        spread = np.abs(first - second[((first[:, None] - second) ** 2).sum(2).argmin(1)]) / 4
        degrees = np.degrees(np.linalg.norm(spread, axis=1) / np.linalg.norm(first, axis=1))
        solutions[size] = Solution(np.maximum(first, 0), spread, degrees, np.zeros(size, dtype=bool))
    evidence = {size: float(strength[size - 1]) for size in range(1, min(most, count + 3) + 1)}
    return Fit(solutions, chosen, count, (count,), evidence)
