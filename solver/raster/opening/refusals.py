"""Why a path is not a scene, and what to do about it."""

from __future__ import annotations

import os
import re

from ...addresses import private
from ...errors import UnmixError
from ..backends import Backend, Unreadable
from ..formats.netcdf.classic_netcdf import check_classic_netcdf
from ..layouts import tiff

_SERVICE = re.compile(r"(^|&)(url|type)=|^(WMS|WMTS|WCS):|^<GDAL_WM", re.IGNORECASE)
_SERVICE_QUERY = re.compile(r"[?&]service=wm|\{[xyz]\}", re.IGNORECASE)
_NOT_A_FILE = re.compile(r"[/\\]vsi|[A-Za-z][\w+]+:")  # a virtual path, an address or a subdataset
_SELF_DESCRIBING = (*tiff.SIGNATURES, b"\x89HDF", b"\x89PNG", b"\0\0\0\x0cjP")
_HDF4 = b"\x0e\x03\x13\x01"
SERVICE_DRIVERS = ("WMS", "WMTS", "WCS")
_WAYS_OUT = {
    r"\.(zip|tar|tgz|tar\.gz|7z|rar)$": "is an archive; unpack it and choose the image inside",
    r"\.np[yz]$": "is a NumPy file; save it as GeoTIFF, or call blindunmix.unmix(array) in Python",
    r"_MTL[\w.]*$|^MTD_.*xml$|\.safe$": (
        "describes a product whose band files are not with it; put them there, or give them with --stack"
    ),
    r"\.(shp|geojson|kml|dbf)$": "holds vectors; choose a raster",
    r"\.(csv|txt|sli|esl|asd|xlsx?)$": "is not a raster; choose an image (a library goes to --library)",
}


def check_path(path: str) -> None:
    """Raises UnmixError for what is plainly no raster, before GDAL is asked."""
    name = os.path.basename(path)
    if not os.path.exists(path):
        if _SERVICE.search(path) or _SERVICE_QUERY.search(private(path)):
            raise web_service()
        if not _NOT_A_FILE.match(path):
            raise UnmixError(f"{path or 'The file'} does not exist; check the path.")
    elif not os.path.isdir(path):
        start = _start(path)
        if not start:
            raise UnmixError(f"{name} is empty; copy or download it again.")
        if start.startswith(b"CDF"):
            check_classic_netcdf(path)
        if start.startswith(b"MATLAB"):
            raise UnmixError(
                f"{name} is a MATLAB file, which does not say how its pixels are laid out; save the cube as "
                "GeoTIFF or ENVI, or load it in Python and call blindunmix.unmix(array)."
            )


def describes_itself(path: str) -> bool:
    """Such a file is never raw ENVI data, whatever header lies beside it."""
    return _start(path).startswith(_SELF_DESCRIBING)


def signature(path: str) -> bytes:
    """The first bytes of a file; none for any other of GDAL's names."""
    return _start(path) if os.path.isfile(path) else b""


def no_hdf5_driver(name: str) -> UnmixError:
    return UnmixError(
        f"{name} needs GDAL's HDF5 driver, which is not installed; add the package gdal-hdf5 in OSGeo4W's "
        "setup (libgdal-hdf5 in conda)."
    )


def web_service() -> UnmixError:
    return UnmixError(
        "This layer is a web map service, which sends pictures, not spectra; download the data as a file."
    )


def explained(path: str, error: Unreadable, backend: Backend) -> UnmixError:
    """GDAL's failure to open a path, in the most useful words that fit."""
    name = os.path.basename(path)
    if os.path.isdir(path):
        return UnmixError(
            f"{name} is a folder of no known product; choose the image in it, or its band files with --stack."
        )
    if signature(path).startswith(_HDF4) and not backend.has_driver("HDF4"):
        return UnmixError(
            f"{name} is an HDF4 file, and this GDAL has no HDF4 driver; install one (libgdal-hdf4 in conda; "
            "rasterio's wheels have none), or export the bands as GeoTIFF."
        )
    if signature(path).startswith(b"\x89HDF") and not backend.has_driver("HDF5"):
        return no_hdf5_driver(name)
    for pattern, way_out in _WAYS_OUT.items():
        if re.search(pattern, name, re.IGNORECASE):
            return UnmixError(f"{name} {way_out}.")
    if "SUFFIX_ITEMS" in error.cause:
        return UnmixError(
            f"{name} is a PDS qube with side planes, which GDAL cannot read; convert it to an ISIS3 cube."
        )
    if "not recognized" in error.cause and os.path.isfile(path) and not describes_itself(path):
        return UnmixError(
            f"{name} is incomplete, or in a format that GDAL does not know; "
            "if it is raw ENVI data, put its .hdr beside it."
        )
    return error


def _start(path: str) -> bytes:
    try:
        if not os.path.isfile(path):
            raise UnmixError(f"{path} is not an ordinary file; choose a raster.")
        with open(path, "rb") as file:
            return file.read(8)
    except OSError as error:
        raise UnmixError(
            f"{path} cannot be read ({error.strerror}); check the path and its rights."
        ) from None
