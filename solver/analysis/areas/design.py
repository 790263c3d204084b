"""What a layer of points is as a sample: which of them count, in which strata, and what casts doubt on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import UnmixError
from ..fractions import Fractions
from .estimators import Design
from .sample import LEAST_A_STRATUM, Drawn

_FEW_PIXELS = 50  # with fewer, a 95% interval holds the truth less often than it says
_ROUNDING = 0.001  # of the ground

_NOT_DRAWN = (
    "These points carry no strata or weights, so they were taken as a random sample within each mapped "
    "material. If they were chosen by hand, or where access was easy, the areas are biased and the intervals "
    "do not show it; draw a random sample instead."
)


@dataclass(frozen=True, eq=False)
class Points:
    """A layer's points, labelled or not, in the result's map coordinates."""

    x: np.ndarray  # (points,)
    y: np.ndarray
    classes: tuple[str, ...]
    truth: np.ndarray  # (classes, points), NaN where there is no label
    are_fractions: bool
    drawn: Sequence[Drawn | None]  # None for a point that was not drawn as part of a sample


class Usable(NamedTuple):
    indices: np.ndarray  # (samples,), of the points
    design: Design
    unsampled: float  # the share of the ground in strata with too few labels
    cautions: list[str]


def pixels_of(points: Points, maps: Fractions) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of each point. In a drawn sample, NaN for one that was not drawn there."""
    column, row = maps.grid.to_pixel(points.x, points.y)
    if not any(points.drawn):
        return np.floor(row), np.floor(column)
    rows, columns = np.array([(d.row, d.col) if d else (np.nan, np.nan) for d in points.drawn]).T
    centre = maps.grid.to_pixel(*maps.grid.to_map(columns + 0.5, rows + 0.5))
    in_place = (np.abs(centre[0] - column) <= 0.5) & (np.abs(centre[1] - row) <= 0.5)
    if not in_place.any():
        raise UnmixError("The sample was drawn on another grid; choose the result that it was drawn from.")
    numbers = [d.number if d and here else -1 for d, here in zip(points.drawn, in_place)]
    in_place &= np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])  # not its copies
    return np.where(in_place, rows, np.nan), np.where(in_place, columns, np.nan)


def usable(
    points: Points, mapped: np.ndarray, dominated: dict[str, float], dominant: Sequence[str]
) -> Usable:
    """`mapped` is (points,): whether each has a pixel with data.

    Points that were not drawn are given the map's strata: `dominated` has the pixels of each of those, and
    `dominant` the one that each point lies in.
    """
    labelled, pixels = np.isfinite(points.truth[0]), sum(dominated.values())
    counted = labelled & mapped
    if any(points.drawn):
        sizes = {d.stratum: d.weight * d.drawn for d in points.drawn if d}
        strata = np.array([d.stratum if d else "" for d in points.drawn])
        if sum(sizes.values()) > pixels * (1 + _ROUNDING):
            raise UnmixError(
                "The sample was drawn from more ground than this result maps; choose the result that it was "
                "drawn from."
            )
        cautions = list(_gaps(points.drawn, counted))
        stray = "were moved, copied or added by hand, or have no data in this result"
    else:
        sizes, strata, cautions = dominated, np.array(dominant), [_NOT_DRAWN]
        if not labelled.all():
            cautions.append(
                f"Points with no label were left out: {(~labelled).sum():,} of {len(labelled):,}."
            )
        stray = "lie off the result's data"
    if lost := int((labelled & ~mapped).sum()):
        cautions.append(f"Labelled points that {stray} were left out: {lost:,}.")

    enough = [
        name
        for name, size in sizes.items()
        if size and (counted & (strata == name)).sum() >= min(LEAST_A_STRATUM, max(round(size), 1))
    ]
    indices = np.flatnonzero(counted & np.isin(strata, enough))
    if len(indices) < LEAST_A_STRATUM:
        raise UnmixError(
            f"Too few pixels on the result's data are labelled ({counted.sum()}) to give an interval; label "
            f"at least {_FEW_PIXELS}."
        )
    design = Design(
        np.array([enough.index(s) for s in strata[indices]]), np.array([sizes[s] for s in enough])
    )
    unsampled = max(1 - design.sizes.sum() / pixels, 0)
    if unsampled > _ROUNDING:
        thin = ", ".join(name for name, size in sizes.items() if size and name not in enough)
        where = f" (where the map has {thin})" if thin else ""
        cautions.append(
            f"{unsampled:.1%} of the ground has too few labels{where}. It could be of any class, so every "
            "interval is wider by that much."
        )
    if len(indices) < _FEW_PIXELS:
        cautions.append(
            f"The sample is small: with {len(indices)} labelled pixels, an interval misses the truth more "
            f"often than 1 time in 20. Label at least {_FEW_PIXELS} before you quote one."
        )
    return Usable(indices, design, unsampled, cautions)


def _gaps(drawn: Sequence[Drawn | None], counted: np.ndarray) -> Iterator[str]:
    """Stopping early leaves a random sample. Passing pixels over, or deleting them, may not."""
    numbers = [d.number for d, counts in zip(drawn, counted) if d and counts]
    size = sum({d.stratum: d.drawn for d in drawn if d}.values())
    done = f"Only {len(numbers):,} of the sample's {size:,} pixels are labelled"
    if skipped := max(numbers, default=0) - len(numbers):
        yield (
            f"{done}, and {skipped:,} were passed over or deleted. Those are taken to be like the others; if "
            "they were the hard ones, the areas are biased and the intervals do not show it."
        )
    elif len(numbers) < size:
        yield f"{done}. They are the first in its random order, so the intervals hold, and are only wider."
