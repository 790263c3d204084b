"""Whether a user's mask keeps the clouds in place of the ground."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..block import Block
from ..grid import Window

_WINDOWS = 4  # that are read of those with kept pixels, and of those without
_PIXELS = 500  # of each window that are compared, of the kept and of the hidden
_SMALL_SHARE = 1 / 3
_BRIGHTER = 1.25


def small_and_bright(
    windows: Sequence[Window],
    keeps: Callable[[Window], np.ndarray],
    unmasked: Callable[[Window], Block],
    bands: Sequence[int],
) -> float | None:
    """The share of the data that a mask keeps, if that is small and in most bands brighter than the rest."""
    has_kept = np.array([keeps(window).any() for window in windows])
    counts, spectra = np.zeros(2), ([np.empty((0, len(bands)))], [np.empty((0, len(bands)))])
    for group in np.flatnonzero(has_kept), np.flatnonzero(~has_kept):
        for index in (read := _spread(group, _WINDOWS)):
            block, kept = unmasked(windows[index]), keeps(windows[index]).ravel()
            for side, chosen in enumerate((kept, ~kept)):
                pixels = np.flatnonzero(block.has_data() & chosen)
                counts[side] += len(pixels) * len(group) / len(read)
                spectra[side].append(block.spectra(_spread(pixels, _PIXELS), bands))
    if not 0 < counts[0] < _SMALL_SHARE * counts.sum():
        return None
    inside, outside = (np.median(np.nan_to_num(np.concatenate(side)), axis=0) for side in spectra)
    is_bright = np.mean((inside > _BRIGHTER * outside) & (inside > 0)) > 0.5
    return float(counts[0] / counts.sum()) if is_bright else None


def _spread(items: np.ndarray, most: int) -> np.ndarray:
    """At most so many, evenly spaced."""
    count = min(most, len(items))
    return items[((np.arange(count) + 0.5) * len(items) / max(count, 1)).astype(int)]
