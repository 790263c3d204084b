"""The directory of a TIFF or BigTIFF file: its tags, read and written."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from typing import BinaryIO, Literal

import numpy as np


class Tag(IntEnum):
    SUBFILE_TYPE = 254
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    STRIP_OFFSETS = 273
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_BYTES = 279
    PLANAR = 284
    PREDICTOR = 317
    COLOUR_MAP = 320
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTES = 325
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    GDAL_METADATA = 42112
    GDAL_NODATA = 42113


# Pixel scale, tie points, transformation, the three GeoKey tags, and RPC coefficients.
GEOREFERENCE_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 50844)
SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
HEADER_BYTES = 16
_TYPES = {2: "u1", 3: "u2", 4: "u4", 12: "f8", 16: "u8"}  # type 2 is text
_TYPE_CODES = {name: code for code, name in _TYPES.items()}

Tags = Mapping[int, np.ndarray]


def read_directory(path: str) -> tuple[Literal["<", ">"], dict[int, np.ndarray]]:
    """The byte order and the first image's tags. Raises ValueError if they are not all there."""
    with open(path, "rb") as file:
        reader, tags = _Reader(file), {}
        for _, (tag, code, length, inline) in next(reader.directories(), []):
            if code in _TYPES:
                dtype = np.dtype(reader.order + _TYPES[code])
                needed = length * dtype.itemsize
                place = reader.pointer.unpack(inline)[0]
                data = inline[:needed] if needed <= len(inline) else reader.read(place, needed)
                tags[tag] = np.frombuffer(data, dtype)
        return reader.order, tags


def replace_tag(path: str, tag: Tag, values: np.ndarray) -> None:
    """Give new values, of more than eight bytes, to a tag in each image that has it.

    They are added at the file's end, and only then does one small write point the tag at them. So the file
    is whole at every moment, also for a program that has it open. Raises OSError or ValueError.
    """
    with open(path, "r+b") as file:
        reader = _Reader(file)
        places = [place for entries in reader.directories() for place, entry in entries if entry[0] == tag]
        end = file.seek(reader.size + reader.size % 2)
        if end + values.nbytes >= 256**reader.pointer.size:
            raise ValueError("the TIFF file cannot grow")
        file.write(values.astype(values.dtype.newbyteorder(reader.order)).tobytes())
        file.flush()
        code = _TYPE_CODES[values.dtype.str[1:]]
        for place in places:
            file.seek(place)
            file.write(reader.entry.pack(tag, code, values.size, reader.pointer.pack(end)))


class _Reader:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self.size = file, os.fstat(file.fileno()).st_size
        start = self.read(0, HEADER_BYTES)
        if start[:4] not in SIGNATURES:
            raise ValueError("not a TIFF file")
        self.order: Literal["<", ">"] = "<" if start[:2] == b"II" else ">"
        self._count, self.pointer, self.entry = _structures(self.order, big=b"+" in start[:4])

    def read(self, position: int, length: int) -> bytes:
        if position + length > self.size:
            raise ValueError("the file ends before its TIFF directory does")
        self._file.seek(position)
        return self._file.read(length)

    def directories(self) -> Iterator[list[tuple[int, tuple[int, int, int, bytes]]]]:
        """Of each image: where each entry lies, and its tag, type, length, and values or their offset."""
        link, seen = self.pointer.size, {0}  # the last link is 0, and a damaged one may lead back
        while (position := self.pointer.unpack(self.read(link, self.pointer.size))[0]) not in seen:
            seen.add(position)
            (count,) = self._count.unpack(self.read(position, self._count.size))
            first = position + self._count.size
            link = first + count * self.entry.size
            entries = self.entry.iter_unpack(self.read(first, link - first))
            yield list(zip(range(first, link, self.entry.size), entries))


def write_directories(file: BinaryIO, position: int, images: Sequence[Tags], big: bool) -> None:
    """Write a little-endian directory for each image from `position` on, and the header that leads there."""
    count, pointer, entry = _structures("<", big)
    file.seek(0)
    file.write(b"II+\0\x08\0\0\0" if big else b"II*\0")
    link = pointer.size  # where the offset of the next directory belongs
    for tags in images:
        file.seek(position)
        entries = []
        for tag, values in sorted(tags.items()):
            data = values.astype(values.dtype.newbyteorder("<")).tobytes()
            if len(data) > pointer.size:
                place = pointer.pack(file.tell())
                file.write(data + bytes(len(data) % 2))
                data = place
            entries.append(entry.pack(tag, _TYPE_CODES[values.dtype.str[1:]], values.size, data))
        directory = file.tell()
        file.write(count.pack(len(entries)) + b"".join(entries) + pointer.pack(0))
        position = file.tell()
        file.seek(link)
        file.write(pointer.pack(directory))
        link = position - pointer.size


def cuts(start: int, length: int, tile: int) -> list[tuple[int, int, slice]]:
    """For each tile that a run of pixels crosses: its number, where the run enters it, and the run's part."""
    firsts = range(start // tile * tile, start + length, tile)
    return [
        (
            first // tile,
            max(start - first, 0),
            slice(max(first - start, 0), min(first + tile - start, length)),
        )
        for first in firsts
    ]


def text(value: str) -> np.ndarray:
    return np.frombuffer(value.encode("utf-8", "replace") + b"\0", np.uint8)


def _structures(order: str, big: bool) -> list[struct.Struct]:
    """Of a directory's entry count, an offset, and an entry."""
    return [struct.Struct(order + form) for form in (("Q", "Q", "HHQ8s") if big else ("H", "I", "HHI4s"))]
