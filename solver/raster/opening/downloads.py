"""A product as it was downloaded: from its folder, archive or metadata file to the files of its scene."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import IsCancelled, UnmixError
from ..bands import ANCILLARY
from ..missions.band_file import BandFile
from ..missions.registry import (
    MISSIONS,
    band_file,
    first,
    flags_named,
    identified,
    missions,
    renamed_file,
    shared_tail,
)
from ..source import SeveralVariables
from ..stacking.layer_names import own_words, role_of
from . import archives
from .companions import scenes_among

PRODUCT_PATTERNS = (
    *(pattern for mission in MISSIONS for pattern in mission.patterns),
    *("*.zip", "*.ZIP", "*.tar", "*.tar.gz", "*.tgz", "*.nc", "*.h5", "*.he5", "*.hdf", "*.hdr"),
    *("*.tif", "*.TIF", "*.tiff", "*.jp2", ".zmetadata", ".zgroup", "zarr.json"),
)
_CONTAINER = re.compile(r".*\.(nc|h5|he5)", re.IGNORECASE)
_IMAGE = re.compile(r".*\.(jp2|tiff?)", re.IGNORECASE)
_RESOLUTION = re.compile(r"[_R]([126]0)m(?=[/\\]?[^/\\]*$)", re.IGNORECASE)
_RESOLUTION_FOLDER = re.compile(r"[/\\]R[126]0m$", re.IGNORECASE)


class Download(NamedTuple):
    name: str
    paths: list[str]  # one file of all the bands, or one file a band
    variable: str | None  # what is left of it, once it has chosen among several products
    archive: object = None  # as in Source


def find_download(path: str, variable: str | None, cancelled: IsCancelled | None) -> Download | None:
    """None if the path is no folder, archive or metadata file that holds or stands for a product."""
    name = os.path.basename(path)
    archive: object = None
    if os.path.isdir(path):
        products = _products(archives.files_under(path))
    elif not os.path.isfile(path):
        return None
    elif described := first(lambda mission: mission.files_of(path)):
        products = _products(described)
    elif archives.ARCHIVE.fullmatch(name):
        archive, products = _in_archive(path, cancelled)
    else:
        return None
    if variable in products:
        return Download(variable, products[variable], None, archive)
    if len(products) > 1:
        raise SeveralVariables.among(f"{name} holds several products", sorted(products))
    for product, paths in products.items():
        # With a variable, Sentinel-2 is left to GDAL's own driver, which has a subdataset a resolution.
        if not (variable and len(paths) > 1):
            return Download(product, paths, variable, archive)
    return None


def _in_archive(path: str, cancelled: IsCancelled | None) -> tuple[object, dict[str, list[str]]]:
    """The archive, or the folder that it had to be unpacked into; and its products."""
    if not archives.is_gzipped(path):  # whose listing alone costs as much as unpacking it
        seekable = archives.in_place(path)
        products = _products(list(seekable))
        # GDAL would inflate a packed file again for each window, and whole cubes need more than GDAL.
        direct = products and all(len(p) > 1 and all(map(seekable.get, p)) for p in products.values())
        if direct or not (products or any(map(archives.ARCHIVE.fullmatch, seekable))):
            return path, products
    folder = archives.unpacked(path, cancelled)
    products, top = _products(archives.files_under(folder.name)), os.path.basename(folder.name)
    return folder, {
        os.path.basename(path) if name == top else name: paths for name, paths in products.items()
    }


def _products(files: Sequence[str]) -> dict[str, list[str]]:
    """The files to unmix of each product among these."""
    grouped: dict[str, list[BandFile]] = {}
    for file in filter(None, map(band_file, files)):
        grouped.setdefault(f"{file.product}/{file.title}", []).append(file)
    ids = [key.partition("/")[0] for key in grouped]
    products = {
        product if ids.count(product) == 1 else f"{product}_{key.split()[-1]}": _spectral_files(group)
        for product, (key, group) in zip(ids, grouped.items())
    }
    whole = {product: paths for product, paths in products.items() if len(paths) > 1}
    if products and not whole:
        product, paths = next(iter(products.items()))
        raise UnmixError(
            f"{product} has {len(paths)} of its spectral bands there, and unmixing needs several; "
            "download the others."
        )
    if whole:
        return whole
    scenes = {path: [path] for path in files if _CONTAINER.fullmatch(path)}
    for mission in missions():
        scenes.update(mission.scenes_in(files))
    return _by_name({path: scenes[path] for path in scenes_among(list(scenes))}) or _bare_bands(files)


def _spectral_files(files: Sequence[BandFile]) -> list[str]:
    """One file for each band of the surface. Of several resolutions, the nearest to 20 m."""
    chosen: dict[str, BandFile] = {}
    for file in sorted(files, key=lambda file: (file.renamed, _off_20_metres(file.path))):
        band = file.sensor.bands.get(file.key)
        if band and not band.role and not file.role():
            if file.key in chosen and os.path.basename(chosen[file.key].path) == os.path.basename(file.path):
                raise UnmixError(f"There are two copies of {file.product} there; choose the folder of one.")
            chosen.setdefault(file.key, file)
    fine = [file for file in chosen.values() if not file.is_coarse]
    return [file.path for file in (chosen.values() if all("_60m" in file.layer for file in fine) else fine)]


def _bare_bands(files: Sequence[str]) -> dict[str, list[str]]:
    """Folders of B02.tif, B03.tif and so on, as cloud stores, Earth Engine and users name them."""
    folders: dict[str, list[str]] = {}
    for path in files:
        folders.setdefault(_RESOLUTION_FOLDER.sub("", os.path.dirname(path)), []).append(path)
    return _by_name({folder: bands for folder, paths in folders.items() if (bands := _numbered_files(paths))})


def _by_name(products: dict[str, list[str]]) -> dict[str, list[str]]:
    """From their paths to their names; with their folders, if two have one name."""
    names = [os.path.basename(path) for path in products]
    if len(set(names)) < len(names):
        top = os.path.commonpath(list(products))
        names = [os.path.relpath(path, top).replace(os.sep, "/") for path in products]
    return dict(zip(names, products.values()))


def _numbered_files(files: Sequence[str]) -> list[str]:
    """One file a band and the cloud flags, if the names prove a sensor and are of one scene."""
    paths = sorted(filter(_IMAGE.fullmatch, files), key=_off_20_metres)
    stems = [os.path.splitext(os.path.basename(path))[0] for path in paths]
    tail = shared_tail(stems)
    names = [stem.removesuffix(tail) for stem in stems]
    sensor, keys = identified(names)
    if number := next(filter(None, keys), None):
        renamed = renamed_file(paths[keys.index(number)], number, files, sensor)
        sensor = renamed.sensor if renamed and set(keys) <= {"", *renamed.sensor.bands} else sensor
    if not sensor:
        return []
    chosen: dict[str, str] = {}
    for path, name, key, words in zip(paths, names, keys, own_words(names)):
        if flags := flags_named(name):
            chosen.setdefault(flags.name, path)
        elif key and not sensor.bands[key].role and role_of(words) != ANCILLARY:
            if key in chosen and _off_20_metres(chosen[key]) == _off_20_metres(path):
                return []
            chosen.setdefault(key, path)
    is_fine = any(_RESOLUTION.findall(path)[-1:] == ["20"] for path in chosen.values())
    return [path for key, path in chosen.items() if not (is_fine and key in sensor.coarse)]


def _off_20_metres(path: str) -> int:
    """How far the resolution in the name of a file, or of its folder, is from 20 m."""
    return abs(int((_RESOLUTION.findall(path) or [20])[-1]) - 20)
