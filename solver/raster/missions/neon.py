"""NEON airborne reflectance: an HDF5 cube of (row, column, band) under the name of its site."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...metadata.envi import number, numbers
from ...metadata.hdf5 import read_string
from .. import corrections
from ..backends import Info
from ..bands import FLAGGED
from ..formats.envi import header_grid
from ..formats.netcdf.container import Container
from ..source import Source
from .mission import Mission

_CUBE = re.compile(r"([^/]+/Reflectance)/Reflectance_Data")
_MAP_INFO = re.compile(
    rb"UTM(?: *, *[-+.\deE]{1,30}){7} *, *(?:North|South) *, *[\w -]{1,40}(?:, *[\w=.+-]{1,40}){0,2}"
)
_PIECE_BYTES = 4 * 2**20


class Neon(Mission):
    def own_cube(self, container: Container, variables: Sequence[str]) -> str | None:
        return next(filter(_CUBE.fullmatch, variables), None) if variables else _find_cube(container)

    def open_cube(self, container: Container, variable: str, array: Info) -> Source | None:
        site = _CUBE.fullmatch(variable)
        return _open(container, array, site[1]) if site else None


def _open(container: Container, array: Info, group: str) -> Source:
    spectral = {
        key: container.vector(container.array(f"{group}/Metadata/Spectral_Data/{name}"))
        for key, name in (("wavelength", "Wavelength"), ("fwhm", "FWHM"))
    }
    source = container.source(array, (0, 1, 2), "NEON HDF5", spectral)
    centres, left_out = source.bands.wavelength_nm, {}
    for key, window in array.tags.items():
        if re.search(r"band_window_\d_nanometers$", key) and len(limits := numbers(window)) == 2:
            absorbed = np.flatnonzero((centres >= limits[0]) & (centres <= limits[1]))
            left_out.update(dict.fromkeys(absorbed.tolist(), FLAGGED))
    source = replace(source, bands=replace(source.bands, left_out=left_out), product="NEON")
    stated = (
        read_string(container.path, f"{group}/Metadata/Coordinate_System/Map_Info")
        if corrections.PLACEMENT.applies
        else None
    )
    map_info = (stated or "").strip("{} \n") or _search_map_info(container.path)
    if not map_info:
        return replace(
            source, notes=[*source.notes, "The file's Map_Info was not found, so it has no place on the map."]
        )
    head, _, last = map_info.rpartition(",")
    if np.isfinite(number(last)):  # the rotation, without the name that ENVI gives it
        map_info = f"{head}, rotation={last.strip()}" if number(last) else head
    grid = header_grid({"map info": map_info}, source.grid.width, source.grid.height, container.backend)
    return replace(source, grid=grid)


def _find_cube(container: Container) -> str | None:
    """For a GDAL that does not name a file's only array. The site's four letters are near the start."""
    with suppress(OSError), open(container.path, "rb") as file:
        for site in dict.fromkeys(re.findall(rb"(?<![A-Z])[A-Z]{4}(?![A-Z])", file.read(8192))):
            if container.array(variable := f"{site.decode()}/Reflectance/Reflectance_Data"):
                return variable
    return None


def _search_map_info(path: str) -> str | None:
    """The last resort, since an edited file may still hold an earlier text. Mostly it is near an end."""
    with suppress(OSError), open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        for start in sorted(range(0, size, _PIECE_BYTES), key=lambda start: min(start, size - start - 1)):
            file.seek(start)
            piece = file.read(_PIECE_BYTES + 1024)
            if (found := _MAP_INFO.search(piece)) and found.start() < _PIECE_BYTES:
                return found[0].decode("ascii")
    return None
