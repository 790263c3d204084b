"""Uncompressed cubes, read straight into arrays. GDAL would first split them into a block a band."""

from __future__ import annotations

import math
import os
from typing import Callable

import numpy as np

from ..errors import UnmixError
from . import tiff
from .backends import Info
from .grid import Window
from .pixels import Pixels
from .tiff import Tag

# From row numbers and the number of a column of tiles: where each line starts, as (planes, rows).
LineOffsets = Callable[[np.ndarray, int], np.ndarray]


class UncompressedPixels(Pixels):
    """A file of lines, each `unit[1]` pixels long: of one band if `planar`, else of all."""

    def __init__(
        self,
        path: str,
        stored: np.dtype,
        count: int,
        unit: tuple[int, int],
        planar: bool,
        offsets: LineOffsets,
    ) -> None:
        self.path, self._stored, self._planar, self._offsets = path, stored, planar, offsets
        self.dtype, self.count, self.unit = stored.newbyteorder("="), count, unit

    def read(self, window: Window) -> np.ndarray:
        rows, line = np.arange(window.row, window.row + window.height, dtype=np.int64), self.unit[1]
        depth, right = 1 if self._planar else self.count, window.col + window.width
        parts = []
        for tile in range(window.col // line, (right - 1) // line + 1):
            first, last = max(window.col - tile * line, 0), min(right - tile * line, line)
            # Whole lines join into a few long reads, which is worth some waste.
            start, stop = (0, line) if 8 * (last - first) > line else (first, last)
            offsets = self._offsets(rows, tile) + start * depth * self._stored.itemsize
            lines = self._lines(offsets.ravel(), (stop - start) * depth)
            parts.append(lines.reshape(*offsets.shape, -1, depth)[:, :, first - start : last - start])
        values = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
        values = np.ascontiguousarray(values, self.dtype)
        return np.moveaxis(values[..., 0], 0, -1) if self._planar else values[0]

    def _lines(self, offsets: np.ndarray, length: int) -> np.ndarray:
        """Read in the file's order, with one call for each run of adjacent lines."""
        order = np.argsort(offsets, kind="stable")
        ascending, lines = offsets[order], np.empty((len(offsets), length), self._stored)
        octets = lines.view(np.uint8)
        breaks = (np.flatnonzero(np.diff(ascending) != octets.shape[1]) + 1).tolist()
        name = os.path.basename(self.path)
        try:
            with open(self.path, "rb", buffering=0) as file:
                for first, last in zip([0, *breaks], [*breaks, len(offsets)]):
                    file.seek(int(ascending[first]))
                    rest = octets[first:last].reshape(-1).data
                    while len(rest):
                        got = file.readinto(rest)
                        if not got:
                            raise UnmixError(f"{name} was cut short while it was being read; run again.")
                        rest = rest[got:]
        except OSError as error:
            raise UnmixError(
                f"{name} cannot be read ({error.strerror}); check the file and its drive."
            ) from None
        return lines if np.array_equal(ascending, offsets) else lines[np.argsort(order)]


def check_size(name: str, size: int, needed: int) -> None:
    if size < needed:
        raise UnmixError(
            f"{os.path.basename(name)} is truncated: it has {size:,} of the {needed:,} bytes that its header "
            "describes; copy or download it again."
        )


def tiff_pixels(info: Info) -> UncompressedPixels | None:
    """None if the file is better left to GDAL. Raises UnmixError if it is truncated."""
    try:
        order, tags = tiff.read_directory(info.name)
        tiled = Tag.TILE_OFFSETS in tags
        starts = tags[Tag.TILE_OFFSETS if tiled else Tag.STRIP_OFFSETS].astype(np.int64)
        lengths = tags[Tag.TILE_BYTES if tiled else Tag.STRIP_BYTES].astype(np.int64)
        check_size(info.name, os.path.getsize(info.name), int((starts + lengths).max()))
    except (OSError, ValueError, KeyError):
        return None

    def value(tag: Tag, default: int) -> int:
        return int(tags[tag][0]) if len(tags.get(tag, ())) else default

    height, width, count = info.grid.height, info.grid.width, len(info.bands)
    rows = value(Tag.TILE_HEIGHT, 0) if tiled else min(value(Tag.ROWS_PER_STRIP, height), height)
    columns, planar = value(Tag.TILE_WIDTH, width), value(Tag.PLANAR, 1) == 2
    plain = (
        value(Tag.COMPRESSION, 1) == value(Tag.FILL_ORDER, 1) == 1
        and value(Tag.PHOTOMETRIC, 1) <= 2
        and value(Tag.BITS, 1) == 8 * info.dtype.itemsize
        and value(Tag.SAMPLES, 1) == count
    )
    if not plain or not rows or not columns:
        return None
    shape = count if planar else 1, math.ceil(height / rows), math.ceil(width / columns)
    line_bytes = columns * (1 if planar else count) * info.dtype.itemsize
    needed = np.minimum(rows, height - rows * np.arange(shape[1]))[:, None] * line_bytes
    if starts.size != math.prod(shape) or not starts.all() or (lengths.reshape(shape) < needed).any():
        return None  # a sparse file
    starts = starts.reshape(shape)

    def offsets(lines: np.ndarray, tile: int) -> np.ndarray:
        return starts[:, lines // rows, tile] + lines % rows * line_bytes

    unit = (rows if tiled else 1, columns)
    return UncompressedPixels(info.name, info.dtype.newbyteorder(order), count, unit, planar, offsets)
