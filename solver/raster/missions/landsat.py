"""Landsat 1 to 9: one GeoTIFF a band, an MTL file with the scaling, and quality layers with the clouds."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Callable

import numpy as np

from ...errors import UnmixError
from ...metadata.envi import number
from .. import corrections
from ..bands import ATMOSPHERIC, PANCHROMATIC, THERMAL
from ..opening.archives import files_in, text_of
from ..validity.clouds import CLEAR, CLOUD, FILL, SATURATED, SHADOW, THIN, Flags, by_bit, by_rule
from .band_file import BandFile, Calibration
from .mission import HINTED, LIKELY, SURE, Export, Mission
from .sensors import Sensor, band_number, has_gaps, mentions, numbered

# fmt: off
MSS = Sensor(
    "Landsat 1-5 MSS", numbered([(550, 100), (650, 100), (750, 100), (950, 300)]),
    aliases=r"(landsat|l)0?[123]|mss",
)
TM = Sensor(
    "Landsat 4-5 TM",
    numbered([(485, 70), (560, 80), (660, 60), (830, 140), (1650, 200), (11450, 2100, THERMAL), (2215, 270)]),
    ["1 2 3 4 5 7"], r"(landsat|lt?)0?[45](tm)?|tm",
)
ETM = Sensor(
    "Landsat 7 ETM+",
    numbered([(485, 70), (560, 80), (660, 60), (835, 130), (1650, 200), (11450, 2100, THERMAL), (2220, 260),
              (710, 380, PANCHROMATIC)]),
    ["1 2 3 4 5 7", "1 2 3 4 5 6 7"], r"(landsat|le?)0?7(etm)?|etm",
)
OLI = Sensor(
    "Landsat 8-9 OLI",
    numbered([(443, 16), (482, 60), (561.4, 57), (654.6, 37), (864.7, 28), (1608.9, 85), (2200.7, 187),
              (589.5, 172, PANCHROMATIC), (1373.4, 20, ATMOSPHERIC), (10895, 590, THERMAL),
              (12005, 1010, THERMAL)]),
    ["1 2 3 4 5 6 7", "2 3 4 5 6 7"], r"(landsat|lc?)0?[89](oli)?|oli",
)
# fmt: on
_EARLY_MSS = MSS._replace(bands=dict(zip("4567", MSS.bands.values())))  # as Landsat 1 to 3 number them
# STAC gives these six bands the same names on every satellite, so their numbers are not known.
_ANY = Sensor("Landsat 4-9", numbered([OLI.bands[key] for key in "234567"], "blue green red nir swir1 swir2"))
# The sun's irradiance in each band, in W/m²/µm. TM's and ETM+'s are from Chander, Markham and Helder (2009).
_IRRADIANCE = {
    MSS.title: (1848, 1588, 1235, 856.6),
    TM.title: (1983, 1796, 1536, 1031, 220.0, math.nan, 83.44),
    ETM.title: (1997, 1812, 1533, 1039, 230.8, math.nan, 84.90, 1362),
}

LEVEL_2 = Calibration(
    2.75e-05, -0.2, "The scale and offset are those of Landsat Collection 2 Level-2.", nodata=0
)
_OLDER_LEVEL_2 = Calibration(1e-4, 0, "The scale is that of Landsat Collection 1 Level-2.", nodata=-9999)
_TEMPERATURE = Calibration(0.00341802, 149.0, nodata=0)
_OLI_LEVEL_1 = Calibration(2e-05, -0.1, "The scale and offset are those of OLI Level-1.", nodata=0)
_COUNTS = Calibration(
    1,
    0,
    doubt="The values are the sensor's counts, since no MTL file gives their scale to reflectance; "
    "put the product's whole MTL file beside its bands.",
    nodata=0,
)
_OLDER_COUNTS = (
    "The values are the sensor's counts, as the older result has them; unmix anew for reflectance."
)
_NO_SUN = (
    "The reflectance is too low by the sine of the sun's elevation, since no MTL file gives a sun above the "
    "horizon; put the product's MTL file beside its bands before you compare it with other scenes or spectra."
)

_METADATA = re.compile(r"(.*?)_?MTL(?:[-_ ].*)?\.(?:txt|xml|json)", re.IGNORECASE)
_PRODUCT = (
    r"(?P<before>.*?)(?P<product>L(?P<instrument>[COTEM])0?(?P<satellite>[1-9])"
    r"(?:_(?P<level>L[12][A-Z]{2}|CU|AK|HI)_\d{6}_\d{8}_\d{8}_\d\d(?:_(?:T1|T2|RT))?|\d{13}[A-Z]{3}\d\d))_"
)
_ENDING = r"(?P<after>[-_. ].*)?\.(?:tiff?|vrt|img|jp2)"
_FILE = re.compile(
    _PRODUCT
    + r"(?P<layer>(?:S[RT]_|TOA_|BT_)?B\d\d?(?:_VCID_\d)?|BQA"
    + r"|(?:S[RT]_)?QA(?:_(?:PIXEL|RADSAT|AEROSOL|LINEAGE))?"
    + rf"|SR_(?:ATMOS_OPACITY|CLOUD_QA)|ST_(?:ATRAN|CDIST|DRAD|EMIS|EMSD|TRAD|URAD)|[SV][AZ]A){_ENDING}",
    re.IGNORECASE,
)
_OLDER_LEVEL_2_FILE = re.compile(rf"{_PRODUCT}sr_band(?P<key>\d){_ENDING}", re.IGNORECASE)
_FILE_BEFORE_2012 = re.compile(
    rf"(?P<before>.*?)L(?P<satellite>[457])[12]?(?P<product>\d{{6}}_\d{{11}})_B(?P<key>\d)[012]{_ENDING}",
    re.IGNORECASE,
)


def _bqa(values: np.ndarray) -> np.ndarray:
    """Collection 1 leaves the top three bits unused. Before it, they held the confidence of clouds."""

    def is_high(bit: int) -> np.ndarray:
        return values >> bit & 3 == 3

    fill = values & 1 == 1
    earlier = np.select([fill, is_high(14), is_high(12)], [FILL, CLOUD, THIN], CLEAR)
    later = np.select(
        [fill, values >> 4 & 1 == 1, is_high(7), is_high(11)], [FILL, CLOUD, SHADOW, THIN], CLEAR
    )
    return np.where(values >> 13, earlier, later)


_QA_PIXEL = Flags(
    "QA_PIXEL",
    "QA_PIXEL",
    by_bit({0: FILL, 1: THIN, 2: THIN, 3: CLOUD, 4: SHADOW}),
    lambda values: bool((values > 255).any()),
)
_BQA = Flags(
    "BQA", "BQA", by_rule(_bqa), lambda values: bool((values > 255).any()), correction=corrections.MORE_FLAGS
)
_PIXEL_QA = Flags(
    "pixel_qa",
    "pixel_qa",
    by_bit({0: FILL, 3: SHADOW, 5: CLOUD}),
    lambda values: bool((values > 63).any()),
    correction=corrections.MORE_FLAGS,
)
_QA_RADSAT = Flags(
    "QA_RADSAT",
    "QA_RADSAT",
    by_rule(lambda values: np.where(values, SATURATED, CLEAR)),
    saturation_bits=lambda key: 1 << int(key) - 1 if key.isdecimal() else 0b1111111,
    correction=corrections.MORE_FLAGS,
)


class Landsat(Mission):
    sensors = {"landsat-mss": MSS, "landsat-tm": TM, "landsat-etm": ETM, "landsat-oli": OLI}
    flags = (_QA_PIXEL, _BQA, _PIXEL_QA, _QA_RADSAT)
    patterns = ("*MTL.txt", "*MTL.xml", "*MTL.json")

    def files_of(self, metadata: str) -> list[str] | None:
        if not (name := _METADATA.fullmatch(os.path.basename(metadata))):
            return None
        files = files_in(os.path.dirname(metadata))
        if not (bands := [file for file in map(self.band_file, files) if file]):
            own = [file for file in files if name[1].lower() in os.path.basename(file).lower()]
            return own if sum(mentions(file, r"\.(tiff?|jp2)$") for file in own) > 1 else files
        prefix = name[1].lower()
        return [
            file.path
            for file in bands
            if prefix in os.path.basename(file.path).lower() or file.product.lower() in prefix
        ]

    def band_file(self, path: str) -> BandFile | None:
        file = os.path.basename(path)
        if name := _FILE.fullmatch(file):
            instrument, level, layer = name["instrument"], name["level"] or "L1", name["layer"]
        elif not corrections.MORE_PRODUCTS.applies:
            return None
        elif name := _OLDER_LEVEL_2_FILE.fullmatch(file):
            instrument, level, layer = name["instrument"], "L2", f"SR_BAND_B{name['key']}"
        elif name := _FILE_BEFORE_2012.fullmatch(file):
            instrument, level, layer = "T", "L1", f"B{name['key']}"
        else:
            return None
        satellite = int(name["satellite"])
        title = f"Landsat {satellite} " + (f"Level-{level[1]}" if level[0] in "Ll" else "ARD")
        if instrument in "Mm":
            sensor = MSS if satellite > 3 else _EARLY_MSS
        else:
            sensor = OLI if satellite > 7 else ETM if satellite == 7 else TM
        after = name["after"] or ""
        return _LandsatFile(path, name["product"], layer.upper(), title, sensor, name["before"], after)

    def renamed_file(self, path: str, key: str, beside: Sequence[str]) -> BandFile | None:
        """Of the product that the folder's only MTL describes, unless its own files are there too."""
        if any(map(self.band_file, beside)):
            return None
        texts = (text_of(file) for file in beside if _METADATA.fullmatch(os.path.basename(file)))
        ids = ["LANDSAT_PRODUCT_ID", *["LANDSAT_SCENE_ID"] * corrections.MORE_PRODUCTS.applies]
        products = {product for text in texts if (product := _stated(text, *ids))}
        file = self.band_file(f"{products.pop()}_B{key}.TIF") if len(products) == 1 else None
        if not (file and key in file.sensor.bands):
            return None
        kind = "" if "Level-1" in file.title else "ST_" if file.sensor.bands[key].role == THERMAL else "SR_"
        return replace(file, path=path, layer=kind + file.layer, after=os.path.basename(path))

    def clues(self, keys: set[str], text: str) -> Iterator[tuple[int, Sensor]]:
        for sensor, mark, hint in (
            (OLI, r"\bL[CO]0?[89]_|SR_B6\b|ST_B10\b|QA_AEROSOL", r"landsat.?[89](?!\d)"),
            (ETM, r"\bLE0?7_|B6_VCID", r"landsat.?7(?!\d)"),
            (TM, r"\bLT0?[45]_|ST_B6\b|SR_ATMOS_OPACITY|SR_CLOUD_QA", r"landsat.?[45](?!\d)"),
        ):
            if mentions(text, mark):
                yield SURE, sensor
            elif has_gaps(keys) and mentions(text, hint):
                yield HINTED, sensor
        if {"10", "11"} <= keys and mentions(text, "QA_PIXEL|PIXEL_QA|Fmask" + "|BQA" * _BQA.applies):
            yield LIKELY, OLI
        if keys == set(TM.subsets[0].split()) and "SR_B" in text:
            yield LIKELY, TM

    def sensor_of_colours(self, text: str) -> Sensor | None:
        if not mentions(text, r"qa_(pixel|radsat|aerosol)|lwir11|atmos_opacity"):
            return None
        if mentions(text, r"coastal|qa_aerosol|lwir11"):
            return OLI
        return TM if mentions(text, r"atmos_opacity|cloud_qa|\blwir\b") else _ANY

    def sensor_by_values(self, keys: set[str], medians: Callable[[], dict[str, float]]) -> Sensor | None:
        """At the top of the atmosphere, the numbers of the bands of kelvin among the reflectances tell."""
        if not (keys & {"6", "10"} and keys <= set(OLI.bands)):
            return None
        levels = medians()
        hot = {key for key, level in levels.items() if 150 < level < 400}
        if not hot or sum(level < 2 for level in levels.values()) < max(len(levels) - len(hot), 2):
            return None
        return TM if hot == {"6"} and keys <= set(TM.bands) else OLI if hot <= {"10", "11"} else None

    def calibration(self, band: Export) -> Calibration | None:
        if mentions(band.name, r"SR_B[1-7]$"):
            return LEVEL_2
        if not band.is_reflective:
            return None
        # STAC's Level-1 has the same common names as its Level-2, and these layers besides.
        is_level_1 = mentions(" ".join(band.names), r"\b(pan|cirrus|lwir12|[sv][az]a)\b")
        by_colour = band.sensor in (OLI, TM, _ANY) and not band_number(band.name) and not is_level_1
        return LEVEL_2 if by_colour or mentions(os.path.basename(band.path), r"L[CTE]0\d_L2S[PR]_") else None


class _LandsatFile(BandFile):
    def calibration(self, dtype: np.dtype) -> Calibration:
        if self.layer.startswith("ST_"):
            return _TEMPERATURE
        if self.layer.startswith("BT_") or self.sensor.bands[self.key].role == THERMAL:
            return Calibration(1, 0, nodata=0)
        if self.layer.startswith("SR_BAND"):
            return _OLDER_LEVEL_2
        metadata = self._metadata()
        text, name = text_of(metadata) if metadata else "", os.path.basename(metadata or "")
        # A Level-2 MTL also holds the scaling of the Level-1 product that it was made from.
        group = "SURFACE_REFLECTANCE_PARAMETERS" if self.layer.startswith("SR_") else "RADIOMETRIC_RESCALING"
        is_level_1 = self.layer.startswith("B")
        is_corrected = is_level_1 and corrections.LANDSAT_SUN.applies
        line = _line(text.partition(group)[2].partition(group)[0], "REFLECTANCE", self.key)
        if line := line or (self._from_radiance(text) if is_corrected else None):
            if not (0 < line[0] < 1 and math.isfinite(line[1])):
                raise UnmixError(f"{name} gives band {self.key} no usable scale; download it again.")
            found = Calibration(*line, f"The scale and offset are from {name}.", nodata=0, metadata=metadata)
        elif not is_level_1:
            return LEVEL_2
        elif self.sensor is OLI:
            found = _OLI_LEVEL_1
        else:
            return _COUNTS if is_corrected else _COUNTS._replace(doubt=_OLDER_COUNTS)
        if not is_corrected:
            return found
        return _under_the_sun(found._replace(top=65535 if self.sensor is OLI else 255), text)

    def _from_radiance(self, text: str) -> tuple[float, float] | None:
        """Older MTL files give only radiance. Reflectance is pi * radiance * distance² / irradiance."""
        key = self.key
        # The range of radiance has more digits than the gain, which may be rounded to two.
        low, high, least, most = (
            number(_stated(text, f"{new}_BAND_{key}", f"{old}_BAND{key}"))
            for new, old in (
                ("RADIANCE_MINIMUM", "LMIN"),
                ("RADIANCE_MAXIMUM", "LMAX"),
                ("QUANTIZE_CAL_MIN", "QCALMIN"),
                ("QUANTIZE_CAL_MAX", "QCALMAX"),
            )
        )
        gain = (high - low) / (most - least) if most > least else math.nan
        line = (gain, low - gain * least) if gain > 0 else _line(text, "RADIANCE", key)
        irradiance = dict(zip(self.sensor.bands, _IRRADIANCE.get(self.sensor.title, ()))).get(key)
        if not (line and irradiance and (distance := _sun_distance(text))):
            return None
        factor = math.pi * distance**2 / irradiance
        return line[0] * factor, line[1] * factor

    def flag_files(self) -> dict[Flags, str | None]:
        folder = os.path.dirname(self.path)
        return {flags: self._layer_in(folder, f"{self.product}_{flags.ending}") for flags in Landsat.flags}

    def _metadata(self) -> str | None:
        """The MTL beside it that has the product in its name or, if it was renamed, in its text."""
        product, folder = self.product.upper(), os.path.dirname(self.path)
        files = [file for file in files_in(folder) if _METADATA.fullmatch(os.path.basename(file))]
        named = (file for file in files if product in os.path.basename(file).upper())
        return next(named, None) or next((file for file in files if product in text_of(file)), None)


def _stated(text: str, *keys: str) -> str:
    """The value of the first of these keys that an MTL has, be it text, XML or JSON. A cut one is none."""
    found = (re.search(rf'\b{key}[">=: \t]+([^"<,\s]*)["<,\s]', text) for key in keys)
    return next((value[1] for value in found if value), "")


def _line(text: str, quantity: str, key: str) -> tuple[float, float] | None:
    """The band's scale and offset, if both are stated."""
    scale, offset = (_stated(text, f"{quantity}_{term}_BAND_{key}") for term in ("MULT", "ADD"))
    return (number(scale), number(offset)) if scale and offset else None


def _sun_distance(text: str) -> float | None:
    """In astronomical units: as stated, or from the day of the year."""
    if 0.98 < (stated := number(_stated(text, "EARTH_SUN_DISTANCE"))) < 1.02:
        return stated
    with suppress(ValueError):
        day = date.fromisoformat(_stated(text, "DATE_ACQUIRED", "ACQUISITION_DATE")).timetuple().tm_yday
        return 1 - 0.01672 * math.cos(2 * math.pi * (day - 4) / 365.25)
    return None


def _under_the_sun(found: Calibration, text: str) -> Calibration:
    """Level-1's coefficients give the reflectance that the ground would have under a sun in the zenith."""
    elevation = number(_stated(text, "SUN_ELEVATION"))
    if not 0 < elevation <= 90:
        return found._replace(doubt=_NO_SUN, unknown="sun's elevation")
    sine = math.sin(math.radians(elevation))
    return found._replace(
        scale=found.scale / sine,
        offset=found.offset / sine,
        note=f"{found.note} They are corrected for the sun's elevation of {elevation:.1f} degrees.",
        quantity="top-of-atmosphere reflectance",
    )
