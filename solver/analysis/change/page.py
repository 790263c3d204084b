"""A comparison's tables, as CSV files and as one page."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .... import __version__
from ...results import Result
from ...results.csv_table import write_table
from ...results.model import RECORD
from ...results.report.document import table, write_document
from ...results.report.markup import Markup, facts, tag
from .model import FROM_TO, MEASURES, PAGE, TABLE, Change

_MOST_BANDS = 16  # that are listed
_HEADINGS = ("Before", "After", "Gained", "Lost", "Net", "Noise")


def write_tables(stage: Path, change: Change) -> None:
    unit = change.area_unit
    columns = [("material", "String"), *((f"{measure}_{unit}", "Real") for measure in MEASURES)]
    write_table(stage / TABLE, columns, ([name, *row] for name, row in zip(change.names, change.tally.areas)))
    write_table(
        stage / FROM_TO, [("from", "String"), ("to", "String"), (f"area_{unit}", "Real")], change.flows
    )
    title = "Change from {} to {}".format(*change.dates)
    write_document(stage / PAGE, title, [*_summary(change, title), *_areas(change), *_dates(change)])


def _summary(change: Change, title: str) -> Iterator[Markup]:
    yield tag("p", f"Blind Unmixing {__version__}", class_="note")
    yield tag("h1", title)
    yield tag("p", change.headline(), class_="lead")
    yield from (tag("p", warning, class_="warning") for warning in change.warnings)
    yield from (tag("p", note) for note in change.notes)


def _areas(change: Change) -> Iterator[Markup]:
    """All in one unit, so that the figures of a column can be compared."""
    areas = change.tally.areas[:, [MEASURES.index(heading.lower()) for heading in _HEADINGS]]
    size, unit = 1.0, "pixels"
    if change.area_unit == "m2":
        size, unit = (
            (1e6, "km²") if areas.max() >= 1e8 else (1e4, "ha") if areas.max() >= 1e6 else (1.0, "m²")
        )

    def rows(values: np.ndarray) -> list[list[str]]:
        figures = np.round(values / size, 1) + 0.0
        return [[name, *(f"{area:,.1f}" for area in row)] for name, row in zip(change.names, figures)]

    yield tag("h2", f"Gained and lost, in {unit}")
    yield table(
        ["", *_HEADINGS[: None if change.has_mask else -1]], rows(areas[:, : None if change.has_mask else -1])
    )
    if change.has_mask:
        note = (
            "Gains and losses count only where the ground changed, and After is Before plus Net. Noise is "
            "how far the later map differs on the rest of the ground: a Net that is far smaller is in doubt."
        )
        yield tag("p", note, class_="note")
    yield tag("h2", f"What became what, in {unit}")
    yield table(["From", *(f"to {name}" for name in change.names)], rows(change.tally.flows))
    yield tag("p", "Within a pixel, each loss is shared out among the gains in proportion.", class_="note")


def _dates(change: Change) -> Iterator[Markup]:
    yield tag("h2", "The dates")
    yield facts(
        (label, f"{r.scene_name}, mapped in {r.folder}") for label, r in zip(_HEADINGS, change.results)
    )
    for result in change.results:
        if result.normalisation is not None:
            yield tag("h2", f"Gain and offset of {result.scene_name}")
            yield _normalisation(result, result.normalisation)


def _normalisation(result: Result, normalisation: np.ndarray) -> Markup:
    if len(result.used_bands) > _MOST_BANDS:
        return tag("p", f"Each band's are under normalisation in {result.folder / RECORD}.")
    rows = ([band + 1, *(f"{each:.4g}" for each in normalisation[:, band])] for band in result.used_bands)
    return table(["Band", "Gain", "Offset"], rows)
