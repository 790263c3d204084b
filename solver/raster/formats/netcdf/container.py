"""HDF5 and netCDF-4 files as arrays and attributes, in the order in which they are stored.

GDAL takes the last two axes of any array for rows and columns, and its netCDF driver may also flip or
swap them. So arrays are opened with its HDF5 driver, and the readers say which axis is which.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....metadata.envi import numbers
from ....metadata.hdf5 import read_strings
from ... import corrections
from ...backends import Backend, BandInfo, Info, Unreadable
from ...band_metadata import interpret_bands
from ...grid import Grid, Window
from ...opening.refusals import no_hdf5_driver, signature
from ...pixels import GdalPixels
from ...source import Source, check_limits
from .classic_netcdf import classic_strings, classic_values

_LONGEST_VECTOR = 1_000_000


class Container:
    def __init__(self, root: Info, backend: Backend) -> None:
        self.root, self.backend = root, backend
        self.path, self.name = root.name, os.path.basename(root.name)
        is_classic = signature(self.path).startswith(b"CDF")
        self.lacks_driver = not is_classic and not backend.has_driver("HDF5Image")
        self._by_netcdf = (is_classic or self.lacks_driver) and corrections.AXES.applies
        self._arrays: dict[str, Info | None] = {}

    def require_driver(self) -> None:
        if self.lacks_driver:
            raise no_hdf5_driver(self.name)

    def strings(self, variable: str) -> list[str]:
        """The texts of a variable, which GDAL does not open; none if it holds numbers, or is not there."""
        return read_strings(self.path, variable) or classic_strings(self.path, variable)

    def array(self, variable: str) -> Info | None:
        if variable not in self._arrays:
            self._arrays[variable] = None
            with suppress(Unreadable):
                name = (
                    f'NETCDF:"{self.path}":{variable}'
                    if self._by_netcdf
                    else f'HDF5:"{self.path}"://{variable}'
                )
                if (found := self.backend.info(name)).bands:
                    self._arrays[variable] = found
        return self._arrays[variable]

    def values(self, array: Info, window: Window | None = None) -> np.ndarray:
        """An array of one or two dimensions, as (rows, columns)."""
        return self.backend.read(array.name, [0], window or array.grid.whole, array.dtype, as_stored=True)[0]

    def find_vector(self, groups: Sequence[str], names: Sequence[str]) -> Info | None:
        """The first array of one dimension that has one of these names, in one of these groups.

        One that has values goes before a bare dimension, which may have the same name in another group.
        """
        bare = None
        for group in groups:
            for name in names:
                array = self.array(f"{group}/{name}".lstrip("/"))
                if (
                    array
                    and len(array.bands) == 1
                    and max(shape(array)) == np.prod(shape(array)) <= _LONGEST_VECTOR
                ):
                    if not (_is_bare(array) and corrections.AXES.applies):
                        return array
                    bare = bare or array
        return bare

    def vector(self, array: Info | None) -> np.ndarray:
        """Its values; none for a netCDF dimension that has no coordinates."""
        if not array or _is_bare(array):
            return np.empty(0)
        # GDAL's netCDF driver takes any X axis for longitudes, and subtracts 360 from large ones.
        stored = classic_values(self.path, array.name.rpartition(":")[2])
        is_read = stored.size and stored.dtype.kind == "f" and corrections.CONTAINERS.applies
        values = (
            stored.astype(stored.dtype.newbyteorder("=")).ravel() if is_read else self.values(array).ravel()
        )
        # Through text, float32 455.4 stays 455.4.
        return values.astype(str).astype(float) if values.dtype == np.float32 else values.astype(float)

    def source(
        self,
        array: Info,
        axes: tuple[int, int, int],
        format: str,
        spectral: Mapping[str, np.ndarray],
        unit: str = "",
        planes: Sequence[int] | None = None,
    ) -> Source:
        """A cube with no georeference yet. `axes` are those of its rows, columns and bands.

        `spectral` may hold "wavelength", "fwhm" and "bbl".
        """
        pixels, notes = GdalPixels(self.backend, array, axes, planes, as_stored=True), list[str]()
        check_limits(self.name, pixels.width, pixels.height, pixels.count, pixels.dtype)
        header = {key: ",".join(map(str, values.tolist())) for key, values in spectral.items()}
        scale = first_number(array, "scale_factor", default=1)
        offset = first_number(array, "add_offset", default=0)
        is_netcdf = self.root.driver == "netCDF" or "_ncproperties" in array.tags
        if (
            scale >= 100 and not offset and not (is_netcdf and corrections.PACKING.applies)
        ):  # NEON's is a divisor
            scale = 1 / scale
        bands = interpret_bands(
            [BandInfo(scale=scale, offset=offset)] * pixels.count,
            {},
            {**header, "wavelength units": unit},
            notes,
        )
        fill = first_number(array, "_fillvalue", "data_ignore_value", "missing_value", default=np.nan)
        notes = [note.replace("the header", "the file") for note in notes]
        grid = Grid(pixels.width, pixels.height)
        nodata, as_drawn = np.full(pixels.count, fill), axes == (1, 2, 0) and self.root.driver != "netCDF"
        return Source(self.path, format, grid, bands, pixels, nodata, (self.path,), notes, as_drawn=as_drawn)


def _is_bare(array: Info) -> bool:
    return "not a netCDF variable" in attribute(array, "name")


def shape(array: Info) -> tuple[int, int, int]:
    return len(array.bands), array.grid.height, array.grid.width


def attribute(array: Info, name: str) -> str:
    """One of the array's own attributes. Before version 3.8 or so, GDAL puts the array's path in front."""
    return _item(array.bands[0].tags, name)


def band_attribute(array: Info, name: str) -> np.ndarray:
    """A list with a number a band. Newer GDAL deals such a list out among its bands, some in the singular."""
    values = numbers(attribute(array, name))
    if len(values) > 1:
        return values
    return np.concatenate(
        [numbers(_item(band.tags, name) or _item(band.tags, name[:-1])) for band in array.bands]
    )


def _item(tags: Mapping[str, str], name: str) -> str:
    keys = [key for key in tags if key == name or key.endswith(f"_{name}")]
    return tags[min(keys, key=len)].strip() if keys else ""


def first_number(array: Info, *names: str, default: float) -> float:
    values = np.concatenate([numbers(attribute(array, name))[:1] for name in names])
    return float(values[0]) if len(values) and np.isfinite(values[0]) else default


def placed(source: Source, transform: Sequence[float], crs_wkt: str | None) -> Source:
    return replace(source, grid=replace(source.grid, transform=tuple(map(float, transform)), crs_wkt=crs_wkt))


def subdatasets(info: Info) -> dict[str, tuple[str, int]]:
    """For each variable: the name that GDAL opens it by, and its number of dimensions (0 if not told)."""
    listed, found = info.domain("SUBDATASETS"), {}
    for key, name in listed.items():
        if key.endswith("_name"):
            shown = listed.get(key.replace("_name", "_desc"), "")
            # Newer GDAL names the axes of an HDF-EOS swath: [(Band=71)x(YDim=30)x(XDim=40)].
            size = re.match(
                r"\[(\d+(?:x\d+)*)\]",
                re.sub(r"\([^=()]*=|\)", "", shown) if corrections.AXES.applies else shown,
            )
            before, _, after = name.rpartition(info.name)
            variable = after.strip('":/') or before.strip('":/')
            found[variable] = name, size[1].count("x") + 1 if size else 0
    return found
