"""What the name of a band, a file or a variable says of the layer: a colour, or something else."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..bands import ANCILLARY, ATMOSPHERIC, PANCHROMATIC, THERMAL

# Each is matched against whole words of a name.
_ROLES = {
    ANCILLARY: (
        r"qa\d*|bqa|qc|ql|quality|msk|\w*masks?|flags?|scl|cld|snw|clouds?(?! free)|cloudshadow"
        r"|udm\d?|no ?data|pvi|tci|alpha|gm b\d|clear|haze|shadow|snow|confidence|probability|classification"
        r"|unc|uncert\w*|rflunc\w*|err|error|sigma|std ?dev|state (1km|500m)|day of year|num observations"
        r"|angles?|\w*zenith|\w*azimuth|[sv][az]a|[sv]zen|raa|raz|sol[az]|sen[az]|path length"
        r"|aot|aod\d*|wvp|optical (depth|thickness)|atmos opacity|sr aerosol|column water vapou?r"
        r"|atran|cdist|[dtu]rad|emis|emsd|nd[a-z]i|ndre|gndvi|evi|savi|nbr"
        r"|dem|d[st]m|elev|elevation|lat|lon|latitude|longitude|palette"
    ),
    THERMAL: r"thermal\w*|lwir\d*|tirs?\d*|temperature|surface temp|lst|[bs]t b(and)?\d+",
    PANCHROMATIC: r"pan|panchro\w*",
    ATMOSPHERIC: r"cirrus",
}


class Colour(NamedTuple):
    form: str
    short: str  # as in the names of a drone's files
    range_nm: tuple[float, float]
    usual_nm: float


# The common names of STAC and of drone cameras, by rising wavelength.
_COLOURS = (
    Colour("coastal(?: aerosol| blue)?", "ca", (400, 445), 443),
    Colour("blue", "b|blu", (440, 510), 480),
    Colour("green", "g|gre", (510, 590), 560),
    Colour("yellow", "y", (590, 620), 605),
    Colour("red", "r", (620, 690), 660),
    Colour("red ?edge|re", "reg", (690, 785), 705),
    Colour("nir|near infra ?red", "n", (785, 1300), 835),
    Colour("swir", "swir", (1500, 2500), 1610),
)
_STATED = re.compile(rf"\b(?:{'|'.join(colour.form for colour in _COLOURS)}) ?(?P<nm>[3-9]\d\d)\b")


def role_of(name: str) -> str | None:
    """Why a layer of this name is no spectral band; None if it may be one."""
    words = _words(name)
    return next((role for role, form in _ROLES.items() if re.search(rf"\b({form})\b", words)), None)


def own_words(names: Sequence[str]) -> list[str]:
    """Each name less the words that begin or end them all, which name the scene and not a layer."""
    split = [_words(name).split() for name in names]
    head = len(os.path.commonprefix(split))
    tail = len(os.path.commonprefix([words[::-1] for words in split]))
    return [" ".join(words[head : len(words) - tail]) for words in split]


def colour_of(name: str) -> tuple[Colour, str] | None:
    """The colour that ends a name such as "nbart_red" or "swir16", and the digits after it."""
    words = _words(name)
    for colour in _COLOURS:
        if found := re.search(rf"(?:\b(?:{colour.form})|^(?:{colour.short})$) ?(\d{{0,2}})$", words):
            return colour, found[1]
    return None


def colour_rank(name: str) -> int | None:
    """The place of a name's colour in the order of wavelengths. A lone letter may be anything, as y is."""
    found = colour_of(name) if len(name) > 1 else None
    return _COLOURS.index(found[0]) if found else None


def colour_nm(name: str) -> float | None:
    """The wavelength in a name such as "Red edge-717"."""
    stated = _STATED.search(_words(name))
    return float(stated["nm"]) if stated else None


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower()))
