"""Names and colours of endmembers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ..results import Endmember, Result
from ..spectra import Library, Match, guess_name, kind_named, rank_matches, short_name
from .colours import misleads, with_defaults


def labelled(result: Result, endmembers: Sequence[Endmember]) -> tuple[Endmember, ...]:
    """Give a name and a colour to those that lack one, and make the names distinct."""
    looks = _looks(result, endmembers)
    colours = with_defaults([e.colour for e in endmembers], list(map(_kind, endmembers, looks)))
    given = {e.name.strip() for e in endmembers}
    done: list[Endmember] = []
    for place, (endmember, look, colour) in enumerate(zip(endmembers, looks, colours), 1):
        name, named_by = endmember.name.strip(), endmember.named_by
        taken = {e.name for e in done}
        if name and name not in taken:
            names: Iterator[str] = iter([name])
        elif name:
            stem, mark = name.removesuffix(" (guess)"), " (guess)" * name.endswith(" (guess)")
            names, taken = (f"{stem} {n}{mark}" for n in count(2)), taken | given
        elif guess := _guess(endmember, look):
            names = (f"{guess}{f' {n}' if n > 1 else ''} (guess)" for n in count(1))
            named_by, taken = "guess", taken | given
        else:
            names, named_by, taken = (f"Material {n}" for n in count(place)), "default", taken | given
        name = next(name for name in names if name not in taken)
        done.append(replace(endmember, name=name, named_by=named_by, colour=colour))
    return tuple(done)


def ranked_matches(result: Result, library: Library, top: int = 5) -> list[list[Match]]:
    """Each endmember's matches, best first."""
    return rank_matches(result.spectra, library, result.wavelength_nm, result.fwhm_nm, top)


def with_library(result: Result, library: Library) -> tuple[Endmember, ...]:
    """The endmembers with their best matches, named after them unless the user named them."""
    ranked = ranked_matches(result, library, top=1)
    endmembers = []
    for before, matches, look in zip(result.endmembers, ranked, _looks(result, result.endmembers)):
        match = matches[0] if matches else None
        after = replace(before, match=match)
        if match and match.close and before.named_by != "user":
            after = replace(after, name=short_name(match.name), named_by="library")
        elif before.has_automatic_name and _guess(after, look) != _guess(before, look):
            after = replace(after, name="")
        if (kind := _kind(after, look)) != _kind(before, look) and misleads(after.colour, kind):
            after = replace(after, colour="")
        endmembers.append(after)
    return labelled(result, endmembers)


def _looks(result: Result, endmembers: Sequence[Endmember]) -> list[str | None]:
    """What each is by its spectrum alone."""
    spectra = np.array([e.spectrum for e in endmembers])
    return [guess_name(spectrum, result.wavelength_nm, among=spectra) for spectrum in spectra]


def _guess(endmember: Endmember, look: str | None) -> str | None:
    """A library's best fit; but every green plant fits every other, and so does every lake."""
    if look in (None, "soil") and endmember.match and endmember.match.plausible:
        return short_name(endmember.match.name)
    return look and look.capitalize()


def _kind(endmember: Endmember, look: str | None) -> str | None:
    """What its colour should say. A name counts before the spectrum, and the spectrum before a guess."""
    if endmember.shade:
        return "shade"
    if endmember.name and not endmember.has_automatic_name:
        return kind_named(endmember.name) or look
    return look or kind_named(_guess(endmember, look) or "")
