"""Readers of a cube's stored values, and the windows that suit their layout."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from functools import partial
from typing import Callable

import numpy as np

from . import corrections
from .backends import Backend, Info
from .backends.web import cell_size
from .grid import Grid, Window

WINDOW_BYTES = 12 * 2**20
_WINDOW_PIXELS = 131_072
_WHOLE_UNIT_BYTES = 32 * 2**20  # a compressed tile up to this size is one window
_KEPT_UNIT_BYTES = 512 * 2**20  # a larger one, up to this size, is decoded once and kept for its windows
_DECODING_BYTES = 48 * 2**20  # in all threads together; GDAL needs about four times as much
_SAMPLE_COLUMNS = 1024


class Pixels:
    """A cube on disk. `read` is safe on any thread."""

    dtype: np.dtype
    count: int  # bands
    unit: tuple[int, int]  # rows and columns that are stored together
    compressed = False  # then part of a unit costs as much as all of it
    on_the_web = False  # then no more is read than is needed

    def read(self, window: Window) -> np.ndarray:
        """(rows, columns, bands), with any strides."""
        raise NotImplementedError

    def close(self) -> None:
        """Free what was kept between reads."""

    def only(self, bands: np.ndarray) -> Pixels:
        """The same cube for a caller that needs only these bands. The others may then hold anything."""
        return self

    @property
    def unit_bytes(self) -> int:
        return self.unit[0] * self.unit[1] * self.count * self.dtype.itemsize

    @property
    def splits_units(self) -> bool:
        return self.unit_bytes > _WHOLE_UNIT_BYTES or self.unit[0] * self.unit[1] > _WINDOW_PIXELS

    def windows(self, grid: Grid) -> list[Window]:
        """Every pixel once, unit by unit."""
        if self.on_the_web and not self.splits_units:
            return cut(grid.whole, *cell_size(self.unit))
        budget = max(1, min(_WINDOW_PIXELS, WINDOW_BYTES // (self.count * self.dtype.itemsize)))
        rows, columns = min(self.unit[0], grid.height), min(self.unit[1], grid.width)
        if rows * grid.width <= budget:
            return cut(grid.whole, budget // grid.width // rows * rows, grid.width)
        if rows * columns <= budget or (self.compressed and not self.splits_units):
            return cut(grid.whole, rows, max(1, budget // rows // columns) * columns)
        units = cut(grid.whole, rows, columns)
        return [part for unit in units for part in cut(unit, max(1, budget // columns), budget)]


def cut(area: Window, rows: int, columns: int) -> list[Window]:
    bottom, right = area.row + area.height, area.col + area.width
    return [
        Window(row, col, min(rows, bottom - row), min(columns, right - col))
        for row in range(area.row, bottom, rows)
        for col in range(area.col, right, columns)
    ]


def few_rows(pixels: Pixels, grid: Grid) -> np.ndarray:
    """(pixels, bands) from some lines across the middle of a cube."""
    if pixels.on_the_web:  # from the one tile in the middle
        rows, columns = cell_size(pixels.unit)
        top, left = grid.height // 2 // rows * rows, grid.width // 2 // columns * columns
        tile = pixels.read(Window(top, left, min(rows, grid.height - top), min(columns, grid.width - left)))
        return np.concatenate(tile[:: len(tile) // 8 + 1])
    width = min(grid.width, _SAMPLE_COLUMNS)
    lines = {int(share * grid.height) for share in (0.1, 0.3, 0.5, 0.7, 0.9)}
    return np.concatenate(
        [pixels.read(Window(row, (grid.width - width) // 2, 1, width))[0] for row in sorted(lines)]
    )


class Derived(Pixels):
    """Another cube's values, changed window by window."""

    def __init__(self, inner: Pixels) -> None:
        self._inner, self.on_the_web = inner, inner.on_the_web
        self.dtype, self.count, self.unit, self.compressed = (
            inner.dtype,
            inner.count,
            inner.unit,
            inner.compressed,
        )

    def close(self) -> None:
        self._inner.close()


def blank_of(dtype: np.dtype, nodata: np.ndarray) -> np.ndarray:
    """What stands for no value in each band: its nodata, or NaN in floats if that could be a measurement."""
    limits = np.iinfo(dtype) if dtype.kind in "iu" else None
    if limits and ((nodata != 0) & (nodata >= limits.min) & (nodata <= limits.max) & (nodata % 1 == 0)).all():
        return nodata.astype(dtype)
    return np.full(len(nodata), np.nan, np.result_type(dtype, np.float32))


class Blanked(Derived):
    """With no value where `hidden` of a window and its (rows, columns, bands) of values is true."""

    def __init__(
        self, inner: Pixels, nodata: np.ndarray, hidden: Callable[[Window, np.ndarray], np.ndarray]
    ) -> None:
        super().__init__(inner)
        self._hidden, self._blank = hidden, blank_of(inner.dtype, nodata)
        self.dtype = self._blank.dtype

    def read(self, window: Window) -> np.ndarray:
        raw = self._inner.read(window)
        values = raw.astype(self.dtype)
        np.copyto(values, self._blank, where=self._hidden(window, raw))
        return values


def with_band_masks(pixels: Pixels, nodata: np.ndarray, info: Info, backend: Backend) -> Pixels:
    """With no value where GDAL's mask of a single band hides one, as it does ISIS's special values."""
    masked = [band for band, described in enumerate(info.bands) if described.masked]

    def hidden(window: Window, raw: np.ndarray) -> np.ndarray:
        planes = np.zeros((pixels.count, window.height, window.width), dtype=bool)
        planes[masked] = backend.read_mask(info.name, window, masked) == 0
        return np.moveaxis(planes, 0, -1)

    return Blanked(pixels, nodata, hidden) if masked and corrections.BAND_MASKS.applies else pixels


class GdalPixels(Pixels):
    """Whatever GDAL reads. `axes` are the places of the true rows, columns and bands in GDAL's array.

    `planes` are those of GDAL's bands that make the array, if not all do.
    """

    compressed = True

    def __init__(
        self,
        backend: Backend,
        info: Info,
        axes: tuple[int, int, int] = (1, 2, 0),
        planes: Sequence[int] | None = None,
        as_stored: bool = False,
    ) -> None:
        self._read = partial(backend.read, info.name, dtype=info.dtype, as_stored=as_stored)
        self._axes, self._planes, self.dtype = axes, planes or range(len(info.bands)), info.dtype
        self.on_the_web = info.is_on_the_web
        shape = len(self._planes), info.grid.height, info.grid.width
        chunk = int(info.domain("IMAGE_STRUCTURE").get("band_chunk_size", 1)), *info.block
        self.height, self.width, self.count = (shape[axis] for axis in axes)
        self.unit = min(chunk[axes[0]], self.height), min(chunk[axes[1]], self.width)

    def read(self, window: Window) -> np.ndarray:
        spans = (window.row, window.height), (window.col, window.width), (0, self.count)
        (first, count), (row, height), (col, width) = (spans[self._axes.index(axis)] for axis in range(3))
        return self._read(self._planes[first : first + count], Window(row, col, height, width)).transpose(
            self._axes
        )


class JoinedPixels(Pixels):
    """The bands of several cubes on one grid, one after another. A part that is not `needed` is not read."""

    def __init__(self, parts: Sequence[Pixels], needed: np.ndarray | None = None) -> None:
        self._parts, self.count = parts, sum(part.count for part in parts)
        firsts = np.cumsum([0, *(part.count for part in parts)]).tolist()
        self._places = [(part, slice(first, first + part.count)) for part, first in zip(parts, firsts)]
        self._read = [
            part
            for part, place in self._places
            if needed is None or ((needed >= place.start) & (needed < place.stop)).any()
        ] or list(parts)
        self.dtype = np.result_type(*{part.dtype for part in self._read})
        leading = next((part for part in self._read if part.compressed), self._read[0])
        self.unit, self.compressed = leading.unit, leading.compressed
        self.on_the_web = any(part.on_the_web for part in self._read)

    def only(self, bands: np.ndarray) -> Pixels:
        return JoinedPixels(self._parts, bands)

    def read(self, window: Window) -> np.ndarray:
        values = np.empty((self.count, window.height, window.width), self.dtype)
        for part, place in self._places:
            # One, unlike zero, sets off no search for nodata.
            values[place] = np.moveaxis(part.read(window), -1, 0) if part in self._read else 1
        return np.moveaxis(values, 0, -1)

    def close(self) -> None:
        for part in self._parts:
            part.close()


class RationedPixels(Derived):
    """Bounds the memory and the repeated work of decoding large units."""

    def __init__(self, inner: Pixels, grid: Grid) -> None:
        super().__init__(inner)
        self._grid = grid
        self._keeps = self.splits_units and self.unit_bytes <= _KEPT_UNIT_BYTES
        self._turn = threading.Semaphore(1 if self._keeps else max(1, _DECODING_BYTES // self.unit_bytes))
        self._kept: dict[Window, np.ndarray] = {}

    def read(self, window: Window) -> np.ndarray:
        rows, columns = self.unit
        row, col = window.row % rows, window.col % columns
        with self._turn:
            if not self._keeps or row + window.height > rows or col + window.width > columns:
                return self._inner.read(window)
            top, left = window.row - row, window.col - col
            unit = Window(
                top, left, min(rows, self._grid.height - top), min(columns, self._grid.width - left)
            )
            if unit not in self._kept:
                self._kept.clear()
                self._kept[unit] = self._inner.read(unit)
            return self._kept[unit][Window(row, col, window.height, window.width).slices].copy(order="K")

    def close(self) -> None:
        self._kept.clear()
        super().close()
