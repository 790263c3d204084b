"""What the name of a library's spectrum says."""

from __future__ import annotations

import re
from functools import lru_cache

# The USGS libraries store their wavelengths and error bars as if they were spectra.
NOT_A_MATERIAL = re.compile(r"error ?bars|(wavelengths?|resolution|bandpass|wavenumbers?)\b", re.I)

# A USGS title is the material, the sample, and codes for the spectrometer and the kind of measurement.
_USGS_TITLE = re.compile(r"(.+?)\s+\S+\s+(?:[AR]REF|RTGC|TRAN)(?: \(\d+\))?|\S+\.spc\s+(.+)")
_SAMPLE = re.compile(r"\s+(?:\S*\d|[A-Z]{2}).*")
_SAMPLE_IN_A_WORD = re.compile(r"(?:_|(?<=[a-z]))[A-Z]{2}[A-Za-z]*-?\d.*|_(?:KGa|Swy)\S*|[_-]?[wW]xl")
_AMOUNT = re.compile(r"[\d.]*[.%]\d*(?:wt%?)?|(?<=[a-z])\d+$")
# To keep its titles short, the USGS abbreviates the minerals of a mixture.
_ABBREVIATED = (
    *("Alunite", "Calcite", "Chlorite", "Dickite", "Dolomite", "Epidote", "Goethite", "Gypsum", "Hematite"),
    *("Illite", "Jarosite", "Kaolinite", "Montmorillonite", "Muscovite", "Pyrophyllite", "Smectite"),
)
_CONTRACTED = {
    "Buddingtnt": "Buddingtonite",
    "gth": "Goethite",
    "jr": "Jarosite",
    "Kalun": "K-Alunite",
    "Kjar": "K-Jarosite",
    "msc": "Muscovite",
    "qtz": "Quartz",
}


def short_name(name: str) -> str:
    """A USGS title less its sample and codes: "Alunite GDS84 Na03 BECKa AREF" is "Alunite".

    Any other name stays as it is, since its numbers may be all that tells it from the next.
    """
    title = _USGS_TITLE.fullmatch(name.strip())
    if not title:
        return name
    material = _SAMPLE.sub("", title[1] or title[2])
    parts = [_SAMPLE_IN_A_WORD.sub("", part) for part in material.split("+")]
    if len(parts) > 1 or material.startswith("Kaol"):
        parts = [re.sub("[A-Za-z]+", _spelled_out, _AMOUNT.sub("", part)) for part in parts]
    return " + ".join(filter(None, (part.replace("_", " ").strip() for part in parts))) or name


def _spelled_out(word: re.Match[str]) -> str:
    begun = (full for full in _ABBREVIATED if len(word[0]) > 2 and full.lower().startswith(word[0].lower()))
    return next(begun, _CONTRACTED.get(word[0], word[0]))


def is_rival(name: str, other: str) -> bool:
    """False for another sample of the material, a variety of it, and a mixture that holds it."""
    return not material_words(name) <= material_words(other)


@lru_cache(maxsize=8192)
def material_words(name: str) -> frozenset[str]:
    """Samples of one material differ in their numbers, and a USGS mineral's in cations and impurities too."""
    short = short_name(name)
    words = set(re.findall(r"[^\W\d_]+", short.casefold()))
    if short != name:
        words = {word for word in words if len(word) > 2 and word != "others"}
    return frozenset(words or [name])
