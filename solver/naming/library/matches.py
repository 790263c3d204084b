"""A result's matches with a library: none that is absurd, and by class where the library has classes."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...results import Result
from ...spectra import Library, Match
from ...spectra.attributes import one_spelling
from ..broad.inputs import CLASSES, broad_bands
from ..broad.model import probabilities
from ..families import family_named
from ..levels import levels_of
from .ranking import CLOSE_DEG, rank_matches
from .titles import short_name

_CLASS_FIELD = re.compile(r"class|level|categor|cover|group|label|material|species|type|klasse", re.I)
_CONSIDERED = 12  # of the best, before the absurd ones are dropped
_VOTERS = 4
_CLASS_DEG = 10.0  # a class varies, so its nearest spectrum may be further off than a material's
_ABSURD_DEG = 15.0
# A match that is named as one of these needs the broad model to find these classes at least possible.
_POSSIBLE = 0.1
_CLASSES_OF = {
    "vegetation": ("green",),
    "dry": ("green", "dry"),
    "water": ("water",),
    "snow": ("snow",),
    "cloud": ("cloud",),
    "soil": ("soil", "built", "dry", "other"),
    "built": ("soil", "built"),
}
_OTHER_CLASSES = ("green", "dry", "soil", "built", "other")


def ranked_matches(result: Result, library: Library, top: int = 5) -> list[list[Match]]:
    """Each endmember's matches, best first. It has none if nothing in the library is like it."""
    nm, levels = result.wavelength_nm, _class_levels(library)
    ranked = rank_matches(result.spectra, library, nm, result.fwhm_nm, max(top, _CONSIDERED))
    chances = probabilities(broad_bands(result.spectra, nm), broad_bands(levels_of(result), nm))
    finest = levels[0] if levels else {}
    kept = []
    for matches, chance in zip(ranked, chances):
        classed = (replace(match, class_name=finest.get(match.name, "")) for match in matches)
        sensible = [match for match in classed if not _is_absurd(match, chance)]
        kept.append([*(_by_class(best, sensible, levels) for best in sensible[:1]), *sensible[1:top]])
    return kept


def match_label(match: Match) -> str:
    """What a material is called after this match."""
    return match.class_name or short_name(match.name)


def _is_absurd(match: Match, chance: np.ndarray) -> bool:
    """`chance` has the broad model's probability of each class, or zeros if it cannot judge."""
    if match.angle_deg <= CLOSE_DEG and match.plausible:
        return False
    family = family_named(short_name(match.name)) or family_named(match.class_name)
    needed = _CLASSES_OF.get(family or "", _OTHER_CLASSES)
    if chance.any() and chance[np.isin(CLASSES, needed)].sum() < _POSSIBLE:
        return True
    # Absorptions can single out a mineral whose overall shape is quite different.
    return match.angle_deg > _ABSURD_DEG and not match.plausible


def _class_levels(library: Library) -> list[dict[str, str]]:
    """For each field that sorts the spectra into classes, the finest first: every spectrum's class."""

    def sorts(values: list[str]) -> bool:
        classes = set(values) - {""}
        return 1 < len(classes) < sum(map(bool, values)) and all(re.search(r"[^\W\d_]", c) for c in classes)

    fields = [
        one_spelling(values) for name, values in library.attributes.items() if _CLASS_FIELD.search(name)
    ]
    fields = [library.classes] if library.classes else list(filter(sorts, fields))
    return [dict(zip(library.names, values)) for values in sorted(fields, key=lambda each: -len(set(each)))]


def _by_class(best: Match, matches: list[Match], levels: list[dict[str, str]]) -> Match:
    """The best match is close if the best few agree on a class. It gets the finest on which they do."""
    if best.close or best.angle_deg > _CLASS_DEG:
        return best
    for classes in levels:
        own = classes[best.name]
        voters = matches[: min(_VOTERS, list(classes.values()).count(own))]
        if own and all(classes[voter.name] == own for voter in voters):
            return replace(best, close=True, class_name=own)
    return best
