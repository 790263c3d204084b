"""Where a variable of an HDF5 or netCDF file lies: by its grid, its coordinates, or each pixel's own."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ....metadata.envi import number, numbers
from ....metadata.hdf5 import read_string
from ... import corrections
from ...backends import Backend, Info
from ...grid import Window
from ...pixels import Derived, Pixels
from ...source import Source
from .axes import COLUMNS, ROWS, Axes
from .container import Container, first_number, placed, shape
from .swath import placed_by

_DEGREES = "EPSG:4326"
_PLACE_GROUPS = ("", "navigation_data", "geolocation_data", "location")
_PLACE_NAMES = (
    ("lon", "lat"),
    ("longitude", "latitude"),
    ("Longitude", "Latitude"),
    ("Longitude_VNIR", "Latitude_VNIR"),
)


def located(source: Source, container: Container, variable: str, shown: Info) -> Source:
    """With all the georeference that the file gives, north up. `shown` is the variable as GDAL opens it."""
    x, y = map(Axes(container, variable, shown, shown).coordinate, (COLUMNS, ROWS))
    if not source.grid.transform:
        gridded = _on_eos_grid(source, container, variable) or by_coordinates(source, container, x, y, shown)
        source = gridded or by_pixels(source, container, variable)
    grid = source.grid
    if grid.transform and not grid.crs_wkt:
        crs = _stated_crs(container, shown)
        if not crs and y and re.search(r"(?i)lat(itude)?$", y.name) and abs(grid.transform[3]) <= 91:
            crs = container.backend.wkt(_DEGREES)
            source = source.noting("The file names no CRS, so its latitudes are taken as WGS 84.")
        source = placed(source, grid.transform, crs)
    return north_up(source)


def without_stale_transform(shown: Info, container: Container, variable: str) -> Info:
    """xarray keeps a GeoTransform attribute when it crops or flips a scene, and GDAL may believe that."""
    grid, stated = (
        shown.grid,
        [numbers(text) for key, text in shown.tags.items() if key.endswith("#geotransform")],
    )
    is_believed = grid.transform and any(len(one) == 6 and np.allclose(one, grid.transform) for one in stated)
    if not is_believed or "nc_global#gdal" in shown.tags or not corrections.CONTAINERS.applies:
        return shown
    x, y = map(container.vector, map(Axes(container, variable, shown, shown).coordinate, (COLUMNS, ROWS)))
    across, down = even_steps(x, len(x)), even_steps(y, len(y))
    if not (across and down):
        return shown
    own = replace(grid, transform=(*across, 0, down[0], 0, down[1]))
    return shown if own.coincides_with(grid) else replace(shown, grid=replace(grid, transform=None))


def by_coordinates(
    source: Source, container: Container, x: Info | None, y: Info | None, shown: Info
) -> Source | None:
    across = even_steps(container.vector(x), source.grid.width)
    down = even_steps(container.vector(y), source.grid.height)
    if not (across and down):
        return None
    return placed(source, (*across, 0, down[0], 0, down[1]), _stated_crs(container, shown))


def even_steps(centres: np.ndarray, pixels: int) -> tuple[float, float] | None:
    """The outer edge and the step of evenly spaced pixel centres; None if they only count the pixels."""
    if len(centres) != pixels or pixels < 2 or np.array_equal(centres, np.arange(pixels)):
        return None
    step = (centres[-1] - centres[0]) / (pixels - 1)
    even = step and np.abs(centres - centres[0] - step * np.arange(pixels)).max() < abs(step) / 10
    return (centres[0] - step / 2, step) if even else None


def by_pixels(source: Source, container: Container, variable: str) -> Source:
    """By arrays of longitude and latitude, if the file has them."""
    group = variable.rpartition("/")[0]
    for place in dict.fromkeys([group, re.sub("Data.Fields$", "Geolocation_Fields", group), *_PLACE_GROUPS]):
        for names in _PLACE_NAMES:
            east = container.array(f"{place}/{names[0]}".lstrip("/"))
            north = east and container.array(f"{place}/{names[1]}".lstrip("/"))
            if east and north and shape(east) == shape(north) == (1, source.grid.height, source.grid.width):
                return _by_arrays(source, container, east, north)
    return source


def _by_arrays(source: Source, container: Container, east: Info, north: Info) -> Source:
    def degrees(array: Info, window: Window, limit: float) -> np.ndarray:
        stored = container.values(array, window).astype(float)
        values = stored * first_number(array, "scale_factor", default=1) + first_number(
            array, "add_offset", default=0
        )
        return np.where(
            (np.abs(values) <= limit) & (stored != first_number(array, "_fillvalue", default=np.nan)),
            values,
            np.nan,
        )

    def coordinates(row: int, rows: int) -> np.ndarray:
        window = Window(row, 0, rows, source.grid.width)
        return np.stack([degrees(east, window, 360), degrees(north, window, 90)])

    return placed_by(source, coordinates, container.backend.wkt(_DEGREES))


def _stated_crs(container: Container, shown: Info) -> str | None:
    texts = (text for key, text in shown.tags.items() if key.endswith(("crs_wkt", "spatial_ref")))
    crs = next(filter(None, map(container.backend.wkt, texts)), None)
    crs = crs or (shown.grid.crs_wkt if corrections.PLACEMENT.applies else None)
    if not crs and corrections.CONTAINERS.applies:
        return crs_among({**container.root.tags, **shown.tags}, container.backend)
    return crs


def crs_among(attributes: Mapping[str, object], backend: Backend) -> str | None:
    """From an attribute such as crs = 8858, "epsg:32633" or WKT, as libraries built on xarray write it."""
    for key, value in attributes.items():
        if re.search(r"(?i)(^|[#:_])(crs|crs_wkt|spatial_ref|epsg|epsg_code|proj:code|wkt2?)$", key):
            code = re.fullmatch(r"(?i)(?:(?:\+init=)?epsg:+)?(\d{4,6})(?:\.0)?", str(value).strip())
            if crs := backend.wkt(f"EPSG:{code[1]}" if code else str(value)):
                return crs
    return None


def _on_eos_grid(source: Source, container: Container, variable: str) -> Source | None:
    """An HDF-EOS grid in UTM, as Tanager's. GDAL reads these itself from version 3.7 on."""
    if not (name := re.match(r"HDFEOS/GRIDS/([^/]+)/", variable)):
        return None
    structure = read_string(container.path, "HDFEOS INFORMATION/StructMetadata.0") or ""
    own = structure.replace(" ", "_").partition(f'GridName="{name[1]}"')[2].partition("GridName=")[0]
    fields = dict(re.findall(r"(\w+)=\(?([^()\n]*)", own))
    corners = numbers(f"{fields.get('UpperLeftPointMtrs')},{fields.get('LowerRightMtrs')}".replace("_", ""))
    zone = number(fields.get("ZoneCode", ""))
    if (
        fields.get("Projection") != "HE5_GCTP_UTM"
        or len(corners) != 4
        or not np.isfinite([*corners, zone]).all()
    ):
        return None
    stated = container.root.tags.get(f"hdfeos_grids_{name[1].lower()}_epsg_code", "").strip()
    crs = container.backend.wkt(f"EPSG:{stated or (32600 if zone > 0 else 32700) + abs(int(zone))}")
    left, top, right, bottom = corners
    return placed(
        source,
        (left, (right - left) / source.grid.width, 0, top, 0, (bottom - top) / source.grid.height),
        crs,
    )


def north_up(source: Source) -> Source:
    x, a, b, y, d, e = source.grid.transform or (0, 1, 0, 0, 0, -1)
    if e < 0 or b or d:
        return source
    turned = placed(source, (x, a, 0, y + e * source.grid.height, 0, -e), source.grid.crs_wkt)
    return replace(turned, pixels=_Flipped(source.pixels, source.grid.height), as_drawn=False)


class _Flipped(Derived):
    def __init__(self, inner: Pixels, height: int) -> None:
        super().__init__(inner)
        self._height = height

    def read(self, window: Window) -> np.ndarray:
        mirrored = window._replace(row=self._height - window.row - window.height)
        return self._inner.read(mirrored)[::-1].copy(order="K")
