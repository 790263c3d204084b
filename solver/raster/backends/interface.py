"""What a backend provides. Each call opens and closes the file, which makes it safe on any thread and
leaves nothing in GDAL's block cache, whose size belongs to the host program."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import Callable, Protocol

import numpy as np

from ...addresses import is_address, public, scrubbed
from ...errors import UnmixError
from ...limits import MAX_BANDS
from ...metadata.text import from_bytes
from ..grid import Grid, Window

# Set for the calling thread alone, while it is in a backend.
SETTINGS = {
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",  # or GDAL leaves a file beside the source
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",  # or a truncated JPEG reads as grey
    "GDAL_ONE_BIG_READ": "NO",  # or the missing end of a PDS or other raw file reads as zeros
}
_WEB_SETTINGS = {  # a line that has gone dead must not hold up Cancel for ever
    "GDAL_HTTP_CONNECTTIMEOUT": "15",
    "GDAL_HTTP_LOW_SPEED_TIME": "20",
    "GDAL_HTTP_LOW_SPEED_LIMIT": "1",
}
RETRYING = ContextVar("retrying", default=False)  # then GDAL must forget what it got of a file on the web
_HAS_COMPANIONS = re.compile(r"\.(img|dat|bsq|bil|bip|lbl|xml)$", re.IGNORECASE)
_PLAIN_IMAGE = re.compile(r"\.(tiff?|jp2)$", re.IGNORECASE)
DOMAINS = ("", "ENVI", "IMAGE_STRUCTURE", "SUBDATASETS")
PER_DATASET, _NODATA = 2, 8
NO_TRANSFORM = (0, 1, 0, 0, 0, 1)
_HDF_NAME = re.compile(r"^(NETCDF|HDF)\w*:|\.(nc4?|h[de]?f?[45]|hdf)$", re.IGNORECASE)
_HDF_LOCK = threading.RLock()


class Unreadable(UnmixError):
    """GDAL failed to open or to read a file."""

    def __init__(self, name: str, cause: object) -> None:
        file, said = _file_of(name), scrubbed(str(cause).replace(name, _file_of(name)))
        self.cause = " ".join(said.split()).strip(" .*")[:200] or "no reason given"
        super().__init__(
            f"{file} cannot be read ({self.cause}); it may be damaged or incomplete, "
            "so fetch it again or export it as GeoTIFF."
        )


class Unreachable(UnmixError):
    """A file on the web could not be fetched."""

    def __init__(self, name: str, cause: str, advice: str) -> None:
        super().__init__(f"{_file_of(name)} cannot be fetched ({cause}); {advice}.")


def _file_of(name: str) -> str:
    name = public(name)
    return os.path.basename(name.split('"')[1] if name.count('"') == 2 else name)


@dataclass(frozen=True)
class BandInfo:
    dtype: str = "float32"
    nodata: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    description: str = ""
    colour: str = ""  # GDAL's colour interpretation in lower case: "red", "alpha", "palette"…
    tags: Mapping[str, str] = field(default_factory=dict)  # the default and IMAGERY domains, in lower case
    envi: Mapping[str, str] = field(default_factory=dict)  # the band's own ENVI domain
    masked: bool = False  # it has a mask that is neither its nodata, an alpha band nor the whole file's


@dataclass(frozen=True)
class Info:
    name: str
    driver: str
    grid: Grid
    bands: tuple[BandInfo, ...]
    block: tuple[int, int]  # rows and columns
    has_mask: bool  # one for all bands that is neither nodata nor an alpha band
    domains: Mapping[str, Mapping[str, str]]
    files: tuple[str, ...]

    def domain(self, name: str) -> dict[str, str]:
        """Its items, by lower-case name."""
        return lowered(self.domains[name])

    @cached_property
    def tags(self) -> Mapping[str, str]:
        return self.domain("")

    @cached_property
    def is_on_the_web(self) -> bool:
        return any(map(is_address, (self.name, *self.files)))

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(*{band.dtype for band in self.bands})


class Backend(Protocol):
    def info(self, name: str) -> Info:
        """All the metadata. Raises Unreadable."""

    def read(
        self,
        name: str,
        bands: Sequence[int],
        window: Window,
        dtype: np.dtype,
        shape: tuple[int, int] | None = None,
        as_stored: bool = False,
    ) -> np.ndarray:
        """(bands, rows, columns) of 0-based bands, thinned to `shape` if given. Raises Unreadable.

        `as_stored` keeps GDAL's netCDF driver from reversing the rows.
        """

    def read_mask(self, name: str, window: Window, bands: Sequence[int] = (0,)) -> np.ndarray:
        """(bands, rows, columns), zero where a band's mask hides the pixel."""

    def has_driver(self, name: str) -> bool: ...

    def write_georeference(self, path: str, grid: Grid) -> None:
        """Create a GeoTIFF of one pixel that carries the grid's georeference. Raises OSError."""

    def wkt(self, crs: str) -> str | None:
        """From "EPSG:32633" or WKT; None if that is no CRS."""

    def same_crs(self, first_wkt: str, second_wkt: str) -> bool: ...

    def reproject(self, x: np.ndarray, y: np.ndarray, source_wkt: str, target_wkt: str) -> np.ndarray:
        """(2, *x.shape) of east and north in the target CRS; NaN where a point has no place there."""


def lowered(tags: Mapping[str, str] | None) -> dict[str, str]:
    """Text in a legacy code page arrives with lone surrogates, or as bytes; neither can be printed."""
    return {printable(key).lower(): printable(value) for key, value in (tags or {}).items()}


def printable(text: str | bytes | None) -> str:
    raw = text if isinstance(text, bytes) else (text or "").encode("utf-8", "surrogateescape")
    return from_bytes(raw)


def open_settings(name: str) -> dict[str, str]:
    settings = {**SETTINGS, **_WEB_SETTINGS}
    if is_address(name) and not _HAS_COMPANIONS.search(public(name)):
        settings["GDAL_DISABLE_READDIR_ON_OPEN"] = "EMPTY_DIR"  # or GDAL asks for a dozen files beside it
    if RETRYING.get():
        settings["CPL_VSIL_CURL_NON_CACHED"] = "/vsi"
    return settings


def read_settings(name: str, as_stored: bool = False) -> dict[str, str]:
    """Pixels need no listing of the folder, and no CRS unless they are made from other files."""
    settings = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE", **open_settings(name)}
    if _PLAIN_IMAGE.search(public(name)):
        settings["GDAL_GEOREF_SOURCES"] = "PAM"
    if as_stored:
        settings["GDAL_NETCDF_BOTTOMUP"] = "NO"
    return settings


def described_bands(driver: str, count: int, describe: Callable[[int], BandInfo]) -> tuple[BandInfo, ...]:
    """From 1-based `describe`. The first stands for all where they are alike, or too many to accept."""
    if count > MAX_BANDS or (count and driver == "HDF5Image" and describe(1).tags == describe(count).tags):
        return (describe(1),) * count
    return tuple(describe(number) for number in range(1, count + 1))


def is_own_mask(flags: int) -> bool:
    """From GDAL's mask flags: none for a mask of one band, and these two for a nodata colour."""
    return flags in (0, PER_DATASET | _NODATA)


def turn(name: str) -> AbstractContextManager[object]:
    """The HDF libraries are often built for one thread, so their files take turns."""
    return _HDF_LOCK if _HDF_NAME.search(name) else nullcontext()


def usable_transform(numbers: Sequence[float] | None) -> tuple[float, ...] | None:
    if not numbers or tuple(numbers) == NO_TRANSFORM or not np.isfinite(numbers).all():
        return None
    return tuple(map(float, numbers)) if numbers[1] * numbers[5] != numbers[2] * numbers[4] else None
