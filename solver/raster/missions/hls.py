"""Harmonized Landsat and Sentinel-2, version 2: one GeoTIFF a band, and Fmask with the clouds."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

import numpy as np

from .. import corrections
from ..bands import ATMOSPHERIC, THERMAL
from ..validity.clouds import CLOUD, SHADOW, THIN, Flags, by_bit
from .band_file import BandFile, Calibration
from .landsat import OLI
from .mission import SURE, Export, Mission
from .sensors import Sensor, mentions
from .sentinel2 import MSI

_FILE = re.compile(
    r"(?P<before>.*?)(?P<product>HLS\.(?P<kind>[LS]30)\.T\w{5}\.\d{7}(?:T\d{6})?\.v\d\.\d)\."
    r"(?P<layer>B\d[\dA]|Fmask|[SV][AZ]A)(?P<after>[-_. ].*)?\.(?:tiff?|vrt)",
    re.IGNORECASE,
)
# As NASA's AppEEARS service names the layers that it cuts out, by the day of the year or the calendar's.
_CUT_OUT = re.compile(
    r"(?P<product>HLS(?P<kind>[LS]30)\.\d{3})_(?P<layer>B\d[\dA]|Fmask|[SV][AZ]A)"
    r"(?P<after>_(?:doy\d+|(?P<calendar>\d{4}-?\d\d-?\d\d)).*)\.tiff?",
    re.IGNORECASE,
)
_REFLECTANCE = Calibration(1e-4, 0, "The scale is that of HLS.", nodata=-9999)
_FMASK = Flags(
    "Fmask",
    "Fmask",
    by_bit({0: THIN, 1: CLOUD, 2: THIN, 3: SHADOW}, fill=255),
    lambda values: bool(((values > 5) & (values < 255)).any()),  # other Fmasks number their classes
    proof=r"HLS\.?[LS]30\.",
)


class Hls(Mission):
    flags = (_FMASK,)

    def band_file(self, path: str) -> BandFile | None:
        file = os.path.basename(path)
        if name := _FILE.fullmatch(file):
            product, before = name["product"], name["before"]
        elif (name := _CUT_OUT.fullmatch(file)) and (
            not name["calendar"] or corrections.MORE_PRODUCTS.applies
        ):
            product, before = name["product"] + name["after"], ""
        else:
            return None
        kind = name["kind"].upper()
        sensor = OLI if kind == "L30" else MSI
        return _HlsFile(path, product, name["layer"], f"HLS {kind}", sensor, before, name["after"] or "")

    def clues(self, keys: set[str], text: str) -> Iterator[tuple[int, Sensor]]:
        return ((SURE, one) for one, kind in ((MSI, "S"), (OLI, "L")) if mentions(text, rf"\bHLS\.{kind}30"))

    def calibration(self, band: Export) -> Calibration | None:
        is_hls = band.is_reflective and mentions(os.path.basename(band.path), r"HLS\.?[LS]30")
        return _REFLECTANCE if is_hls else None


class _HlsFile(BandFile):
    @property
    def saturated(self) -> float:
        return 12000 if self.sensor is MSI else super().saturated

    def calibration(self, dtype: np.dtype) -> Calibration:
        is_thermal = self.sensor.bands[self.key].role == THERMAL
        return _REFLECTANCE._replace(scale=0.01) if is_thermal else _REFLECTANCE

    def flag_files(self) -> dict[Flags, str | None]:
        granule = re.escape(self.product.removesuffix(self.after))
        return {_FMASK: self._layer_in(os.path.dirname(self.path), f"{granule}[._]Fmask")}

    def role(self) -> str | None:
        """The water vapour band of S30 is left as the top of the atmosphere saw it."""
        return ATMOSPHERIC if self.key == "9" else None
