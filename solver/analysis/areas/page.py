"""Areas with their intervals as one HTML page."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Callable

from ...results import Result
from ...results.report.document import table
from ...results.report.markup import Markup, facts, tag
from ..page import class_table, note, swatches, write_table_page
from .estimate import Agreement, Area, Estimate
from .estimators import Means

_STYLE = ".bars { max-width: 720px; margin-top: 22px }"
_LEFT, _WIDTH, _STEP = 170, 520, 28  # of the plot
_INK, _MAP = "#1f5d9e", "#d55e00"

_BY_FRACTIONS = (
    "Regression estimator: the stratified mean of the labels, corrected for how the map's fractions in the "
    "sample differ from those of the whole map. The map's area is the sum of its fractions."
)
_BY_CLASSES = (
    "Stratified estimator, as in Olofsson and others (2014). Each pixel counts whole, so the map's area is "
    "that of the pixels where the class dominates, and not the sum of its fractions."
)


def write_page(
    path: Path, result: Result, name: str, found: Estimate, unit: str, cautions: Sequence[str]
) -> None:
    """`name` is the sample's, and `unit` that of `found.ground`."""
    size, word = area_figures(found.ground, unit)
    headings = "Class", "Materials", f"Map, {word}", f"Corrected, {word}", "95% interval", "Share", "To halve"
    rows = (
        (
            area.name,
            swatches(result, area.materials),
            size(area.mapped),
            tag("b", f"{size(area.share)} ± {size(area.margin)}"),
            f"{size(area.low)} to {size(area.high)}",
            f"{area.share:.1%} ± {100 * area.margin:.1f}",
            "–" if math.isnan(area.more_pixels) else f"+{area.more_pixels:,.0f}",
        )
        for area in found.areas
    )
    write_table_page(
        path,
        f"Areas in {result.scene_name}",
        f"From {found.samples:,} labelled pixels, on {size(1)} {word} of mapped ground.",
        cautions,
        tag("h2", "Each class"),
        class_table(headings, rows),
        note(
            "Quote the corrected area with its interval. The interval allows for the luck of the draw, and "
            "takes the labels as right. To halve is how many more labelled pixels would halve it."
        ),
        _plot(found.areas),
        note("The dot is the corrected share and the bar its 95% interval. The cross is the map's own."),
        *(_agreement([area.name for area in found.areas], found.agreement) if found.agreement else ()),
        tag("h2", "What was used"),
        facts(
            [
                ("Result", result.folder),
                ("Sample", name),
                ("Method", _BY_CLASSES if found.agreement else _BY_FRACTIONS),
                ("With no map", _alone(found)),
            ]
        ),
        style=_STYLE,
    )


def area_figures(ground: float, unit: str) -> tuple[Callable[[float], str], str]:
    """What turns a share of the ground into an area, and the one unit that all those are in."""
    scale, word = (1e6, "km²") if ground >= 1e10 else (1e4, "ha") if ground >= 1e4 else (1, "m²")
    scale, word = (1, "pixels") if unit == "px" else (scale, word)
    digits = min(max(3 - int(math.log10(ground / scale)), 0), 6)
    return lambda share: "–" if math.isnan(share) else f"{share * ground / scale:,.{digits}f}", word


def _alone(found: Estimate) -> str:
    margins = ", ".join(f"{area.name} ± {100 * area.margin_alone:.1f}" for area in found.areas)
    return f"A simple random sample of this size would give, in points of share: {margins}."


def _agreement(names: Sequence[str], found: Agreement) -> Iterator[Markup]:
    def rows(cells: list[list[str]]) -> list[list[str]]:
        mapped = zip([*names, "No class"], cells, found.counts)
        return [
            [name, *own] for n, (name, own, counts) in enumerate(mapped) if n < len(names) or counts.any()
        ]

    shares = rows([[f"{share:.1%}" for share in row] for row in found.shares])
    for index, row in enumerate(shares):
        row.append(_percent(found.users, index) if index < len(names) else "")
    producers = ["Producer's accuracy", *(_percent(found.producers, n) for n in range(len(names))), ""]
    yield tag("h2", "Error matrix")
    yield tag("p", f"Overall accuracy is {_percent(found.overall, 0)}.")
    yield table(["Share of the ground", *names, "User's accuracy"], [*shares, producers])
    yield note(
        "Rows are the map's classes, and columns the labels. User's accuracy is how much of what was mapped "
        "as a class is that class. Producer's accuracy is how much of a class was mapped as it."
    )
    yield table(["Labelled pixels", *names], rows([list(map(str, row)) for row in found.counts]))


def _percent(means: Means, index: int) -> str:
    value, margin = means.values[index], means.margins[index]
    return "–" if math.isnan(value) else f"{value:.0%} ± {100 * margin:.0f}"


def _plot(areas: Sequence[Area]) -> Markup:
    tenths = max(math.ceil(10 * max(max(area.high, area.mapped) for area in areas)), 1)
    bottom, parts = _STEP * len(areas), []

    def x(share: float) -> float:
        return round(_LEFT + _WIDTH * share * 10 / tenths, 1)

    for tenth in range(tenths + 1):
        parts += [
            tag("path", d=f"M{x(tenth / 10)} 0v{bottom}", class_="grid"),
            tag("text", f"{10 * tenth}%", x=x(tenth / 10), y=bottom + 16, text_anchor="middle"),
        ]
    for index, area in enumerate(areas):
        y, name = (index + 0.5) * _STEP, area.name if len(area.name) <= 24 else area.name[:23] + "…"
        parts += [
            tag("text", name, x=_LEFT - 12, y=y + 4, text_anchor="end"),
            tag("path", d=f"M{x(area.low)} {y}H{x(area.high)}", stroke=_INK, stroke_width=3),
            tag("circle", cx=x(area.share), cy=y, r=5, fill=_INK),
        ]
        if not math.isnan(area.mapped):
            cross = f"M{x(area.mapped) - 5} {y - 5}l10 10m0 -10l-10 10"
            parts.append(tag("path", d=cross, stroke=_MAP, stroke_width=2))
    box = f"0 0 {_LEFT + _WIDTH + 30} {bottom + 24}"
    return tag(
        "svg", *parts, viewBox=box, class_="bars", role="img", aria_label="Shares with their intervals"
    )
