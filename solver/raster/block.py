"""A window's pixels, and which of them are data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .bands import Bands
from .grid import Window
from .validity.clouds import CAUSES, CLEAR
from .validity.nodata import Nodata

_FEW_BANDS = 16


class Block:
    def __init__(
        self,
        window: Window,
        raw: np.ndarray,
        inside: np.ndarray,
        visible: np.ndarray | None,
        cover: np.ndarray | None,
        bands: Bands,
        nodata: Nodata,
    ) -> None:
        if raw.shape[1] <= _FEW_BANDS:  # numpy is slow along a short axis, so these go band by band
            raw = np.asfortranarray(raw)
        self.window = window
        self.raw = raw  # (pixels, all bands) as stored, row by row, with any strides
        self.inside = inside  # the user's mask and area
        self._visible = visible  # the file's own mask or alpha band
        self._cover = cover  # what the product's cloud layers say of each pixel
        self._bands, self._nodata = bands, nodata
        self._missing = nodata.missing(raw)
        self._has_data: np.ndarray | None = None
        self._covered: dict[str, int] = {}
        self._complete: dict[bytes, np.ndarray] = {}

    def has_data(self) -> np.ndarray:
        """For each pixel: inside, not wholly nodata or fill, and not under a cloud."""
        if self._has_data is None:
            self._has_data = self.inside & ~self._nodata.is_fill(self.raw, self._missing)
            if self._visible is not None:
                self._has_data &= self._visible
            if self._cover is not None and self._cover.any():
                cover = self._cover * self._has_data
                self._covered = {
                    cause: int(np.count_nonzero(cover == kind)) for kind, cause in CAUSES.items()
                }
                self._has_data &= cover == CLEAR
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
            # Most bands have a value wherever there is data, and finding those first is quicker.
            gappy = wanted & self._missing[whole].any(axis=0) if self.raw.flags.c_contiguous else wanted
            for first, last in np.flatnonzero(np.diff(gappy, prepend=False, append=False)).reshape(-1, 2):
                whole &= ~self._missing[:, first:last].any(axis=1)
        return self._complete[key]

    def left_out(self) -> dict[str, int]:
        """How many of the pixels hold no data, by cause."""
        inside, with_data = np.count_nonzero(self.inside), np.count_nonzero(self.has_data())
        return {
            "outside the mask or area": len(self.inside) - int(inside),
            "nodata or fill": int(inside - with_data) - sum(self._covered.values()),
            **self._covered,
        }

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
