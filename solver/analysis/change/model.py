"""What a comparison found, and the names of its files."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...results import Result
from ...results.wording import area_text

CHANGED = "changed.tif"
TABLE = "change.csv"
FROM_TO = "from-to.csv"
PAGE = "change.html"
DATES = ("before", "after")  # the result folders of the dates that were mapped for it
MADE_HERE = "made_for_a_comparison"  # a key of those results' `fit`, which tells them from a user's own
MEASURES = ("before", "after", "gained", "lost", "net", "compared", "noise")


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over some of the pixels that have data on both dates. Areas are in the maps' unit."""

    areas: np.ndarray  # (materials, MEASURES)
    flows: np.ndarray  # (materials, materials): the area that went from each to each
    changed: float  # the area of the pixels that count as changed
    sizes: np.ndarray  # how many differences there are of each size, in even steps from 0 to 1

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(vars(self)[name] + vars(other)[name] for name in vars(self)))


@dataclass(frozen=True, eq=False)
class Change:
    folder: Path
    results: tuple[Result, Result]  # as they were compared
    names: tuple[str, ...]
    tally: Tally
    area_unit: str  # "m2" or "px"
    has_mask: bool  # change was told from noise, and changed.tif shows where
    notes: tuple[str, ...]  # what was done
    warnings: tuple[str, ...]

    @property
    def maps(self) -> list[Path]:
        """A material each: its later fraction less its earlier."""
        return [self.folder / file for file in map_files(self.names)]

    @property
    def dates(self) -> list[str]:
        scenes = [result.scene_name for result in self.results]
        return scenes if scenes[0] != scenes[1] else [result.folder.name for result in self.results]

    @property
    def reach(self) -> float:
        """A size of difference that hardly a pixel exceeds.

        Pixels that hardly moved are left out, or one small fire would be drawn on the scale of no change.
        """
        moved = self.tally.sizes[2:].cumsum()
        return float(2 + np.searchsorted(moved, 0.99 * moved[-1])) / (len(self.tally.sizes) - 1)

    @property
    def flows(self) -> list[tuple[str, str, float]]:
        """From, to and area, the largest first."""
        flows = self.tally.flows
        each = ((self.names[i], self.names[j], float(flows[i, j])) for i, j in np.argwhere(flows > 0))
        return sorted(each, key=lambda flow: -flow[2])

    def area_text(self, area: float) -> str:
        size = area_text(abs(area)) if self.area_unit == "m2" else f"{abs(area):,.1f} pixels"
        return f"-{size}" if area < 0 else size

    def headline(self) -> str:
        changed, compared = self.tally.changed, self.tally.areas[0, MEASURES.index("compared")]
        if not self.has_mask:
            return f"{self.area_text(compared)} were compared."
        return f"{self.area_text(changed)} changed, which is {changed / compared:.1%} of the ground compared."

    def lines(self) -> list[str]:
        """The headline, each material's gain and loss, and the main flows."""
        gains = (
            f"  {name}: {self.area_text(gained)} gained, {self.area_text(lost)} lost"
            for name, (_, _, gained, lost, *_) in zip(self.names, self.tally.areas.tolist())
        )
        flows = (f"  From {old} to {new}: {self.area_text(area)}" for old, new, area in self.flows[:3])
        return [self.headline(), *gains, *flows]


def map_files(names: tuple[str, ...]) -> list[str]:
    words = (re.sub(r"\W+", "_", name).strip("_")[:40] for name in names)
    return [f"change-{number:02}-{word}.tif" for number, word in enumerate(words, 1)]
