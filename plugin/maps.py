"""The maps of a result and their colours, the same in QGIS and in the viewer."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from ..solver.raster import read_map
from ..solver.results import Endmember, Result
from ..solver.results.model import ABUNDANCES, DOMINANT, RESIDUAL
from ..solver.results.wording import share_text
from .qt import QtGui, tr

OVERVIEW, COMPOSITE, MISFIT = "dominant", "composite", "misfit"
_CHANNELS = ("#ff0000", "#00ff00", "#0000ff")
_RESIDUAL_RAMP = ("#000004", "#2c115f", "#932b80", "#e8533f", "#fca50a", "#fcffd0")
_RESIDUAL_SIDE = 1024  # of the overview that is searched for the worst fit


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
    stops: tuple[float, ...] = (0.0, 1.0)  # the value of each colour of a ramp, or the ends of a channel
    material: str = ""  # a digest of the spectrum, for a material's own map
    rare: bool = False  # of a rare find

    @property
    def is_fraction(self) -> bool:
        return self.file == ABUNDANCES and self.style == "ramp"


def endmember_key(index: int) -> str:
    return f"endmember-{index + 1}"


def maps_of(result: Result) -> list[Map]:
    """In legend order. The first is the one to show."""
    fractions = [_fraction(result, index) for index in range(len(result.endmembers))]
    composite = [_composite(result)] if len(fractions) > 1 else []
    return [overview_of(result), *composite, *fractions, _residual(result)]


def overview_of(result: Result) -> Map:
    colours = tuple(endmember.colour for endmember in result.endmembers)
    shares = tuple(f"{e.name} · {share_text(e, percent(e.share))}" for e in result.endmembers)
    if result.options.find == "cover":
        title, meaning = tr("Cover type"), tr("The main cover of each pixel, with its share of the scene.")
    else:
        title = tr("Dominant material")
        meaning = tr("The most abundant material of each pixel, with its share of the scene.")
    return Map(OVERVIEW, title, meaning, DOMINANT, "classes", (1,), colours, shares)


def title_of(result: Result, scene: str) -> str:
    return (tr("Cover of {}") if result.options.find == "cover" else tr("Materials of {}")).format(scene)


def successors(before: Sequence[Map], after: Sequence[Map]) -> dict[str, Map]:
    """For the key of each map that a revised result still has, the map that takes its place."""
    heirs = {m.key: m for m in after if not m.is_fraction and any(old.key == m.key for old in before)}
    # A material may move to another band. A new count changes its spectrum but not its name or colour.
    for trait in ("material", "title", "colours"):
        for old in (m for m in before if m.is_fraction and m.key not in heirs):
            free = (m for m in after if m.is_fraction and m not in heirs.values())
            if heir := next((m for m in free if getattr(m, trait) == getattr(old, trait)), None):
                heirs[old.key] = heir
    return heirs


def digest(endmember: Endmember) -> str:
    """Tells a material by its spectrum, whatever its name and its band."""
    return hashlib.sha256(np.nan_to_num(endmember.spectrum).tobytes()).hexdigest()[:12]


def percent(share: float | None) -> str:
    if share is None:
        return ""
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}" if share < 0.0995 else f"{share:.0%}"


def _fraction(result: Result, index: int) -> Map:
    endmember = result.endmembers[index]
    none = "#111318" if QtGui.qGray(QtGui.QColor(endmember.colour).rgb()) > 75 else "#ececec"
    meaning = tr("The fraction of each pixel that is {}.").format(endmember.name)
    key, ramp = endmember_key(index), (none, endmember.colour)
    ends = ("0%", "100%")
    shown = Map(key, endmember.name, meaning, ABUNDANCES, "ramp", (index + 1,), ramp, ends)
    return replace(shown, material=digest(endmember), rare=endmember.rare)


def _composite(result: Result) -> Map:
    endmembers = dict(enumerate(result.endmembers, 1))
    top = sorted(endmembers, key=lambda band: -(endmembers[band].share or 0))[:3]

    def likeness(bands: tuple[int, ...]) -> int:
        """Each material takes the channel that is nearest to its own colour."""
        return sum(QtGui.QColor(endmembers[b].colour).getRgb()[c] for c, b in enumerate(bands) if b)

    bands = max(permutations([*top, 0][:3]), key=likeness)
    names = tuple(endmembers[band].name if band else "" for band in bands)
    meaning = tr("The most abundant materials as red, green and blue. Mixtures blend; the others are dark.")
    return Map(COMPOSITE, tr("Top three composite"), meaning, ABUNDANCES, "channels", bands, _CHANNELS, names)


def _residual(result: Result) -> Map:
    """The angle, since RMSE hides dark ground that fits badly.

    The colours step by equal factors from the usual misfit to the worst, so no bright patch saturates.
    """
    usual = max(result.mean_angle_deg or 0, 0.01)
    worst = np.nan_to_num(read_map(result.folder / RESIDUAL, max_side=_RESIDUAL_SIDE)[1]).max()
    steps = np.geomspace(usual, max(float(worst), 4 * usual), len(_RESIDUAL_RAMP) - 1)
    stops = (0.0, *(float(f"{step:.3g}") for step in steps))
    meaning = tr(
        "The angle between each pixel and its mixture of the materials, whatever its brightness. "
        "A bright patch may be a material that was missed."
    )
    ends = (tr("0° (good fit)"), tr("{:.2g}° (poor)").format(stops[-1]))
    return Map(MISFIT, tr("Residual (angle)"), meaning, RESIDUAL, "ramp", (2,), _RESIDUAL_RAMP, ends, stops)
