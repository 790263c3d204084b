"""MODIS surface reflectance, as bands that were exported from its HDF4 files."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .band_file import Calibration
from .mission import SURE, Export, Mission
from .sensors import Sensor, mentions, numbered

_LAND = Sensor(
    "MODIS land bands",
    numbered([(645, 50), (858.5, 35), (469, 20), (555, 20), (1240, 20), (1640, 24), (2130, 50)]),
)
_BAND = r"(?:sur_refl_b0|0m Surface Reflectance Band |Surface_reflectance_for_band_)(\d)"
_REFLECTANCE = Calibration(1e-4, 0, "The scale is that of MODIS surface reflectance.", nodata=-28672)


class Modis(Mission):
    sensors = {"modis": _LAND}

    def band_key(self, name: str) -> str | None:
        found = re.search(_BAND, name)
        return found[1] if found else None

    def clues(self, keys: set[str], text: str) -> Iterator[tuple[int, Sensor]]:
        if mentions(text, _BAND):
            yield SURE, _LAND

    def calibration(self, band: Export) -> Calibration | None:
        return _REFLECTANCE if band.sensor is _LAND and band.is_reflective else None
