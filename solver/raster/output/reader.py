"""A map that is read in many windows."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..backends import Info, choose_backend
from ..grid import Window
from ..layouts.geotiff import tiff_pixels


def window_reader(info: Info) -> Callable[[Window], np.ndarray]:
    """Gives (bands, rows, columns), on any thread. Our own uncompressed maps read far faster without GDAL."""
    pixels = tiff_pixels(info)
    if pixels is None or pixels.compressed:
        return lambda window: choose_backend().read(info.name, range(len(info.bands)), window, info.dtype)
    return lambda window: np.moveaxis(pixels.read(window), -1, 0)
