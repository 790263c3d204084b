"""How sure a count is, and the materials for the counts around it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..linalg import angles
from ..sampling.reduced import Reduced
from ..sampling.windows import ROW
from ..solution import Fit
from .candidate import on_bands, spectra_of
from .plateaus import SAME_DEG
from .search import Search
from .solution import solution

DOUBT = 1.2  # evidence within this factor of 1 could go either way
_NEIGHBOURS = 2  # counts kept on each side of the one found and the one asked for


@dataclass(frozen=True, eq=False)
class Found:
    scene: Reduced
    search: Search
    repeats: list[np.ndarray]  # what each repeat of the search found, (materials, bands)
    noise_evidence: dict[int, float] | None = None  # by count, where mixing is exact


def verdict(found: Found, asked: int, most: int, tick: Callable[[], None]) -> Fit:
    """A count is clear if no neighbour nearly holds, every repeat agrees, and no ground fits badly."""
    scene, search, exact = found.scene, found.search, found.noise_evidence
    count = min(search.count, most)
    near = range(-_NEIGHBOURS, _NEIGHBOURS + 1)
    counts = {n for centre in (count, asked or count) for step in near if 1 <= (n := centre + step) <= most}
    solutions, evidence = {}, {}
    for size in sorted(counts):
        tick()
        solutions[size] = solution(
            scene, on_bands(scene, search.at(size)), found.repeats, size == (asked or count)
        )
        weakest = exact.get(size, 0) if exact else min(material.evidence for material in search.at(size))
        evidence[size] = float(np.clip(weakest, 0.05, 100))

    plausible = {count, *(n for n in counts if 0 < n - count <= _NEIGHBOURS and evidence[n] > 1 / DOUBT)}
    plausible |= {
        count + int(np.clip(len(each) - count, near[0], near[-1])) for each in found.repeats
    } & counts
    if search.count > most or (search.count == most and not exact):  # a limit stopped it
        plausible.add(most + 1)
    if count > 1 and evidence[count] < np.sqrt(DOUBT):
        plausible.add(count - 1)
    tables = (angles(solutions[count].spectra, each) for each in found.repeats)
    steady = all(max(table.min(axis=0).max(), table.min(axis=1).max()) < SAME_DEG for table in tables)
    regime = "exact mixing" if exact else "varying materials"
    return Fit(
        solutions,
        asked or count,
        count,
        evidence,
        details={"regime": regime, "pixels": len(scene.pixels), "used_layout": scene.is_image},
        plausible=tuple(sorted(plausible)),
        steady=steady,
        unexplained=_unexplained(scene, search, count),
    )


def _unexplained(scene: Reduced, search: Search, count: int) -> tuple[int, int] | None:
    """The (row, column) of the worst patch, if it is nearly a material."""
    if not (scene.is_image and search.local):
        return None
    worst = search.local.patches.worst(spectra_of(search.at(count)))
    return divmod(int(scene.sample.places[worst.rows[0]]), ROW) if worst.evidence > 1 / DOUBT else None
