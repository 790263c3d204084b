"""ASTER, as one GeoTIFF a band or as an export. Its three telescopes have pixels of 15, 30 and 90 m."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from .. import corrections
from ..bands import THERMAL
from .band_file import Calibration
from .mission import SURE, Export, Mission
from .sensors import Sensor, mentions, numbered

# fmt: off
_ASTER = Sensor(
    "ASTER",
    numbered([(560, 80), (660, 60), (820, 80), (1650, 100), (2165, 40), (2205, 40), (2260, 50), (2330, 70),
              (2395, 70), (8300, 350, THERMAL), (8650, 350, THERMAL), (9100, 350, THERMAL),
              (10600, 700, THERMAL), (11300, 700, THERMAL)]),
    ["1 2 3 4 5 6 7 8 9", "1 2 3"],
)
# fmt: on
_PRODUCT = r"\bAST_(0[79]|L1)"
_REFLECTANCE = Calibration(1e-3, 0, "The scale is that of ASTER's surface reflectance.", nodata=0)


class Aster(Mission):
    sensors = {"aster": _ASTER}

    def band_key(self, name: str) -> str | None:
        """Files that were converted from HDF keep the names of its arrays."""
        found = re.search(rf"{_PRODUCT}.*(?:Band|ImageData)0?(\d\d?)N?$", name, re.IGNORECASE)
        return found[2] if found and corrections.MORE_PRODUCTS.applies else None

    def clues(self, keys: set[str], text: str) -> Iterator[tuple[int, Sensor]]:
        if mentions(text, r"B0?3N\b") or (corrections.MORE_PRODUCTS.applies and mentions(text, _PRODUCT)):
            yield SURE, _ASTER

    def calibration(self, band: Export) -> Calibration | None:
        is_reflectance = band.is_reflective and mentions(os.path.basename(band.path), r"\bAST_07")
        return _REFLECTANCE if is_reflectance and corrections.MORE_PRODUCTS.applies else None
