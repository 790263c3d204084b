"""A batch's scenes as every machine finds them, and as a later run recognises them."""

from __future__ import annotations

import os
import re
import zlib
from collections.abc import Iterable
from itertools import accumulate

from ...options import resolved

_WRAPPED = re.compile(r"((?:/vsi(?:zip|tar|gzip|7z|rar)/\{?|vrt://)+)(.+)")
_FIELD = re.compile(r'(?<=:)(?:"([^"]+)"|([^:"]+))')
_QUOTING_DRIVERS = ("NETCDF", "HDF", "ZARR")


def absolute(name: str) -> str:
    """A path or one of GDAL's names, such as NETCDF:a.nc:rrs, with the file in it made absolute."""
    if os.path.exists(name):
        return resolved(name)
    if (wrapped := _WRAPPED.fullmatch(name)) and (file := _file_in(wrapped[2])):
        return wrapped[1] + os.path.abspath(file) + wrapped[2][len(file) :]
    for field in _FIELD.finditer(name) if re.match(r"\w{2,}:(?!//)", name) else ():
        file = field[1] or field[2]
        if re.fullmatch("[A-Za-z]", file) or os.path.isabs(file):  # a drive, or what follows it
            break
        if os.path.exists(file):
            quote = '"' * bool(field[1] or name.upper().startswith(_QUOTING_DRIVERS))
            return name[: field.start()] + quote + os.path.abspath(file) + quote + name[field.end() :]
    return name


def stamp(files: Iterable[str]) -> int:
    """Changes with the size or the time of any of the files, and not when they are moved."""
    return zlib.crc32(repr(sorted((stat.st_size, stat.st_mtime_ns) for stat in _stats(files))).encode())


def last_changed(files: Iterable[str]) -> float:
    return max((stat.st_mtime for stat in _stats(files)), default=0.0)


def _stats(files: Iterable[str]) -> list[os.stat_result]:
    # GIS programs write statistics and overviews beside a scene that they only show.
    names = (name for name in map(str, files) if not name.lower().endswith((".aux.xml", ".ovr")))
    return [os.stat(file) for name in names if (file := _file_in(_WRAPPED.sub(r"\2", name)))]


def _file_in(path: str) -> str | None:
    """The path if it is a file, or the file that it begins with, such as an archive."""
    return next(filter(os.path.isfile, accumulate(re.split(r"(?=[/\\}?])", path))), None)
