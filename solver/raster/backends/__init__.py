"""One narrow interface to GDAL, through rasterio or through osgeo.gdal. Nothing is interpreted here."""

from __future__ import annotations

import sys
from importlib.util import find_spec

from ...errors import UnmixError
from .interface import Backend, BandInfo, Info, Unreadable
from .web import WebBackend

__all__ = ["Backend", "BandInfo", "Info", "Unreadable", "choose_backend"]


def choose_backend(name: str | None = None) -> Backend:
    """Inside QGIS the choice is osgeo.gdal: rasterio brings a second GDAL, which can crash it."""
    if name is None:
        name = "gdal" if "qgis" in sys.modules or not find_spec("rasterio") else "rasterio"
    try:
        if name == "gdal":
            from .with_gdal import GdalBackend

            return WebBackend(GdalBackend())
        if name == "rasterio":
            from .with_rasterio import RasterioBackend

            return WebBackend(RasterioBackend())
    except ImportError as error:
        raise UnmixError(f"Rasters cannot be read ({error}); run: pip install rasterio") from error
    raise UnmixError(f"There is no raster backend called {name!r}; choose gdal or rasterio.")
