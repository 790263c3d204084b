"""Materials made of several: the classes of a library, and those that a user merged."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...errors import UnmixError
from ...limits import MAX_ENDMEMBERS
from ...naming import merged_name
from ...results import Endmember
from ...spectra import Library

Places = tuple[tuple[int, int], ...]  # (row, column)

ORIGIN_FIELDS = ("scene", "row", "column")  # of a library of training pixels: where each was taken
_EXAMPLES = 50  # of a class: more add little, and would make a large class seem far commoner than the rest
_COVERAGE = 0.8  # of the bands that the best covered spectrum has


def classes_of(library: Library, source: str, class_field: str) -> list[Endmember]:
    """In the library's order and on its channels. A spectrum with no class is not used."""
    labels = np.array(library.classes)
    names = [name for name in dict.fromkeys(library.classes or ()) if name]
    if len(names) > MAX_ENDMEMBERS:
        raise UnmixError(
            f"The field {class_field!r} of {source} has {len(names):,} values, and at most {MAX_ENDMEMBERS} "
            "classes can be mapped; choose a broader field."
        )
    groups = [library.values[labels == name] for name in names]
    return [Endmember(group[0], name, "library", examples=group) for name, group in zip(names, groups)]


def training_places(library: Library, scene_name: str) -> dict[str, Places]:
    """For each class, or else each spectrum, the pixels of this scene that it was taken from."""
    places: dict[str, list[tuple[int, int]]] = {}
    origins = (library.attributes.get(field, ()) for field in ORIGIN_FIELDS)
    for name, scene, row, column in zip(library.classes or library.names, *origins):
        if scene.split() == scene_name.split() and row.isdecimal() and column.isdecimal():
            places.setdefault(name, []).append((int(row), int(column)))
    return {name: tuple(own) for name, own in places.items()}


def training_pixels(endmember: Endmember) -> Places:
    """Its own, and those of what was merged into it."""
    return tuple(place for part in (endmember, *endmember.members) for place in part.trained_on)


def usable_members(endmembers: Sequence[Endmember], left_out: Collection[int]) -> list[Endmember]:
    """On the scene's bands: each class as the mean of those of its spectra that cover them."""
    if all(e.examples is None for e in endmembers):
        return list(endmembers)
    groups = [np.atleast_2d(e.spectrum if e.examples is None else e.examples) for e in endmembers]
    covered = [np.isfinite(np.delete(group, list(left_out), axis=1)).sum(axis=1) for group in groups]
    least = max(_COVERAGE * max(each.max() for each in covered), 1)
    groups = [group[each >= least] for group, each in zip(groups, covered)]
    if not any(map(len, groups)):  # the library as a whole is at fault, and the check of its bands says so
        return list(endmembers)
    if empty := [e.name for e, group in zip(endmembers, groups) if not len(group)]:
        rest = ", ".join(e.name for e in endmembers if e.name not in empty)
        raise UnmixError(
            f"The class {empty[0]!r} has no spectrum that covers the scene's bands "
            f"(classes that have: {rest}); remove it or add one."
        )
    several = any(len(group) > 1 for group in groups)
    kept = [group[np.linspace(0, len(group) - 1, min(len(group), _EXAMPLES)).astype(int)] for group in groups]
    return [
        replace(e, spectrum=group.mean(axis=0), examples=examples if several else None)
        for e, group, examples in zip(endmembers, groups, kept)
    ]


def merged(parts: Sequence[Endmember]) -> Endmember:
    """One material whose map is the sum of theirs. It has the colour of the largest, and all their names."""
    parts = sorted(parts, key=lambda part: -(part.share or 0))
    members = tuple(leaf for part in parts for leaf in part.leaves)
    weights = [(part.share or 0) + 1e-9 for part in parts]
    spectrum = np.average([part.spectrum for part in parts], 0, weights)
    made_of: Counter[str] = Counter()
    for part, weight in zip(parts, weights):
        made_of.update({name: share * weight / sum(weights) for name, share in part.made_of.items()})
    named_by = "guess" if any(part.named_by == "guess" for part in parts) else "user"
    return Endmember(
        spectrum,
        merged_name(parts),
        named_by,
        parts[0].colour,
        members=members,
        made_of=dict(made_of.most_common()),
    )


def split(whole: Endmember) -> tuple[Endmember, ...]:
    """The members of a merged material. One of them keeps its colour."""
    first, *rest = whole.leaves
    kept = any(member.colour == whole.colour for member in rest)
    return (first if kept else replace(first, colour=whole.colour), *rest)
