"""A multispectral sensor's bands, and how the names of layers refer to them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..stacking.layer_names import Colour, colour_of, role_of


class SensorBand(NamedTuple):
    centre_nm: float
    fwhm_nm: float
    role: str | None = None  # why it is no spectral band of the surface


class Sensor(NamedTuple):
    """One table serves the satellites of a series, so that their scenes can share a fit."""

    title: str
    bands: Mapping[str, SensorBand]  # by the number in the band's name, in the product's order
    subsets: Sequence[str] = ()  # the usual shorter stacks, which their count of bands tells apart
    aliases: str = ""  # a pattern of what users call it, in lower case and without separators
    coarse: Sequence[str] = ()  # bands with larger pixels, which must not coarsen the scene
    file_order: str = ""  # the bands in the order in which a camera numbers its files, if that differs

    def key_of(self, colour: Colour, digits: str) -> str | None:
        """One digit counts the bands of a colour, as in swir2. Two begin the wavelength, as in swir22."""
        low, high = colour.range_nm
        centres = {k: b.centre_nm for k, b in self.bands.items() if low <= b.centre_nm < high and not b.role}
        if len(digits) == 1:
            return dict(enumerate(sorted(centres, key=centres.__getitem__), 1)).get(int(digits))
        wanted = 100 * int(digits) + 50 if digits else colour.usual_nm
        return min(centres, key=lambda key: abs(centres[key] - wanted), default=None)

    def keys_by_colour(self, names: Sequence[str]) -> list[str] | None:
        """The band of each name, or "" if it is no colour. None unless each colour has a band of its own."""
        colours = [colour_of(name) if len(name) > 1 and not role_of(name) else None for name in names]
        keys = [(self.key_of(*colour) or "") if colour else "" for colour in colours]
        return keys if len(set(keys) - {""}) == sum(map(bool, colours)) > 1 else None


def numbered(bands: Sequence[tuple], keys: str = "") -> dict[str, SensorBand]:
    """From (centre, width) or (centre, width, role) in nm. By default they are numbered from 1."""
    names = keys.split() or [str(number) for number in range(1, len(bands) + 1)]
    return {key: SensorBand(*band) for key, band in zip(names, bands)}


# Typical bands for STAC's common names, where nothing tells the sensor.
# fmt: off
COMMON = Sensor("common names", numbered(
    [(443, 20), (480, 60), (560, 50), (605, 30), (660, 40), (705, 15), (740, 15), (783, 20), (833, 100),
     (865, 30), (945, 20), (1610, 90), (2200, 180)]
))
# fmt: on
# "Band 4" is left alone: programs number the bands of any file so.
_NUMBERED = r"(?:^|[_. -])B0*(\d\d?A?)N?(?:_VCID_\d|_\d+m|_1)?"
_BAND = re.compile(rf"{_NUMBERED}(?:,.*)?$", re.IGNORECASE)
_BAND_AND_TAIL = re.compile(rf".*{_NUMBERED}(?P<tail>[_. -].*)", re.IGNORECASE)


def band_number(name: str) -> str | None:
    """ "8A" for B8A_20m, "4" for SR_B4; None if the name does not end so."""
    found = _BAND.search(name)
    return found[1].upper() if found else None


def has_gaps(keys: set[str]) -> bool:
    """Bands that run B1, B2 and so on without a gap may have been renumbered, and so prove less."""
    return keys != {str(number + 1) for number in range(len(keys))}


def mentions(text: str, pattern: str) -> bool:
    return bool(re.search(pattern, text, re.IGNORECASE))


def tail_of(name: str) -> str:
    """What follows the band's number, as "_median" does in B4_median."""
    found = _BAND_AND_TAIL.fullmatch(name)
    return found["tail"] if found else ""
