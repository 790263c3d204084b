"""ENVI images. The header and the pixels are read here, since GDAL refuses some real headers and reads
a truncated file as zeros; GDAL still interprets the georeference."""

from __future__ import annotations

import gzip
import os
import re
import tempfile
import threading
import zlib
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import UnmixError
from ...limits import MAX_HEADER_BYTES
from ...metadata import envi
from ...metadata.text import read_text
from ...scratch import ScratchFolder
from ..backends import Backend, BandInfo, Info, Unreadable
from ..band_metadata import band_names, interpret_bands
from ..grid import Grid, Window
from ..layouts.uncompressed import UncompressedPixels, check_size
from ..pixels import Pixels, with_band_masks
from ..source import Source, check_limits

_GEOREFERENCE_FIELDS = ("map info", "projection info", "coordinate system string", "geo points", "rpc info")
HEADER_ITEMS = ("wavelength", "wavelength_units", "central_wavelength_um", "fwhm_um")


def read_header(path: Path | None) -> dict[str, str]:
    return envi.parse_header(read_text(path, MAX_HEADER_BYTES)) if path else {}


def check_header(name: str, header: Mapping[str, str]) -> None:
    if "spectral library" in header.get("file type", "").lower():
        raise UnmixError(
            f"{name} is a spectral library, not an image; give it with --library, beside a scene."
        )
    width, height, count = (envi.whole_number(header, key, 0) for key in ("samples", "lines", "bands"))
    check_limits(name, width, height, count)


def open_envi(
    path: str, header_path: Path, header: Mapping[str, str], info: Info | None, backend: Backend
) -> Source:
    """`info` is what GDAL makes of the file, if it opens it; that includes the edits in an .aux.xml."""
    width, height, count = shape = _shape(header)
    notes: list[str] = []
    if info and (info.driver, info.grid.width, info.grid.height, len(info.bands)) != ("ENVI", *shape):
        info = None
    pixels = _pixels(path, header, notes)
    bands = list(info.bands) if info else [BandInfo()] * count
    if "wavelength" in header:  # GDAL's copy of it lacks the widths, and is shifted if the list is faulty
        bands = [
            replace(band, description="", tags={k: v for k, v in band.tags.items() if k not in HEADER_ITEMS})
            for band in bands
        ]
    map_info = header.get("map info", "")
    overlooked = _plain_keys(map_info).count("rotation=") > map_info.count("rotation=")
    if overlooked:
        notes.append(
            'QGIS draws this file unrotated until its header spells "rotation=" so; the maps are rotated.'
        )
    placed = info and (info.grid.transform or info.grid.gcps) and not overlooked
    grid = (
        _named(info.grid, header, backend) if info and placed else header_grid(header, width, height, backend)
    )
    if info and not grid.crs_wkt:
        grid = replace(grid, crs_wkt=info.grid.crs_wkt)
    nodata = declared_nodata(bands, header)
    return Source(
        path=path,
        format=f"ENVI {_interleave(header).upper()}",
        grid=grid,
        bands=interpret_bands(bands, {}, header, notes),
        pixels=with_band_masks(pixels, nodata, info, backend) if info else pixels,
        nodata=nodata,
        files=(path, str(header_path), *(info.files if info else ())),
        notes=notes,
        masks=(lambda window: backend.read_mask(path, window)[0],) if info and info.has_mask else (),
        names=band_names(bands, header),
    )


def declared_nodata(bands: list[BandInfo] | tuple[BandInfo, ...], header: Mapping[str, str]) -> np.ndarray:
    stated = header.get("data ignore value", "").partition(";")[0]
    ignored = envi.number(stated.replace("\u2212", "-").replace(",", "."))
    return np.array([ignored if band.nodata is None else band.nodata for band in bands], dtype=float)


def header_grid(header: Mapping[str, str], width: int, height: int, backend: Backend) -> Grid:
    """The georeference in a header's fields, as GDAL reads it from a clean header that has no others."""
    lines = [f"{key} = {{{_plain_keys(header[key])}}}" for key in _GEOREFERENCE_FIELDS if header.get(key)]
    if not lines:
        return Grid(width, height)
    with tempfile.TemporaryDirectory() as folder:
        start = ["ENVI", "samples = 2", "lines = 1", "bands = 1", "data type = 1", "interleave = bsq"]
        Path(folder, "grid.hdr").write_text("\n".join([*start, *lines, ""]), encoding="utf-8")
        Path(folder, "grid.img").write_bytes(b"\0\0")
        grid = backend.info(os.path.join(folder, "grid.img")).grid
    return _named(replace(grid, width=width, height=height), header, backend)


def _plain_keys(value: str) -> str:
    """On one line, with the keys inside it spelled in the only way that GDAL knows."""
    return re.sub(r"(?i)(rotation|units) ?= ?", lambda key: f"{key[1].lower()}=", " ".join(value.split()))


def _named(grid: Grid, header: Mapping[str, str], backend: Backend) -> Grid:
    """GDAL calls the CRS of a bare "map info" unnamed. Mostly it is a UTM zone that has a code."""
    zone = re.search(r"(\d\d?)\s*,\s*(North|South)\s*,\s*WGS.?84", header.get("map info", ""), re.IGNORECASE)
    if zone and grid.crs_wkt and grid.crs_name == "unnamed":
        coded = backend.wkt(f"EPSG:32{6 if zone[2].lower() == 'north' else 7}{int(zone[1]):02d}")
        if coded and backend.same_crs(coded, grid.crs_wkt):
            return replace(grid, crs_wkt=coded)
    return grid


def check_whole(path: str) -> None:
    """Raises UnmixError if this is an ENVI data file that is shorter than its header says."""
    with suppress(Unreadable, OSError):
        header = read_header(envi.find_header(path))
        if header and not _is_gzip(path, header):
            check_size(path, os.path.getsize(path), needed_bytes(header))


def check_zipped(info: Info) -> None:
    """The same for a file that GDAL reads from inside a zip archive."""
    header = {key.replace("_", " "): value for key, value in info.domain("ENVI").items()}
    inside = re.fullmatch(r"/vsizip/\{?(.*?\.zip)\}?/(.*)", info.name, re.IGNORECASE)
    if inside and not envi.whole_number(header, "file compression", 0):
        import zipfile

        with suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(inside[1]) as archive:
            check_size(info.name, archive.getinfo(inside[2]).file_size, needed_bytes(header))


def needed_bytes(header: Mapping[str, str]) -> int:
    width, height, count = _shape(header)
    return (
        envi.whole_number(header, "header offset", 0)
        + width * height * count * envi.data_type(header).itemsize
    )


def _shape(header: Mapping[str, str]) -> tuple[int, int, int]:
    width, height, count = (envi.whole_number(header, key) for key in ("samples", "lines", "bands"))
    if not width * height * count:
        raise UnmixError(f"The ENVI header describes {width} x {height} pixels in {count} bands; correct it.")
    return width, height, count


def _interleave(header: Mapping[str, str]) -> str:
    interleave = header.get("interleave", "").partition(";")[0].strip(" \t\"'").lower()
    if not interleave and _shape(header)[2] == 1:
        return "bsq"
    if interleave not in ("bsq", "bil", "bip"):
        stated = f'gives the interleave as "{interleave[:40]}"' if interleave else 'has no "interleave" line'
        raise UnmixError(f"The ENVI header {stated}; set it to bsq, bil or bip.")
    return interleave


def _is_gzip(path: str, header: Mapping[str, str]) -> bool:
    with open(path, "rb") as file:
        is_marked = envi.whole_number(header, "file compression", 0) or path.lower().endswith(".gz")
        return bool(is_marked) and file.read(3) == b"\x1f\x8b\x08"


def _pixels(path: str, header: Mapping[str, str], notes: list[str]) -> Pixels:
    (width, height, count), dtype, interleave = _shape(header), envi.data_type(header), _interleave(header)
    start, line = envi.whole_number(header, "header offset", 0), width * dtype.itemsize
    if any(envi.numbers(header.get(f"{kind} frame offsets", "")).any() for kind in ("major", "minor")):
        raise UnmixError(f"{os.path.basename(path)} has padding between its frames; export it as GeoTIFF.")
    planes = np.arange(1 if interleave == "bip" else count, dtype=np.int64)[:, None]
    by_row, by_plane = (line, line * height) if interleave == "bsq" else (line * count, line)
    pixels = UncompressedPixels(
        path,
        dtype,
        count,
        (1, width),
        interleave != "bip",
        lambda rows, _: start + rows * by_row + planes * by_plane,
    )
    if "byte order" not in header and dtype.itemsize > 1:
        notes.append("The header gives no byte order, so little-endian (Intel) was assumed.")
    if _is_gzip(path, header):
        return _Unpacked(pixels, needed_bytes(header))
    size, needed = os.path.getsize(path), needed_bytes(header)
    check_size(path, size, needed)
    if size - needed >= max(line * count, needed // 100):
        notes.append(
            f"The file has {size:,} bytes but its header describes only {needed:,}; "
            "check the header's size and data type."
        )
    return pixels


class _Unpacked(Pixels):
    """A gzipped cube, unpacked into a temporary file at the first read: gzip cannot seek."""

    def __init__(self, inner: UncompressedPixels, needed: int) -> None:
        self._inner, self._packed, self._needed = inner, inner.path, needed
        self.dtype, self.count, self.unit = inner.dtype, inner.count, inner.unit
        self._lock = threading.Lock()
        self._folder: ScratchFolder | None = None

    def read(self, window: Window) -> np.ndarray:
        with self._lock:
            if not self._folder:
                self._folder = self._unpack()
        return self._inner.read(window)

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()
            self._folder = None

    def _unpack(self) -> ScratchFolder:
        folder, name = ScratchFolder(), os.path.basename(self._packed)
        self._inner.path = os.path.join(folder.name, name)
        with ExitStack() as on_failure:
            on_failure.callback(folder.cleanup)
            try:
                with gzip.open(self._packed) as packed, open(self._inner.path, "wb") as unpacked:
                    while unpacked.tell() <= self._needed and (piece := packed.read(2**20)):
                        unpacked.write(piece)
                    check_size(name, unpacked.tell(), self._needed)
            except (EOFError, zlib.error, gzip.BadGzipFile):
                raise UnmixError(f"{name} is truncated or damaged; copy or download it again.") from None
            except OSError as error:
                raise UnmixError(
                    f"{name} cannot be unpacked ({error.strerror}); "
                    f"free some space in {tempfile.gettempdir()}."
                ) from None
            on_failure.pop_all()
        return folder
