"""A result's endmembers at another count."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.linalg import angles, lengths
from ..errors import UnmixError
from ..naming import labelled
from ..results import Endmember, Result
from .given.classes import merged

_SAME_DEG = 2.0  # a fit's material that is this near to an added one or a rare find is the same


def with_count(result: Result, size: int) -> tuple[Endmember, ...]:
    """The stored fit of another count. Rare finds stay, and what the user added, named or merged.

    The other materials that stay keep their names and colours.
    """
    if size not in result.alternatives:
        raise UnmixError(f"This result holds no fit with {size} materials; unmix again with that count.")
    fit = result.alternatives[size]
    partners = _partners(result.leaves, fit, result.used_bands)

    def stepped(old: Endmember) -> Endmember:
        if old.added or old not in partners:
            return old
        return replace(
            partners[old],
            name=old.name,
            named_by=old.named_by,
            confidence=old.confidence,
            colour=old.colour,
            share=old.share,
        )

    endmembers = [
        replace(merged([*map(stepped, old.members)]), name=old.name, named_by=old.named_by, colour=old.colour)
        if old.members
        else stepped(old)
        for old in result.endmembers
        if old in partners or old.rare or old.members or old.added or old.named_by == "user"
    ]
    endmembers += [new for new in fit if new not in partners.values()]
    return labelled(result, endmembers)


def _partners(
    old: list[Endmember], new: tuple[Endmember, ...], used: np.ndarray
) -> dict[Endmember, Endmember]:
    """For the old materials that the new fit has too, their counterparts."""
    before, after = (np.array([e.spectrum[used] for e in each]) for each in (old, new))
    brightness = np.abs(np.log((lengths(before)[:, None] + 1e-300) / (lengths(after) + 1e-300)))
    table = angles(before, after) + brightness  # a little, to tell a white roof from a grey one
    table[np.array([e.added or e.rare for e in old])[:, None] & (table > _SAME_DEG)] = np.inf
    partners = {}
    for i, j in enumerate(table.argmin(axis=1)):
        if table[:, j].argmin() == i and np.isfinite(table[i, j]):
            partners[old[i]] = new[j]
    return partners
