"""Which materials of two results are the same, and the merges that must carry from one to the other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import UnmixError
from ...raster import Window
from ...results import Result
from ...results.cover import without_shade
from ..fractions import Fractions

# How far apart two spectra of one material may be, by what their names say.
_RENAMED_DEG, _UNNAMED_DEG, _NAMED_ALIKE_DEG = 0.5, 5.0, 15.0
_MAP_AGAIN = "give the later date as a scene, which is then mapped with the earlier result's materials"


@dataclass(frozen=True)
class Matching:
    names: tuple[str, ...]
    maps: tuple[list[list[int]], list[list[int]]]  # for each date and name, the maps that add up to it
    has_same_spectra: bool = True
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @classmethod
    def in_order(cls, result: Result) -> Matching:
        """With a result that was mapped by this one's endmembers."""
        names = without_shade(result).names
        maps = [[index] for index in range(len(names))]
        return cls(tuple(names), (maps, maps))

    def applied_to(self, before: Fractions, after: Fractions) -> tuple[Fractions, Fractions]:
        return _summed(before, self.maps[0], self.names), _summed(after, self.maps[1], self.names)


def match_materials(before: Result, after: Result) -> Matching:
    """What is merged on either date is merged on both."""
    dates = without_shade(before), without_shade(after)
    order, has_same_spectra = _match_leaves(*(replace(each, endmembers=tuple(each.leaves)) for each in dates))
    old, new = ([i for i, e in enumerate(each.endmembers) for _ in e.leaves] for each in dates)
    groups: list[tuple[set[int], set[int]]] = []
    for earlier, later in zip(old, (new[leaf] for leaf in order)):
        joined = [group for group in groups if earlier in group[0] or later in group[1]]
        groups = [group for group in groups if group not in joined]
        groups.append(({earlier}.union(*(g[0] for g in joined)), {later}.union(*(g[1] for g in joined))))
    pairs = sorted((sorted(earlier), sorted(later)) for earlier, later in groups)

    names, notes, cautions = [], [], []
    for pair in pairs:
        own, other = ([each.names[index] for index in indices] for each, indices in zip(dates, pair))
        names.append(other[0] if len(other) == 1 < len(own) else " + ".join(own))
        if max(len(own), len(other)) > 1:
            notes.append(f"{names[-1]} is merged on one date, so it was merged on both.")
        elif own != other:
            cautions.append(
                f"{own[0]} was compared with the later result's {other[0]}, which has its spectrum."
            )
    if not has_same_spectra:
        cautions.append(f"The results' spectra differ, which itself moves fractions; better, {_MAP_AGAIN}.")
    if before.options.abundances != after.options.abundances:
        cautions.append("The results have different abundance models, which itself moves fractions.")
    maps = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    return Matching(tuple(names), maps, has_same_spectra, tuple(notes), tuple(cautions))


def _summed(maps: Fractions, groups: Sequence[list[int]], names: tuple[str, ...]) -> Fractions:
    if list(groups) == [[index] for index in range(len(maps.names))]:
        return replace(maps, names=names)

    def read(window: Window) -> np.ndarray:
        values = maps.read(window)
        return np.array([values[group].sum(axis=0) for group in groups])

    return replace(maps, names=names, read=read)


def _match_leaves(before: Result, after: Result) -> tuple[list[int], bool]:
    """For each earlier material the index of the later one; and whether their spectra are the same.

    A name that the program made up says nothing: two blind fits may each have a "Material 1".
    """
    if len(before.names) != len(after.names):
        raise UnmixError(
            f"The earlier result has {len(before.names)} materials and the later {len(after.names)}; "
            f"{_MAP_AGAIN}."
        )
    angles = _angles(before, after)
    alike = np.array([[earlier == later for later in after.names] for earlier in before.names])
    chosen = np.outer(_are_chosen(before), _are_chosen(after))
    limit = np.where(chosen, np.where(alike, _NAMED_ALIKE_DEG, _RENAMED_DEG), _UNNAMED_DEG)
    cost = np.where(angles <= limit, angles - _RENAMED_DEG * alike, np.inf)
    cost[alike & chosen & ~(angles > limit)] = -np.inf  # even if their bands have nothing in common
    order = [-1] * len(cost)
    while cost.min() < np.inf:
        earlier, later = divmod(int(cost.argmin()), len(cost))
        order[earlier], cost[earlier], cost[:, later] = later, np.inf, np.inf
    if -1 in order:
        lost = order.index(-1)
        name, namesakes = before.names[lost], angles[lost, alike[lost]]
        cause = f"The later result has no material like {name}"
        if namesakes.size and namesakes[0] > _UNNAMED_DEG:
            cause = (
                f"{name} is another material in the later result, with a spectrum {namesakes[0]:.0f}° away"
            )
        raise UnmixError(f"{cause}; {_MAP_AGAIN}.")
    return order, bool((angles[range(len(order)), order] <= _RENAMED_DEG).all())


def _are_chosen(result: Result) -> list[bool]:
    return [not endmember.has_automatic_name for endmember in result.endmembers]


def _angles(before: Result, after: Result) -> np.ndarray:
    """(earlier, later) in degrees, over the bands that both used. NaN if they have none in common."""
    coarse, fine = sorted((before, after), key=lambda result: len(result.used_bands))
    first, second = coarse.spectra, fine.spectra
    at, known = coarse.wavelength_nm, fine.wavelength_nm
    if np.isfinite(at[coarse.used_bands]).all() and np.isfinite(known[fine.used_bands]).all():
        if not np.array_equal(at, known, equal_nan=True):
            rising = np.argsort(known)[: np.isfinite(known).sum()]
            second = np.array([np.interp(at, known[rising], each[rising], np.nan, np.nan) for each in second])
    elif len(at) != len(known):
        return np.full((len(first), len(second)), np.nan)
    both = np.isfinite(first[0] + second[0])
    first, second = first[:, both], second[:, both]
    lengths = np.outer(np.linalg.norm(first, axis=1), np.linalg.norm(second, axis=1))
    with np.errstate(invalid="ignore"):
        angles = np.degrees(np.arccos(np.clip(first @ second.T / lengths, -1, 1)))
    if both.any():
        angles[(first[:, None] == second).all(axis=2)] = 0  # shade may be all zeros, which has no angle
    return angles if coarse is before else angles.T
