"""A stratified random sample of a map's pixels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import UnmixError
from ...pipeline.monitor import Tick, unwatched
from ..coverage import strips
from ..fractions import Fractions

LEAST_A_STRATUM = 2  # fewer pixels give no variance
RARE = "Rare finds"


class Drawn(NamedTuple):
    """One pixel of a sample. These are columns of its layer, so their names are public."""

    number: int  # its place in the order of labelling, from 1
    stratum: str
    weight: float  # how many of the map's pixels it stands for
    drawn: int  # how many pixels its stratum was given
    row: int
    col: int
    seed: int


class Ground(NamedTuple):
    """The pixels of a block that have data."""

    places: np.ndarray  # (pixels,): row × the map's width + column
    fractions: np.ndarray  # (materials, pixels)
    areas: np.ndarray  # (pixels,)


def ground_of(maps: Fractions, tick: Tick) -> Iterator[Ground]:
    for strip in strips(maps.grid.whole, len(maps.names) + 4, tick):
        values = maps.read(strip).reshape(len(maps.names), -1)
        areas = np.broadcast_to(maps.pixel_areas(strip), (strip.height, strip.width)).ravel()
        known = np.flatnonzero(np.isfinite(values[0]) & (areas > 0))
        if len(known) < len(areas):
            values, areas = values[:, known], areas[known]
        yield Ground(strip.row * strip.width + known, values, areas)


def strata_of(materials: Sequence[str], rare: Sequence[bool]) -> tuple[list[str], np.ndarray]:
    """Their names, and the stratum of the pixels that each material dominates. Rare finds share one."""
    own = [RARE if is_rare else name for name, is_rare in zip(materials, rare)]
    names = list(dict.fromkeys(own))
    return names, np.array([names.index(name) for name in own])


def draw(maps: Fractions, rare: Sequence[bool], size: int, seed: int, tick: Tick = unwatched) -> list[Drawn]:
    """In the order of labelling. The first pixels are themselves the sample that a smaller `size` gives.

    Each pixel gets a random key, and a stratum gives those with the least keys. A key is exponential with
    the pixel's area as its rate, so that every hectare has the same chance where pixels differ in size.
    """
    names, stratum_of = strata_of(maps.names, rare)
    keys, places = [np.empty(0)] * len(names), [np.empty(0, int)] * len(names)
    bounds, areas, pixels = np.full(len(names), np.inf), np.zeros(len(names)), 0
    random = np.random.default_rng(seed)
    for ground in ground_of(maps, tick):
        strata = stratum_of[ground.fractions.argmax(axis=0)]
        new = random.standard_exponential(len(strata)) / ground.areas
        areas, pixels = areas + np.bincount(strata, ground.areas, len(names)), pixels + len(strata)
        low = np.flatnonzero(new < bounds[strata])
        for index in np.unique(strata[low]):
            own = low[strata[low] == index]
            joined = np.r_[keys[index], new[own]]
            kept = np.argsort(joined)[:size]
            keys[index], places[index] = joined[kept], np.r_[places[index], ground.places[own]][kept]
            bounds[index] = keys[index][-1] if len(kept) == size else np.inf
    if not pixels:
        raise UnmixError("The result has no pixel with data; choose another result.")
    if size < (least := LEAST_A_STRATUM * np.count_nonzero(areas)):
        raise UnmixError(f"This result needs a sample of at least {least} pixels; raise the size.")

    turns = [_turns(len(own), area, seed, index) for index, (own, area) in enumerate(zip(places, areas))]
    chosen = np.argsort(np.concatenate(turns))[:size]
    strata = np.repeat(np.arange(len(names)), list(map(len, places)))[chosen]
    counts = np.bincount(strata, minlength=len(names))
    weights = pixels * areas / areas.sum() / np.maximum(counts, 1)
    rows, columns = np.divmod(np.concatenate(places)[chosen], maps.grid.width)
    return [
        Drawn(number, names[h], float(weights[h]), int(counts[h]), int(row), int(column), seed)
        for number, (h, row, column) in enumerate(zip(strata, rows, columns), 1)
    ]


def _turns(count: int, area: float, seed: int, stratum: int) -> np.ndarray:
    """(count,): when each of a stratum's pixels comes up for labelling. The least it needs come first.

    Strata are served by the square root of their area, so that small classes get more than their share at
    little cost to the large ones. The jitter keeps the order from telling a pixel's stratum.
    """
    ranks = np.arange(count)
    turns = ranks + np.random.default_rng([seed, stratum + 1]).random(count)
    return np.where(ranks < LEAST_A_STRATUM, turns - LEAST_A_STRATUM, turns / np.sqrt(area or 1))
