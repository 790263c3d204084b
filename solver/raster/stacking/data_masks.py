"""Bands that only say where a file has data, as the Copernicus Browser and gdalwarp add them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import corrections
from ..bands import ALPHA, Bands
from ..grid import Window
from ..pixels import Derived, Pixels, few_rows
from ..source import Source

_NAME = re.compile(r"(?<!no.)(?<!no)data.?mask$", re.IGNORECASE)


def with_data_masks(parts: Sequence[Source]) -> Sequence[Source]:
    """Such a band hides the pixels where it is zero. In a stack, a band and its mask are one band."""
    if not corrections.MORE_FLAGS.applies:
        return parts
    named = [_with_named_masks(part) for part in parts]
    return [_one_band(part) if len(parts) > 1 and _is_band_and_mask(part) else part for part in named]


def _with_named_masks(part: Source) -> Source:
    masks = [band for band, name in enumerate(part.names) if _NAME.search(name) and band not in part.alpha]
    if not masks:
        return part
    bands = replace(part.bands, left_out={**part.bands.left_out, **dict.fromkeys(masks, ALPHA)})
    return replace(part, bands=bands, alpha=(*part.alpha, *masks))


def _is_band_and_mask(part: Source) -> bool:
    """A second band without a name is a mask if it is 1, or the type's top, wherever the first has data."""
    if part.bands.count != 2 or part.alpha or any(part.names[1:]):
        return part.bands.count == 2 and part.alpha == (1,)
    values, mask = few_rows(part.pixels, part.grid).T
    has_data = np.isfinite(values) & (values != 0) & (values != part.nodata[0])
    levels = set(np.unique(mask[has_data]).tolist())
    return levels in (set(), {1}, {255}, {65535}) and set(np.unique(mask).tolist()) <= {0, 1, 255, 65535}


def _one_band(part: Source) -> Source:
    bands = part.bands
    return replace(
        part,
        bands=Bands(bands.wavelength_nm[:1], bands.fwhm_nm[:1], bands.scale[:1], bands.offset[:1]),
        pixels=_FirstBand(part.pixels),
        nodata=part.nodata[:1],
        names=part.names[:1],
        alpha=(),
        masks=(*part.masks, lambda window: part.pixels.read(window)[..., 1]),
    )


class _FirstBand(Derived):
    def __init__(self, inner: Pixels) -> None:
        super().__init__(inner)
        self.count = 1

    def read(self, window: Window) -> np.ndarray:
        return self._inner.read(window)[..., :1]
