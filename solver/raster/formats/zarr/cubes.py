"""A scene from a Zarr store. Variables and dates are chosen as in a netCDF file."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....errors import UnmixError
from ....limits import MAX_SIDE_PIXELS
from ....metadata.envi import number, numbers
from ...backends import Backend, BandInfo, Info
from ...band_metadata import interpret_bands
from ...grid import Grid, Window
from ...missions.registry import flags_named, flags_of
from ...pixels import GdalPixels
from ...source import SeveralVariables, Source, check_limits
from ...stacking.stack import stack
from ..netcdf.axes import BANDS, COLUMNS, NAME_COORDINATES, ROWS, TIME, WAVELENGTHS, Kind, are_band_names
from ..netcdf.choice import LAYOUTS, by_default, leaf, matching, split_choice
from ..netcdf.dates import chosen_date, date_labels
from ..netcdf.placement import crs_among, even_steps, north_up
from .store import Array, Store


def open_zarr(path: str, wanted: str | None, backend: Backend) -> Source:
    store, (name, layout, date) = Store(path, backend), split_choice(wanted)
    rasters = {
        key: _Raster(store, array, layout) for key, array in store.arrays.items() if len(array.shape) > 1
    }
    if not rasters:
        raise UnmixError(f"{store.name} holds no array of two or more dimensions; choose another store.")
    variables, planes = list(rasters), [key for key, raster in rasters.items() if raster.is_plane]
    cubes = [key for key in variables if key not in planes]
    chosen = (
        matching(name, variables, cubes, store.name) if name else by_default(variables, planes, store.name)
    )
    date = chosen_date(rasters[chosen[0]].dates, date, store.name, name)
    parts = [rasters[key].source(date) for key in chosen]
    source = parts[0] if len(parts) == 1 else stack(parts, backend)
    clouds = []
    for key in planes:
        if key in chosen or store.beside(store.arrays[chosen[0]], leaf(key)) is not store.arrays[key]:
            continue
        if flags_named(leaf(key)) and (flags := flags_of(leaf(key), layer := rasters[key].source(date))):
            clouds.append(flags.layer(partial(replace, layer)))
    notes = [f"The variable is {chosen[0]}."] * (len(chosen) == 1 < len(variables))
    return replace(
        source,
        path=path,
        format="Zarr",
        files=(path,),
        names=tuple(name for part in parts for name in part.names),
        others=tuple(map(leaf, variables)),
        clouds=tuple(clouds),
        notes=[*notes, *[f"The date is {date}."] * bool(date), *source.notes],
    )


class _Raster:
    """An array of two or more dimensions."""

    def __init__(self, store: Store, array: Array, layout: str) -> None:
        self._store, self._array, self._layout = store, array, layout
        self._time = None if layout else self._axis(TIME)
        self._timeless = [axis for axis in range(len(array.shape)) if axis != self._time]
        self.is_plane = sum(array.shape[axis] > 1 for axis in self._timeless) <= 2

    def _coordinate(self, axis: int | None) -> Array | None:
        return None if axis is None else self._store.beside(self._array, self._array.axes[axis])

    def _axis(self, *kinds: Kind) -> int | None:
        for axis, name in enumerate(self._array.axes):
            coordinate = self._coordinate(axis)
            said = [f"{key}={value}" for key, value in coordinate.attributes.items()] if coordinate else []
            if any(kind.fits(name, said) for kind in kinds):
                return axis
        return None

    @property
    def dates(self) -> list[str]:
        if self._time is None:
            return []
        coordinate = self._coordinate(self._time)
        said, times = coordinate.attributes if coordinate else {}, self._store.numbers(coordinate)
        times = times if len(times) else np.arange(min(self._array.shape[self._time], MAX_SIDE_PIXELS))
        return date_labels(list(map(str, times)), str(said.get("units")), said.get("calendar", "standard"))

    def _order(self) -> tuple[int, int, int | None]:
        """The axes of the rows, the columns and the bands."""
        array, rows, columns = self._array, self._axis(ROWS), self._axis(COLUMNS)
        rest = [axis for axis in self._timeless if axis not in (rows, columns)]
        bands = self._timeless[LAYOUTS[self._layout] % len(self._timeless)] if self._layout else None
        if bands is None and len(self._timeless) > 2:
            bands = rest[0] if len(rest) == 1 else self._axis(WAVELENGTHS, BANDS)
            if bands is None and len(self._timeless) == 3:
                problem = f"{self._store.name} does not say which axis of {array.name} holds the bands"
                raise SeveralVariables.among(problem, [f"{array.name}:{name}" for name in LAYOUTS])
        flat = [axis for axis in self._timeless if axis != bands]
        if len(flat) != 2 or (len(array.shape) > 3 and flat[0] != len(array.shape) - 2):
            raise UnmixError(
                f"{array.name} in {self._store.name} has the axes {', '.join(array.axes)}; "
                "save it with time, bands, rows and columns, in that order."
            )
        return (
            (flat[1], flat[0], bands) if rows == flat[1] or columns == flat[0] else (flat[0], flat[1], bands)
        )

    def source(self, date: str) -> Source:
        store, array, (rows, columns, bands) = self._store, self._array, self._order()
        if self._time is not None and date not in self.dates:
            raise UnmixError(f"{array.name} in {store.name} has other dates than the rest; leave it out.")
        count = 1 if bands is None else array.shape[bands]
        check_limits(store.name, array.shape[columns], array.shape[rows], count)
        grid = self._grid(rows, columns)
        info, pixels = self._pixels(rows, columns, bands, grid, date)
        check_limits(store.name, 1, 1, 1, info.dtype)
        own, notes = info.bands[0], list[str]()
        described = [BandInfo(scale=own.scale, offset=own.offset)] * count
        stated = (array.attributes.get(key) for key in ("_FillValue", "nodata", "missing_value"))
        nodata = next((value for value in (*stated, own.nodata) if isinstance(value, (int, float))), np.nan)
        source = Source(
            path=array.name,
            format="Zarr",
            grid=replace(grid, crs_wkt=grid.crs_wkt or info.grid.crs_wkt),
            bands=interpret_bands(described, {}, self._spectral(bands), notes),
            pixels=pixels,
            nodata=np.full(count, float(nodata)),
            files=(),
            notes=[note.replace("the header", "the file") for note in notes],
            names=(leaf(array.name),) if count == 1 else self._names(bands, count),
            zero_is_fill=bool(own.offset),
            as_drawn=False,
        )
        return north_up(source)

    def _grid(self, rows: int, columns: int) -> Grid:
        store, array = self._store, self._array
        height, width = array.shape[rows], array.shape[columns]
        across = even_steps(store.numbers(self._coordinate(columns)), width)
        down = even_steps(store.numbers(self._coordinate(rows)), height)
        mapping = store.beside(array, str(array.attributes.get("grid_mapping", "spatial_ref")))
        said = {**store.attributes, **array.attributes, **(mapping.attributes if mapping else {})}
        crs = crs_among(said, store.backend)
        if not (across and down):
            stated = numbers(str(said.get("GeoTransform", "")))
            return Grid(width, height, tuple(stated.tolist()) if len(stated) == 6 else None, crs)
        if not crs and re.fullmatch(r"(?i)lat(itude)?", array.axes[rows]):
            crs = store.backend.wkt("EPSG:4326")
        return Grid(width, height, (*map(float, across), 0.0, float(down[0]), 0.0, float(down[1])), crs)

    def _pixels(
        self, rows: int, columns: int, bands: int | None, grid: Grid, date: str
    ) -> tuple[Info, GdalPixels]:
        """GDAL makes rows and columns of two axes, and bands of the rest. Its versions differ in which."""
        store, array = self._store, self._array
        leading, reader = list(range(len(array.shape) - 2)), store.backend
        try:
            info = store.info(array)
        except UnmixError:  # before 3.8, GDAL opens only one plane at a time
            info = store.info(array, *[0] * len(leading))
            reader = _Planes(store.backend, array.shape[:-2])  # type: ignore[assignment]
            info = replace(info, bands=info.bands * math.prod(array.shape[:-2]))
        told = [
            axis for axis, name in enumerate(array.axes) if f"dim_{name.lower()}_index" in info.bands[0].tags
        ]
        leading = told or leading
        shown = [axis for axis in range(len(array.shape)) if axis not in leading]
        if shown == [columns, rows] and _is_turned_back(info, grid):
            shown.reverse()
        places = tuple(shown.index(axis) + 1 if axis in shown else 0 for axis in (rows, columns, bands))
        planes: Any = np.arange(len(info.bands)).reshape([array.shape[axis] for axis in leading])
        if self._time in shown:
            raise UnmixError(
                f"{array.name} in {store.name} has dates on a last axis; save it with time first."
            )
        if self._time is not None:
            planes = planes.take(self.dates.index(date), axis=leading.index(self._time))
        return info, GdalPixels(reader, info, (places[0], places[1], places[2]), planes.ravel().tolist())

    def _spectral(self, bands: int | None) -> dict[str, str]:
        """The wavelengths, widths and flags, as the fields of an ENVI header."""
        fields = {}
        for key, names in (
            ("wavelength", (*WAVELENGTHS.names, "center_wavelength", *self._own_wavelengths(bands))),
            ("fwhm", ("fwhm", "FWHM", "full_width_half_max")),
            ("bbl", ("good_wavelengths", "bbl")),
        ):
            along = (self._store.beside(self._array, name) for name in names if bands is not None)
            if found := next(
                (one for one in along if one and one.axes == (self._array.axes[bands or 0],)), None
            ):
                fields[key] = ",".join(map(str, self._store.numbers(found).tolist()))
                fields.setdefault("wavelength units", str(found.attributes.get("units", "")))
        if bands is None and math.isfinite(number(str(self._array.attributes.get("wavelength")))):
            fields["wavelength"] = str(self._array.attributes["wavelength"])
        return fields

    def _own_wavelengths(self, bands: int | None) -> list[str]:
        """The bands' own coordinate, if its attributes say that it holds wavelengths."""
        return [self._array.axes[bands]] if bands is not None and self._axis(WAVELENGTHS) == bands else []

    def _names(self, bands: int | None, count: int) -> tuple[str, ...]:
        coordinates = (
            self._coordinate(bands),
            *(self._store.beside(self._array, n) for n in NAME_COORDINATES),
        )
        listed = self._array.attributes.get("long_name")
        lists = (
            *map(self._store.texts, coordinates),
            [*map(str, listed)] if isinstance(listed, list) else [],
        )
        return next((tuple(names) for names in lists if are_band_names(names, count)), ("",) * count)


def _is_turned_back(info: Info, grid: Grid) -> bool:
    """Whether GDAL shows an array of (columns, rows) upright. A square one tells by its place."""
    if grid.width != grid.height:
        return info.grid.width == grid.width
    return bool(info.grid.transform and grid.transform and np.allclose(info.grid.transform, grid.transform))


class _Planes:
    """Reads the planes of an array one by one, as if they were the bands of one raster."""

    def __init__(self, backend: Backend, shape: Sequence[int]) -> None:
        self._backend, self._shape = backend, tuple(shape)

    def read(
        self, name: str, bands: Sequence[int], window: Window, dtype: np.dtype, as_stored: bool
    ) -> np.ndarray:
        array = name.rsplit(":", len(self._shape))[0]
        names = (":".join([array, *map(str, np.unravel_index(band, self._shape))]) for band in bands)
        return np.concatenate([self._backend.read(plane, [0], window, dtype) for plane in names])
