"""Which zeros are missing values, in a scene whose nodata value is zero.

Dark pixels reach zero honestly, and a spectrum may fade to it. So a zero is missing only in a long run of
bands, as where one of two detectors saw nothing, or where the spectrum drops to it at once in a pixel that
is bright, or that lies in the ragged edge of a multispectral scene.
"""

from __future__ import annotations

from functools import cached_property
from typing import Callable

import numpy as np

_LONG_RUN = 16  # and at least a quarter of the bands
_EDGE_PIXELS = 64


class ZeroGaps:
    def __init__(self, is_kept: np.ndarray, sample: Callable[[], np.ndarray]) -> None:
        """`sample` reads some (pixels, bands) from all over the scene; it is called only if need be."""
        self._is_kept, self._read_sample = is_kept, sample

    def __call__(self, raw: np.ndarray) -> np.ndarray | None:
        """True for each missing zero of (pixels, bands), but for pixels that are zero throughout."""
        zero, live = (raw == 0) & self._is_live, int(self._is_live.sum())
        zeros = zero.sum(axis=1, dtype=np.int16)
        partial = (zeros > 0) & (zeros < live)
        if not partial.any():
            return None
        gaps, values, zero = np.zeros_like(zero), raw[partial], zero[partial]
        exposed = self._brightness(values) > self._bright
        if live <= _LONG_RUN:
            exposed |= _at_edge(partial, empty=zeros == live)
        found = _after_drops(values, zero, np.where(exposed, values.max(axis=1) / 4, np.inf))
        length = max(_LONG_RUN, live // 4)
        suspects = np.flatnonzero(zeros[partial] >= length)
        sums = np.cumsum(np.pad(zero[suspects], ((0, 0), (1, 0))), axis=1, dtype=np.int16)
        gapped = suspects[(sums[:, length:] - sums[:, :-length] == length).any(axis=1)]
        found[gapped] = zero[gapped]
        gaps[partial] = found
        return gaps

    @cached_property
    def _sample(self) -> np.ndarray:
        return self._read_sample()

    @cached_property
    def _is_live(self) -> np.ndarray:
        """Bands that are zero everywhere will be left out, so they do not count against a pixel."""
        live = self._is_kept & self._sample.any(axis=0)
        return live if 2 * live.sum() > self._is_kept.sum() else self._is_kept

    @cached_property
    def _bright(self) -> float:
        levels = self._brightness(self._sample)
        levels = levels[(levels > 0) & (levels < 1e30)]
        return float(np.percentile(levels, 90)) / 3 if len(levels) else np.inf

    def _brightness(self, values: np.ndarray) -> np.ndarray:
        return np.fmax(values[:, np.flatnonzero(self._is_live)[:: 1 + values.shape[1] // 32]], 0).sum(
            axis=1, dtype=float
        )


def _at_edge(partial: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """Which pixels with some zero bands lie in a short run of such pixels that touches an all-zero one."""
    before, last = np.flatnonzero(np.diff(np.pad(partial, 1))).reshape(-1, 2).T
    empty = np.pad(empty, 1)
    return np.repeat((empty[before] | empty[last + 1]) & (last - before <= _EDGE_PIXELS), last - before)


def _after_drops(values: np.ndarray, zero: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The runs of zeros that border on a value above the pixel's `high`."""
    found, bands = np.zeros(zero.shape, dtype=bool, order="F"), np.flatnonzero(zero.any(axis=0)).tolist()
    for step in (1, -1):
        for band in bands[::step]:
            if 0 <= (near := band - step) < zero.shape[1]:
                found[:, band] |= zero[:, band] & (found[:, near] | (values[:, near] > high))
    return found
