"""All the missions, and the questions that the readers put to them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Callable, TypeVar

from .. import corrections
from ..pixels import few_rows
from ..source import Source
from ..stacking.layer_names import own_words, role_of
from ..validity.clouds import Flags
from .aster import Aster
from .band_file import BandFile
from .cameras import Cameras
from .copernicus_browser import CopernicusBrowser
from .emit import Emit
from .enmap import Enmap
from .hls import Hls
from .hyperion import Hyperion
from .landsat import Landsat
from .maja import Maja
from .mission import Mission
from .modis import Modis
from .neon import Neon
from .pace import Pace
from .planet import Planet
from .prisma import Prisma
from .sensors import Sensor, band_number, tail_of
from .sentinel2 import Sentinel2
from .snap import Snap
from .tanager import Tanager

T = TypeVar("T")

# The first that answers a question is believed, so a product goes before the one that it is made from.
MISSIONS: tuple[Mission, ...] = (
    Landsat(),
    Hls(),
    Maja(),
    CopernicusBrowser(),
    Sentinel2(),
    Snap(),
    Modis(),
    Aster(),
    Planet(),
    Hyperion(),
    Enmap(),
    Emit(),
    Prisma(),
    Neon(),
    Tanager(),
    Pace(),
    Cameras(),
)
SENSORS = {name: sensor for mission in MISSIONS for name, sensor in mission.sensors.items()}


def missions() -> list[Mission]:
    """Those that the version which is being read as knew."""
    return [mission for mission in MISSIONS if not mission.correction or mission.correction.applies]


def first(question: Callable[[Mission], T | None]) -> T | None:
    return next(filter(None, map(question, missions())), None)


def band_file(path: str) -> BandFile | None:
    return first(lambda mission: mission.band_file(path))


def renamed_file(path: str, key: str, beside: Sequence[str], proven: Sensor | None) -> BandFile | None:
    """Names that prove another mission's sensor count for more than a stray metadata file."""
    asked = (mission for mission in missions() if not proven or proven in mission.sensors.values())
    return next(filter(None, (mission.renamed_file(path, key, beside) for mission in asked)), None)


def band_key(name: str) -> str | None:
    """ "8A" for B8A_20m, "4" for SR_B4; None if the name numbers no band."""
    return first(lambda mission: mission.band_key(name)) or band_number(name)


def sensor_called(text: str) -> Sensor | None:
    plain = re.sub(r"[-_ +]", "", text.lower())
    named = (sensor for name, sensor in SENSORS.items() if name.replace("-", "") == plain)
    aliased = (
        sensor for sensor in SENSORS.values() if sensor.aliases and re.fullmatch(sensor.aliases, plain)
    )
    return next(named, None) or next(aliased, None)


def sensor_of(names: Sequence[str], file: str = "") -> Sensor | None:
    """The sensor that these numbered layers and their file's name prove. B1 to B7 alone prove none."""
    keys, text = set(filter(None, map(band_key, names))), " ".join([file, *names])
    clues = sorted((clue for one in missions() for clue in one.clues(keys, text)), key=lambda clue: clue[0])
    return next((sensor for _, sensor in clues if len(keys) > 1 and keys <= set(sensor.bands)), None)


def identified(
    names: Sequence[str], file: str = "", others: Sequence[str] = ()
) -> tuple[Sensor | None, list[str]]:
    """The sensor, and each layer's band of it or "", by numbers or else by colours such as STAC's nir08.

    `others` name the layers that came with these.
    """
    keys = [band_key(name) or "" for name in names]
    if any(keys) or not corrections.BAND_NAMES.applies:
        return sensor_of(names, file), keys
    text = " ".join([*names, *others])
    for sensor in filter(None, (mission.sensor_of_colours(text) for mission in missions())):
        if by_colour := sensor.keys_by_colour(own_words(names)):
            return sensor, by_colour
    return None, keys


def _known_flags() -> list[Flags]:
    return [flags for mission in missions() for flags in mission.flags if flags.applies]


def flags_named(name: str) -> Flags | None:
    """By the name of a band or a variable, or of a file without its extension."""
    return next(
        (one for one in _known_flags() if re.search(rf"(^|[-_./ ])({one.ending})($|,)", name, re.IGNORECASE)),
        None,
    )


def flags_of(name: str, source: Source, band: int = 0) -> Flags | None:
    """The same, if the band's values or a product bear the name out; or by the labels from this band on."""
    for kind in _known_flags():
        if decode := kind.by_labels(source.names[band:]):
            return kind._replace(decode=decode)
    flags = flags_named(name)
    if not flags or source.product or (flags.proof and re.search(flags.proof, name)):
        return flags
    return flags if flags.fit(few_rows(source.pixels, source.grid)[:, band]) else None


def shared_tail(names: Sequence[str]) -> str:
    """What follows the number in the name of every band, as in B4_median or B04_clip; mostly nothing."""
    tails = {tail for tail in map(tail_of, names) if tail and not role_of(tail)}
    return tails.pop() if len(tails) == 1 and not any(map(band_key, names)) else ""
