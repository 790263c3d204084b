"""An assessment as one HTML page."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..results import Result
from ..results.report.markup import Markup, facts, tag
from .accuracy import STEPS, Assessment, Score
from .page import class_table, note, swatches, write_table_page
from .references import LEAST_KNOWN, Reference

_HEADINGS = ("Class", "Materials", "Reference", "Mapped", "MAE", "RMSE", "Bias", "R²", "r²")
_STYLE = """
.maps { grid-template-columns: repeat(auto-fill, minmax(280px, 1fr)) }
figcaption .note { margin: 0; font-weight: 400 }
"""
_LEFT, _BOTTOM, _SIDE = 48, 250, 240
_DOT = _SIDE / STEPS
_FEW_SAMPLES = 30
_SHADES = ("#8db8dc", "#5f9bcb", "#3a7cb8", "#1f5d9e", "#123f7c", "#0a2250")


def write_page(
    path: Path, result: Result, name: str, reference: Reference, found: Assessment, warnings: Iterable[str]
) -> None:
    """`name` is the reference's."""
    mae = np.mean([score.figures.mae for score in found.scores])
    rows = (
        (score.name, swatches(result, score.group.materials), *map(_number, score.figures))
        for score in found.scores
    )
    write_table_page(
        path,
        f"Accuracy of {result.scene_name}",
        f"Against {name}, in {found.samples:,} {reference.unit}. Mean MAE of the pairs: {mae:.3f}.",
        warnings,
        tag("h2", "Each class"),
        class_table(_HEADINGS, rows),
        note(
            "Reference and Mapped are mean fractions, from 0 to 1, as are the errors. Bias is the map "
            "less the reference. R² is 1 − squared error ÷ the reference's variance, and is negative where "
            "the reference's mean would do better than the map. r² is the squared correlation."
        ),
        tag("h2", "Mapped against reference"),
        tag("div", *map(_scatter, found.scores), class_="maps"),
        note("A darker dot holds more samples, on a logarithmic scale. On the line, the two agree."),
        tag("h2", "What was compared"),
        facts(
            [
                ("Result", result.folder),
                ("Reference", " ".join([f"{name}.", *reference.notes])),
                ("Samples", f"Each has at least {LEAST_KNOWN:.0%} of its ground known on both sides."),
            ]
        ),
        style=_STYLE,
    )


def cautions(result: Result, reference: Reference, found: Assessment) -> Iterator[str]:
    groups = [score.group for score in found.scores]
    if found.samples < _FEW_SAMPLES:
        yield f"The figures rest on few {reference.unit}: only {found.samples} on the result's data."
    sides = (
        ("Classes with no material", reference.classes, found.class_means, [g.classes for g in groups]),
        ("Materials with no class", result.names, found.material_means, [g.materials for g in groups]),
    )
    for label, names, means, paired in sides:
        alone = sorted(set(range(len(names))).difference(*paired))
        if alone:
            listed = ", ".join(f"{names[index]} ({abs(means[index]):.1%})" for index in alone)
            yield f"{label}, and their share of the compared ground: {listed}."


def _scatter(score: Score) -> Markup:
    parts = []
    for value in (0, 0.25, 0.5, 0.75, 1):
        x, y = _LEFT + value * _SIDE, _BOTTOM - value * _SIDE
        parts += [
            tag("path", d=f"M{x} {_BOTTOM}v-{_SIDE}M{_LEFT} {y}h{_SIDE}", class_="grid"),
            tag("text", f"{value:g}", x=x, y=_BOTTOM + 18, text_anchor="middle"),
            tag("text", f"{value:g}", x=_LEFT - 7, y=y + 4, text_anchor="end"),
        ]
    places, most = np.argwhere(score.scatter), max(score.scatter.max(), 2)
    shades = np.rint(np.log(score.scatter[score.scatter > 0]) / np.log(most) * (len(_SHADES) - 1))
    for shade in np.unique(shades).astype(int):
        corners = (_LEFT, _BOTTOM) + places[shades == shade] * (_DOT, -_DOT) - _DOT / 2
        dots = "".join(f"M{x:.1f} {y:.1f}h{_DOT}v{_DOT}h-{_DOT}z" for x, y in corners)
        parts.append(tag("path", d=dots, fill=_SHADES[shade]))
    parts += [
        tag("path", d=f"M{_LEFT} {_BOTTOM}l{_SIDE} -{_SIDE}", stroke="#d55e00"),
        tag("text", "Reference", x=_LEFT + _SIDE / 2, y=_BOTTOM + 36, text_anchor="middle"),
        tag(
            "text",
            "Mapped",
            transform=f"translate(11 {_BOTTOM - _SIDE / 2}) rotate(-90)",
            text_anchor="middle",
        ),
    ]
    figures = f"MAE {_number(score.figures.mae)} · R² {_number(score.figures.r2)}"
    plot = tag("svg", *parts, viewBox="0 0 300 292", role="img", aria_label=f"Scatter plot of {score.name}")
    return tag("figure", tag("figcaption", score.name, note(figures)), plot)


def _number(value: float) -> str:
    return "–" if math.isnan(value) else f"{round(value, 3) + 0.0:.3f}"
