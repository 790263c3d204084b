"""What a fit hands over: the materials or the cover types for each count, and how sure they are."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .linalg import lengths
from .material import Cover, Variation


@dataclass(frozen=True, eq=False)
class Solution:
    spectra: np.ndarray  # (materials, bands)
    variations: list[Variation]
    extrapolated: np.ndarray  # (materials): no pixel is pure, so the spectrum lies beyond the data
    spread: np.ndarray | None = None  # (materials, bands): the standard deviation over repeated searches
    rare: int = 0  # so many of the last are rare finds
    doubtful: int | None = None  # the main material that might not be one
    covers: list[Cover] | None = None  # they are cover types

    @property
    def spread_deg(self) -> np.ndarray | None:
        return None if self.spread is None else np.degrees(lengths(self.spread) / lengths(self.spectra))


@dataclass(frozen=True, eq=False)
class Fit:
    solutions: dict[int, Solution]  # by count
    chosen: int  # the count to map
    count: int  # the count found
    evidence: dict[int, float] = field(default_factory=dict)  # by count; from 1 up it holds
    warnings: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    plausible: tuple[int, ...] = ()  # counts, with the one found
    unexplained: tuple[int, int] | None = None  # (row, column) of a rare find that there was no room for
    noisy: tuple[int, ...] = ()  # the bands that the solutions leave out


def counts_near(count: int, most: int) -> range:
    """Those whose solutions are kept with that of `count`, so that a step to them needs no new fit."""
    return range(max(count - 2, 1), min(count + 2, most) + 1)
