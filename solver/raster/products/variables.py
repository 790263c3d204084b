"""Files that hold several rasters: which one is the cube, and which reader it needs."""

from __future__ import annotations

import os
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from ...errors import UnmixError
from ..backends import Backend, Info, Unreadable
from ..band_metadata import wavelengths_in_names
from ..source import SeveralVariables, Source
from . import neon
from .arrays import LAYOUTS, open_array
from .container import Container, subdatasets
from .emit import is_emit, open_emit
from .plain import open_plain
from .prisma import open_prisma, prisma_cube
from .stack import natural_order, stack

HDF_DRIVERS = ("netCDF", "HDF5", "HDF5Image")
_SUBDATASET = re.compile(r'(?:NETCDF|HDF5):(?:"([^"]+)"|((?:[A-Za-z]:)?[^:"]+))(?::/*(.*))?', re.IGNORECASE)
_SOLE = "data"  # stands for a file's only array when GDAL does not tell its name


def split_subdataset(name: str) -> tuple[str, str | None]:
    """The file and the variable of a name such as NETCDF:"scene.nc":reflectance, as QGIS layers have."""
    match = _SUBDATASET.fullmatch(name)
    return (match[1] or match[2], match[3] or None) if match else (name, None)


def open_variable(info: Info, wanted: str | None, backend: Backend) -> Source:
    """`wanted` is a variable, a list or pattern of one-band variables, or a variable and its layout."""
    name, _, layout = (wanted or "").rpartition(":")
    if layout not in LAYOUTS:
        name, layout = wanted or "", ""
    container = Container(info.name, backend)
    variables = subdatasets(info) or {_sole_variable(info, backend): (info.name, _dimensions(info))}
    chosen = _matching(name, variables, container.name) if name else []
    if cube := prisma_cube(chosen or variables):
        return open_prisma(container, cube)
    chosen = chosen or [_default(variables, container.name)]
    if len(chosen) > 1:
        planes = [_as_shown(container, backend.info(variables[variable][0])) for variable in chosen]
        return _joined(info, chosen, planes, backend)
    variable, (gdal_name, dimensions) = chosen[0], variables[chosen[0]]
    array = None
    if info.driver in HDF_DRIVERS and dimensions == 3:
        array = container.array(variable) or (info if info.driver == "HDF5Image" else None)
    if array and not layout and (site := neon.CUBE.fullmatch(variable)):
        return neon.open_neon(container, array, site[1])
    if array and not layout and is_emit(container, array):
        return open_emit(container, array)
    shown = info if gdal_name == info.name else backend.info(gdal_name)
    if array:
        source = open_array(container, variable, array, shown if shown.driver == "netCDF" else None, layout)
    elif shown.driver == "HDF5Image" and dimensions > 3:
        raise UnmixError(
            f"{variable} in {container.name} has {dimensions} dimensions; export one cube of it."
        )
    else:
        source = replace(_as_shown(container, shown), path=info.name)
    notes = [f"The variable is {variable}."] * (len(variables) > 1)
    return replace(source, notes=[*notes, *source.notes], files=(*info.files, *source.files))


def _as_shown(container: Container, info: Info) -> Source:
    if info.driver == "HDF5Image":  # older GDAL leaves the scale among the attributes
        return replace(container.source(info, (1, 2, 0), "HDF5", {}), grid=info.grid)
    return open_plain(info, container.backend)


def _sole_variable(info: Info, backend: Backend) -> str:
    """With one raster in a file GDAL lists no variables, but its netCDF driver names it in the metadata."""
    with suppress(Unreadable):
        seen = info if info.driver != "HDF5Image" else backend.info(f'NETCDF:"{info.name}"')
        if own := seen.bands and seen.bands[0].tags.get("netcdf_varname"):
            paths = (key.partition("#")[0] for key in seen.domains[""])
            return next((path.lstrip("/") for path in paths if path.endswith(f"/{own}")), own)
    return neon.find_cube(Container(info.name, backend)) or _SOLE


def _dimensions(info: Info) -> int:
    extra = info.tags.get("netcdf_dim_extra")
    return 2 + (extra.count(",") + 1 if extra else len(info.bands) > 1)


def _default(variables: dict[str, tuple[str, int]], file: str) -> str:
    cubes = [variable for variable, (_, dimensions) in variables.items() if dimensions != 2]
    if site := next(filter(neon.CUBE.fullmatch, cubes), None):
        return site
    if len(cubes or variables) == 1:
        return next(iter(cubes or variables))
    # Rrs_443, Rrs_490 and so on are the bands of one cube.
    families = Counter(
        re.sub(r"\d[\d.]*(?=\D*$)", "*", variable) for variable in variables if variable not in cubes
    )
    choices = cubes + [pattern for pattern, members in families.items() if members > 2]
    raise SeveralVariables.among(f"{file} holds several variables", choices or list(variables))


def _matching(wanted: str, variables: dict[str, tuple[str, int]], file: str) -> list[str]:
    def plain(name: str) -> str:
        return name.strip().lstrip("/").replace(" ", "_")

    chosen = []
    for pattern in [wanted] if wanted in variables else map(plain, wanted.split(",")):
        found = [name for name in variables if plain(name) == pattern or name == pattern] or [
            name for name in variables if fnmatchcase(f"/{plain(name)}".lower(), f"*/{pattern}".lower())
        ]
        if not found and list(variables) == [_SOLE]:
            return [_SOLE]
        if not found or (len(found) > 1 and "*" not in pattern):
            problem = f"{file} has {'several variables' if found else 'no variable'} called {pattern[:60]!r}"
            raise SeveralVariables.among(problem, found or list(variables))
        chosen += natural_order(found)
    if len(chosen) > 1 and any(variables[name][1] > 2 for name in chosen):
        raise SeveralVariables.among("Only variables of one band can be combined", chosen)
    return chosen


def _joined(info: Info, names: list[str], planes: list[Source], backend: Backend) -> Source:
    source = stack([replace(plane, path=name) for name, plane in zip(names, planes)], backend)
    named = wavelengths_in_names([os.path.basename(name) for name in names])
    if named is not None and np.isnan(source.bands.wavelength_nm).all():
        source = replace(source, bands=replace(source.bands, wavelength_nm=named))
    return replace(source, path=info.name, format=f"{info.driver}, {len(names)} variables")
