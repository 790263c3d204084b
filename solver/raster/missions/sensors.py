"""The bands of multispectral sensors, and how a set of layer names tells which sensor they are from."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..bands import ATMOSPHERIC, PANCHROMATIC, THERMAL
from ..stacking.layer_names import role_of


class SensorBand(NamedTuple):
    centre_nm: float
    fwhm_nm: float
    role: str | None = None  # why it is no spectral band of the surface


class Sensor(NamedTuple):
    title: str
    bands: Mapping[str, SensorBand]  # by the number in the band's name, in the product's order
    subsets: tuple[str, ...] = ()  # the usual shorter stacks, which their count of bands tells apart


def _sensor(title: str, bands: Sequence[tuple], *subsets: str, names: str = "") -> Sensor:
    keys = names.split() or [str(number) for number in range(1, len(bands) + 1)]
    return Sensor(title, {key: SensorBand(*band) for key, band in zip(keys, bands)}, subsets)


# One table serves the satellites of a series, so that their scenes can share a fit.
# fmt: off
MSS = _sensor("Landsat 1-5 MSS", [(550, 100), (650, 100), (750, 100), (950, 300)])
TM = _sensor(
    "Landsat 4-5 TM",
    [(485, 70), (560, 80), (660, 60), (830, 140), (1650, 200), (11450, 2100, THERMAL), (2215, 270)],
    "1 2 3 4 5 7",
)
ETM = _sensor(
    "Landsat 7 ETM+",
    [(485, 70), (560, 80), (660, 60), (835, 130), (1650, 200), (11450, 2100, THERMAL), (2220, 260),
     (710, 380, PANCHROMATIC)],
    "1 2 3 4 5 7", "1 2 3 4 5 6 7",
)
OLI = _sensor(
    "Landsat 8-9 OLI",
    [(443, 16), (482, 60), (561.4, 57), (654.6, 37), (864.7, 28), (1608.9, 85), (2200.7, 187),
     (589.5, 172, PANCHROMATIC), (1373.4, 20, ATMOSPHERIC), (10895, 590, THERMAL), (12005, 1010, THERMAL)],
    "1 2 3 4 5 6 7", "2 3 4 5 6 7",
)
MSI = _sensor(
    "Sentinel-2 MSI",
    [(442.7, 21), (492.4, 66), (559.8, 36), (664.6, 31), (704.1, 15), (740.5, 15), (782.8, 20), (832.8, 106),
     (864.7, 21), (945.1, 20), (1373.5, 31, ATMOSPHERIC), (1613.7, 91), (2202.4, 175)],
    "1 2 3 4 5 6 7 8 8A 9 11 12", "2 3 4 5 6 7 8 8A 11 12", "2 3 4 8",
    names="1 2 3 4 5 6 7 8 8A 9 10 11 12",
)
MODIS = _sensor(
    "MODIS land bands", [(645, 50), (858.5, 35), (469, 20), (555, 20), (1240, 20), (1640, 24), (2130, 50)]
)
SENSORS = {
    "landsat-mss": MSS,
    "landsat-tm": TM,
    "landsat-etm": ETM,
    "landsat-oli": OLI,
    "sentinel-2": MSI,
    "modis": MODIS,
    "aster": _sensor(
        "ASTER",
        [(560, 80), (660, 60), (820, 80), (1650, 100), (2165, 40), (2205, 40), (2260, 50), (2330, 70),
         (2395, 70), (8300, 350, THERMAL), (8650, 350, THERMAL), (9100, 350, THERMAL), (10600, 700, THERMAL),
         (11300, 700, THERMAL)],
        "1 2 3 4 5 6 7 8 9", "1 2 3",
    ),
    "worldview-2": _sensor(
        "WorldView-2 and -3",
        [(425, 50), (480, 60), (545, 70), (605, 40), (660, 60), (725, 40), (832.5, 125), (950, 180)],
        "2 3 5 7",
    ),
    "superdove": _sensor(
        "PlanetScope SuperDove",
        [(443, 20), (490, 50), (531, 36), (565, 36), (610, 20), (665, 31), (705, 15), (865, 40)],
        "2 4 6 8",
    ),
    "rededge": _sensor(
        "MicaSense RedEdge and Altum", [(475, 32), (560, 27), (668, 14), (717, 12), (842, 57)]
    ),
    "sequoia": _sensor("Parrot Sequoia", [(550, 40), (660, 40), (735, 10), (790, 40)]),
    "phantom-4": _sensor("DJI P4 Multispectral", [(450, 32), (560, 32), (650, 32), (730, 32), (840, 52)]),
    "mavic-3": _sensor("DJI Mavic 3 Multispectral", [(560, 32), (650, 32), (730, 32), (860, 52)]),
}
# fmt: on
_ALIASES = {
    r"(landsat|l)0?[123]|mss": MSS,
    r"(landsat|lt?)0?[45](tm)?|tm": TM,
    r"(landsat|le?)0?7(etm)?|etm": ETM,
    r"(landsat|lc?)0?[89](oli)?|oli": OLI,
    r"(sentinel|s)2[abc]?(msi)?|msi": MSI,
    r"worldview3|wv[23]": SENSORS["worldview-2"],
    r"planetscope": SENSORS["superdove"],
    r"(micasense)?(rededge(mx|p)?|altum)|micasense": SENSORS["rededge"],
}
# "Band 4" is left alone: programs number the bands of any file so.
_NUMBERED = r"(?:^|[_. -])B0*(\d\d?A?)N?(?:_VCID_\d|_\d+m|_1)?"
_BAND = re.compile(rf"{_NUMBERED}(?:,.*)?$", re.IGNORECASE)
_BAND_AND_TAIL = re.compile(rf".*{_NUMBERED}(?P<tail>[_. -].*)", re.IGNORECASE)
_MODIS_BAND = re.compile(r"(?:sur_refl_b0|0m Surface Reflectance Band |Surface_reflectance_for_band_)(\d)")
# What only one sensor's products have in the names of their layers or files; the surest first.
_MARKS = (
    (MODIS, _MODIS_BAND.pattern),
    (SENSORS["aster"], r"B0?3N\b"),
    (MSI, r"B8A\b|B8A_|\b(S2[ABC]|MTD)_MSI|\bHLS\.S30"),
    (OLI, r"\bL[CO]0?[89]_|\bHLS\.L30|SR_B6\b|ST_B10\b|QA_AEROSOL"),
    (ETM, r"\bLE0?7_|B6_VCID"),
    (TM, r"\bLT0?[45]_|ST_B6\b|SR_ATMOS_OPACITY|SR_CLOUD_QA"),
    (MSI, r"(\b|_)(SCL|QA60|MSK_CLDPRB)(\b|_)"),
)
# What people call their exports. Bands that run B1, B2 and so on without a gap may have been renumbered.
_HINTS = (
    (MSI, r"sentinel.?2(?!\d)"),
    (OLI, r"landsat.?[89](?!\d)"),
    (ETM, r"landsat.?7(?!\d)"),
    (TM, r"landsat.?[45](?!\d)"),
)


def sensor_called(text: str) -> Sensor | None:
    plain = re.sub(r"[-_ +]", "", text.lower())
    named = (sensor for key, sensor in SENSORS.items() if key.replace("-", "") == plain)
    return next(named, None) or next((s for form, s in _ALIASES.items() if re.fullmatch(form, plain)), None)


def band_key(name: str) -> str | None:
    """ "8A" for B8A_20m, "4" for SR_B4; None if the name numbers no band."""
    found = _MODIS_BAND.search(name) or _BAND.search(name)
    return found[1].upper() if found else None


def shared_tail(names: Sequence[str]) -> str:
    """What follows the number in the name of every band, as in B4_median or B04_clip; mostly nothing."""
    found = filter(None, map(_BAND_AND_TAIL.fullmatch, names))
    tails = {name["tail"] for name in found if not role_of(name["tail"])}
    return tails.pop() if len(tails) == 1 and not any(map(band_key, names)) else ""


def sensor_of(names: Sequence[str], file: str = "") -> Sensor | None:
    """The sensor that these layer names and their file's name prove. B1 to B7 alone prove none."""
    keys, text = set(filter(None, map(band_key, names))), " ".join([file, *names])
    marked = [sensor for sensor, mark in _MARKS if re.search(mark, text, re.IGNORECASE)]
    if {"11", "12"} <= keys and "10" not in keys:
        marked.append(MSI)
    if {"10", "11"} <= keys and re.search("QA_PIXEL|PIXEL_QA|Fmask", text, re.IGNORECASE):
        marked.append(OLI)
    if keys == set(TM.subsets[0].split()) and "SR_B" in text:
        marked.append(TM)
    if keys != {str(number + 1) for number in range(len(keys))}:
        marked += [sensor for sensor, hint in _HINTS if re.search(hint, text, re.IGNORECASE)]
    return next((sensor for sensor in marked if len(keys) > 1 and keys <= set(sensor.bands)), None)
