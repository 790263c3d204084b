"""EMIT netCDF: a cube in the sensor's geometry, and a lookup table that places it on the map."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ...errors import UnmixError
from ...metadata.envi import numbers
from .. import corrections
from ..backends import Info
from ..formats.netcdf.container import Container, shape
from ..formats.netcdf.placement import by_pixels
from ..formats.netcdf.swath import looked_up
from ..grid import Grid, Window
from ..opening.archives import files_in
from ..source import CloudLayer, Decoder, Source, check_limits
from ..validity.clouds import CLOUD, FILL, THIN, Flags, by_band
from .mission import Mission

_BAND_PARAMETERS = {"wavelength": "wavelengths", "fwhm": "fwhm", "bbl": "good_wavelengths"}
_Place = Callable[[Source], Source]
# Each version of the mask has its bands in another order. Water is a material like any other, and stays.
_COVERS = {
    "cloud flag": CLOUD,
    "spectf-cloud flag": CLOUD,
    "cirrus flag": THIN,
    "dilated cloud flag": THIN,
    "spacecraft flag": FILL,
}


def _by_labels(names: Sequence[str]) -> Decoder | None:
    labels = (" ".join(name.lower().replace("_", " ").split()) for name in names)
    covers = {band: _COVERS[label] for band, label in enumerate(labels) if label in _COVERS}
    return by_band(covers) if len(covers) > 1 and corrections.MORE_FLAGS.applies else None


_MASK = Flags(
    "the MASK file",
    r"EMIT_L\w\w_MASK_.*",
    by_band({0: CLOUD, 1: THIN, 3: FILL, 4: THIN}),  # the first version's order, for a copy without labels
    by_labels=_by_labels,
    variable="mask",
)


class Emit(Mission):
    flags = (_MASK,)
    companions = (
        (
            r"EMIT_L\w\w_(?:RFLUNCERT|MASK|OBS)_\d+_(\d{8}T\d{6}).*",
            r"EMIT_L\w\w_(?:RFL|RAD)_\d+_(\d{8}T\d{6}).*",
        ),
    )

    def open_cube(self, container: Container, variable: str, array: Info) -> Source | None:
        return _open(container, array, variable) if _is_emit(container, array) else None


def _is_emit(container: Container, array: Info) -> bool:
    """Copies that were placed on the map and saved again keep the attributes, but not the dimensions."""
    track = container.array("downtrack")
    if track:
        return track.grid.width == shape(array)[0]
    return bool(
        container.array("location/glt_x") or container.array("sensor_band_parameters/good_wavelengths")
    )


def _open(container: Container, array: Info, variable: str) -> Source:
    """NASA's own tools save a copy with the groups flattened, so each array is looked for at the root too."""

    def find(group: str, name: str) -> Info | None:
        return container.array(f"{group}/{name}") or (
            container.array(name) if corrections.PRODUCTS.applies else None
        )

    spectral = {
        key: container.vector(find("sensor_band_parameters", name)) for key, name in _BAND_PARAMETERS.items()
    }
    swath = replace(container.source(array, (0, 1, 2), "EMIT netCDF", spectral), product="EMIT")
    if variable == _MASK.variable and corrections.MORE_FLAGS.applies:
        swath = replace(swath, names=_mask_labels(container, swath.bands.count))
    place = _lookup(container, array, swath.grid, find("location", "glt_x"), find("location", "glt_y"))
    if not corrections.PRODUCTS.applies:
        source = place(swath) if place else swath
    else:
        place = place or partial(by_pixels, container=container, variable=variable)
        source = replace(place(swath), clouds=_cloud_layers(container, swath.grid, place))
        if "uncertainty" in variable:
            source = replace(
                source, warnings=("This is the uncertainty of a scene; its RFL file is the scene.",)
            )
    note = "The file has no lookup table that fits it, so the pixels stay in the sensor's geometry."
    return source if source.grid.transform else source.noting(note)


def _lookup(
    container: Container, array: Info, swath: Grid, across: Info | None, down: Info | None
) -> _Place | None:
    """Each pixel of the map takes the sensor pixel that the table names, counted from 1; 0 names none."""
    transform = numbers(array.tags.get("geotransform", ""))
    if not (across and down and shape(across) == shape(down) and len(transform) == 6):
        return None
    check_limits(container.name, across.grid.width, across.grid.height, 1)
    tables = container.values(down), container.values(across)
    if not (np.nanmax(tables[0]) <= swath.height and np.nanmax(tables[1]) <= swath.width):
        return None
    seen = (tables[0] > 0) & (tables[1] > 0)
    rows, columns = (
        np.where(seen, table - 1, 0).astype(np.min_scalar_type(max(swath.whole))) for table in tables
    )
    crs = container.backend.wkt(array.tags.get("spatial_ref", "")) or container.backend.wkt("EPSG:4326")
    grid = Grid(across.grid.width, across.grid.height, tuple(transform.tolist()), crs)

    def table(window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return rows[window.slices].astype(int), columns[window.slices].astype(int), seen[window.slices]

    note = "The pixels were placed on the map by the file's lookup table."
    return lambda source: looked_up(source, grid, table).noting(note)


def _mask_labels(container: Container, count: int) -> tuple[str, ...]:
    labels = container.strings("sensor_band_parameters/mask_bands") or container.strings("mask_bands")
    return tuple(labels) if len(labels) == count else ()


def _cloud_layers(container: Container, swath: Grid, place: _Place) -> tuple[CloudLayer, ...]:
    """The granule's MASK file, if it lies beside this one; of several versions, the latest."""
    sensed = re.search(r"_\d{8}T\d{6}", container.name)
    masks = [
        path
        for path in files_in(os.path.dirname(container.path))
        if sensed and re.fullmatch(rf"(?={_MASK.ending}\.nc$).*{sensed[0]}.*", os.path.basename(path))
    ]
    if not masks or container.path in masks:
        return ()

    def open_mask() -> Source:
        file = Container(container.backend.info(masks[-1]), container.backend)
        if not (array := file.array("mask")):
            raise UnmixError(f"{file.name} holds no mask; download it again, or use --keep-clouds.")
        flags = file.source(array, (0, 1, 2), "EMIT netCDF", {})
        flags = replace(flags, names=_mask_labels(file, flags.bands.count))
        return place(flags) if flags.grid == swath else flags

    return (_MASK.layer(open_mask),)
