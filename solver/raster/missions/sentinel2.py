"""Sentinel-2 L1C and L2A: one JPEG 2000 a band and resolution, in the folders of a SAFE product."""

from __future__ import annotations

import math
import os
import re

from ...errors import UnmixError
from ...metadata.envi import number
from ..opening.archives import files_in, text_of
from .band_file import BandFile, Calibration
from .sensors import MSI, band_key

METADATA = re.compile(r"MTD_MSIL(1C|2A)\.xml|MTD_TL\.xml|manifest\.safe", re.IGNORECASE)
SIXTY_METRE_BANDS = ("1", "9", "10")
_FILE = re.compile(
    r"(?P<before>.*?)(?P<product>T\d\d[A-Z]{3}_\d{8}T\d{6})_(?P<layer>(?:B\d[\dA]|AOT|SCL|TCI|WVP)(?P<size>_\d0m)?)"
    r"(?P<after>[-_. ].*)?\.(?:jp2|tiff?|vrt|img)",
    re.IGNORECASE,
)
_SCALE, _OFFSET = 1e-4, -0.1
_FIRST_BASELINE, _FIRST_DAY = "0400", "20220126"  # with the offset
_LEVELS_UP = 5  # from an image to the top of its product
_DOUBT = (
    "Nothing says whether these Sentinel-2 bands hold the offset of 1000 that products have had since 2022, "
    "so none was removed; to remove it, put the product's MTD_MSIL2A.xml or MTD_MSIL1C.xml beside them, or "
    "give the files a scale of 0.0001 and an offset of -0.1."
)


def recognise(path: str) -> BandFile | None:
    if not (name := _FILE.fullmatch(os.path.basename(path))):
        return None
    title = f"Sentinel-2 {'L2A' if name['size'] else 'L1C'}"
    return _Sentinel2File(
        path, name["product"], name["layer"], title, MSI, name["before"], name["after"] or ""
    )


def calibration(path: str, key: str, sensed: str = "") -> Calibration:
    """For band `key` in this file. The folders above speak for it if its name has their time of sensing.

    They do so too for a JPEG 2000, which is the product's own; copies often have the offset removed.
    """
    if subdataset := re.match(r"SENTINEL2_L\w\w:(.*MTD_MSIL\w\w\.xml):", path):  # older GDAL omits the offset
        return _stated(subdataset[1], key)
    folder, is_jp2 = os.path.dirname(path), path.lower().endswith(".jp2")
    for _ in range(_LEVELS_UP if sensed else 1 + is_jp2):
        for file in files_in(folder):
            if re.fullmatch(r"(?i)MTD_MSIL(1C|2A)\.xml", os.path.basename(file)) and sensed in text_of(file):
                return _stated(file, key)
        folder = os.path.dirname(folder)
    baseline = re.search(rf"(?i)_MSIL\w\w_{sensed or '[0-9T]+'}_N(\d{{4}})_", path)
    if baseline and (sensed or is_jp2):
        note = f"The offset is that of processing baseline {baseline[1]}, which the product's name states."
        return Calibration(_SCALE, _OFFSET * (baseline[1] >= _FIRST_BASELINE), note, nodata=0)
    if sensed >= _FIRST_DAY and is_jp2:  # older scenes exist both with it and without
        note = "The offset is the one that every Sentinel-2 product has had since January 2022."
        return Calibration(_SCALE, _OFFSET, note, nodata=0)
    return Calibration(_SCALE, 0, doubt=_DOUBT, nodata=0)


def _stated(metadata: str, key: str) -> Calibration:
    text, name = text_of(metadata), os.path.basename(metadata)
    divisor = re.search(r"<(?:L2A_)?(?:BOA_)?QUANTIFICATION_VALUE\b[^<>]*>([^<]*)<", text)
    added = re.search(rf"_ADD_OFFSET\s+band_id=.{list(MSI.bands).index(key)}\D[^<>]*>([^<]*)<", text)
    levels, offset = number(divisor[1] if divisor else ""), number(added[1] if added else "0")
    if not (levels > 0 and math.isfinite(offset) and "</Product_Image_Characteristics>" in text):
        raise UnmixError(f"{name} does not give the product's whole scaling; download it again.")
    return Calibration(1 / levels, offset / levels, f"The scale and offset are from {name}.", "", 0, metadata)


class _Sentinel2File(BandFile):
    def calibration(self) -> Calibration:
        return calibration(self.path, band_key(self.layer) or "", self.product.partition("_")[2].upper())

    def cloud_file(self) -> tuple[str, str] | None:
        """L2A has SCL at 20 m and 60 m. L1C has had a raster of clouds since baseline 04.00."""
        folder = os.path.dirname(self.path)
        above, separator = os.path.dirname(folder), "/" if folder.startswith("/vsi") else os.sep
        classes = "SCL", rf"{self.product}_SCL(_\d0m)?"
        return (
            self._layer_in(folder, *classes)
            or self._layer_in(f"{above}{separator}R20m", *classes)
            or self._layer_in(f"{above}{separator}QI_DATA", "MSK_CLASSI_B00", "MSK_CLASSI_B00")
        )
