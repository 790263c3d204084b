"""What netCDF's attributes say of stored values: their sign, their fill values and their valid range."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ... import corrections
from ...backends import Info
from ...grid import Window
from ...pixels import Blanked, Derived, Pixels
from ...source import Source
from .container import attribute, band_attribute

_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}  # of what was never written


def with_packing(source: Source, array: Info, shown: Info) -> Source:
    """`array` has the attributes as they are stored, and `shown` the type that GDAL's own driver gives."""
    if not corrections.PACKING.applies:
        return source
    pixels, stored = source.pixels, source.pixels.dtype
    is_unsigned = attribute(array, "_unsigned").lower() == "true"
    if stored.kind in "iu" and shown.dtype.kind in "iu":
        # Older GDAL has no signed byte, and only its netCDF driver marks one.
        dtype = np.dtype(f"{'u' if is_unsigned else shown.dtype.kind}{stored.itemsize}")
        pixels = pixels if dtype == stored else _Viewed(pixels, dtype)
    dtype = pixels.dtype

    def stated(*names: str) -> np.ndarray:
        values = np.concatenate([band_attribute(array, name) for name in names])
        values = values[np.isfinite(values)]
        if dtype.kind == "f":
            with np.errstate(over="ignore"):
                return values.astype(dtype)
        # A fraction cannot be meant for the stored integers, so netCDF's own library ignores it too.
        values = values[: 0 if (values % 1).any() else None]
        return (
            values % 2 ** (8 * dtype.itemsize)
            if is_unsigned or stored != dtype and dtype.kind == "u"
            else values
        )

    fills = stated("_fillvalue", "missing_value", "data_ignore_value", "nodata")
    if not attribute(array, "_fillvalue") and shown.driver == "netCDF" and not is_unsigned:
        fills = np.append(fills, _DEFAULT_FILLS.get(dtype.str[1:], []))
    low, high = limits if len(limits := stated("valid_range")) == 2 else (-np.inf, np.inf)
    if len(limits) != 2:
        low, high = max(stated("valid_min"), default=low), min(stated("valid_max"), default=high)
    nodata = np.full(pixels.count, float(fills[0])) if len(fills) else source.nodata
    others = sorted(set(fills[1:].tolist()) - set(fills[:1].tolist()))
    if others or np.isfinite([low, high]).any():
        pixels = Blanked(pixels, nodata, lambda _, raw: (raw < low) | (raw > high) | np.isin(raw, others))
    return replace(source, pixels=pixels, nodata=nodata, zero_is_fill=bool(source.bands.offset.any()))


class _Viewed(Derived):
    def __init__(self, inner: Pixels, dtype: np.dtype) -> None:
        super().__init__(inner)
        self.dtype = dtype

    def read(self, window: Window) -> np.ndarray:
        return self._inner.read(window).view(self.dtype)
