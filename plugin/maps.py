"""The maps of a result and their colours, the same in QGIS and in the viewer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

from ..solver.results import Result
from ..solver.results.model import ABUNDANCES, DOMINANT, RESIDUAL
from .qt import QtGui, tr

OVERVIEW = "dominant"
_CHANNELS = ("#ff0000", "#00ff00", "#0000ff")
_RESIDUAL_RAMP = ("#10102a", "#7a2a78", "#e8683c", "#fcf5b5")


@dataclass(frozen=True)
class Map:
    key: str
    title: str
    meaning: str
    file: str
    style: str  # "classes", "channels" or "ramp"
    bands: tuple[int, ...]  # from 1; for "channels", one a colour, with 0 for a channel that is unused
    colours: tuple[str, ...]
    labels: tuple[str, ...]  # one a colour; for "ramp", its two ends
    top: float = 1.0  # the value at which a ramp or a channel saturates

    @property
    def is_fraction(self) -> bool:
        return self.file == ABUNDANCES and self.style == "ramp"


def endmember_key(index: int) -> str:
    return f"endmember-{index + 1}"


def maps_of(result: Result) -> list[Map]:
    """In legend order. The first is the one to show."""
    colours = tuple(endmember.colour for endmember in result.endmembers)
    shares = tuple(f"{e.name} · {percent(e.share)}" for e in result.endmembers)
    meaning = tr("The most abundant material of each pixel, with its share of the scene.")
    dominant = Map(OVERVIEW, tr("Dominant material"), meaning, DOMINANT, "classes", (1,), colours, shares)
    fractions = [_fraction(result, index) for index in range(len(colours))]
    return [dominant, *([_composite(result)] if len(colours) > 1 else []), *fractions, _residual(result)]


def successor(key: str | None, before: Sequence[Map], after: Sequence[Map]) -> str | None:
    """The key of the map of a revised result that takes the place of `key`, if one does."""
    old = next((m for m in before if m.key == key and m.is_fraction), None)
    if old:  # the material may have moved, and may have a new name or a new colour
        same = [m for m in after if m.title == old.title] + [m for m in after if m.colours == old.colours]
    else:
        same = [m for m in after if m.key == key]
    return same[0].key if same else None


def percent(share: float | None) -> str:
    if share is None:
        return ""
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}" if share < 0.0995 else f"{share:.0%}"


def _fraction(result: Result, index: int) -> Map:
    endmember = result.endmembers[index]
    none = "#111318" if QtGui.qGray(QtGui.QColor(endmember.colour).rgb()) > 75 else "#ececec"
    meaning = tr("The fraction of each pixel that is {}.").format(endmember.name)
    key, ramp = endmember_key(index), (none, endmember.colour)
    return Map(key, endmember.name, meaning, ABUNDANCES, "ramp", (index + 1,), ramp, ("0%", "100%"))


def _composite(result: Result) -> Map:
    endmembers = dict(enumerate(result.endmembers, 1))
    top = sorted(endmembers, key=lambda band: -(endmembers[band].share or 0))[:3]

    def likeness(bands: tuple[int, ...]) -> int:
        """Each material takes the channel that is nearest to its own colour."""
        return sum(QtGui.QColor(endmembers[b].colour).getRgb()[c] for c, b in enumerate(bands) if b)

    bands = max(permutations([*top, 0][:3]), key=likeness)
    names = tuple(endmembers[band].name if band else "" for band in bands)
    meaning = tr("The most abundant materials as red, green and blue. Mixtures blend; the others are dark.")
    return Map(
        "composite", tr("Top three composite"), meaning, ABUNDANCES, "channels", bands, _CHANNELS, names
    )


def _residual(result: Result) -> Map:
    top = float(f"{3 * (result.mean_rmse or 1):.2g}")
    meaning = tr("What the materials leave unexplained. A bright patch may be a material that was missed.")
    ends = (tr("0 (good fit)"), tr("{:g} (poor)").format(top))
    return Map("residual", tr("Residual (RMSE)"), meaning, RESIDUAL, "ramp", (1,), _RESIDUAL_RAMP, ends, top)
