"""Which materials stand for which classes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import UnmixError
from ..pipeline.monitor import Tick, unwatched
from .references import Reference

Pair = tuple[int, int]  # a material and a class, by index

_LEAST_REST = 0.02  # of the ground: classes that leave less than this are taken to name all of it
# Of a class's ground: what one material must cover to be suggested for it, and what they all must.
_LEAST_OF_A_MATERIAL, _LEAST_OF_ALL = 0.02, 0.1

FLATTERING = "The pairs were suggested from this same reference, which flatters the figures; check them."


class Group(NamedTuple):
    """The sum of these materials is compared with the sum of these classes."""

    materials: tuple[int, ...]
    classes: tuple[int, ...]


def read_pairs(cells: Sequence[str], materials: Sequence[str], reference: Reference) -> list[Pair]:
    """`cells` are a material, its class, the next material, and so on. A blank class pairs nothing."""
    if len(cells) % 2:
        raise UnmixError("The pairs need a class after each material, as in Water,water,Grass,vegetation.")
    numbers = {str(index + 1): index for index in range(len(materials))}
    return [
        (
            _find(material, materials, numbers, "material"),
            _find(name, reference.classes, reference.codes, "class"),
        )
        for material, name in zip(cells[::2], cells[1::2])
        if name
    ]


def groups_of(pairs: Iterable[Pair]) -> list[Group]:
    """Pairs that share a material or a class are one group. In the order of the classes."""
    groups: list[Group] = []
    for material, index in pairs:
        linked = [group for group in groups if material in group.materials or index in group.classes]
        materials = {material}.union(*(group.materials for group in linked))
        classes = {index}.union(*(group.classes for group in linked))
        groups = [group for group in groups if group not in linked]
        groups.append(Group(tuple(sorted(materials)), tuple(sorted(classes))))
    return sorted(groups, key=lambda group: group.classes)


def suggest_pairs(materials: Sequence[str], reference: Reference, tick: Tick = unwatched) -> list[Pair]:
    """A material takes the class of its own name, or else the one that leaves the least squared error.

    That second choice is dropped if the material covers almost none of the class.
    """
    classes, count = len(reference.classes), 0
    extents = np.zeros(classes + 1)
    gram, shared = np.zeros((len(materials),) * 2), np.zeros((len(materials), classes + 1))
    for ours, truth in reference.samples(tick):
        other = np.maximum(1 - truth.sum(axis=0), 0)  # the ground of no class, for materials of none
        gram += np.einsum("in,jn->ij", ours, ours)
        shared += np.einsum("in,jn->ij", ours, np.vstack([truth, other]))
        count, extents = count + len(other), extents + [*truth.sum(axis=1), other.sum()]
    if not count:
        raise nothing_to_compare()
    shared = shared if extents[-1] > _LEAST_REST * count else shared[:, :classes]

    by_name = {_key(name): index for index, name in enumerate(reference.classes)}
    choice = np.array([by_name.get(_key(name), best) for name, best in zip(materials, shared.argmax(1))])
    free = [index for index, name in enumerate(materials) if _key(name) not in by_name]
    np.fill_diagonal(gram, 0)
    for material in free * len(materials):
        # Joining a class gains what the material shares with it, less what its other materials cover.
        choice[material] = (shared[material] - np.bincount(choice, gram[material], shared.shape[1])).argmax()
    covered = shared[np.arange(len(choice)), choice] / np.maximum(extents[choice], 1e-30)  # of its class
    together = np.bincount(choice, covered)[choice]
    fits = (covered >= _LEAST_OF_A_MATERIAL) & (together >= _LEAST_OF_ALL)
    return [
        (m, int(index)) for m, index in enumerate(choice) if index < classes and (m not in free or fits[m])
    ]


def were_fitted(pairs: Iterable[Sequence[int]], materials: Sequence[str], classes: Sequence[str]) -> bool:
    """Of suggested pairs. One that the names alone decide owes nothing to the reference."""
    return any(_key(materials[material]) != _key(classes[index]) for material, index in pairs)


def nothing_to_compare() -> UnmixError:
    return UnmixError(
        "The reference covers no pixel of the result that has data; check the CRS of both, and give polygons "
        "smaller than a pixel as points."
    )


def _key(name: str) -> str:
    return name.removesuffix(" (guess)").casefold()


def _find(text: str, names: Sequence[str], others: dict[str, int], kind: str) -> int:
    loose = [index for index, name in enumerate(names) if name.strip().casefold() == text.casefold()]
    if text in names:
        return names.index(text)
    if len(loose) == 1:
        return loose[0]
    if text in others:
        return others[text]
    raise UnmixError(f"There is no {kind} called “{text}”; choose from {', '.join(names)}.")
