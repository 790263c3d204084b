"""Maps out, and back in.

The tiles are uncompressed, so each keeps its place in the file and a window goes straight to disk.
Through GDAL it would wait in a cache that only a process-wide setting bounds. GDAL still encodes the CRS.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from ..backends import choose_backend
from ..grid import Grid, Window
from ..layouts import tiff
from ..layouts.tiff import Tag
from .labels import colour_table, item, name_item

_TILE = 256
_PAGE_BYTES = 4096  # the first tile starts here, since whole pages are the quickest to write
_CLASSIC_TIFF_BYTES = 4_000_000_000  # leaves room for the directories below 2³²
_GATHERED_BYTES = 24 * 2**20


class MapWriter:
    """A tiled GeoTIFF with overviews and statistics. Nodata is NaN, or `nodata` in uint8.

    Write every pixel once, in any order. A full disk raises OSError.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        grid: Grid,
        names: Sequence[str],
        *,
        dtype: str = "float32",
        colours: Sequence[str] | None = None,
        rgb: bool = False,
        nodata: int = 0,
        tags: Mapping[str, str] | None = None,
        backend: str | None = None,
    ) -> None:
        self._names, self._colours, self._rgb, self._tags = names, colours, rgb, tags or {}
        self._dtype, self._nodata = np.dtype(dtype).newbyteorder("<"), nodata
        self._statistics = [_Statistics((grid.height, grid.width), nodata) for _ in names]
        self._levels = [_Level(grid, 1, len(names), self._dtype)]
        while max((last := self._levels[-1]).shape) > _TILE:
            self._levels.append(_Level(grid, 2 * last.step, len(names), self._dtype))
        self._end = _PAGE_BYTES  # of the tiles that have a place
        # Thin windows across a wide scene are gathered, since each would cost a write for every tile.
        rows = min(_TILE, _GATHERED_BYTES // (len(names) * grid.width * self._dtype.itemsize))
        self._gathered = np.empty((len(names), rows, grid.width), self._dtype)
        self._waiting = Window(0, 0, 0, grid.width)
        self._georeference = _georeference(os.fspath(path), grid, backend)
        self._file = open(path, "w+b")  # noqa: SIM115

    def __enter__(self) -> MapWriter:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind:
            with suppress(OSError):  # a full disk fails again here, and would hide the first error
                self._file.close()
            return
        with self._file:
            self._flush()
            big = self._end > _CLASSIC_TIFF_BYTES
            images = [{**self._shared_tags(), **level.tags(big)} for level in self._levels]
            images[0].update({**self._georeference, Tag.GDAL_METADATA: tiff.text(self._metadata())})
            tiff.write_directories(self._file, self._end, images, big)

    def write(self, window: Window, values: np.ndarray) -> None:
        """`values` is (bands, rows, columns)."""
        if values.shape != (len(self._names), window.height, window.width):
            raise ValueError(f"values of shape {values.shape} do not fit {window}")
        values = values.astype(self._dtype, copy=False)
        for statistics, band in zip(self._statistics, values):
            statistics.add(band)
        top, _, height, width = self._waiting
        if window.width < width or 2 * window.height > self._gathered.shape[1]:
            self._write_levels(window, values)
            return
        if window.row != top + height or height + window.height > self._gathered.shape[1]:
            self._flush()
            top, height = window.row, 0
        self._gathered[:, height : height + window.height] = values
        self._waiting = Window(top, 0, height + window.height, width)

    def reorder(self, order: Sequence[int], names: Sequence[str]) -> None:
        """Once all is written, puts the bands in `order`. No tile moves: only the directory changes."""
        self._flush()
        self._names, self._statistics = names, [self._statistics[band] for band in order]
        for level in self._levels:
            level.offsets = level.offsets[list(order)]

    def renumber(self, order: Sequence[int], colours: Sequence[str]) -> None:
        """Once a band of classes is written, puts them in `order`. They count from 1, and `order` from 0."""
        self._flush()
        table = bytes.maketrans(bytes(old + 1 for old in order), bytes(range(1, len(order) + 1)))
        self._colours, self._statistics = colours, [_Statistics(self._levels[0].shape, 0)]
        for level in self._levels:
            for start in level.offsets.ravel().tolist():
                self._file.seek(start)
                tile = self._file.read(math.prod(level.tile)).translate(table)
                self._file.seek(start)
                self._file.write(tile)
                if level.step == 1:
                    self._statistics[0].add(np.frombuffer(tile, np.uint8))

    def _flush(self) -> None:
        self._write_levels(self._waiting, self._gathered[:, : self._waiting.height])
        self._waiting = self._waiting._replace(height=0)

    def _write_levels(self, window: Window, values: np.ndarray) -> None:
        for level in self._levels:
            # An overview keeps single pixels, so that its fractions still sum to one and match its classes.
            kept = values[:, -window.row % level.step :: level.step, -window.col % level.step :: level.step]
            if kept.size:
                self._write_tiles(level, -(-window.row // level.step), -(-window.col // level.step), kept)

    def _write_tiles(self, level: _Level, row: int, col: int, values: np.ndarray) -> None:
        tile_height, tile_width = level.tile
        for tile_row, top, rows in tiff.cuts(row, values.shape[1], tile_height):
            for tile_col, left, columns in tiff.cuts(col, values.shape[2], tile_width):
                part = values[:, rows, columns]
                starts = self._places(level, tile_row, tile_col) + top * tile_width * self._dtype.itemsize
                tiles = np.ascontiguousarray(part)
                if (width := part.shape[2]) < tile_width:
                    tiles = np.zeros((*part.shape[:2], tile_width), self._dtype)
                    shares_lines = width < level.shape[1] - tile_col * tile_width
                    for start, lines in zip(starts.tolist(), tiles if shares_lines else ()):
                        self._file.seek(start)
                        self._file.readinto(lines.data)
                    tiles[:, :, left : left + width] = part
                for start, lines in zip(starts.tolist(), tiles):
                    self._file.seek(start)
                    self._file.write(lines.data)

    def _places(self, level: _Level, tile_row: int, tile_col: int) -> np.ndarray:
        """Where each band's tile starts. New tiles go at the end, as Windows would first zero any gap."""
        places = level.offsets[:, tile_row, tile_col]
        if not places[0]:
            places[:] = self._end + level.tile_bytes * np.arange(len(places))
            self._end += level.tile_bytes * len(places)
        return places

    def _shared_tags(self) -> dict[int, np.ndarray]:
        count, is_float = len(self._names), self._dtype.kind == "f"
        shorts: dict[int, Sequence[int] | np.ndarray] = {
            Tag.BITS: [8 * self._dtype.itemsize] * count,
            Tag.COMPRESSION: [1],
            Tag.PHOTOMETRIC: [3 if self._colours else 2 if self._rgb else 1],
            Tag.SAMPLES: [count],
            Tag.PLANAR: [2 if count > 1 else 1],
            Tag.SAMPLE_FORMAT: [3 if is_float else 1] * count,
        }
        if count > 1 and not self._rgb:
            shorts[Tag.EXTRA_SAMPLES] = [0] * (count - 1)
        if self._colours:
            shorts[Tag.COLOUR_MAP] = colour_table(self._colours)
        tags = {tag: np.array(values, np.uint16) for tag, values in shorts.items()}
        return {**tags, Tag.GDAL_NODATA: tiff.text("nan" if is_float else str(self._nodata))}

    def _metadata(self) -> str:
        items = [item(key, value) for key, value in self._tags.items()]
        for band, (name, statistics) in enumerate(zip(self._names, self._statistics)):
            items.append(name_item(band, name))
            for key, value in statistics.summary().items():
                items.append(item(f"STATISTICS_{key}", repr(value), f' sample="{band}"'))
        return f"<GDALMetadata>{''.join(items)}</GDALMetadata>"


class _Level:
    """The full image or one overview: its size, and where its tiles lie in the file."""

    def __init__(self, grid: Grid, step: int, bands: int, dtype: np.dtype) -> None:
        self.step = step
        self.shape = [math.ceil(side / step) for side in (grid.height, grid.width)]
        self.tile = [min(_TILE, 16 * math.ceil(side / 16)) for side in self.shape]
        tiles = [bands, *(math.ceil(side / tile) for side, tile in zip(self.shape, self.tile))]
        self.tile_bytes = math.prod(self.tile) * dtype.itemsize
        self.offsets = np.zeros(tiles, np.int64)  # 0 until the tile is first written

    def tags(self, big: bool) -> dict[int, np.ndarray]:
        longs: dict[int, list[int]] = {
            Tag.SUBFILE_TYPE: [self.step > 1],
            Tag.HEIGHT: self.shape[:1],
            Tag.WIDTH: self.shape[1:],
            Tag.TILE_HEIGHT: self.tile[:1],
            Tag.TILE_WIDTH: self.tile[1:],
            Tag.TILE_BYTES: [self.tile_bytes] * self.offsets.size,
        }
        tags = {tag: np.array(values, np.uint32) for tag, values in longs.items()}
        return {**tags, Tag.TILE_OFFSETS: self.offsets.astype(np.uint64 if big else np.uint32)}


class _Statistics:
    def __init__(self, shape: Sequence[int], nodata: int) -> None:
        self._pixels, self._valid, self._nodata = math.prod(shape), 0, nodata
        self._low, self._high, self._sum, self._squares = math.inf, -math.inf, 0.0, 0.0

    def add(self, band: np.ndarray) -> None:
        valid = np.isfinite(band) if band.dtype.kind == "f" else band != self._nodata
        values = band.ravel() if valid.all() else band[valid]
        if values.size:
            self._valid += values.size
            self._low, self._high = min(self._low, float(values.min())), max(self._high, float(values.max()))
            values = values.astype(float)
            self._sum += float(values.sum())
            self._squares += float(np.einsum("i,i", values, values))

    def summary(self) -> dict[str, float]:
        if not self._valid:
            return {}
        mean = self._sum / self._valid
        return {
            "MINIMUM": self._low,
            "MAXIMUM": self._high,
            "MEAN": mean,
            "STDDEV": math.sqrt(max(self._squares / self._valid - mean**2, 0)),
            "VALID_PERCENT": 100 * self._valid / self._pixels,
        }


def _georeference(path: str, grid: Grid, backend: str | None) -> dict[int, np.ndarray]:
    """The tags that GDAL writes for this grid. A CRS that GeoTIFF cannot hold goes to `path`.aux.xml."""
    with open(path, "wb") as file:  # so that a full or read-only disk is told in the system's words
        file.write(bytes(tiff.HEADER_BYTES))
    choose_backend(backend).write_georeference(path, grid)
    try:
        _, tags = tiff.read_directory(path)
    except ValueError as error:
        raise OSError(f"{os.path.basename(path)} could not be written") from error
    return {tag: tags[tag] for tag in tiff.GEOREFERENCE_TAGS if tag in tags}


def map_grid(path: str | os.PathLike[str], *, backend: str | None = None) -> Grid:
    return choose_backend(backend).info(os.fspath(path)).grid


def read_map(
    path: str | os.PathLike[str],
    *,
    window: Window | None = None,
    max_side: int | None = None,
    backend: str | None = None,
) -> np.ndarray:
    """(bands, rows, columns), thinned so that neither side exceeds `max_side`."""
    library = choose_backend(backend)
    info = library.info(os.fspath(path))
    window = window or info.grid.whole
    shrink = min(1, max_side / max(window.height, window.width)) if max_side else 1
    shape = max(1, round(window.height * shrink)), max(1, round(window.width * shrink))
    return library.read(info.name, range(len(info.bands)), window, info.dtype, shape)
