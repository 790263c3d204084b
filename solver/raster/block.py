"""A window's pixels, and which of their values are data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .bands import Bands
from .grid import Window

_HUGE = 1e30  # beyond this lie infinity and the fill values of netCDF, ISIS and the USGS library
_SENTINELS = (-9999.0, -32767.0, -32768.0)
_FLOAT_SENTINELS = (65535.0,)  # CRISM's
_TOP_FILLS = (255, 9999, 32767, 65535)
_MANY_BANDS = 16  # no measured spectrum has one value in this many bands and nothing else
_PROBES = np.array([0.1, 0.3, 0.7, 0.9, 0.5])  # of the way through the bands
_CHUNK_PIXELS = 2048


class Nodata:
    """What counts as missing in one scene.

    Zero is special. Dark pixels reach it honestly, so even when it is declared as nodata it is missing
    only in long runs of bands, as where one of two detectors did not see the ground.
    """

    def __init__(self, dtype: np.dtype, bands: Bands, declared: np.ndarray, extra: Sequence[Any]) -> None:
        """`declared` has the file's value for each band or NaN; `extra` has values and (low, high) ranges."""
        self._is_kept = np.isin(np.arange(bands.count), kept := bands.kept)
        self._probes = kept[(_PROBES * len(kept)).astype(int)].tolist() if len(kept) else []
        ranges = [tuple(entry) if isinstance(entry, (tuple, list)) else (entry, entry) for entry in extra]
        if not bands.offset.any():  # with an offset, data may fill the type's whole range
            ranges += [(value, value) for value in _SENTINELS + _FLOAT_SENTINELS * (dtype.kind == "f")]
        # Each rule is (low, high, the bands that it holds for).
        rules: list[tuple[Any, Any, Any]] = [(low, high, True) for low, high in ranges]
        for value in set(declared[np.isfinite(declared)].tolist()):
            rules.append((value, value, True if (declared == value).all() else declared == value))
        self._zero_declared = any(low == high == 0 for low, high, _ in rules)
        if dtype.kind == "f":
            with np.errstate(over="ignore"):
                rules = [(dtype.type(low), dtype.type(high), where) for low, high, where in rules]
        else:
            rules = [(_ceiling(low), -_ceiling(-high), where) for low, high, where in rules]
        self._rules = [rule for rule in rules if rule[0] <= rule[1] and not rule[0] == rule[1] == 0]

    def missing(self, raw: np.ndarray) -> np.ndarray | None:
        """True for each value of (pixels, bands) that is missing; None if plainly none is."""
        if not raw.size:
            return None
        least, most = raw.min().item(), raw.max().item()
        found = None
        if not -_HUGE < least <= most < _HUGE:
            found = ~((raw > -_HUGE) & (raw < _HUGE))
            least, most = np.fmin.reduce(raw, axis=None).item(), np.fmax.reduce(raw, axis=None).item()
        for low, high, where in self._rules:
            if low <= most and high >= least:
                hits = raw == low if low == high else (raw >= low) & (raw <= high)
                if where is not True:
                    hits &= where
                found = hits if found is None else np.logical_or(found, hits, out=found)
        if self._zero_declared and least <= 0 <= most:
            gaps = _long_runs(raw == 0)
            found = gaps if found is None else found if gaps is None else found | gaps
        return found

    def is_fill(self, raw: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        """True for each pixel that holds, besides zeros and missing values, at most one fill value."""
        fill = np.zeros(len(raw), dtype=bool)
        if not self._probes:
            return fill
        # Two different values in a few probed bands clear nearly every real pixel.
        suspects = np.arange(len(raw))
        first = _probe(raw, missing, slice(None), self._probes[0])
        for band in self._probes[1:]:
            values = _probe(raw, missing, suspects if len(suspects) < len(raw) else slice(None), band)
            alike = (values == first) | (values == 0) | (first == 0)
            suspects, first = suspects[alike], np.where(first == 0, values, first)[alike]
        # Fill comes in long runs, and a slice of those costs far less than picking them out.
        for pixels in (
            np.split(suspects, range(_CHUNK_PIXELS, len(suspects), _CHUNK_PIXELS)) if len(suspects) else ()
        ):
            span = slice(pixels[0], pixels[-1] + 1)
            dense = span.stop - span.start <= 2 * len(pixels)
            chosen = span if dense else pixels
            fill[chosen] = self._only_fill(raw[chosen], None if missing is None else missing[chosen])
        return fill

    def _only_fill(self, raw: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        counted = (raw != 0) & self._is_kept
        if missing is not None:
            counted &= ~missing
        if not counted.any():
            return np.ones(len(raw), dtype=bool)
        value = raw[np.arange(len(raw)), counted.argmax(axis=1)]
        single = ~(counted & (raw != value[:, None])).any(axis=1)
        fill = single & ((value <= 0) | np.isin(value, _TOP_FILLS) | ~counted.any(axis=1))
        # A grey of 0-1 reflectance may be a modelled material; any other level is fill or saturation.
        level = np.flatnonzero(single & ~fill & (value >= 1))
        fill[level] = np.count_nonzero(counted[level], axis=1) >= max(_MANY_BANDS, self._is_kept.sum() / 2)
        return fill


def _probe(raw: np.ndarray, missing: np.ndarray | None, pixels: Any, band: int) -> np.ndarray:
    """One band of some pixels, with zero for what is missing."""
    return (
        raw[pixels, band].copy() if missing is None else np.where(missing[pixels, band], 0, raw[pixels, band])
    )


def _ceiling(value: float) -> int | float:
    return int(np.ceil(value)) if np.isfinite(value) else value


def _long_runs(zero: np.ndarray) -> np.ndarray | None:
    """The zeros of those pixels in which a quarter of the bands in a row, and at least 16, are zero."""
    length = max(_MANY_BANDS, zero.shape[1] // 4)
    if length >= zero.shape[1]:
        return None
    suspects = np.flatnonzero(zero[:, length - 1 :: length].any(axis=1) & ~zero.all(axis=1))
    sums = np.cumsum(np.pad(zero[suspects], ((0, 0), (1, 0))), axis=1, dtype=np.int16)
    gapped = suspects[(sums[:, length:] - sums[:, :-length] == length).any(axis=1)]
    if not len(gapped):
        return None
    gaps = np.zeros_like(zero)
    gaps[gapped] = zero[gapped]
    return gaps


class Block:
    def __init__(
        self,
        window: Window,
        raw: np.ndarray,
        inside: np.ndarray,
        visible: np.ndarray | None,
        bands: Bands,
        nodata: Nodata,
    ) -> None:
        self.window = window
        self.raw = raw  # (pixels, all bands) as stored, row by row, with any strides
        self.inside = inside  # the user's mask and area
        self._visible = visible  # the file's own mask or alpha band
        self._bands, self._nodata = bands, nodata
        self._missing = nodata.missing(raw)
        self._has_data: np.ndarray | None = None
        self._complete: dict[bytes, np.ndarray] = {}

    def has_data(self) -> np.ndarray:
        """For each pixel: inside, and not wholly nodata or fill."""
        if self._has_data is None:
            self._has_data = self.inside & ~self._nodata.is_fill(self.raw, self._missing)
            if self._visible is not None:
                self._has_data &= self._visible
        return self._has_data

    def complete(self, used: np.ndarray) -> np.ndarray:
        """For each pixel: has data, and a value in each of the used bands."""
        if self._missing is None:
            return self.has_data()
        wanted = np.zeros(self._bands.count, dtype=bool)
        wanted[used] = True
        key = wanted.tobytes()
        if key not in self._complete:
            self._complete[key] = whole = self.has_data().copy()
            for first, last in np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2):
                whole &= ~self._missing[:, first:last].any(axis=1)
        return self._complete[key]

    def spectra(self, indices: np.ndarray, bands: Sequence[int] | None = None) -> np.ndarray:
        """(pixels, bands) as float32 in the scene's units, NaN where missing; by default all bands."""
        indices = np.asarray(indices, dtype=int)
        columns: Any = slice(None) if bands is None else list(bands)
        with np.errstate(over="ignore", invalid="ignore"):
            values = self.raw[:, columns][indices].astype(np.float32, order="C", copy=False)
            values *= self._bands.scale[columns].astype(np.float32)
            if self._bands.offset.any():
                values += self._bands.offset[columns].astype(np.float32)
        if self._missing is not None:
            values[self._missing[:, columns][indices]] = np.nan
        return values
