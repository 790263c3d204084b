"""Which axis of an array in an HDF5 or netCDF file is which, by its names and its coordinates."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ... import corrections
from ...backends import Info
from .classic_netcdf import axis_names
from .container import Container, attribute, band_attribute, shape


class Kind(NamedTuple):
    names: tuple[str, ...]
    marks: str = "(?!)"  # what the CF attributes of such a coordinate say, whatever its name

    def fits(self, name: str, attributes: Iterable[str]) -> bool:
        """`attributes` are those of the axis's coordinate, each as "units=nm"."""
        return name.lower() in self.names or any(
            re.fullmatch(self.marks, one, re.IGNORECASE) for one in attributes
        )


ROWS = Kind(
    (*["y", "lat", "latitude", "northing", "row", "rows", "line", "lines"], "downtrack", "number_of_lines"),
    "axis=y|standard_name=(latitude|projection_y_coordinate)|units=degrees?_north",
)
COLUMNS = Kind(
    (*["x", "lon", "longitude", "easting", "col", "column", "columns", "sample", "samples"], "crosstrack"),
    "axis=x|standard_name=(longitude|projection_x_coordinate)|units=degrees?_east",
)
WAVELENGTHS = Kind(
    ("wavelength_3d", "wavelength", "wavelengths", "Wavelength", "Wavelengths", "wl", "wvl", "lambda"),
    r"standard_name=\w*wavelength|units=(nm|nanomet\w*|[uµμ]m|micro[mn]\w*)",
)
BANDS = Kind(("band", "bands", "channel", "channels", "spectral"))
TIME = Kind(
    (*["time", "Time", "t", "date", "datetime", "valid_time", "times", "dates", "day", "month", "year"],),
    "axis=t|standard_name=time|units=.* since .*",
)
# What xarray, stackstac and others call a coordinate that holds the bands' names.
NAME_COORDINATES = (*BANDS.names, "band_name", "band_names", "variable", "common_name")


def are_band_names(names: Sequence[str], count: int) -> bool:
    """Whether there is one for each band, and they are not just numbers."""
    return len(names) == count and any(re.search("[A-Za-z]{2}|^[A-Za-z]", name) for name in names)


class Axes:
    """The meaning of one variable's three axes, in GDAL's order. `shown` is GDAL's default view of it."""

    def __init__(self, container: Container, variable: str, array: Info, shown: Info) -> None:
        self._container, self._variable, self._array, self._shown = container, variable, array, shown
        self.groups = list(dict.fromkeys([variable.rpartition("/")[0], "", "sensor_band_parameters"]))
        self._stored = axis_names(container.path).get(variable, [])

    def coordinate(self, kind: Kind) -> Info | None:
        found = self._container.find_vector(self.groups, kind.names)
        if found or not corrections.AXES.applies:
            return found
        # GDAL's metadata has lost the case of the names.
        stated = (key.rpartition("/")[2].partition("#")[0] for key in self._shown.tags if "#" in key)
        names = [name for name in dict.fromkeys([*self._stored, *stated]) if self._is(name, kind)]
        spellings = [case(name) for name in names for case in (str, str.upper, str.title)]
        return self._container.find_vector(self.groups, spellings)

    def along(self, *kinds: Kind) -> set[int]:
        """The axes that may be of one of these kinds; none if nothing tells."""
        named = {
            axis for axis, name in enumerate(self._names()) if any(self._is(name, kind) for kind in kinds)
        }
        coordinate = None if named else next(filter(None, map(self.coordinate, kinds)), None)
        return self._along(coordinate) if coordinate else named

    @property
    def is_turned(self) -> bool:
        """Whether GDAL's rows and columns are plainly not the scene's."""
        rows, columns = self.along(ROWS), self.along(COLUMNS)
        return bool(rows and 1 not in rows) or bool(columns and 2 not in columns)

    def _is(self, name: str, kind: Kind) -> bool:
        if not corrections.AXES.applies:
            return name in kind.names
        own = re.compile(rf"(?:.*/)?{re.escape(name.lower())}#(.*)")
        said = (f"{key[1]}={text}" for item, text in self._shown.tags.items() if (key := own.fullmatch(item)))
        return kind.fits(name, said)

    def _names(self) -> list[str]:
        """The netCDF driver names the axes that it made into bands, wherever they lie."""
        if not corrections.AXES.applies or self._array.driver != "netCDF":
            return self._stored
        extra = re.findall(r"[^{},]+", self._array.tags.get("netcdf_dim_extra", ""))
        first = next((name for name in extra if not self._is(name, TIME)), "")
        rest = [name for name in self._stored if name not in extra]
        return [first or "".join(extra[:1]) * (len(self._array.bands) > 1), *rest]

    def _along(self, coordinate: Info) -> set[int]:
        """The axes that a coordinate may lie along: by netCDF's dimension numbers, or else by its length."""
        fitting = {axis for axis in range(3) if shape(self._array)[axis] == max(shape(coordinate))}
        own = attribute(coordinate, "_netcdf4dimid") or attribute(coordinate, "_netcdf4coordinates")
        stored = self._container.array(self._variable)
        numbers = attribute(stored, "_netcdf4coordinates").split() if stored else []
        if stored and corrections.AXES.applies:
            numbers = [f"{number:g}" for number in band_attribute(stored, "_netcdf4coordinates")]
        if own not in numbers or len(numbers) < 2:
            return fitting
        return {max(numbers.index(own) + 3 - len(numbers), 0)} & fitting
