"""From a path to the reader that understands it."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..addresses import public
from ..errors import IsCancelled, UnmixError
from ..metadata.envi import find_data_file, find_header
from . import corrections
from .backends import Backend, Unreadable
from .formats.envi import check_header, open_envi, read_header
from .formats.netcdf.container import subdatasets
from .formats.netcdf.variables import HDF_DRIVERS, open_variable, split_subdataset
from .formats.plain import open_plain
from .formats.zarr.cubes import open_zarr
from .formats.zarr.store import find_store
from .missions.registry import band_file, flags_named, missions
from .opening.companions import bands_among
from .opening.downloads import Download, find_download
from .opening.link import follow_link
from .opening.refusals import SERVICE_DRIVERS, check_path, describes_itself, explained, web_service
from .source import SeveralVariables, Source, check_limits
from .stacking.recognition import recognised
from .stacking.stack import natural_order, stack

_HEADER_DRIVERS = ("ENVI", "EHdr", "GenBin")  # each may claim a file that has a .hdr beside it
_PDS_DATA = (".img", ".qub", ".dat")


def open_sources(
    paths: Sequence[str], variable: str | None, backend: Backend, cancelled: IsCancelled | None
) -> tuple[Source, list[str]]:
    """One file, or a stack of them; and the paths that open the same again from any working folder."""
    if not paths:
        raise UnmixError("No file was given; choose a raster.")
    paths = natural_order([_absolute(public(path)) for path in paths])
    if len(paths) == 1 and (link := follow_link(paths[0])):
        source = _open_all(link[0], variable or link[1], backend, cancelled)
        return replace(source, files=(*source.files, paths[0])), paths if link[1] else link[0]
    return _open_all(paths, variable, backend, cancelled), paths


def open_mask(path: str, backend: Backend) -> Source:
    path = public(path)
    stem, suffix = os.path.splitext(os.path.basename(path))
    flags = flags_named(stem) if suffix == ".nc" else None
    return open_source(path, flags.variable if flags else None, backend)


def _open_all(
    paths: list[str],
    variable: str | None,
    backend: Backend,
    cancelled: IsCancelled | None = None,
) -> Source:
    if (
        len(paths) == 1
        and not find_store(paths[0])
        and (download := find_download(paths[0], variable, cancelled))
    ):
        return _open_download(paths[0], download, backend)
    check_limits("The stack", 1, 1, len(paths))
    if repeated := [path for path, times in Counter(paths).items() if times > 1]:
        raise UnmixError(f"{os.path.basename(repeated[0])} is given twice; give each band once.")
    if len(paths) > 1 and corrections.PRODUCTS.applies:
        paths = bands_among(paths, of_a_product=any(map(band_file, paths)))
    parts = [open_source(path, variable, backend) for path in paths]
    if not corrections.PRODUCTS.applies:
        return stack(parts, backend) if len(parts) > 1 else parts[0]
    return recognised(parts, backend)


def _open_download(path: str, download: Download, backend: Backend) -> Source:
    if not corrections.PRODUCTS.applies and len(download.paths) > 1:
        raise UnmixError(f"{download.name} is a product of several files; give them with --stack.")
    source = _open_all(natural_order(download.paths), download.variable, backend)
    files = (path,) if download.archive else source.files
    return replace(source, path=download.name, files=files, archive=download.archive)


def open_source(path: str, variable: str | None, backend: Backend) -> Source:
    if corrections.CONTAINERS.applies and (store := find_store(path)):
        return open_zarr(store[0], variable or store[1], backend)
    path, named = split_subdataset(path)
    variable = variable or named
    check_path(path)
    path, header_path = _image_and_header(path)
    header = read_header(header_path) if os.path.isfile(path) and not describes_itself(path) else {}
    if header:
        check_header(os.path.basename(path), header)
    try:
        info = backend.info(path)
    except Unreadable as error:
        if header and header_path:
            return _described(open_envi(path, header_path, header, None, backend), backend)
        if label := _detached_label(path):
            return open_source(label, variable, backend)
        raise explained(path, error, backend) from None
    if info.driver in SERVICE_DRIVERS:
        raise web_service()
    if info.driver in HDF_DRIVERS or (subdatasets(info) and (variable or not info.bands)):
        return open_variable(info, variable, backend)
    if info.driver == "GTiff" and len(info.bands) == 1 and (pages := len(subdatasets(info))) > 2:
        problem = f"{os.path.basename(path)} has {pages} pages, which may or may not be the bands of a cube"
        raise SeveralVariables.among(problem, ["GTIFF_DIR:*"])
    if variable:
        raise UnmixError(f"{os.path.basename(path)} has no variables to choose from; leave out --variable.")
    if header and header_path and info.driver in _HEADER_DRIVERS:
        return _described(open_envi(path, header_path, header, info, backend), backend)
    return _described(open_plain(info, backend), backend)


def _described(source: Source, backend: Backend) -> Source:
    for mission in missions():
        source = mission.described(source, backend)
    return source


def _image_and_header(path: str) -> tuple[str, Path | None]:
    if not path.lower().endswith(".hdr") or not os.path.isfile(path):
        return path, find_header(path)
    image = find_data_file(path)
    if not image:
        raise UnmixError(
            f"{os.path.basename(path)} is a header, and no one data file of that name lies beside it; "
            "put the two in one folder, or choose the data file."
        )
    check_path(str(image))
    return str(image), Path(path)


def _detached_label(path: str) -> str | None:
    """PDS keeps its label in a file of its own."""
    stem, suffix = os.path.splitext(path)
    labels = [stem + ending for ending in (".lbl", ".LBL", ".xml")] if suffix.lower() in _PDS_DATA else []
    return next(filter(os.path.isfile, labels), None)


def _absolute(path: str) -> str:
    file, variable = split_subdataset(path)
    if not os.path.exists(file):
        return path
    return (
        f'{path.partition(":")[0]}:"{os.path.abspath(file)}":{variable}'
        if variable
        else os.path.abspath(file)
    )
