"""Two rasters on one grid: the part of the coarser one that both cover."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...errors import UnmixError
from ...raster import Grid, Window
from ...raster.backends import choose_backend

Read = Callable[[Window], np.ndarray]  # gives (depth, rows, columns); an unknown pixel is NaN throughout

_SAME_PLACE = 0.01  # of a pixel
_SAME_SIZE = 1.1  # the earlier grid is kept unless the later one's pixels are so many times as wide
_FAR_FINER = 1.5
_NODES = 129  # a side: positions are projected on this lattice, and interpolated between its nodes
_MOST_VALUES = 3_000_000  # that a window may draw on


@dataclass(frozen=True)
class Cut:
    """A raster whose pixels are those of the common grid, from this row and column on."""

    row: int
    col: int
    blurs = False

    def box(self, window: Window) -> Window:
        return window._replace(row=window.row + self.row, col=window.col + self.col)

    def read(self, read: Read, window: Window, sharp: bool = False) -> np.ndarray:
        return read(self.box(window))


class Resampled:
    """A raster on another grid. Each common pixel gets the mean of the pixels under it, weighted by area."""

    def __init__(self, own: Grid, common: Grid) -> None:
        self._own, self._common = own, common
        self._nodes = np.array(_positions(common, own, *_lattice(common)))  # (column and row, nodes, nodes)
        self._side = _side(common, own)

    def box(self, window: Window) -> Window:
        """The raster's own pixels that the window draws on, which may be none."""
        sides = (np.linspace(part.start, part.stop - 1, 9) for part in window.slices)
        corners = self._centres(*sides).reshape(2, -1)
        corners, reach = corners[:, np.isfinite(corners).all(axis=0)], self._side / 2 + 1
        if not corners.size:
            return Window(0, 0, 0, 0)
        ends = np.array([corners.min(axis=1) - reach, corners.max(axis=1) + reach + 1])
        (left, top), (right, bottom) = ends.clip(0, (self._own.width, self._own.height)).astype(int).tolist()
        return Window(top, left, bottom - top, right - left)

    @property
    def blurs(self) -> bool:
        """Pixels of about one size lose contrast when those that overlap are averaged."""
        return self._side < _FAR_FINER

    def read(self, read: Read, window: Window, sharp: bool = False) -> np.ndarray:
        """`sharp` takes the pixel at each centre instead."""
        box = self.box(window)
        box = box._replace(row=min(box.row, self._own.height - 1), col=min(box.col, self._own.width - 1))
        values = read(box._replace(height=max(box.height, 1), width=max(box.width, 1)))
        depth, height, width = values.shape
        known = np.isfinite(values[:1])
        planes = np.concatenate([known, np.where(known, values, 0)]).reshape(depth + 1, -1)
        across, down = np.nan_to_num(self._centres(*np.ogrid[window.slices]), nan=-1e6)
        total = np.zeros((depth + 1, window.height, window.width), np.float32)
        columns = list(self._taps(across - box.col, width, sharp))
        for row, row_weight in self._taps(down - box.row, height, sharp):
            for column, column_weight in columns:
                total += planes.take(row * width + column, axis=1) * (row_weight * column_weight)
        total[0, total[0] < 0.5] = np.nan
        return total[1:] / total[0]

    def _taps(self, centres: np.ndarray, size: int, sharp: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Along one axis: each own pixel that a common pixel touches, and its share of that pixel."""
        side = 1 if sharp else self._side
        start = (np.floor(centres) if sharp else centres - side / 2).astype(np.float32)
        for step in range(math.ceil(side) + 1):
            at = np.floor(start) + step
            share = (np.minimum(at + 1, start + side) - np.maximum(at, start)) / side
            share *= (share > _SAME_PLACE / side) & (at >= 0) & (at < size)
            if share.any():
                yield at.clip(0, size - 1).astype(np.intp), share

    def _centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(2, rows, columns): where those common pixels' centres lie among the own columns and rows."""
        nodes = self._nodes
        for axis, pixels, size in ((1, rows, self._common.height), (2, columns, self._common.width)):
            place = (pixels.ravel() + 0.5) * (_NODES - 1) / size
            first = place.astype(int)
            weight = (place - first)[:, None] if axis == 1 else place - first
            nodes = nodes.take(first, axis) * (1 - weight) + nodes.take(first + 1, axis) * weight
        return nodes


@dataclass(frozen=True)
class Overlay:
    grid: Grid
    views: tuple[Cut | Resampled, Cut | Resampled]  # of the earlier raster, and of the later

    @classmethod
    def of(cls, before: Grid, after: Grid) -> Overlay:
        """Raises UnmixError if they do not overlap, or if nothing says how they do."""
        if bool(before.crs_wkt) != bool(after.crs_wkt):
            names = [grid.crs_name or "no CRS" for grid in (before, after)]
            raise UnmixError(f"One date has {names[0]} and the other {names[1]}; assign the missing CRS.")
        is_alike = _same_crs(before, after) and before.coincides_with(after)
        if is_alike and (before.transform or before.rpcs == after.rpcs):
            return cls(before, (Cut(0, 0), Cut(0, 0)))
        if not (before.transform and after.transform):
            raise UnmixError(
                "The dates' pixels differ, and no map grid says how they match; warp both to a map first."
            )
        is_later = _side(after, before) > _SAME_SIZE
        base, other = (after, before) if is_later else (before, after)
        shift = _shift(base, other)
        part = _covered(base, other)
        (x, y), (_, a, b, _, d, e) = base.to_map(part.col, part.row), base.transform or (0,) * 6
        grid = replace(base, width=part.width, height=part.height, transform=(x, a, b, y, d, e), rpcs={})
        own = Cut(part.row, part.col)
        view = Cut(part.row - shift[1], part.col - shift[0]) if shift else Resampled(other, grid)
        return cls(grid, (view, own) if is_later else (own, view))

    @property
    def note(self) -> str | None:
        dates = [date for date, view in zip(("earlier", "later"), self.views) if isinstance(view, Resampled)]
        return f"The grids differ, so the {dates[0]} date was resampled to the other's." if dates else None

    def windows(self, own: Sequence[Sequence[Window]], depth: int) -> list[Window]:
        """Every common pixel once. `own` has each raster's windows, in which it reads fastest."""
        windows, cut = next((each, view) for each, view in zip(own, self.views) if isinstance(view, Cut))
        parts = []
        for window in windows:
            top, left = max(window.row - cut.row, 0), max(window.col - cut.col, 0)
            bottom = min(window.row + window.height - cut.row, self.grid.height)
            right = min(window.col + window.width - cut.col, self.grid.width)
            if bottom > top and right > left:
                parts += self.bounded(Window(top, left, bottom - top, right - left), depth)
        return parts

    def bounded(self, window: Window, depth: int) -> list[Window]:
        """The window in parts, if it would draw on too much of a finer or a rotated raster."""
        boxes = (view.box(window) for view in self.views if isinstance(view, Resampled))
        row, col, height, width = window
        if height * width == 1 or all(box.height * box.width * depth <= _MOST_VALUES for box in boxes):
            return [window]
        if width > height:
            halves = (
                Window(row, col, height, width // 2),
                Window(row, col + width // 2, height, (width + 1) // 2),
            )
        else:
            halves = (
                Window(row, col, height // 2, width),
                Window(row + height // 2, col, (height + 1) // 2, width),
            )
        return [part for half in halves for part in self.bounded(half, depth)]


def _same_crs(one: Grid, other: Grid) -> bool:
    first, second = one.crs_wkt, other.crs_wkt
    return first == second or bool(first and second and choose_backend().same_crs(first, second))


def _positions(source: Grid, target: Grid, columns: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """Places in `source` as fractional columns and rows of `target`; NaN where it has none."""
    x, y = source.to_map(columns, rows)
    if source.crs_wkt and target.crs_wkt and not _same_crs(source, target):
        x, y = choose_backend().reproject(x, y, source.crs_wkt, target.crs_wkt)
    return target.to_pixel(x, y)


def _lattice(grid: Grid) -> Sequence[np.ndarray]:
    return np.meshgrid(np.linspace(0, grid.width, _NODES), np.linspace(0, grid.height, _NODES))


def _side(grid: Grid, other: Grid) -> float:
    """The width of the grid's middle pixel, in pixels of the other."""
    corners = np.array([[0, 1, 0], [0, 0, 1]]) + [[grid.width / 2], [grid.height / 2]]
    x, y = _positions(grid, other, *corners)
    area = abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]))
    return float(np.sqrt(area)) if area > 0 else 1.0


def _shift(base: Grid, other: Grid) -> tuple[int, int] | None:
    """The column and row of `base` at which `other` begins, if both are cuts of one grid."""
    corners = np.array([[0, other.width, 0], [0, 0, other.height]])
    shifts = np.array(_positions(other, base, *corners)) - corners
    whole = shifts[:, :1].round()
    return (int(whole[0, 0]), int(whole[1, 0])) if np.abs(shifts - whole).max() <= _SAME_PLACE else None


def _covered(base: Grid, other: Grid) -> Window:
    """The smallest part of `base` that holds all the pixels whose centres lie on `other`."""
    theirs, ours = np.array(_positions(other, base, *_lattice(other))), np.array(_lattice(base))
    # A small raster may fall between the nodes of a far larger one, so the nodes of both are tried.
    back = np.array(_positions(base, other, *ours))
    on_other = ((back >= 0) & (back <= np.reshape([other.width, other.height], (2, 1, 1)))).all(axis=0)
    size = np.array([base.width, base.height])
    slack = np.nan_to_num(_side(other, base) * max(other.width, other.height) / _NODES)
    on_base = ((theirs >= -slack) & (theirs <= size[:, None, None] + slack)).all(axis=0)
    points = np.hstack([theirs[:, on_base], ours[:, on_other]])
    if points.size:
        first, last = (
            end.round().clip(0, size).astype(int) for end in (points.min(axis=1), points.max(axis=1))
        )
        if (last > first).all():
            return Window(int(first[1]), int(first[0]), int(last[1] - first[1]), int(last[0] - first[0]))
    raise UnmixError("The two dates do not overlap on the map; choose two of the same place.")
