"""The arrays of a Zarr store of version 2 or 3: their axes, attributes and coordinates."""

from __future__ import annotations

import json
import os
import re
import struct
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....errors import UnmixError
from ....limits import MAX_HEADER_BYTES, MAX_SIDE_PIXELS
from ....metadata.text import read_text
from ...backends import Backend, Info, Unreadable
from ...grid import Window

_MARKS = (".zgroup", ".zarray", "zarr.json")
_SUBDATASET = re.compile(r'ZARR:"([^"]+)"(?::/?([^:]*)(?::\d+)*)?', re.IGNORECASE)


class Array(NamedTuple):
    name: str  # within the store, as "group/red"
    shape: tuple[int, ...]
    axes: tuple[str, ...]  # the name of each, or ""
    attributes: dict[str, Any]
    spec: dict[str, Any]  # its type, chunks and codecs, as the store has them


def find_store(path: str) -> tuple[str, str | None] | None:
    """The store's folder and the array, from a folder, one of its JSON files, or GDAL's name of an array."""
    if named := _SUBDATASET.fullmatch(path):
        return (named[1], named[2] or None) if _is_node(named[1]) else None
    is_json = os.path.basename(path) in (*_MARKS, ".zmetadata", ".zattrs")
    if not _is_node(folder := os.path.dirname(path) if is_json else path):
        return None
    above, name = os.path.split(folder)
    return (above, name) if _is_node(above) else (folder, None)


def _is_node(folder: str) -> bool:
    return any(os.path.isfile(os.path.join(folder, mark)) for mark in _MARKS)


class Store:
    def __init__(self, path: str, backend: Backend) -> None:
        self.path, self.name, self.backend = path, os.path.basename(path), backend
        self.arrays: dict[str, Array] = {}
        try:
            self.attributes = self._add(Path(path), "")
        except (AttributeError, LookupError, OSError, RecursionError, TypeError, ValueError):
            raise UnmixError(f"The JSON files of {self.name} are damaged; copy or save it again.") from None

    def _add(self, folder: Path, name: str) -> dict[str, Any]:
        """Notes the arrays in and below a folder, and returns its attributes."""
        spec = _json(folder / ".zarray") or _json(folder / "zarr.json")
        attributes = spec.get("attributes") or _json(folder / ".zattrs")
        if "shape" in spec:
            shape, name = tuple(map(int, spec["shape"])), name or folder.stem
            axes = spec.get("dimension_names") or attributes.get("_ARRAY_DIMENSIONS") or [""] * len(shape)
            axes = [str(axes[axis] or "") for axis in range(len(shape))]
            self.arrays[name] = Array(name, shape, tuple(axes), attributes, spec)
        else:
            for inner in sorted(inner for inner in folder.iterdir() if _is_node(str(inner))):
                self._add(inner, f"{name}/{inner.name}".lstrip("/"))
        return attributes

    def beside(self, array: Array, name: str) -> Array | None:
        """Another array of the same group, such as a coordinate."""
        return self.arrays.get(f"{array.name.rpartition('/')[0]}/{name}".lstrip("/"))

    def info(self, array: Array, *indices: int) -> Info:
        """The array as GDAL opens it; with indices, one plane of it."""
        try:
            return self.backend.info(":".join([f'ZARR:"{self.path}"', f"/{array.name}", *map(str, indices)]))
        except Unreadable as error:
            version = array.spec.get("zarr_format")
            way_out = "use a newer GDAL, or save it with zarr_format=2" if version == 3 else "save it again"
            raise UnmixError(
                f"{self.name} is in Zarr version {version}, and this GDAL cannot read it ({error.cause}); "
                f"{way_out} or as netCDF."
            ) from None

    def numbers(self, array: Array | None) -> np.ndarray:
        """The values of a coordinate; none if it holds texts, or is not there."""
        if not array or len(array.shape) != 1 or array.shape[0] > MAX_SIDE_PIXELS or _text_type(array):
            return np.empty(0)
        info = self.info(array)
        values = self.backend.read(info.name, [0], info.grid.whole, info.dtype).ravel()
        # Through text, float32 455.4 stays 455.4.
        return values.astype(str).astype(float) if values.dtype == np.float32 else values.astype(float)

    def texts(self, array: Array | None) -> list[str]:
        """The texts of a coordinate, which GDAL does not open. They are expected in one chunk."""
        if not array or len(array.shape) != 1 or not (kind := _text_type(array)):
            return []
        folder = Path(self.path, array.name)
        with suppress(OSError, StopIteration, ValueError, LookupError, struct.error, zlib.error, Unreadable):
            chunk = next(
                path for path in (folder / "0", folder / "c" / "0", folder / "c.0") if path.is_file()
            )
            data = self._inflated(chunk.read_bytes(), array)
            if kind != "vlen":
                return np.frombuffer(data, kind).astype(str).tolist()[: array.shape[0]]
            texts, at = [], 4
            for _ in range(array.shape[0]):
                (length,) = struct.unpack_from("<I", data, at)
                texts.append(data[at + 4 : at + 4 + length].decode())
                at += 4 + length
            return texts
        return []

    def _inflated(self, chunk: bytes, array: Array) -> bytes:
        """Python has neither Blosc nor Zstandard, so GDAL is given such a chunk as an array of bytes."""
        codecs = str(array.spec.get("compressor") or array.spec.get("codecs"))
        if not (codec := next((name for name in ("blosc", "zstd") if name in codecs), None)):
            is_deflated = re.search("zlib|gzip", codecs)
            return zlib.decompressobj(47).decompress(chunk, MAX_HEADER_BYTES) if is_deflated else chunk
        size = struct.unpack_from("<I", chunk, 4)[0] if codec == "blosc" else _zstd_size(chunk)
        if size > MAX_HEADER_BYTES:
            raise ValueError("no list of names")
        spec = {"zarr_format": 2, "shape": [1, size], "chunks": [1, size], "dtype": "|u1", "order": "C"}
        with tempfile.TemporaryDirectory() as folder:
            rest = {"compressor": {"id": codec}, "fill_value": None, "filters": None}
            Path(folder, ".zarray").write_text(json.dumps({**spec, **rest}), encoding="utf-8")
            Path(folder, "0.0").write_bytes(chunk)
            return self.backend.read(folder, [0], Window(0, 0, 1, size), np.dtype(np.uint8)).tobytes()


def _json(path: Path) -> dict[str, Any]:
    return json.loads(read_text(path, MAX_HEADER_BYTES)) if path.is_file() else {}


def _text_type(array: Array) -> str | None:
    """numpy's name of a type of fixed strings, or "vlen"; None for numbers."""
    kind = array.spec.get("dtype") or array.spec.get("data_type")
    if isinstance(kind, dict) and "utf32" in kind.get("name", ""):
        return f"<U{kind['configuration']['length_bytes'] // 4}"
    if kind in ("|O", "string"):
        return "vlen"
    return kind if isinstance(kind, str) and re.fullmatch(r"[<>|][US]\d+", kind) else None


def _zstd_size(frame: bytes) -> int:
    """The inflated size, which follows a descriptor, and maybe a window's size and a dictionary."""
    is_one_segment, length = frame[4] >> 5 & 1, 1 << (frame[4] >> 6)
    at = 6 - is_one_segment + (0, 1, 2, 4)[frame[4] & 3]
    return int.from_bytes(frame[at : at + length], "little") + 256 * (length == 2)
