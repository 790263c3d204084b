"""Maps of fractions that are read a window at a time, and the ground under their pixels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..errors import UnmixError
from ..raster import Grid, Window
from ..raster.backends import choose_backend
from ..raster.ground import pixel_areas_m2
from ..raster.output.reader import window_reader
from ..results import Result
from ..results.cover import shade_normalised, without_shade
from ..results.model import ABUNDANCES
from .control_points import as_drawn


@dataclass(frozen=True, eq=False)
class Fractions:
    names: tuple[str, ...]
    grid: Grid
    read: Callable[[Window], np.ndarray]  # (names, rows, columns); an unknown pixel is NaN for every name

    @classmethod
    def of(cls, result: Result, crs_wkt: str | None = None) -> Fractions:
        """The cover of the ground, so without shade. `crs_wkt` is one that the user assigned."""
        backend, path = choose_backend(), str(result.folder / ABUNDANCES)
        info = backend.info(path)
        if len(info.bands) != len(result.names):
            raise UnmixError(f"{path} does not hold a band for each material; unmix the scene again.")

        lit, read_stored = [not endmember.shade for endmember in result.endmembers], window_reader(info)

        def read(window: Window) -> np.ndarray:
            values = read_stored(window).astype(np.float32, copy=False)
            if result.options.abundances == "nonnegative":  # these follow brightness, and are no fractions
                values = values / np.maximum(values.sum(axis=0), np.float32(1e-30))
            return values if all(lit) else shade_normalised(values, result)[lit]

        grid = replace(info.grid, crs_wkt=crs_wkt or info.grid.crs_wkt)
        return cls(tuple(without_shade(result).names), as_drawn(grid), read)

    def read_known(self, window: Window) -> np.ndarray:
        """(1 + names, rows, columns): 1 and the fractions where the pixel is known, and zeros elsewhere."""
        values = self.read(window)
        known = np.isfinite(values[:1])
        return np.concatenate([known, np.where(known, values, 0)])

    @property
    def area_unit(self) -> str:
        return "px" if pixel_areas_m2(self.grid, Window(0, 0, 1, 1)) is None else "m2"

    def pixel_areas(self, window: Window) -> np.ndarray:
        """In `area_unit`; it broadcasts to (rows, columns)."""
        areas = pixel_areas_m2(self.grid, window)
        return np.ones((1, 1)) if areas is None else areas
