"""Harmonized Landsat and Sentinel-2, version 2: one GeoTIFF a band, and Fmask with the clouds."""

from __future__ import annotations

import os
import re

from ..bands import ATMOSPHERIC, THERMAL
from .band_file import BandFile, Calibration
from .sensors import MSI, OLI, band_key

_FILE = re.compile(
    r"(?P<before>.*?)(?P<product>HLS\.(?P<kind>[LS]30)\.T\w{5}\.\d{7}(?:T\d{6})?\.v\d\.\d)\."
    r"(?P<layer>B\d[\dA]|Fmask|[SV][AZ]A)(?P<after>[-_. ].*)?\.(?:tiff?|vrt)",
    re.IGNORECASE,
)
# As NASA's AppEEARS service names the layers that it cuts out.
_CUT_OUT = re.compile(
    r"(?P<product>HLS(?P<kind>[LS]30)\.\d{3})_(?P<layer>B\d[\dA]|Fmask|[SV][AZ]A)(?P<after>_doy\d+.*)\.tiff?",
    re.IGNORECASE,
)
REFLECTANCE = Calibration(1e-4, 0, "The scale is that of HLS.", nodata=-9999)


def recognise(path: str) -> BandFile | None:
    if name := _FILE.fullmatch(os.path.basename(path)):
        product, before = name["product"], name["before"]
    elif name := _CUT_OUT.fullmatch(os.path.basename(path)):
        product, before = name["product"] + name["after"], ""
    else:
        return None
    kind = name["kind"].upper()
    sensor = OLI if kind == "L30" else MSI
    return _HlsFile(path, product, name["layer"], f"HLS {kind}", sensor, before, name["after"] or "")


class _HlsFile(BandFile):
    @property
    def saturated(self) -> float:
        return 12000 if self.sensor is MSI else super().saturated

    def calibration(self) -> Calibration:
        is_thermal = self.sensor.bands[band_key(self.layer) or ""].role == THERMAL
        return REFLECTANCE._replace(scale=0.01) if is_thermal else REFLECTANCE

    def cloud_file(self) -> tuple[str, str] | None:
        granule = re.escape(self.product.removesuffix(self.after))
        return self._layer_in(os.path.dirname(self.path), "Fmask", f"{granule}[._]Fmask")

    def role(self) -> str | None:
        """The water vapour band of S30 is left as the top of the atmosphere saw it."""
        return ATMOSPHERIC if band_key(self.layer) == "9" else None
