"""Any raster that GDAL opens the right way up: GeoTIFF, VRT, JPEG 2000, ISIS3, PDS and the rest."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import UnmixError
from ...metadata import envi
from .. import corrections
from ..backends import Backend, BandInfo, Info, Unreadable
from ..band_metadata import band_names, interpret_bands
from ..bands import ALPHA
from ..layouts.geotiff import tiff_pixels
from ..pixels import GdalPixels, Pixels, with_band_masks
from ..source import Source, check_limits
from .envi import HEADER_ITEMS, check_whole, check_zipped, declared_nodata, header_grid, read_header
from .labels import label_fields
from .netcdf.axes import COLUMNS, ROWS
from .netcdf.dates import dates_of

_FORMATS = {"GTiff": "GeoTIFF", "JP2OpenJPEG": "JPEG 2000", "JP2ECW": "JPEG 2000", "HFA": "Erdas Imagine"}
_SPECTRAL_FIELDS = ("wavelength", "wavelengths", "wavelength units", "fwhm", "bbl", "band names")
_QUANTITY_ITEMS = ("units", "long_name", "shortname")
_RAW_SUFFIXES = ("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".bin")


def open_file(path: str, backend: Backend) -> Source:
    return open_plain(backend.info(path), backend)


def open_plain(info: Info, backend: Backend) -> Source:
    name, grid, notes = os.path.basename(info.name), info.grid, list[str]()
    if not info.bands:
        raise UnmixError(f"{name} holds no array of two or three dimensions; export one cube of it.")
    _check_upright(info)
    check_limits(name, grid.width, grid.height, len(info.bands), info.dtype)
    if info.driver == "ENVI":
        check_zipped(info)
    if info.driver == "VRT":
        _check_sources(info, backend, {info.name})
    header, header_files = _header(info, notes)
    if not (grid.transform or grid.gcps) and "map info" in header:
        grid = header_grid(header, grid.width, grid.height, backend)
    described = info.bands
    if corrections.BAND_ITEMS.applies:
        described = tuple(_amended(band, info) for band in _own_bands(info, header_files))
    bands, alpha = (
        interpret_bands(described, info.tags, header, notes),
        _alpha_bands(info, backend, notes),
    )
    pixels, nodata = _pixels(info, backend), declared_nodata(info.bands, header)
    is_series = len(set(dates_of(info))) > 1
    return Source(
        path=info.name,
        format=_FORMATS.get(info.driver, info.driver),
        grid=grid,
        bands=replace(bands, left_out={**bands.left_out, **dict.fromkeys(alpha, ALPHA)}),
        pixels=with_band_masks(pixels, nodata, info, backend),
        nodata=nodata,
        files=(*info.files, *header_files),
        notes=notes,
        alpha=alpha,
        masks=(lambda window: backend.read_mask(info.name, window)[0],) if info.has_mask else (),
        names=band_names(info.bands, header),
        warnings=(f"The bands of {name} are dates, and are unmixed as if they were a spectrum.",) * is_series,
    )


def _own_bands(info: Info, header_files: tuple[str, ...]) -> tuple[BandInfo, ...]:
    """Newer GDAL gives a GeoTIFF the first wavelengths of a header beside it, even of another file's."""
    read_by_gdal = [Path(file) for file in info.files if file.lower().endswith(".hdr")]
    if info.driver != "GTiff" or header_files or not read_by_gdal:
        return info.bands
    listed = envi.numbers(read_header(read_by_gdal[0]).get("wavelength", ""))
    return tuple(
        replace(band, tags={key: value for key, value in band.tags.items() if key not in HEADER_ITEMS})
        if index < len(listed) and envi.number(band.tags.get("wavelength", "")) == listed[index]
        else band
        for index, band in enumerate(info.bands)
    )


def _amended(band: BandInfo, info: Info) -> BandInfo:
    """The band with the items of its own ENVI domain. MODIS states a scale of 10000, and means a divisor."""
    said = [
        band.description,
        *(tags.get(key, "") for tags in (band.tags, info.tags) for key in _QUANTITY_ITEMS),
    ]
    divides = band.scale >= 1000 and re.search(r"refl|\bM[OYC]D\d\d", " ".join(said), re.IGNORECASE)
    return replace(band, tags={**band.envi, **band.tags}, scale=1 / band.scale if divides else band.scale)


def _pixels(info: Info, backend: Backend) -> Pixels:
    if info.driver == "GTiff" and (direct := tiff_pixels(info)):
        return direct
    if info.driver == "VRT" and len(info.files) > 1:
        # A VRT states small square blocks, whatever the layout of the files behind it.
        with suppress(Unreadable):
            behind = backend.info(info.files[-1])
            if behind.grid.whole == info.grid.whole:
                info = replace(info, block=behind.block)
    return GdalPixels(backend, info)


def _check_upright(info: Info) -> None:
    """GDAL notes which dimension it took for the bands, also in a copy that it made of a netCDF file."""
    name, keys = os.path.basename(info.name.split('"')[:2][-1]), info.bands[0].tags
    dimensions = [
        found[1] for key in keys if (found := re.fullmatch(r"(?:netcdf_)?dim_(\w+?)(?:_index)?", key))
    ]
    if spatial := sorted(set(dimensions) & {*ROWS.names, *COLUMNS.names}):
        raise UnmixError(
            f'{name} lies on its side, with its "{spatial[0]}" axis in place of the bands; '
            "open the original netCDF-4 file, or save the cube with time and bands as its first axes."
        )
    sizes = [envi.numbers(info.tags.get(f"netcdf_dim_{dimension}_def", ""))[:1] for dimension in dimensions]
    if info.driver == "netCDF" and len(sizes) > 1 and sum(not len(size) or size[0] > 1 for size in sizes) > 1:
        raise UnmixError(
            f"{name} has more than one dimension besides rows and columns; export one cube of it."
        )


def _header(info: Info, notes: list[str]) -> tuple[dict[str, str], tuple[str, ...]]:
    """ENVI fields for the raster: from a header beside it, its own label, or GDAL's ENVI domain."""
    path = envi.find_header(info.name)
    header = read_header(path)
    if path and header:
        stated = [envi.number(header.get(key, "")) for key in ("bands", "lines", "samples")]
        if stated[0] == len(info.bands):
            # It may describe the file that this one was made from, with other values or another extent.
            with suppress(UnmixError):
                same_values = envi.data_type(header).newbyteorder("=") == info.dtype
                if same_values and stated[1:] == [info.grid.height, info.grid.width]:
                    return header, (str(path),)
            return {key: header[key] for key in _SPECTRAL_FIELDS if key in header}, (str(path),)
        notes.append(f"{path.name} describes another number of bands, so it was ignored.")
    inner = {key.replace("_", " "): value.strip("{} ") for key, value in info.domain("ENVI").items()}
    if envi.number(inner.get("bands", str(len(info.bands)))) != len(info.bands):
        inner = {}
    return inner or label_fields(info), ()


def _alpha_bands(info: Info, backend: Backend, notes: list[str]) -> tuple[int, ...]:
    """GDAL labels the fourth band of any four-band byte image as alpha, even if it is the near infrared."""
    alpha = []
    for index, band in enumerate(info.bands):
        if band.colour == "alpha" or (band.description.lower() == "alpha" and corrections.BAND_MASKS.applies):
            shape = min(info.grid.height, 64), min(info.grid.width, 64)
            values = backend.read(info.name, [index], info.grid.whole, info.dtype, shape)
            if np.count_nonzero((values > 0) & (values < values.max())) > np.count_nonzero(values) / 2:
                notes.append(f"Band {index + 1} is labelled as alpha but holds an image, so it is used.")
            else:
                alpha.append(index)
    return tuple(alpha)


def _check_sources(info: Info, backend: Backend, seen: set[str]) -> None:
    """GDAL would read a truncated ENVI file behind a VRT as zeros."""
    for path in set(info.files) - seen:
        seen.add(path)
        suffix = os.path.splitext(path)[1].lower()
        if suffix == ".vrt":
            _check_sources(backend.info(path), backend, seen)
        elif suffix in _RAW_SUFFIXES:
            check_whole(path)
