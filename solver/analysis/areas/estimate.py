"""Each class's area with a 95% interval, from a map and a labelled sample of its pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...pipeline.monitor import Tick, unwatched
from ..fractions import Fractions
from ..pairing import Group, Pair, groups_of
from .design import Points, usable
from .estimators import Z_95, Design, Means
from .sample import ground_of, strata_of

_FEW_OF_A_CLASS = 5  # pixels' worth: below this a share's error is far from normal
# A sample may miss the few places where a class hides in another's stratum, and its variance cannot show
# that. So an interval reaches up by at least so many samples' ground: about z² / 2, and z² as Wilson's does.
_UNSEEN, _UNSEEN_OF_A_SCARCE_CLASS = 2, 4


class Area(NamedTuple):
    """Of one class, in shares of the mapped ground."""

    name: str
    materials: tuple[int, ...]
    mapped: float  # NaN if it has no material
    share: float
    low: float
    high: float
    margin: float  # to the farther end of the interval, before that is cut at 0 and 1
    margin_alone: float  # of a simple random sample of this size, with no map
    more_pixels: float  # that would halve the margin; NaN if the labels do not vary


class Agreement(NamedTuple):
    """Of class labels with the class that dominates each pixel."""

    counts: np.ndarray  # (classes + 1, classes): samples by mapped class, or none, and by label
    shares: np.ndarray  # the same as shares of the ground
    users: Means
    producers: Means
    overall: Means  # of one value


@dataclass(frozen=True, eq=False)
class Estimate:
    areas: tuple[Area, ...]
    ground: float  # all that is mapped, in the maps' `area_unit`
    samples: int
    agreement: Agreement | None  # None for labels of fractions
    cautions: tuple[str, ...]


class _Totals(NamedTuple):
    pixels: int
    ground: float
    means: np.ndarray  # (materials,): the mean fraction
    by_material: np.ndarray  # (materials,): the share of the ground that each dominates
    by_class: np.ndarray  # (classes + 1,): likewise, and last for the materials of no class


def estimate(
    maps: Fractions,
    rare: Sequence[bool],
    points: Points,
    at_points: np.ndarray,
    pairs: Sequence[Pair],
    tick: Tick = unwatched,
) -> Estimate:
    """`at_points` is (materials, points), NaN for a point that cannot count.

    The pairs say which of the map's own areas stands beside a class. The corrected areas do not use them.
    """
    groups = groups_of(pairs)
    alone = set(range(len(points.classes))).difference(*(group.classes for group in groups))
    groups = sorted([*groups, *(Group((), (index,)) for index in alone)], key=lambda group: group.classes)
    totals, (strata, stratum_of) = _totals(maps, groups, tick), strata_of(maps.names, rare)
    dominated = dict(zip(strata, totals.pixels * np.bincount(stratum_of, totals.by_material)))
    dominant = [strata[index] for index in stratum_of[at_points.argmax(axis=0)]]
    indices, design, unsampled, cautions = usable(points, np.isfinite(at_points[0]), dominated, dominant)

    ours, count = at_points[:, indices], len(indices)
    truth = np.array([points.truth[list(group.classes)][:, indices].sum(axis=0) for group in groups], float)
    if points.are_fractions:
        means, agreement = design.regression(truth, ours, totals.means), None
        mapped = np.array([totals.means[list(group.materials)].sum() for group in groups])
    else:
        means, agreement = design.mean(truth), _agreement(design, _classified(ours, groups), truth)
        mapped = totals.by_class[:-1]

    names = [" + ".join(points.classes[index] for index in group.classes) for group in groups]
    shares, margins = means.values.clip(0, 1), means.margins + unsampled
    scarce = truth.sum(axis=1) < _FEW_OF_A_CLASS
    upwards = np.maximum(margins, design.heaviest * np.where(scarce, _UNSEEN_OF_A_SCARCE_CLASS, _UNSEEN))
    rest_is_scarce = count - truth.sum(axis=1) < _FEW_OF_A_CLASS
    downwards = np.maximum(margins, design.heaviest * _UNSEEN_OF_A_SCARCE_CLASS * rest_is_scarce)
    low, high = (shares - downwards).clip(0, 1), (shares + upwards).clip(0, 1)
    margins = np.max([margins, high - shares, shares - low], axis=0)
    if scarce.any() and count < round(totals.pixels):
        cautions.append(
            f"The labels hold under {_FEW_OF_A_CLASS} pixels' worth of {', '.join(np.array(names)[scarce])}. "
            "Such an area is rough, and its interval is widened for ground that the sample may have missed."
        )
    spread = (truth - (truth @ design.weights)[:, None]) ** 2 @ design.weights
    margins_alone = Z_95 * np.sqrt(spread * max(1 - count / totals.pixels, 0) / (count - 1))
    mapped = np.where([bool(group.materials) for group in groups], mapped, np.nan)
    figures = np.array(
        [mapped, shares, low, high, margins, margins_alone, np.ceil((means.growth - 1) * count)]
    )
    areas = (Area(name, g.materials, *own) for name, g, own in zip(names, groups, figures.T.tolist()))
    return Estimate(tuple(areas), totals.ground, count, agreement, tuple(cautions))


def _totals(maps: Fractions, groups: Sequence[Group], tick: Tick) -> _Totals:
    pixels, materials = 0, len(maps.names)
    sums, by_material, by_class = np.zeros(materials), np.zeros(materials), np.zeros(len(groups) + 1)
    for _, fractions, areas in ground_of(maps, tick):
        pixels += len(areas)
        sums += np.einsum("mp,p->m", fractions, areas)
        by_material += np.bincount(fractions.argmax(axis=0), areas, materials)
        by_class += np.bincount(_classified(fractions, groups), areas, len(by_class))
    ground = float(by_material.sum())
    return _Totals(pixels, ground, *(each / (ground or 1) for each in (sums, by_material, by_class)))


def _classified(fractions: np.ndarray, groups: Sequence[Group]) -> np.ndarray:
    """(pixels,): the group whose materials cover most of each, or len(groups) for those of no group."""
    rest = set(range(len(fractions))).difference(*(group.materials for group in groups))
    members = {n: list(own) for n, own in enumerate([*(group.materials for group in groups), rest]) if own}
    return np.array(list(members))[
        np.argmax([fractions[own].sum(axis=0) for own in members.values()], axis=0)
    ]


def _agreement(design: Design, classified: np.ndarray, truth: np.ndarray) -> Agreement:
    mapped = np.eye(len(truth) + 1)[:, classified]
    right = mapped[:-1] * truth
    return Agreement(
        (mapped @ truth.T).round().astype(int),
        (mapped * design.weights) @ truth.T,
        design.ratio(right, mapped[:-1]),
        design.ratio(right, truth),
        design.mean(right.sum(axis=0, keepdims=True)),
    )
