"""Landsat 1 to 9: one GeoTIFF a band, an MTL file with the scaling, and QA_PIXEL with the clouds."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace

from ...errors import UnmixError
from ...metadata.envi import number
from ..bands import THERMAL
from ..opening.archives import files_in, text_of
from .band_file import BandFile, Calibration
from .sensors import ETM, MSS, OLI, TM, Sensor, band_key

METADATA = re.compile(r"(.*?)_?MTL(?:[-_ ].*)?\.(?:txt|xml|json)", re.IGNORECASE)
LEVEL_2 = Calibration(
    2.75e-05, -0.2, "The scale and offset are those of Landsat Collection 2 Level-2.", nodata=0
)
_TEMPERATURE = Calibration(0.00341802, 149.0, nodata=0)
_FILE = re.compile(
    r"(?P<before>.*?)(?P<product>L(?P<instrument>[COTEM])0?(?P<satellite>[1-9])"
    r"(?:_(?P<level>L[12][A-Z]{2}|CU|AK|HI)_\d{6}_\d{8}_\d{8}_\d\d(?:_(?:T1|T2|RT))?|\d{13}[A-Z]{3}\d\d))_"
    r"(?P<layer>(?:S[RT]_|TOA_|BT_)?B\d\d?(?:_VCID_\d)?|(?:S[RT]_)?QA(?:_(?:PIXEL|RADSAT|AEROSOL|LINEAGE))?|BQA"
    r"|SR_(?:ATMOS_OPACITY|CLOUD_QA)|ST_(?:ATRAN|CDIST|DRAD|EMIS|EMSD|TRAD|URAD)|[SV][AZ]A)"
    r"(?P<after>[-_. ].*)?\.(?:tiff?|vrt|img|jp2)",
    re.IGNORECASE,
)
_EARLY_MSS = MSS._replace(bands=dict(zip("4567", MSS.bands.values())))  # as Landsat 1 to 3 number them


def recognise(path: str) -> BandFile | None:
    if not (name := _FILE.fullmatch(os.path.basename(path))):
        return None
    level = (name["level"] or "L1").upper()
    title = f"Landsat {name['satellite']} " + (f"Level-{level[1]}" if level[0] == "L" else "ARD")
    sensor = _sensor(name["instrument"].upper(), int(name["satellite"]))
    layer, after = name["layer"].upper(), name["after"] or ""
    return _LandsatFile(path, name["product"], layer, title, sensor, name["before"], after)


def product_among(files: Sequence[str]) -> str | None:
    """The product that the only MTL among a folder's files describes, if its bands have lost their names."""
    if any(map(recognise, files)):
        return None
    texts = (text_of(file) for file in files if METADATA.fullmatch(os.path.basename(file)))
    products = {found[1] for text in texts if (found := re.search(r'LANDSAT_PRODUCT_ID["> =:]+(\w+)', text))}
    return products.pop() if len(products) == 1 else None


def as_band_of(product: str, path: str, key: str) -> BandFile | None:
    """A file that was renamed to little more than the number of its band."""
    file = recognise(f"{product}_B{key}.TIF")
    if not (file and key in file.sensor.bands):
        return None
    kind = "" if "_L1" in product else "ST_" if file.sensor.bands[key].role == THERMAL else "SR_"
    return replace(file, path=path, layer=kind + file.layer, after=os.path.basename(path))


def _sensor(instrument: str, satellite: int) -> Sensor:
    if instrument == "M":
        return MSS if satellite > 3 else _EARLY_MSS
    return OLI if satellite > 7 else ETM if satellite == 7 else TM


class _LandsatFile(BandFile):
    def calibration(self) -> Calibration:
        key = band_key(self.layer) or ""
        if self.layer.startswith("ST_"):
            return _TEMPERATURE
        if self.layer.startswith("BT_") or self.sensor.bands[key].centre_nm > 10_000:
            return Calibration(1, 0, nodata=0)
        is_surface = self.layer.startswith("SR_")
        if metadata := self._metadata():
            # A Level-2 MTL also holds the scaling of the Level-1 product that it was made from.
            group = "SURFACE_REFLECTANCE_PARAMETERS" if is_surface else "RADIOMETRIC_RESCALING"
            text, name = text_of(metadata).partition(group)[2].partition(group)[0], os.path.basename(metadata)
            stated = [
                re.search(rf'REFLECTANCE_{term}_BAND_{key}["> =:]+([^"<,\s]*)["<,\s]', text)
                for term in ("MULT", "ADD")
            ]
            if stated[0] and stated[1]:
                scale, offset = number(stated[0][1]), number(stated[1][1])
                if not (0 < scale < 1 and math.isfinite(offset)):
                    raise UnmixError(f"{name} gives band {key} no usable scale; download it again.")
                sun = "" if is_surface else " The sun's elevation is not corrected for."
                return Calibration(
                    scale, offset, f"The scale and offset are from {name}.{sun}", "", 0, metadata
                )
        if is_surface or self.layer.startswith("TOA_"):
            return LEVEL_2
        if self.sensor is OLI:
            note = "The scale and offset are those of OLI Level-1. The sun's elevation is not corrected for."
            return Calibration(2e-05, -0.1, note, nodata=0)
        doubt = (
            "The values are the sensor's counts, since no MTL file gives their scale to reflectance; "
            "put the MTL file of a Collection 2 product beside its bands."
        )
        return Calibration(1, 0, doubt=doubt, nodata=0)

    def cloud_file(self) -> tuple[str, str] | None:
        return self._layer_in(os.path.dirname(self.path), "QA_PIXEL", f"{self.product}_QA_PIXEL")

    def _metadata(self) -> str | None:
        """The MTL beside it that has the product in its name or, if it was renamed, in its text."""
        product, folder = self.product.upper(), os.path.dirname(self.path)
        files = [file for file in files_in(folder) if METADATA.fullmatch(os.path.basename(file))]
        named = (file for file in files if product in os.path.basename(file).upper())
        return next(named, None) or next((file for file in files if product in text_of(file)), None)
