"""What GDAL does not tell of a classic (version 3) netCDF file: the names of each variable's axes, its
texts, and the length that it should have. Its library reads a shorter one as zeros."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import numpy as np

from ....errors import UnmixError
from ....limits import MAX_HEADER_BYTES
from ....metadata.text import decode
from ...layouts.uncompressed import check_size

_TYPES = {code: np.dtype(name) for code, name in enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8"), 1)}
_MAGIC = (b"CDF\x01", b"CDF\x02")
_STILL_STREAMING = 2**32 - 1


class _Variable(NamedTuple):
    axes: list[str]
    shape: list[int]
    dtype: np.dtype
    start: int


def check_classic_netcdf(path: str) -> None:
    """Raises UnmixError if this is such a file, and is cut short."""
    with open(path, "rb") as file:
        magic = file.read(4)
        if magic in _MAGIC:
            try:
                needed, _ = _header(file, offset_bytes=4 * magic[3])
            except (EOFError, LookupError):
                raise UnmixError(
                    f"{os.path.basename(path)} is truncated or damaged; fetch it again."
                ) from None
            check_size(path, os.path.getsize(path), needed)


def axis_names(path: str) -> dict[str, list[str]]:
    """By variable; nothing for any other kind of file."""
    with suppress(OSError, EOFError, LookupError), open(path, "rb") as file:
        if (magic := file.read(4)) in _MAGIC:
            return {name: one.axes for name, one in _header(file, offset_bytes=4 * magic[3])[1].items()}
    return {}


def classic_values(path: str, variable: str) -> np.ndarray:
    """A small variable as it is stored; nothing if it grows by records, or for another kind of file."""
    with suppress(OSError, EOFError, LookupError, ValueError), open(path, "rb") as file:
        if (magic := file.read(4)) in _MAGIC:
            _, shape, dtype, start = _header(file, offset_bytes=4 * magic[3])[1][variable]
            if 0 < (size := math.prod(shape) * dtype.itemsize) < MAX_HEADER_BYTES:
                file.seek(start)
                return np.frombuffer(file.read(size), dtype).reshape(shape)
    return np.empty(0)


def classic_strings(path: str, variable: str) -> list[str]:
    """The rows of a variable of characters."""
    rows = classic_values(path, variable)
    is_text = rows.dtype.kind == "S" and rows.ndim == 2
    return [decode(row.tobytes().partition(b"\0")[0]).strip() for row in rows] if is_text else []


def _header(file: BinaryIO, offset_bytes: int) -> tuple[int, dict[str, _Variable]]:
    """The length that the file should have, and its variables."""

    def number(size: int = 4) -> int:
        if len(data := file.read(size)) < size:
            raise EOFError
        return int.from_bytes(data, "big")

    def skip(size: int) -> None:
        file.seek(size + -size % 4, os.SEEK_CUR)

    def name() -> str:
        size = number()
        return file.read(min(size + -size % 4, 1024))[:size].decode(errors="replace")

    def entries() -> range:
        number()  # the kind of list
        return range(number())

    def skip_attributes() -> None:
        for _ in entries():
            skip(number())
            skip(_TYPES[number()].itemsize * number())

    records, names, lengths = number(), [], []
    for _ in entries():
        names.append(name())
        lengths.append(number())  # 0 for the dimension that counts the records
    skip_attributes()
    end, in_records, variables = 0, [], {}
    for _ in entries():
        variable, dimensions = name(), [number() for _ in range(number())]
        axes, shape = [names[axis] for axis in dimensions], [lengths[axis] for axis in dimensions]
        skip_attributes()
        dtype = _TYPES[number()]
        size = dtype.itemsize * math.prod(filter(None, shape))
        number()  # the padded size, which overflows for a large variable
        start = number(offset_bytes)
        variables[variable] = _Variable(axes, shape, dtype, start)
        if 0 in shape:
            in_records.append((start, size))
        else:
            end = max(end, start + size)
    if in_records and 0 < records < _STILL_STREAMING:
        end = max(end, sum(max(in_records)) + (records - 1) * sum(size for _, size in in_records))
    return end, variables
