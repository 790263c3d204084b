"""ENVI headers, which describe both images and spectral libraries."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import UnmixError

_DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_COMPLEX_TYPES = (6, 9)
_DATA_SUFFIXES = (
    *("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".bin", ".sli", ".esl", ".envi", ".rfl"),
    *(".hyspex", ".cube", ".tif", ".tiff", ".jp2", ".gz"),
)
_SIDECAR_SUFFIXES = {
    *(".hdr", ".xml", ".ovr", ".aux", ".sta", ".stx", ".enp", ".prj", ".tfw", ".qml", ".qmd", ".lbl", ".txt"),
    *(".csv", ".json", ".log", ".png", ".jpg", ".jpeg", ".pdf", ".zip", ".roi", ".npz", ".bak"),
}
_NEW_FIELD = re.compile(r"[A-Za-z][\w ]*=")


def parse_header(text: str) -> dict[str, str]:
    """The fields, by lower-case name and without their outer braces; empty if this is no ENVI header."""
    lines = [line.strip() for line in text.split("\n")]
    lines = [line for line in lines if line and not line.startswith(";")]
    if not lines or not lines[0].upper().startswith("ENVI"):
        return {}
    fields = {}
    position = 1
    while position < len(lines):
        key, equals, value = lines[position].partition("=")
        position += 1
        if not equals:
            continue
        value = value.strip()
        if not value and position < len(lines) and lines[position].startswith("{"):
            value = lines[position]
            position += 1
        if value.startswith("{"):
            value, position = _braced(value, lines, position)
        fields[" ".join(key.lower().split())] = value
    return fields


def _braced(first: str, lines: list[str], position: int) -> tuple[str, int]:
    """The text between a brace and its partner, and the position of the line after it."""
    parts = [first]
    depth = first.count("{") - first.count("}")
    while depth > 0 and position < len(lines):
        # A name or description may hold a stray "{"; it must not swallow the fields that follow.
        if parts[-1].endswith("}") and _NEW_FIELD.match(lines[position]):
            break
        parts.append(lines[position])
        depth += parts[-1].count("{") - parts[-1].count("}")
        position += 1
    value = "\n".join(parts)
    end = value.rfind("}")
    return value[1 : end if end > 0 else None].strip(), position


def split_list(value: str) -> list[str]:
    """The items of a comma-separated value. A trailing comma adds none."""
    items = [" ".join(item.split()) for item in value.split(",")]
    return items if items[-1] else items[:-1]


def numbers(value: str) -> np.ndarray:
    """The numbers of a list, with NaN for an item that is none. Commas or white space part the items."""
    value = value.strip().strip("{}").replace("\u2212", "-")
    items = split_list(value) if "," in value else value.split()
    return np.array([number(item) for item in items], dtype=float)


def number(text: str) -> float:
    """The text as a number, or NaN."""
    try:
        return float(text)
    except ValueError:
        return np.nan


def whole_number(header: Mapping[str, str], key: str, default: int | None = None) -> int:
    """A count or a code. Raises UnmixError if it is malformed, or absent with no default."""
    if not header.get(key):
        if default is None:
            raise UnmixError(f'The ENVI header has no "{key}" line; add it, or export the file again.')
        return default
    value = number(header[key].partition(";")[0])
    if not (0 <= value < 2**63 and value.is_integer()):
        raise UnmixError(
            f'The ENVI header gives "{key}" as "{header[key][:40]}"; correct it to a whole number.'
        )
    return int(value)


def data_type(header: Mapping[str, str]) -> np.dtype:
    """The type of the stored values, with its byte order (little-endian when the header gives none)."""
    code = whole_number(header, "data type")
    if code not in _DATA_TYPES:
        kind = "holds complex numbers" if code in _COMPLEX_TYPES else "is not one that ENVI defines"
        raise UnmixError(f"The header's data type {code} {kind}; export the file as integers or floats.")
    order = whole_number(header, "byte order", 0)
    if order > 1:
        raise UnmixError(f"The ENVI header gives byte order {order}; correct it to 0 (Intel) or 1.")
    return np.dtype("<>"[order] + _DATA_TYPES[code])


def find_header(data_path: str | os.PathLike[str]) -> Path | None:
    """`name.ext.hdr` or else `name.hdr`, in either case, beside a data file."""
    path = Path(data_path)
    for base in (path.name, path.stem):
        for suffix in (".hdr", ".HDR", ".Hdr"):
            candidate = path.parent / (base + suffix)
            if os.path.isfile(candidate):
                return candidate
    return None


def find_data_file(header_path: str | os.PathLike[str]) -> Path | None:
    """The file that a header describes: its name less `.hdr`, bare or with another extension."""
    path = Path(header_path)
    for suffix in _DATA_SUFFIXES:
        for spelling in (suffix, suffix.upper()):
            candidate = path.parent / (path.stem + spelling)
            if os.path.isfile(candidate):
                return candidate
    others = [
        other
        for other in siblings(path)
        if other.stem.lower() == path.stem.lower() and other.suffix.lower() not in _SIDECAR_SUFFIXES
    ]
    return others[0] if len(others) == 1 else None


def siblings(path: Path) -> list[Path]:
    """The files in the same folder, by name; none if the folder cannot be listed."""
    try:
        with os.scandir(path.parent) as entries:
            return sorted(path.parent / entry.name for entry in entries if entry.is_file())
    except OSError:
        return []
