"""Files that hold several rasters: which one is the cube, and which reader it needs."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from ....errors import UnmixError
from ....metadata.envi import split_list
from ... import corrections
from ...backends import Backend, Info, Unreadable
from ...band_metadata import wavelengths_in_names
from ...missions.registry import first, flags_named
from ...pixels import GdalPixels, few_rows
from ...source import CloudLayer, SeveralVariables, Source
from ...stacking.stack import stack
from ..plain import open_plain
from .arrays import is_as_drawn, needs_hdf5, open_array
from .axes import NAME_COORDINATES, Axes, are_band_names
from .choice import SOLE, by_default, leaf, matching, split_choice
from .container import Container, attribute, subdatasets
from .dates import chosen_date, dates_of, time_item
from .packing import with_packing
from .placement import located, without_stale_transform

HDF_DRIVERS = ("netCDF", "HDF5", "HDF5Image")
_SUBDATASET = re.compile(r'(?:NETCDF|HDF5):(?:"([^"]+)"|((?:[A-Za-z]:)?[^:"]+))(?::/*(.*))?', re.IGNORECASE)
_STALE = (
    "The scene is placed by its coordinates. Its GeoTransform attribute disagrees with them, as after a "
    "crop, so QGIS may draw the file itself elsewhere."
)


def split_subdataset(name: str) -> tuple[str, str | None]:
    """The file and the variable of a name such as NETCDF:"scene.nc":reflectance, as QGIS layers have."""
    match = _SUBDATASET.fullmatch(name)
    return (match[1] or match[2], match[3] or None) if match else (name, None)


def open_variable(info: Info, wanted: str | None, backend: Backend) -> Source:
    """`wanted` is a variable, or a list or pattern of one-band variables; a layout or a date may follow."""
    name, layout, date = split_choice(wanted)
    return _Variables(Container(info, backend), layout, date).open(name)


class _Variables:
    def __init__(self, container: Container, layout: str, date: str) -> None:
        self._container, self._layout, self._date = container, layout, date
        self._root, self._backend = container.root, container.backend
        self._listed = subdatasets(self._root) or {
            _sole_variable(container): (self._root.name, _dimensions(self._root))
        }
        self._shown: dict[str, Info] = {}
        self._is_stale = False

    def open(self, name: str) -> Source:
        container, variables = self._container, list(self._listed)
        planes = [
            v
            for v, (_, dimensions) in self._listed.items()
            if dimensions == 2 or (dimensions == 3 and self._dates(v))
        ]
        cubes = [v for v, (_, dimensions) in self._listed.items() if dimensions > 2 and v not in planes]
        chosen = matching(name, variables, cubes, container.name) if name else []
        if product := first(lambda mission: mission.open_file(container, chosen or variables)):
            return product
        if not chosen and cubes and (own := first(lambda mission: mission.own_cube(container, cubes))):
            chosen = [own]
        if not corrections.AXES.applies and len(cubes) == 1:
            chosen = chosen or cubes
        chosen = chosen or by_default(variables, planes, container.name)
        self._choose_date(chosen, name)
        variable = chosen[0]
        if self._listed[variable][1] == 3 and variable not in planes and self._root.driver in HDF_DRIVERS:
            if product := self._product(variable):
                return product
            source = self._cube(variable)
        else:
            source = self._joined(chosen) if len(chosen) > 1 else self._as_shown(variable)
        if source.bands.count == 1:
            source = replace(source, names=(leaf(variable),))
        elif len(chosen) == 1 and corrections.BAND_NAMES.applies:
            source = replace(source, names=self._band_names(variable, source.bands.count) or source.names)
        notes = [f"The variable is {variable}."] * (len(chosen) == 1 < len(variables))
        notes += [f"The date is {self._date}."] * bool(self._date)
        source = replace(
            source,
            path=container.path,
            notes=[*notes, *source.notes],
            files=(*self._root.files, *source.files),
        )
        if not corrections.PLACEMENT.applies:
            return source
        clouds = self._cloud_layers([plane for plane in planes if plane not in chosen], variable)
        source = self._located(source, variable)
        if not (source.grid.transform or source.as_drawn) and self._root.driver == "netCDF":
            source = source.noting(
                "Nothing places the rows, so they are as stored; QGIS draws netCDF rows in reverse."
            )
        if self._is_stale:
            source = source.noting(_STALE)
        title = first(lambda mission: mission.title(container, variable))
        return replace(source, clouds=clouds, product=title or "", others=tuple(map(leaf, variables)))

    def _info(self, variable: str) -> Info:
        if variable not in self._shown:
            name = self._listed[variable][0]
            shown = self._root if name == self._root.name else self._backend.info(name)
            self._shown[variable] = without_stale_transform(shown, self._container, variable)
            self._is_stale |= self._shown[variable] is not shown
        return self._shown[variable]

    def _dates(self, variable: str) -> list[str]:
        """The date of each of GDAL's bands; none if the user has said which axis holds the bands."""
        with suppress(Unreadable):
            if self._root.driver == "netCDF" and corrections.AXES.applies and not self._layout:
                return dates_of(self._info(variable))
        return []

    def _choose_date(self, chosen: list[str], name: str) -> None:
        dates, file = list(dict.fromkeys(self._dates(chosen[0]))), self._container.name
        if len(dates) > 1 and len(chosen) == 1 and len(dates) == len(self._dates(chosen[0])):
            problem = f"{chosen[0]} in {file} is one band on {len(dates)} dates, and no spectrum"
            raise SeveralVariables.among(problem, [f"{chosen[0]}:bands-first"])
        self._date = chosen_date(dates, self._date, file, name)

    def _array(self, variable: str) -> Info | None:
        return self._container.array(variable) or (self._root if self._root.driver == "HDF5Image" else None)

    def _product(self, variable: str) -> Source | None:
        """A cube that has a reader of its own."""
        if self._container.lacks_driver and not self._info(variable).grid.transform:
            self._container.require_driver()
        if self._layout or not (array := self._array(variable)):
            return None
        return first(lambda mission: mission.open_cube(self._container, variable, array))

    def _cube(self, variable: str) -> Source:
        array, shown = self._array(variable), self._info(variable)
        if not array or self._container.lacks_driver:
            return self._as_shown(variable)
        layout = self._layout or first(lambda mission: mission.layout(variable))
        source = open_array(self._container, variable, array, shown, layout)
        return with_packing(source, array, shown)

    def _as_shown(self, variable: str) -> Source:
        """A variable whose last two axes are its rows and columns."""
        container, shown, dimensions = self._container, self._info(variable), self._listed[variable][1]
        if shown.driver == "HDF5Image":  # older GDAL leaves the scale among the attributes
            if dimensions > 3:
                raise UnmixError(
                    f"{variable} in {container.name} has {dimensions} dimensions; export one cube of it."
                )
            source = replace(container.source(shown, (1, 2, 0), "HDF5", {}), grid=shown.grid)
            return with_packing(source, shown, shown)
        if not corrections.AXES.applies or shown.driver != "netCDF":
            return open_plain(shown, self._backend)
        dates, item = self._dates(variable) or [self._date] * len(shown.bands), time_item(shown)
        if not (planes := [band for band, date in enumerate(dates) if date == self._date]):
            raise UnmixError(f"{variable} in {container.name} has other dates than the rest; leave it out.")
        bands = (shown.bands[band] for band in planes)
        timeless = tuple(
            replace(band, tags={k: v for k, v in band.tags.items() if k != item}) for band in bands
        )
        view, stored = (
            replace(shown, bands=timeless),
            container.array(variable) if dimensions < 4 and shown.dtype.itemsize == 1 else None,
        )
        if stored and needs_hdf5(stored):
            view = replace(stored, bands=stored.bands[: len(planes)])
        is_cube = dimensions - bool(item) <= 3
        if view.driver != "netCDF" or (is_cube and Axes(container, variable, view, shown).is_turned):
            layout = "bands-first" if len(planes) == 1 else None
            return with_packing(open_array(container, variable, view, shown, layout, planes), view, shown)
        source = open_plain(view, self._backend)
        pixels = GdalPixels(self._backend, shown, planes=planes, as_stored=not is_as_drawn(shown))
        return with_packing(replace(source, pixels=pixels, as_drawn=is_as_drawn(shown)), shown, shown)

    def _joined(self, names: list[str]) -> Source:
        planes = [replace(self._as_shown(name), path=name) for name in names]
        source = stack(planes, self._backend)
        named = wavelengths_in_names([os.path.basename(name) for name in names])
        if named is not None and np.isnan(source.bands.wavelength_nm).all():
            source = replace(source, bands=replace(source.bands, wavelength_nm=named))
        leaves = tuple(leaf(name) for name, plane in zip(names, planes) for _ in range(plane.bands.count))
        return replace(source, format=f"{self._root.driver}, {len(names)} variables", names=leaves)

    def _located(self, source: Source, variable: str) -> Source:
        if self._root.driver not in HDF_DRIVERS:
            return source
        return located(source, self._container, variable, self._info(variable))

    def _cloud_layers(self, planes: list[str], cube: str) -> tuple[CloudLayer, ...]:
        layers = []
        for plane in planes:
            is_ours = plane.rpartition("/")[0] == cube.rpartition("/")[0]
            flags = flags_named(leaf(plane)) or flags_named(plane) if is_ours else None
            if flags and flags.fit(few_rows((own := self._as_shown(plane)).pixels, own.grid)):
                layers.append(flags.layer(partial(self._located, own, plane)))
        return tuple(layers)

    def _band_names(self, variable: str, count: int) -> tuple[str, ...]:
        """From the cube's coordinate of texts, or from the list of names that rioxarray keeps."""
        shown, group = self._info(variable), variable.rpartition("/")[0]
        stated = (text for key, text in shown.tags.items() if re.fullmatch(r"netcdf_dim_.*_values", key))
        lists = chain(
            (self._container.strings(f"{group}/{name}".lstrip("/")) for name in NAME_COORDINATES),
            (split_list(text.strip("{}")) for text in (*stated, attribute(shown, "long_name"))),
        )
        return next((tuple(names) for names in lists if are_band_names(names, count)), ())


def _sole_variable(container: Container) -> str:
    """With one raster in a file GDAL lists no variables, but its netCDF driver names it in the metadata."""
    info = container.root
    with suppress(Unreadable):
        seen = info if info.driver != "HDF5Image" else container.backend.info(f'NETCDF:"{info.name}"')
        if own := seen.bands and seen.bands[0].tags.get("netcdf_varname"):
            paths = (key.partition("#")[0] for key in seen.domains[""])
            return next((path.lstrip("/") for path in paths if path.endswith(f"/{own}")), own)
    return first(lambda mission: mission.own_cube(container, ())) or SOLE


def _dimensions(info: Info) -> int:
    extra = info.tags.get("netcdf_dim_extra")
    return 2 + (extra.count(",") + 1 if extra else len(info.bands) > 1)
