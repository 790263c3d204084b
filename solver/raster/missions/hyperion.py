"""EO-1 Hyperion Level-1: 242 GeoTIFFs of scaled radiance, of which 198 are calibrated."""

from __future__ import annotations

import os
import re

import numpy as np

from .. import corrections
from ..bands import UNCALIBRATED
from .band_file import BandFile, Calibration
from .mission import Mission
from .sensors import Sensor, numbered

_LAST_VNIR = 70
_CALIBRATED = (*range(8, 58), *range(77, 225))
_FILE = re.compile(
    r"(?P<before>.*?)(?P<product>EO1H\d{13}\w{5})_(?P<layer>B\d{3})(?:_L1(?:T|GST|G))?"
    r"(?P<after>[-_. ].*)?\.(?:tiff?|vrt)",
    re.IGNORECASE,
)


def _band(number: int) -> tuple[float, float, str | None]:
    """Each of the two spectrometers spaces its bands evenly."""
    role = None if number in _CALIBRATED else UNCALIBRATED
    if number <= _LAST_VNIR:
        return round(426.82 + 10.1753 * (number - 8), 2), 11, role
    return round(912.45 + 10.0888 * (number - 77), 2), 10.7, role


_HYPERION = Sensor(
    "EO-1 Hyperion", numbered([_band(number) for number in range(1, 243)]), [" ".join(map(str, _CALIBRATED))]
)


class Hyperion(Mission):
    correction = corrections.MORE_PRODUCTS
    sensors = {"hyperion": _HYPERION}
    patterns = ("*MTL_L1*.TXT",)  # which leads to the bands as Landsat's MTL does

    def band_file(self, path: str) -> BandFile | None:
        if not (name := _FILE.fullmatch(os.path.basename(path))):
            return None
        after = name["after"] or ""
        return _HyperionFile(
            path, name["product"], name["layer"], "Hyperion L1", _HYPERION, name["before"], after
        )


class _HyperionFile(BandFile):
    @property
    def key(self) -> str:
        return self.layer[1:].lstrip("0")

    def calibration(self, dtype: np.dtype) -> Calibration | None:
        """Radiance can be zero in an absorption band, so zero is no nodata value."""
        if dtype.kind == "f":  # the product stores integers, so someone has scaled this copy
            return None
        note = "The values are radiance in W/m2/sr/um: the VNIR bands are divided by 40, and the SWIR by 80."
        return Calibration(1 / (40 if int(self.key) <= _LAST_VNIR else 80), 0, note, quantity="radiance")
