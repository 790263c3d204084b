"""PRISMA HDF-EOS: a VNIR and a SWIR cube of (row, band, column), described by the file's attributes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import UnmixError
from ...metadata.envi import number, numbers
from .. import corrections
from ..bands import Bands
from ..formats.netcdf.container import Container, placed, shape
from ..formats.netcdf.placement import by_pixels
from ..pixels import JoinedPixels
from ..source import Source
from .mission import Mission

_CUBE = re.compile(r"(HDFEOS/SWATHS/PRS_(L1|L2[BCD])_HCO/Data.Fields)/(?:VNIR|SWIR)_Cube")
_DETECTORS = ("vnir", "swir")
_PIXEL_METRES = 30


class Prisma(Mission):
    def open_file(self, container: Container, variables: Sequence[str]) -> Source | None:
        if not (cube := next(filter(None, map(_CUBE.fullmatch, variables)), None)):
            return None
        container.require_driver()
        return _open(container, cube)


def _open(container: Container, cube: re.Match[str]) -> Source:
    """The VNIR bands and then the SWIR ones, each in the file's order, which is by falling wavelength."""
    group, level = cube.groups()
    (vnir, tags), (swir, _) = (_detector(container, group, name, level) for name in _DETECTORS)
    if vnir.grid != swir.grid:
        raise UnmixError(f"The VNIR and SWIR cubes of {container.name} differ in size; download it again.")
    bands = Bands.joined([vnir.bands, swir.bands])
    source = replace(
        vnir,
        bands=bands,
        pixels=JoinedPixels([vnir.pixels, swir.pixels]),
        nodata=np.zeros(bands.count),
        product=f"PRISMA {level}",
        notes=[
            f"Bands 1-{vnir.bands.count} are the VNIR cube and the rest the SWIR cube, in the file's order."
        ],
    )
    crs = container.backend.wkt(f"EPSG:{number(tags.get('epsg_code', '')):.0f}")
    left, top, right, bottom = corners = [
        number(tags.get(f"product_{corner}corner_{axis}", ""))
        for corner in ("ul", "lr")
        for axis in ("easting", "northing")
    ]
    if level != "L2D" or not np.isfinite(corners[:2]).all():
        source = by_pixels(source, container, cube[0]) if corrections.PLACEMENT.applies else source
        note = "The product has no map grid, so it stays in the sensor's geometry."
        return source if source.grid.transform else source.noting(note)
    x, width = _edge(left, right, source.grid.width, 1)
    y, height = _edge(top, bottom, source.grid.height, -1)
    return placed(source, (x, width, 0, y, 0, height), crs)


def _edge(first: float, last: float, pixels: int, sign: int) -> tuple[float, float]:
    """The outer edge and the pixel size. The corners are pixel centres, unless they span every pixel."""
    span = sign * (last - first)
    if abs(span - _PIXEL_METRES * pixels) < 1:
        return first, sign * _PIXEL_METRES
    size = (
        span / (pixels - 1) if pixels > 1 and abs(span - _PIXEL_METRES * (pixels - 1)) > 1 else _PIXEL_METRES
    )
    return first - sign * size / 2, sign * size


def _detector(container: Container, group: str, name: str, level: str) -> tuple[Source, Mapping[str, str]]:
    array = container.array(f"{group}/{name.upper()}_Cube")
    tags = array.tags if array else {}
    centres, widths = numbers(tags.get(f"list_cw_{name}", "")), numbers(tags.get(f"list_fwhm_{name}", ""))
    if level == "L1":
        scale = 1 / (number(tags.get(f"scalefactor_{name}", "")) or np.nan)
        offset = -number(tags.get(f"offset_{name}", "0"))
    else:
        offset = number(tags.get(f"l2scale{name}min", ""))
        scale = (number(tags.get(f"l2scale{name}max", "")) - offset) / 65535
    if not array or len(centres) not in shape(array)[:2] or not np.isfinite([scale, offset]).all():
        raise UnmixError(
            f"{container.name} lacks the {name.upper()} cube, wavelengths or scale of a PRISMA product; "
            "download it again."
        )
    # Newer GDAL turns the cube upright itself when the file's HDF-EOS structure names its axes.
    is_turned = shape(array)[1] != len(centres)
    if shape(array)[0] == shape(array)[1] and corrections.AXES.applies:  # then only the other cube can tell
        cubes = (container.array(f"{group}/{other.upper()}_Cube") for other in _DETECTORS)
        is_turned = any(cube and shape(cube)[0] != len(centres) for cube in cubes)
    axes = (1, 2, 0) if is_turned else (0, 2, 1)
    source = container.source(array, axes, f"PRISMA {level}", {"wavelength": centres, "fwhm": widths}, "nm")
    bands = replace(
        source.bands,
        scale=np.full(len(centres), scale),
        offset=np.full(len(centres), offset),
        left_out=dict.fromkeys(np.flatnonzero(~(centres > 0)).tolist(), "not used by the sensor"),
    )
    return replace(source, bands=bands), tags
