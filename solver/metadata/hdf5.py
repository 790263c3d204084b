"""The texts of a string dataset in an HDF5 file, which GDAL does not open as a raster.

This follows just enough of the file format: 8-byte addresses; groups kept as symbol tables, as link messages
or in a fractal heap; and strings of fixed or variable length in compact or contiguous storage.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from .text import decode

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DATASPACE, _LINK_INFO, _DATATYPE, _LINK, _LAYOUT, _CONTINUATION, _SYMBOL_TABLE = 1, 2, 3, 6, 8, 16, 17
_NOWHERE = 2**64 - 1
_FIXED_STRING, _VARIABLE_LENGTH = 3, 9
_LONGEST_READ = 2**22
_MOST_READS = 10_000  # a damaged file may lead in a circle


def read_strings(path: str, dataset: str) -> list[str]:
    """Those of a dataset such as "group/name"; none if it is not there, or is stored in another way."""
    with suppress(OSError, ValueError, LookupError, RecursionError, struct.error), open(path, "rb") as file:
        reader = _Reader(file)
        address = reader.root()
        for name in dataset.split("/"):
            address = dict(reader.links(address))[name.encode()]
        return [decode(text.partition(b"\0")[0]) for text in reader.strings(address)]
    return []


def read_string(path: str, dataset: str) -> str | None:
    return next(iter(read_strings(path, dataset)), None)


class _Reader:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._reads = file, 0

    def _read(self, address: int, length: int) -> bytes:
        self._reads += 1
        if length > _LONGEST_READ or self._reads > _MOST_READS or address >= 2**62:
            raise ValueError("not a small dataset")
        self._file.seek(address)
        return self._file.read(length)

    def root(self) -> int:
        start = self._read(0, 100)
        version = start[8]
        if start[:8] != SIGNATURE or start[13 if version < 2 else 9] != 8:
            raise ValueError("not such a file")
        return _number(start, (64, 68)[version] if version < 2 else 36)

    def _messages(self, address: int) -> Iterator[tuple[int, bytes]]:
        """The type and body of each message in an object's header."""
        start = self._read(address, 40)
        if is_new := start[:4] == b"OHDR":
            flags = start[5]
            at, width = 6 + 16 * bool(flags & 0x20) + 4 * bool(flags & 0x10), 1 << (flags & 3)
            chunks = [(address + at + width, _number(start, at, width))]
            head = struct.Struct("<BH3x" if flags & 4 else "<BHx")
        else:
            chunks, head = [(address + 16, _number(start, 8, 4))], struct.Struct("<HH4x")
        while chunks:
            chunk, at = self._read(*chunks.pop()), 0
            while at + head.size <= len(chunk):
                kind, size = head.unpack_from(chunk, at)
                body = chunk[at + head.size : at + head.size + size]
                at += head.size + size
                if kind == _CONTINUATION:  # a new one has a signature before it and a checksum after
                    chunks.append((_number(body, 0) + 4 * is_new, _number(body, 8) - 8 * is_new))
                yield kind, body

    def links(self, group: int) -> Iterator[tuple[bytes, int]]:
        for kind, body in self._messages(group):
            if kind == _SYMBOL_TABLE:
                heap = self._read(_number(body, 8), 32)
                yield from self._symbols(_number(body, 0), self._read(_number(heap, 24), _number(heap, 8)))
            elif kind == _LINK:
                yield from _links(body)
            elif kind == _LINK_INFO and (heap_address := _number(body, 2 + 8 * (body[1] & 1))) != _NOWHERE:
                yield from self._links_in_heap(heap_address)

    def _links_in_heap(self, address: int) -> Iterator[tuple[bytes, int]]:
        """A group of more than eight members packs its link messages into the blocks of a fractal heap."""
        heap = self._read(address, 142)
        width, size = _number(heap, 110, 2), _number(heap, 112)
        root, rows = _number(heap, 132), _number(heap, 140, 2)
        head = 13 + (_number(heap, 128, 2) + 7) // 8  # a block's signature, version, heap and place
        blocks = [(root, size)]
        if rows:  # the root is then a table of blocks, whose size doubles with each row after the second
            table = struct.iter_unpack("<Q", self._read(root + head, 8 * width * rows))
            blocks = [(block, size << max(place // width - 1, 0)) for place, (block,) in enumerate(table)]
        for block, length in blocks:
            if block != _NOWHERE and (data := self._read(block, length))[:4] == b"FHDB":
                yield from _links(data[head + 4 * bool(heap[9] & 2) :])

    def _symbols(self, node: int, names: bytes) -> Iterator[tuple[bytes, int]]:
        start = self._read(node, 8)
        count = _number(start, 6, 2)
        if start[:4] == b"TREE":
            for _key, child in struct.iter_unpack("<QQ", self._read(node + 24, 16 * count)):
                yield from self._symbols(child, names)
        elif start[:4] == b"SNOD":
            for name, address in struct.iter_unpack("<QQ24x", self._read(node + 8, 40 * count)):
                yield names[name : names.index(0, name)], address

    def strings(self, dataset: int) -> list[bytes]:
        messages = dict(self._messages(dataset))
        space, layout = messages[_DATASPACE], messages[_LAYOUT]
        kind, size = messages[_DATATYPE][0] & 15, _number(messages[_DATATYPE], 4, 4)
        if layout[0] < 3 or layout[1] > 1 or kind not in (_FIXED_STRING, _VARIABLE_LENGTH):
            raise ValueError("not plain strings")
        shape = [_number(space, (8 if space[0] == 1 else 4) + 8 * axis) for axis in range(space[1])]
        if size == 1 and shape:  # netCDF keeps fixed strings as rows of single characters
            size = shape.pop()
        total = size * math.prod(shape)
        data = self._read(_number(layout, 2), total) if layout[1] else layout[4 : 4 + total]
        items = [data[at : at + size] for at in range(0, len(data), size)]
        return items if kind == _FIXED_STRING else [self._heap_object(item) for item in items]

    def _heap_object(self, reference: bytes) -> bytes:
        length, collection, index = struct.unpack("<IQI", reference)
        if not length:
            return b""
        heap, at = self._read(collection, _number(self._read(collection, 16), 8)), 16
        while _number(heap, at, 2) != index:
            at += 16 + (_number(heap, at + 8) + 7) // 8 * 8
        return heap[at + 16 : at + 16 + length]


def _links(messages: bytes) -> Iterator[tuple[bytes, int]]:
    """The name and address in each of a row of link messages. Soft links are passed over."""
    at = 0
    while messages[at : at + 1] == b"\x01":
        flags = messages[at + 1]
        is_soft = flags & 8 and messages[at + 2]
        at += 2 + bool(flags & 8) + 8 * bool(flags & 4) + bool(flags & 0x10)
        start = at + (1 << (flags & 3))
        end = start + _number(messages, at, start - at)
        if not is_soft:
            yield messages[start:end], _number(messages, end)
        at = end + (2 + _number(messages, end, 2) if is_soft else 8)


def _number(data: bytes, at: int, size: int = 8) -> int:
    if at + size > len(data):
        raise ValueError("cut short")
    return int.from_bytes(data[at : at + size], "little")
