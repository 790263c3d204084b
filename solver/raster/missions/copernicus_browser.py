"""The "raw" bands that the Copernicus Browser and the EO Browser export, of Sentinel-2 or Landsat."""

from __future__ import annotations

import os
import re

import numpy as np

from .. import corrections
from .band_file import BandFile, Calibration
from .landsat import ETM, OLI, TM
from .mission import Mission
from .sensors import mentions
from .sentinel2 import MSI

_FILE = re.compile(
    r"(?P<product>.*?(?P<mission>Sentinel-2|Landsat).*?)[_ ](?P<layer>B\d[\dA])[_ ]\(Raw\).*\.tiff?",
    re.IGNORECASE,
)
_SENSORS = {"Sentinel-2": MSI, "Landsat.[89]": OLI, "Landsat.7": ETM, "Landsat.[45].*TM": TM}


class CopernicusBrowser(Mission):
    correction = corrections.MORE_PRODUCTS

    def band_file(self, path: str) -> BandFile | None:
        name = _FILE.fullmatch(os.path.basename(path))
        for pattern, sensor in _SENSORS.items():
            if name and mentions(name["product"], pattern):
                return _BrowserFile(path, name["product"], name["layer"], sensor.title, sensor)
        return None


class _BrowserFile(BandFile):
    def calibration(self, dtype: np.dtype) -> Calibration | None:
        """Reflectance from 0 to 1 is stretched over the range of whichever type of integer was chosen."""
        if dtype.kind != "u" or dtype.itemsize > 2:
            return None
        top = np.iinfo(dtype).max
        return Calibration(1 / top, 0, f"The Copernicus Browser stores reflectance times {top}.")
