"""Which stored values are missing, and which pixels are fill."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ..bands import Bands
from .zeros import ZeroGaps

_HUGE = 1e30  # beyond this lie infinity and the fill values of netCDF, ISIS and the USGS library
_SENTINELS = [(-9999.0, -9999.0), (-32768.0, -32767.0)]  # as ranges, since each costs a pass
_FLOAT_SENTINELS = [(value, value) for value in (-9999.0, -32767.0, -32768.0, 65535.0)]  # the last is CRISM's
_TOP_FILLS = (255, 9999, 32767, 65535)
_MANY_BANDS = 16  # no measured spectrum has one value in this many bands and nothing else
# Two sets of places among the bands, so that one odd band cannot disguise a pixel of fill.
_PROBES = np.array([[0.05, 0.35, 0.2], [0.28, 0.85, 0.6]])
_CHUNK_VALUES = 2**19


class Nodata:
    """What counts as missing in one scene."""

    def __init__(
        self,
        dtype: np.dtype,
        bands: Bands,
        declared: np.ndarray,
        extra: Sequence[Any],
        sample: Callable[[], np.ndarray],
        zero_is_fill: bool = False,
    ) -> None:
        """`declared` has the file's value for each band or NaN; `extra` has values and (low, high) ranges."""
        self._kept = kept = bands.kept
        self._is_kept = np.isin(np.arange(bands.count), kept)
        self._probes = kept[(_PROBES * len(kept)).astype(int)].tolist() if len(kept) else []
        ranges = [tuple(entry) if isinstance(entry, (tuple, list)) else (entry, entry) for entry in extra]
        if not bands.offset.any():  # with an offset, data may fill the type's whole range
            ranges += _FLOAT_SENTINELS if dtype.kind == "f" else _SENTINELS
        # Each rule is (low, high, the bands that it holds for).
        rules: list[tuple[Any, Any, Any]] = [(low, high, True) for low, high in ranges]
        for value in set(declared[np.isfinite(declared)].tolist()):
            if not any(low <= value <= high for low, high in ranges):
                rules.append((value, value, True if (declared == value).all() else declared == value))
        zero_declared = not zero_is_fill and any(low == high == 0 for low, high, _ in rules)
        self._zero_gaps = ZeroGaps(self._is_kept, sample) if zero_declared else None
        if dtype.kind == "f":
            with np.errstate(over="ignore"):
                rules = [(dtype.type(low), dtype.type(high), where) for low, high, where in rules]
        else:
            rules = [(_ceiling(low), -_ceiling(-high), where) for low, high, where in rules]
        self._rules = [rule for rule in rules if rule[0] <= rule[1] and (zero_is_fill or any(rule[:2]))]

    def missing(self, raw: np.ndarray) -> np.ndarray | None:
        """True for each value of (pixels, bands) that is missing; None if plainly none is."""
        if not raw.size:
            return None
        least, most = raw.min().item(), raw.max().item()
        found = None
        if not -_HUGE < least <= most < _HUGE:
            found = ~((raw > -_HUGE) & (raw < _HUGE))
            least, most = np.fmin.reduce(raw, axis=None).item(), np.fmax.reduce(raw, axis=None).item()
        if rules := [rule for rule in self._rules if rule[0] <= most and rule[1] >= least]:
            found = np.zeros_like(raw, dtype=bool) if found is None else found
            for part in _pieces(raw):
                values, marked = raw[part], found[part]
                for low, high, where in rules:
                    hits = values == low if low == high else values <= high
                    if least < low < high:
                        hits &= values >= low
                    marked |= hits if where is True else hits & where[part[1]]
        if self._zero_gaps and least <= 0 <= most:
            gaps = self._zero_gaps(raw)
            found = gaps if found is None else found if gaps is None else found | gaps
        return found

    def is_fill(self, raw: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        """True for each pixel that holds little besides zeros, missing values and one fill value."""
        if 0 < len(self._kept) < _MANY_BANDS:
            return _is_fill_in_few(self._kept, raw, missing)
        empty = np.zeros(len(raw), dtype=bool) if missing is None else _throughout(missing)
        fill, others = empty.copy(), np.flatnonzero(~empty)
        for probes in self._probes:
            fill[_alike_in(probes, others, raw, missing)] = True
        suspects = np.flatnonzero(fill & ~empty)
        step = max(1, _CHUNK_VALUES // raw.shape[1])
        for start in range(0, len(suspects), step):
            pixels = suspects[start : start + step]
            # Fill comes in long runs, and a slice of those costs far less than picking them out.
            chosen = slice(pixels[0], pixels[-1] + 1) if pixels[-1] - pixels[0] < 2 * len(pixels) else pixels
            fill[chosen] &= self._only_fill(raw[chosen], None if missing is None else missing[chosen])
        return fill

    def _only_fill(self, raw: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        counted, kept = (raw != 0) & self._is_kept, self._is_kept.sum()
        if missing is not None:
            counted &= ~missing
        if not counted.any():
            return np.ones(len(raw), dtype=bool)
        probed = [_probe(raw, missing, slice(None), band) for probes in self._probes for band in probes]
        value = np.sort(probed[1:], axis=0)[len(probed) // 2 - 1]
        # A grey of 0-1 reflectance may be a modelled material; any other level is fill or saturation.
        fill = (value <= 0) | (value >= 1)
        # Constant bands, and the marker that some processors put in absorption bands, run through the fill.
        odd = counted & (raw != value[:, None])
        mixed = np.flatnonzero(fill & odd.any(axis=1))
        raw, odd = raw[mixed], odd[mixed]
        fill[mixed] = _count(odd & (raw != _first(raw, odd & (raw < 0))[:, None])) <= kept // 10
        return fill


def _pieces(raw: np.ndarray) -> list[tuple[slice, slice]]:
    """Parts of (pixels, bands) that lie together in memory, and stay in the cache from rule to rule."""
    by_pixel, whole = raw.strides[1] <= raw.strides[0], slice(None)
    length, across = raw.shape if by_pixel else raw.shape[::-1]
    step = max(1, _CHUNK_VALUES // across)
    parts = (slice(start, start + step) for start in range(0, length, step))
    return [(part, whole) if by_pixel else (whole, part) for part in parts]


def _throughout(marked: np.ndarray) -> np.ndarray:
    """`marked.all(axis=1)`. Along rows in memory, argmin is five times as fast."""
    if marked.flags.c_contiguous:
        return marked[:, 0] & (marked.argmin(axis=1) == 0)
    return np.logical_and.reduce(marked, axis=1)


def _is_fill_in_few(bands: np.ndarray, raw: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
    """Zero or one negative value in each of these bands, or the same top value in all."""
    values = np.stack([raw[:, band] for band in bands])
    if missing is not None:
        np.copyto(values, 0, where=missing.T[bands])
    least, most = values.min(axis=0), values.max(axis=0)
    fill = most <= 0
    if len(negative := np.flatnonzero(fill & (least < 0))):
        theirs = values[:, negative]
        fill[negative] = ((theirs == 0) | (theirs == least[negative])).all(axis=0)
    if len(level := np.flatnonzero((least == most) & (most > 0))):
        fill[level] = np.isin(most[level], _TOP_FILLS)
    return fill


def _alike_in(
    bands: Sequence[int], pixels: np.ndarray, raw: np.ndarray, missing: np.ndarray | None
) -> np.ndarray:
    """Those pixels that have at most one value in these bands. Two bands clear nearly every real pixel."""
    first = _probe(raw, missing, pixels if len(pixels) < len(raw) else slice(None), bands[0])
    for band in bands[1:]:
        values = _probe(raw, missing, pixels if len(pixels) < len(raw) else slice(None), band)
        alike = np.flatnonzero((values == first) | (values == 0) | (first == 0))
        pixels, first = pixels[alike], np.where(first[alike] == 0, values[alike], first[alike])
    return pixels


def _first(raw: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Each pixel's first value among the marked ones, or zero."""
    places = np.arange(len(raw)), among.argmax(axis=1)
    return np.where(among[places], raw[places], 0)


def _count(marked: np.ndarray) -> np.ndarray:
    return marked.sum(axis=1, dtype=np.int16)


def _probe(raw: np.ndarray, missing: np.ndarray | None, pixels: Any, band: int) -> np.ndarray:
    """One band of some pixels, with zero for what is missing."""
    return (
        raw[pixels, band].copy() if missing is None else np.where(missing[pixels, band], 0, raw[pixels, band])
    )


def _ceiling(value: float) -> int | float:
    return int(np.ceil(value)) if np.isfinite(value) else value
