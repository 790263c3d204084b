"""A cube in the sensor's geometry, placed on the map by a lookup table or by each pixel's coordinates."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

import numpy as np

from ...grid import Grid, Window
from ...pixels import Pixels, blank_of, cut
from ...source import Source

# For a window of the map: the sensor's row and column at each pixel, and whether there is one.
Table = Callable[[Window], tuple[np.ndarray, np.ndarray, np.ndarray]]
# Some whole rows of a swath, as (2, rows, columns) of longitude and latitude; NaN where unknown.
Coordinates = Callable[[int, int], np.ndarray]

_FITTED_ROWS = 17
_MOST_PIXELS = 30_000_000  # of a swath whose coordinates are held in memory
_STENCIL = 4  # pixels to each side, so that relief does not sway the local slope
_STEPS = 20


def looked_up(source: Source, grid: Grid, table: Table) -> Source:
    return replace(source, grid=grid, pixels=_LookedUp(source, table), as_drawn=False)


def placed_by(source: Source, coordinates: Coordinates, crs_wkt: str | None) -> Source:
    """On its own pixels if one transform puts them all within half a pixel; else resampled north up."""
    height, width = source.grid.height, source.grid.width
    rows = np.unique(np.linspace(0, height - 1, _FITTED_ROWS).astype(int))
    sample = np.concatenate([coordinates(row, 1) for row in rows.tolist()], axis=1)
    known = np.isfinite(sample).all(axis=0)
    design = np.stack(np.broadcast_arrays(1.0, np.arange(width) + 0.5, rows[:, None] + 0.5), axis=-1)[known]
    if len(design) < 3 or np.linalg.matrix_rank(design) < 3:
        return source
    meridian = sample[0][known][len(design) // 2]
    points = _beside(meridian, sample)[:, known]
    affine = np.linalg.lstsq(design, points.T, rcond=None)[0].T  # a row each for longitude and latitude
    if abs(np.linalg.det(affine[:, 1:])) < 1e-20:
        return source
    if np.abs(np.linalg.solve(affine[:, 1:], affine @ design.T - points)).max() <= 0.5:
        if (
            abs(affine[0, 2] * height) < abs(affine[0, 1]) / 20
            and abs(affine[1, 1] * width) < abs(affine[1, 2]) / 20
        ):
            affine[0, 2] = affine[1, 1] = 0  # a rotation this small is a rounding error
        grid = Grid(width, height, tuple(affine.ravel().tolist()), crs_wkt)
        return replace(source, grid=grid).noting(
            "The maps are placed by the file's latitudes and longitudes."
        )
    if height * width > _MOST_PIXELS or np.ptp(points[0]) > 180:
        why = "passes over a pole" if np.ptp(points[0]) > 180 else "is too large to resample"
        return replace(source, warnings=(*source.warnings, f"The swath {why}, so the maps are not placed."))
    swath = _Swath(_beside(meridian, coordinates(0, height)), affine)
    return looked_up(source, swath.grid(crs_wkt), swath.table).noting(
        "Each pixel of the maps is the swath's nearest, by the file's latitudes and longitudes."
    )


def _beside(meridian: float, coordinates: np.ndarray) -> np.ndarray:
    """The same places, with longitudes that do not jump at 180°."""
    centre = (meridian + 180) % 360 - 180
    return np.stack([(coordinates[0] - centre + 180) % 360 - 180 + centre, coordinates[1]])


class _Swath:
    def __init__(self, places: np.ndarray, affine: np.ndarray) -> None:
        """`places` is (2, rows, columns) of longitude and latitude, and `affine` their best (2, 3) fit."""
        self._places, self._affine, self._known = places, affine, np.isfinite(places).all(axis=0)
        if not self._known.all():
            self._bridge_gaps()
        rows, columns = (np.linspace(0, side - 1, 33).astype(int) for side in self._known.shape)
        (a, b), (d, e) = self._slopes(rows[:, None], columns[None])
        (west, east), (south, north) = ((axis[self._known].min(), axis[self._known].max()) for axis in places)
        narrowing = max(math.cos(math.radians((south + north) / 2)), 0.01)
        # The map's pixels are square, and of the swath's median area unless that would make far too many.
        area = max(
            np.median(np.abs(a * e - b * d)), (east - west) * (north - south) / (16 * self._known.size)
        )
        down, across = math.sqrt(area * narrowing), math.sqrt(area / narrowing)
        transform = tuple(map(float, (west - across / 2, across, 0, north + down / 2, 0, -down)))
        self._grid = Grid(
            math.ceil((east - west) / across) + 1, math.ceil((north - south) / down) + 1, transform
        )

    def grid(self, crs_wkt: str | None) -> Grid:
        return replace(self._grid, crs_wkt=crs_wkt)

    def _bridge_gaps(self) -> None:
        """Made-up places for the pixels that have none, so that a search can cross them."""
        rows, columns = np.ogrid[: self._known.shape[0], : self._known.shape[1]]
        for axis, (start, by_column, by_row) in zip(self._places, self._affine):
            plane = start + by_column * (columns + 0.5) + by_row * (rows + 0.5)
            bend = np.where(self._known, axis - plane, np.nan)
            for line in (*bend.T, *bend):
                if (gaps := np.isnan(line)).any() and not gaps.all():
                    line[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), line[~gaps])
            axis[:] = plane + bend

    def _slopes(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(2, 2, ...): how longitude and latitude change by column and by row."""
        (up, down), (left, right) = (
            (np.maximum(index - _STENCIL, 0), np.minimum(index + _STENCIL, side - 1))
            for index, side in zip((rows, columns), self._known.shape)
        )
        by_column = (self._places[:, rows, right] - self._places[:, rows, left]) / (right - left)
        by_row = (self._places[:, down, columns] - self._places[:, up, columns]) / (down - up)
        return np.stack([by_column, by_row], axis=1)

    def table(self, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By Newton's method, from where the affine fit puts each pixel of the map."""
        (height, width), centres = self._known.shape, np.mgrid[window.slices].reshape(2, -1) + 0.5
        target = np.array(self._grid.to_map(centres[1], centres[0]))
        guess = np.array(Grid(width, height, tuple(self._affine.ravel())).to_pixel(*target))
        last = np.array([[width - 1], [height - 1]])
        nearest, moving = np.floor(guess).clip(0, last).astype(int), np.arange(guess.shape[1])
        is_near = np.zeros(len(moving), dtype=bool)
        for _ in range(_STEPS):
            columns, rows = here = nearest[:, moving]
            (a, b), (d, e) = self._slopes(rows, columns)
            east, north = target[:, moving] - self._places[:, rows, columns]
            with np.errstate(all="ignore"):
                step = np.array([e * east - b * north, a * north - d * east]) / (a * e - b * d)
            guess[:, moving] = here + 0.5 + np.nan_to_num(step, nan=np.inf)
            nearest[:, moving] = np.floor(guess[:, moving]).clip(0, last)
            is_near[moving] = (np.abs(step) < 3).all(axis=0)  # a search may alternate between two pixels
            if not len(moving := moving[(nearest[:, moving] != here).any(axis=0)]):
                break
        seen = is_near & ((guess >= 0) & (guess < last + 1)).all(axis=0) & self._known[nearest[1], nearest[0]]
        columns, rows = nearest.reshape(2, window.height, window.width)
        return rows, columns, seen.reshape(rows.shape)


class _LookedUp(Pixels):
    def __init__(self, source: Source, table: Table) -> None:
        self._sensor, self._table, self._blank = (
            source.pixels,
            table,
            blank_of(source.pixels.dtype, source.nodata),
        )
        self.dtype, self.count = self._blank.dtype, source.pixels.count
        self.unit = 128, 128  # the swath is rotated, so a square of the map needs the least of it

    def windows(self, grid: Grid) -> list[Window]:
        return cut(grid.whole, *self.unit)

    def read(self, window: Window) -> np.ndarray:
        rows, columns, seen = self._table(window)
        if not seen.any():
            return np.full((*seen.shape, self.count), self._blank, self.dtype)
        box = Window.around(rows[seen], columns[seen])
        values = self._sensor.read(box)[(rows - box.row) * seen, (columns - box.col) * seen]
        values = values.astype(self.dtype, copy=False)
        values[~seen] = self._blank
        return values
