"""A batch through time: a table of each scene's date, shares and cloud cover, and a page that plots them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from .... import __version__
from ...errors import UnmixError
from ...raster.validity.clouds import CAUSES
from ...results import Result
from ...results.cover import without_shade
from ...results.csv_table import write_table
from ...results.report.document import table, write_document
from ...results.report.markup import Markup, swatch, tag
from .acquisition import date_in

TABLE, PAGE = "timeline.csv", "timeline.html"
DATE, HAS_CLOUD_FLAGS = "date", "has_cloud_flags"  # keys of the `fit` of a batch's results

_WIDTH, _HEIGHT = 960, 380
_LEFT, _RIGHT, _TOP, _BOTTOM, _INSET = 56, 944, 10, 350, 45
_LABEL_WIDTH, _LABEL_LETTERS = 100, 14
_CLOUD_COLOUR = "#d5d9e0"


@dataclass(frozen=True)
class _Row:
    scene: str  # its folder's name, which is its own in the batch
    date: str | None
    cloud: float | None  # of the pixels that have data; None if the scene flags no clouds
    shares: list[float]
    result: Result


def check_timeline(folder: Path) -> None:
    """Every run of a batch writes these two anew, so they must not be a user's own."""
    for path, mark in ((folder / TABLE, b"cloud_cover"), (folder / PAGE, b"Blind Unmixing")):
        if path.exists() and not (path.is_file() and mark in path.read_bytes()):
            raise UnmixError(
                f"The batch would replace {path}, which it did not write; choose another folder."
            )


def write_timeline(folder: Path, results: Sequence[Result]) -> None:
    """The results have the same endmembers. A name that was edited in one of them is taken from the first."""
    rows = sorted(map(_row, results), key=lambda row: (row.date is None, row.date or "", row.scene))
    shown = without_shade(rows[0].result)
    columns = [
        ("scene", "String"),
        ("date", "String"),
        ("cloud_cover", "Real"),
        ("pixels_mapped", "Integer64"),
    ]
    columns += [(f"{name}_share", "Real") for name in shown.names]
    cells = ([r.scene, r.date, r.cloud, r.result.pixels_mapped, *r.shares] for r in rows)
    try:
        write_table(folder / TABLE, columns, cells)
        write_document(folder / PAGE, f"{folder.name} through time", _page(folder.name, rows, shown))
    except OSError as error:
        raise UnmixError(
            f"The scenes are mapped, but {error.filename or folder / TABLE} cannot be written "
            f"({error.strerror or error}); close it if it is open, and run the same command again."
        ) from error


def _row(result: Result) -> _Row:
    clouded = sum(result.pixels_left_out.get(cause, 0) for cause in CAUSES.values())
    cloud = clouded / (clouded + result.pixels_mapped) if clouded or result.fit.get(HAS_CLOUD_FLAGS) else None
    shares = [endmember.share or 0.0 for endmember in without_shade(result).endmembers]
    return _Row(
        result.folder.name, result.fit.get(DATE) or date_in([result.scene_name]), cloud, shares, result
    )


def _page(name: str, rows: list[_Row], shown: Result) -> Iterator[Markup]:
    colours = [endmember.colour for endmember in shown.endmembers]
    keys = [*zip(colours, shown.names), *[(_CLOUD_COLOUR, "Cloud cover")] * any(row.cloud for row in rows)]
    yield tag("p", f"Blind Unmixing {__version__}", class_="note")
    yield tag("h1", f"{name} through time")
    yield tag("p", "Each share is of the ground that was mapped in that scene, so without its clouds.")
    if warned := [row for row in rows if row.result.warnings]:
        yield tag(
            "p",
            f"Before comparing, read the warnings below on {len(warned)} of the scenes.",
            class_="warning",
        )
    yield _plot(rows, shown.names, colours)
    yield tag("div", *(swatch(*key) for key in keys), class_="legend")
    if not all(row.date for row in rows):
        yield tag("p", "Not every scene states its date, so they are spaced evenly.", class_="note")
    yield tag("h2", "Scenes")
    figures = (
        [r.scene, r.date or "", *("" if x is None else f"{x:.1%}" for x in (r.cloud, *r.shares))]
        for r in rows
    )
    yield table(["Scene", "Date", "Cloud", *shown.names], figures)
    for row in warned:
        yield from (tag("p", f"{row.scene}: {warning}", class_="warning") for warning in row.result.warnings)


def _plot(rows: list[_Row], names: Sequence[str], colours: Sequence[str]) -> Markup:
    days = [date.fromisoformat((row.date + "-01-01")[:10]).toordinal() for row in rows if row.date]
    is_dated = len(days) == len(rows) and days[0] < days[-1]
    times = np.array(days if is_dated else range(len(rows)), dtype=float)
    across = (
        np.interp(times, (times[0], times[-1] + 1e-9), (_LEFT + _INSET, _RIGHT - _INSET)).round(1).tolist()
    )
    tenths = max(1, int(np.ceil(10 * max(max(row.cloud or 0, *row.shares) for row in rows) - 1e-6)))

    def down(share: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * 10 * share / tenths, 1)

    parts, free_from = [], -np.inf
    for tenth in range(tenths + 1):
        parts.append(tag("path", d=f"M{_LEFT} {down(tenth / 10)}H{_RIGHT}", class_="grid"))
        parts.append(tag("text", f"{10 * tenth}%", x=_LEFT - 8, y=down(tenth / 10) + 4, text_anchor="end"))
    for x, row in zip(across, rows):
        if row.cloud:
            bar = f"M{x} {_BOTTOM}V{down(row.cloud)}"
            parts.append(
                tag(
                    "path",
                    tag("title", f"{row.cloud:.0%} cloud"),
                    d=bar,
                    stroke=_CLOUD_COLOUR,
                    stroke_width=10,
                )
            )
        if x >= free_from:
            label = row.date if is_dated else row.scene[-_LABEL_LETTERS:]
            parts.append(tag("text", label, x=x, y=_BOTTOM + 21, text_anchor="middle"))
            free_from = x + _LABEL_WIDTH
    for index, (name, colour) in enumerate(zip(names, colours)):
        points = [(x, down(row.shares[index])) for x, row in zip(across, rows)]
        parts.append(
            tag("path", d="M" + " ".join(f"{x},{y}" for x, y in points), stroke=colour, class_="curve")
        )
        for (x, y), row in zip(points, rows):
            tip = tag("title", f"{row.scene}: {row.shares[index]:.1%} {name}")
            parts.append(tag("circle", tip, cx=x, cy=y, r=4, fill=colour))
    return tag("svg", *parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label="Shares through time")
