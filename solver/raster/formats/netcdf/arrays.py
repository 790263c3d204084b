"""Any other cube in an HDF5 or netCDF file. Its axes are told from its coordinates, or asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from ....errors import UnmixError
from ....metadata.envi import numbers
from ... import corrections
from ...backends import Info
from ...pixels import GdalPixels
from ...source import SeveralVariables, Source
from ..plain import open_plain
from .axes import BANDS, COLUMNS, ROWS, TIME, WAVELENGTHS, Axes
from .choice import LAYOUTS
from .container import Container, attribute, band_attribute, shape
from .placement import by_coordinates


def open_array(
    container: Container,
    variable: str,
    array: Info,
    shown: Info,
    layout: str | None,
    planes: Sequence[int] | None = None,
) -> Source:
    """`shown` is the variable as QGIS draws it. `planes` are the bands of `array` in the file, if not all."""
    axes = Axes(container, variable, array, shown)
    groups, upright = axes.groups, shown if shown.driver == "netCDF" else None
    centres, y, x = map(axes.coordinate, (WAVELENGTHS, ROWS, COLUMNS))
    spectral = {
        key: values if len(values := container.vector(vector)) else _listed(array, name, key)
        for key, name, vector in (
            ("wavelength", "wavelengths", centres),
            ("fwhm", "fwhm", container.find_vector(groups, ["fwhm", "FWHM"])),
            ("bbl", "good_wavelengths", container.find_vector(groups, ["good_wavelengths", "bbl"])),
        )
    }
    order = _order(axes, shape(array), len(spectral["wavelength"]), layout)
    if not order:
        size = " x ".join(map(str, shape(array)))
        problem = f"{container.name} does not say which axis of its {size} array holds the bands"
        raise SeveralVariables.among(problem, [f"{variable}:{name}" for name in LAYOUTS])
    if (
        corrections.AXES.applies
        and not (layout or len(spectral["wavelength"]))
        and axes.along(TIME) == {order[2]}
    ):
        raise UnmixError(
            f"{variable} in {container.name} has dates where its bands would be; "
            "save it with time as its first axis."
        )
    unit = attribute(centres, "units") if centres else attribute(array, "wavelengths_units")
    source = container.source(array, order, "netCDF" if upright else "HDF5", spectral, unit, planes)
    by_vectors = by_coordinates(source, container, x, y, upright or array)
    is_upright = (
        order == (1, 2, 0)
        and shape(shown) == shape(array)
        and not (corrections.PACKING.applies and needs_hdf5(array))
    )
    if (
        upright
        and is_upright
        and (
            is_as_drawn(upright)
            if corrections.PLACEMENT.applies
            else upright.grid.transform or not by_vectors
        )
    ):
        drawn = open_plain(upright, container.backend)
        note = "With no coordinates to go by, the rows are in the order in which GDAL and QGIS show them."
        notes = source.notes if drawn.grid.transform else [*source.notes, note]
        pixels = GdalPixels(container.backend, upright)
        return replace(source, grid=drawn.grid, pixels=pixels, notes=notes, as_drawn=True)
    if not by_vectors and order == (1, 2, 0):  # GDAL places HDF-EOS grids
        return replace(source, grid=array.grid)
    return by_vectors or source


def _order(
    axes: Axes, size: tuple[int, ...], wavelengths: int, layout: str | None
) -> tuple[int, int, int] | None:
    """The axes of the rows, the columns and the bands; None if several may hold the bands."""
    rows, columns = axes.along(ROWS), axes.along(COLUMNS)
    bands = {LAYOUTS[layout]} if layout else axes.along(WAVELENGTHS, BANDS)
    bands = bands or {axis for axis in range(3) if size[axis] == wavelengths} or {0, 1, 2}
    every = [
        (row, col, band) for band in sorted(bands) for row, col in permutations(sorted({0, 1, 2} - {band}))
    ]
    fitting = [
        (row, col, band) for row, col, band in every if row in (rows or {row}) and col in (columns or {col})
    ]
    orders = every if layout and not (fitting and corrections.AXES.applies) else fitting
    return orders[0] if len({band for _, _, band in orders}) == 1 else None


def needs_hdf5(array: Info) -> bool:
    """GDAL's netCDF driver fails on the upper half of netCDF-4's unsigned bytes."""
    is_unsigned = attribute(array, "_unsigned").lower() == "true"
    return array.driver == "HDF5Image" and array.dtype.itemsize == 1 and is_unsigned


def is_as_drawn(shown: Info) -> bool:
    """Whether GDAL's netCDF driver knows which way is up. Else it reverses the rows, as it writes them."""
    return bool(shown.grid.transform) or "nc_global#gdal" in shown.tags


def _listed(array: Info, name: str, key: str) -> np.ndarray:
    if not corrections.AXES.applies:
        return numbers(attribute(array, name) or attribute(array, key))
    return values if len(values := band_attribute(array, name)) else band_attribute(array, key)
