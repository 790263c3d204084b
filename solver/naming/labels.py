"""Names and colours of endmembers: from the user, else from a library, else from the spectrum."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from ..results import Endmember, Result
from ..spectra import Library
from .broad.inputs import NEEDED, above_dark, broad_bands
from .broad.model import Verdict, verdict_by_parts, verdicts
from .broad.qualifiers import qualifiers
from .colours import misleads, with_defaults
from .families import family_named
from .levels import levels_of
from .library.matches import match_label, ranked_matches

_GUESS = " (guess)"
_UNMATCHED = "Nothing in the library is like these materials, or it does not cover the scene's bands."


class _Proposal(NamedTuple):
    """An automatic name, before it is told apart from others of its kind."""

    stem: str
    named_by: str
    is_kind: bool = False  # a family or a class, whose members are told apart by words and not by numbers
    confidence: float | None = None


def named(result: Result, library: Library | None) -> Result:
    """The result of a fit, with its names and colours."""
    endmembers = with_library(result, library) if library else labelled(result, result.endmembers)
    if library and not any(endmember.match for endmember in endmembers):
        result = replace(result, warnings=(*result.warnings, _UNMATCHED))
    return replace(result, endmembers=endmembers)


def labelled(result: Result, endmembers: Sequence[Endmember]) -> tuple[Endmember, ...]:
    """Give a name and a colour to those that lack one, and make the names distinct."""
    looks, relative = _looks(replace(result, endmembers=tuple(endmembers)))
    families, proposals = list(map(_family, endmembers, looks)), list(map(_proposal, endmembers, looks))
    brightness = np.nan_to_num(relative[:, NEEDED].mean(axis=1)).tolist()
    colours = with_defaults([e.colour for e in endmembers], families, brightness)
    endings = _endings(proposals, families, relative)
    given = {e.name.strip() for e in endmembers}
    done: list[Endmember] = []
    for place, (endmember, proposal) in enumerate(zip(endmembers, proposals)):
        name, earlier = endmember.name.strip(), {e.name for e in done}
        if name:
            names: Iterator[str] = _numbered(name)
        elif proposal:
            names = _numbered(*(proposal.stem + ending for ending in endings[place]))
            endmember = replace(endmember, named_by=proposal.named_by, confidence=proposal.confidence)
        else:
            names = (f"{'Cover type' if endmember.made_of else 'Material'} {n}" for n in count(place + 1))
            endmember = replace(endmember, named_by="default", confidence=None)
        taken = earlier | (given - {name})
        done.append(replace(endmember, name=next(n for n in names if n not in taken), colour=colours[place]))
    return tuple(done)


def with_library(result: Result, library: Library) -> tuple[Endmember, ...]:
    """The endmembers with their best matches, and named after them unless their names were chosen."""
    endmembers = []
    for before, matches, look in zip(
        result.endmembers, ranked_matches(result, library, 1), _looks(result)[0]
    ):
        after = replace(before, match=matches[0] if matches else None)
        is_outdated = before.has_automatic_name and _proposal(after, look) != _proposal(before, look)
        if is_outdated or (after.match and after.match.close and not _was_chosen(before, result)):
            after = replace(after, name="")
        if (family := _family(after, look)) != _family(before, look) and misleads(after.colour, family):
            after = replace(after, colour="")
        endmembers.append(after)
    return labelled(result, endmembers)


def merged_name(parts: Sequence[Endmember]) -> str:
    """Their names, joined. "Vegetation, dark" and "Vegetation, bright" make "Vegetation"."""
    guessed = [part.name for part in parts if part.named_by == "guess"]
    stems = (
        re.sub(r"(, [^+]*|( \d+)? \(guess\))$", "", p.name) if p.name in guessed else p.name for p in parts
    )
    return " + ".join(dict.fromkeys(stems)) + _GUESS * any(name.endswith(_GUESS) for name in guessed)


def naming_hint(result: Result) -> str:
    """Why the maps have no names, where that lies with the scene's bands. Otherwise it is empty."""
    if not all(e.named_by == "default" for e in result.endmembers if not e.shade):
        return ""
    if not np.isfinite(result.wavelength_nm).any():
        return "Give the scene's wavelengths, and its maps get names."
    if np.isnan(broad_bands(result.spectra, result.wavelength_nm)[:, NEEDED]).any():
        return "Without green, red and near-infrared bands, only a library can name the maps."
    return ""


def _looks(result: Result) -> tuple[list[Verdict | None], np.ndarray]:
    """What each endmember is by its spectrum, and its broad bands beside the scene's, (endmembers, 6)."""
    spectra, levels = (
        broad_bands(each, result.wavelength_nm) for each in (result.spectra, levels_of(result))
    )
    # A town is a steady mixture whose spectrum is like no one material's, but its parts have names.
    looks = [
        None if e.shade else look or verdict_by_parts(e.made_of)
        for e, look in zip(result.endmembers, verdicts(spectra, levels))
    ]
    return looks, above_dark(spectra, levels)


def _proposal(endmember: Endmember, look: Verdict | None) -> _Proposal | None:
    match = endmember.match
    if match and match.close:
        return _Proposal(match_label(match), "library", is_kind=bool(match.class_name))
    # Every green plant fits every other, and so does every lake, so there a library's guess says nothing.
    if match and match.plausible and not (look and look.family in ("vegetation", "water", "snow", "cloud")):
        return _Proposal(match_label(match) + _GUESS, "guess")
    if look:
        return _Proposal(look.name + " patch" * endmember.rare, "guess", True, look.confidence)
    return None


def _endings(
    proposals: list[_Proposal | None], families: list[str | None], relative: np.ndarray
) -> list[list[str]]:
    """For each endmember, the endings that tell it from the others of its kind, the best first."""
    kinds: dict[str, list[int]] = {}
    for index, proposal in enumerate(proposals):
        if proposal and proposal.is_kind:
            kinds.setdefault(proposal.stem, []).append(index)
    endings: dict[int, list[str]] = {}
    for members in kinds.values():
        endings.update(zip(members, qualifiers(relative[members], families[members[0]])))
    return [endings.get(index, [""]) for index in range(len(proposals))]


def _numbered(name: str, *otherwise: str) -> Iterator[str]:
    stem, mark = name.removesuffix(_GUESS), _GUESS * name.endswith(_GUESS)
    return chain([name], otherwise, (f"{stem} {n}{mark}" for n in count(2)))


def _was_chosen(endmember: Endmember, result: Result) -> bool:
    """By the user, or with the spectra or the training classes that were given."""
    was_given = bool(result.options.use_endmembers) and not re.fullmatch(r"Spectrum \d+", endmember.name)
    return endmember.named_by == "user" or (endmember.named_by == "library" and was_given)


def _family(endmember: Endmember, look: Verdict | None) -> str | None:
    """What its colour should say. A name counts before the spectrum, and the spectrum before a guess."""
    if endmember.shade:
        return "shade"
    seen, match = look.family if look else None, endmember.match
    if endmember.name and not endmember.has_automatic_name:
        return family_named(endmember.name) or seen
    matched = family_named(match_label(match)) if match and match.plausible else None
    return (matched or seen) if match and match.close else (seen or matched)
