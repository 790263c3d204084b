"""Sentinel-2 L1C and L2A: one JPEG 2000 a band and resolution, in the folders of a SAFE product."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator

import numpy as np

from ...errors import UnmixError
from ...metadata.envi import number
from ..bands import ATMOSPHERIC
from ..opening.archives import files_in, files_under, text_of
from ..validity.clouds import CLOUD, FILL, SHADOW, THIN, Flags, by_band, by_bit, by_value
from .band_file import BandFile, Calibration, subfolder
from .mission import HINTED, LIKELY, SURE, Export, Mission
from .sensors import Sensor, has_gaps, mentions, numbered

# fmt: off
MSI = Sensor(
    "Sentinel-2 MSI",
    numbered(
        [(442.7, 21), (492.4, 66), (559.8, 36), (664.6, 31), (704.1, 15), (740.5, 15), (782.8, 20),
         (832.8, 106), (864.7, 21), (945.1, 20), (1373.5, 31, ATMOSPHERIC), (1613.7, 91), (2202.4, 175)],
        "1 2 3 4 5 6 7 8 8A 9 10 11 12",
    ),
    ["1 2 3 4 5 6 7 8 8A 9 11 12", "2 3 4 5 6 7 8 8A 11 12", "2 3 4 8"], r"(sentinel|s)2[abc]?(msi)?|msi",
    coarse=("1", "9", "10"),
)
# fmt: on
SCL = Flags(
    "SCL",
    r"SCL(_\d0m)?",
    by_value({0: FILL, 1: FILL, 3: SHADOW, 8: CLOUD, 9: CLOUD, 10: THIN}),
    lambda values: bool(((values > 1) & (values <= 11)).any()),
)
_QA60 = Flags("QA60", "QA60", by_bit({10: CLOUD, 11: THIN}), lambda values: 1 not in values)
_MSK_CLASSI = Flags("MSK_CLASSI", "MSK_CLASSI_B00", by_band({0: CLOUD, 1: THIN}))

_METADATA = re.compile(r"MTD_MSIL(1C|2A)\.xml|MTD_TL\.xml|manifest\.safe", re.IGNORECASE)
_FILE = re.compile(
    r"(?P<before>.*?)(?P<product>T\d\d[A-Z]{3}_\d{8}T\d{6})_(?P<layer>(?:B\d[\dA]|AOT|SCL|TCI|WVP)(?P<size>_\d0m)?)"
    r"(?P<after>[-_. ].*)?\.(?:jp2|tiff?|vrt|img)",
    re.IGNORECASE,
)
_OWN_LAYERS = r"(\b|_)(SCL|QA60|MSK_CLDPRB)(\b|_)"
_SCALE, _OFFSET = 1e-4, -0.1
_FIRST_BASELINE, _FIRST_DAY = "0400", "20220126"  # with the offset
_LEVELS_UP = 5  # from an image to the top of its product
_DOUBT = (
    "Nothing says whether these Sentinel-2 bands hold the offset of 1000 that products have had since 2022, "
    "so none was removed; to remove it, put the product's MTD_MSIL2A.xml or MTD_MSIL1C.xml beside them, or "
    "give the files a scale of 0.0001 and an offset of -0.1."
)


class Sentinel2(Mission):
    sensors = {"sentinel-2": MSI}
    flags = (SCL, _QA60, _MSK_CLASSI)
    patterns = ("MTD_MSIL*.xml", "manifest.safe")

    def files_of(self, metadata: str) -> list[str] | None:
        return (
            files_under(os.path.dirname(metadata))
            if _METADATA.fullmatch(os.path.basename(metadata))
            else None
        )

    def band_file(self, path: str) -> BandFile | None:
        if not (name := _FILE.fullmatch(os.path.basename(path))):
            return None
        title, after = f"Sentinel-2 {'L2A' if name['size'] else 'L1C'}", name["after"] or ""
        return _Sentinel2File(path, name["product"], name["layer"], title, MSI, name["before"], after)

    def clues(self, keys: set[str], text: str) -> Iterator[tuple[int, Sensor]]:
        if mentions(text, r"B8A\b|B8A_|\b(S2[ABC]|MTD)_MSI"):
            yield SURE, MSI
        elif mentions(text, _OWN_LAYERS) or ({"11", "12"} <= keys and "10" not in keys):
            yield LIKELY, MSI
        elif has_gaps(keys) and mentions(text, r"sentinel.?2(?!\d)"):
            yield HINTED, MSI

    def sensor_of_colours(self, text: str) -> Sensor | None:
        """Other sensors have three bands in the red edge, but none also has nir08 beside nir."""
        has_its_bands = all(mentions(text, rf"\b{name}\b") for name in ("rededge3", "nir", "nir08"))
        return MSI if has_its_bands or mentions(text, _OWN_LAYERS) else None

    def calibration(self, band: Export) -> Calibration | None:
        is_stretched = mentions(os.path.basename(band.path), r"\(Raw\)")  # see copernicus_browser.py
        is_ours = band.sensor is MSI and band.key in MSI.bands and not is_stretched
        return _calibration(band.path, band.key) if is_ours else None


def _calibration(path: str, key: str, sensed: str = "") -> Calibration:
    """For band `key` in this file. `sensed` is the time of sensing in its name, if it has kept that.

    Copies often have the offset removed. So the folders above count only if they are of that time, or if the
    file is a JPEG 2000, and so the product's own.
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
    dark = "Values far below 1000 show that these Sentinel-2 bands hold no offset."
    return Calibration(_SCALE, 0, doubt=_DOUBT, nodata=0, if_dark=dark)


def _stated(metadata: str, key: str) -> Calibration:
    text, name = text_of(metadata), os.path.basename(metadata)
    divisor = re.search(r"<(?:L2A_)?(?:BOA_)?QUANTIFICATION_VALUE\b[^<>]*>([^<]*)<", text)
    added = re.search(rf"_ADD_OFFSET\s+band_id=.{list(MSI.bands).index(key)}\D[^<>]*>([^<]*)<", text)
    levels, offset = number(divisor[1] if divisor else ""), number(added[1] if added else "0")
    if not (levels > 0 and math.isfinite(offset) and "</Product_Image_Characteristics>" in text):
        raise UnmixError(f"{name} does not give the product's whole scaling; download it again.")
    return Calibration(1 / levels, offset / levels, f"The scale and offset are from {name}.", "", 0, metadata)


class _Sentinel2File(BandFile):
    @property
    def is_coarse(self) -> bool:
        return self.key in MSI.coarse

    def calibration(self, dtype: np.dtype) -> Calibration:
        return _calibration(self.path, self.key, self.product.partition("_")[2].upper())

    def flag_files(self) -> dict[Flags, str | None]:
        """L2A has SCL at 20 m and 60 m. L1C has had a raster of clouds since baseline 04.00."""
        folder, classes = os.path.dirname(self.path), rf"{self.product}_SCL(_\d0m)?"
        above = os.path.dirname(folder)
        return {
            SCL: self._layer_in(folder, classes) or self._layer_in(subfolder(above, "R20m"), classes),
            _MSK_CLASSI: self._layer_in(subfolder(above, "QI_DATA"), _MSK_CLASSI.ending),
        }
