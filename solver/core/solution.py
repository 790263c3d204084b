"""Endmembers as they are handed over: at their brightness in the scene, and with how sure each is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .abundances import Unmixer
from .geometry import lengths, unit

PURE_FRACTION = 0.9
_PUREST = 0.1  # how far below an endmember's highest fraction its purest pixels reach
_BRIGHTNESS_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Solution:
    spectra: np.ndarray
    extrapolated: np.ndarray  # for each endmember: no pixel is pure, so it lies beyond the data
    spread: np.ndarray | None = None  # each band's standard deviation under resampling
    spread_deg: np.ndarray | None = None


def solution(pixels: np.ndarray, spectra: np.ndarray, resampled: Sequence[np.ndarray] = ()) -> Solution:
    """`resampled` holds the same endmembers, refitted to resamples of the pixels."""
    shapes = unit(
        np.maximum(spectra, 0) if (spectra.sum(axis=1) > 0).all() and pixels.mean() > 0 else spectra
    )
    weights = Unmixer(shapes, "nonnegative").unmix(pixels).weights
    brightness, purest = _brightness(weights, lengths(pixels))
    if not resampled:
        return Solution(shapes * brightness[:, None], purest < PURE_FRACTION)
    spread = np.sqrt(np.mean((unit(np.array(resampled)) - unit(spectra)) ** 2, axis=0))
    return Solution(
        shapes * brightness[:, None],
        purest < PURE_FRACTION,
        spread * brightness[:, None],
        np.degrees(lengths(spread)),
    )


def _brightness(weights: np.ndarray, pixel_lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lengths at which a typical pure pixel's weights sum to one, and each one's highest fraction."""
    lit = weights.sum(axis=0) > 0.01 * np.median(pixel_lengths)
    weights, brightness = weights[:, lit], np.full(len(weights), np.median(pixel_lengths))
    for _ in range(_BRIGHTNESS_ROUNDS):
        amounts = weights / brightness[:, None]
        total = amounts.sum(axis=0)
        fractions = amounts / total
        purest = fractions.max(axis=1)
        brightness *= [np.median(total[row >= top - _PUREST]) for row, top in zip(fractions, purest)]
    return brightness, purest
