"""Any other cube in an HDF5 or netCDF file. Its axes are told from its coordinates, or asked for."""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations

import numpy as np

from ...metadata.envi import numbers
from ..backends import Info
from ..source import SeveralVariables, Source
from .container import Container, attribute, placed, shape
from .plain import COLUMN_NAMES, ROW_NAMES, open_plain

LAYOUTS = {"bands-first": 0, "bands-middle": 1, "bands-last": 2}
_WAVELENGTH_NAMES = (
    "wavelength_3d",
    "wavelength",
    "wavelengths",
    "Wavelength",
    "Wavelengths",
    "wl",
    "wvl",
    "lambda",
)
_BAND_NAMES = ("band", "bands", "channel", "channels", "spectral")


def open_array(
    container: Container, variable: str, array: Info, upright: Info | None, layout: str | None
) -> Source:
    """`upright` is the same variable as GDAL's netCDF driver shows it, which is how QGIS draws it."""
    groups = list(dict.fromkeys([variable.rpartition("/")[0], "", "sensor_band_parameters"]))
    centres, y, x = (
        container.find_vector(groups, names) for names in (_WAVELENGTH_NAMES, ROW_NAMES, COLUMN_NAMES)
    )
    spectral = {
        key: values
        if len(values := container.vector(vector))
        else numbers(attribute(array, name) or attribute(array, key))
        for key, name, vector in (
            ("wavelength", "wavelengths", centres),
            ("fwhm", "fwhm", container.find_vector(groups, ["fwhm", "FWHM"])),
            ("bbl", "good_wavelengths", container.find_vector(groups, ["good_wavelengths", "bbl"])),
        )
    }
    rows, columns = _axes_of(y, array), _axes_of(x, array)
    bands = _axes_of(centres or container.find_vector(groups, _BAND_NAMES), array)
    bands = (
        bands or {axis for axis in range(3) if shape(array)[axis] == len(spectral["wavelength"])} or {0, 1, 2}
    )
    orders = [
        (row, column, band)
        for band in ([LAYOUTS[layout]] if layout else sorted(bands))
        for row, column in permutations(sorted({0, 1, 2} - {band}))
        if layout or (row in (rows or {row}) and column in (columns or {column}))
    ]
    if len({band for _, _, band in orders}) != 1:
        size = " x ".join(map(str, shape(array)))
        problem = f"{container.name} does not say which axis of its {size} array holds the bands"
        raise SeveralVariables.among(problem, [f"{variable}:{name}" for name in LAYOUTS])
    unit = attribute(centres, "units") if centres else attribute(array, "wavelengths_units")
    source = container.source(array, orders[0], "netCDF" if upright else "HDF5", spectral, unit)
    across = _steps(container.vector(x), source.grid.width)
    down = _steps(container.vector(y), source.grid.height)
    is_upright = orders[0] == (1, 2, 0) and upright and shape(upright) == shape(array)
    if upright and is_upright and (upright.grid.transform or not (across and down)):
        drawn = open_plain(upright, container.backend)
        note = "With no coordinates to go by, the rows are in the order in which GDAL and QGIS show them."
        notes = source.notes if drawn.grid.transform else [*source.notes, note]
        return replace(source, grid=drawn.grid, pixels=drawn.pixels, notes=notes)
    if across and down:
        texts = (
            text for key, text in (upright or array).tags.items() if key.endswith(("crs_wkt", "spatial_ref"))
        )
        crs = next(filter(None, map(container.backend.wkt, texts)), None)
        return placed(source, (*across, 0, down[0], 0, down[1]), crs)
    if orders[0] == (1, 2, 0):  # GDAL places HDF-EOS grids
        return replace(source, grid=array.grid)
    return source


def _axes_of(coordinate: Info | None, array: Info) -> set[int]:
    """The axes that a coordinate may run along. netCDF numbers its dimensions; HDF5 has only lengths."""
    if not coordinate:
        return set()
    own = (attribute(coordinate, "_netcdf4dimid") or attribute(coordinate, "_netcdf4coordinates")).split()
    dimensions = attribute(array, "_netcdf4coordinates").split()
    fitting = {axis for axis in range(3) if shape(array)[axis] == max(shape(coordinate))}
    if len(own) == 1 and own[0] in dimensions and len(dimensions) == 3:
        return {dimensions.index(own[0])} & fitting
    return fitting


def _steps(centres: np.ndarray, pixels: int) -> tuple[float, float] | None:
    """The outer edge and the step of evenly spaced pixel centres; None if they only count the pixels."""
    if len(centres) != pixels or pixels < 2 or np.array_equal(centres, np.arange(pixels)):
        return None
    step = (centres[-1] - centres[0]) / (pixels - 1)
    even = step and np.abs(centres - centres[0] - step * np.arange(pixels)).max() < abs(step) / 10
    return (centres[0] - step / 2, step) if even else None
