"""The table of materials for a spreadsheet: plain numbers, with their units in the headings."""

from __future__ import annotations

import csv
import io
from pathlib import Path

from ....solver.results import Result
from ....solver.results.cover import without_shade
from ....solver.results.wording import made_of_text
from ....solver.spectra.cells import FORMULA_START
from ...qt import QtCore
from ..plots.export import saving

_HEADINGS = ("material", "share_percent", "area_m2", "spread_deg", "best_match", "match_angle_deg", "colour")


def for_clipboard(result: Result) -> str:
    """With tabs, and with the decimal mark that the user's spreadsheet expects."""
    return _text(result, "\t", QtCore.QLocale.system().decimalPoint())


def save_csv(result: Result, path: Path) -> None:
    text = _text(result, ",", ".")
    with saving(path) as file:  # without the byte-order mark Excel garbles letters beyond ASCII
        file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace"))


def _text(result: Result, separator: str, decimal_mark: str) -> str:
    def number(value: float | None, places: int) -> str:
        return "" if value is None else f"{value:.{places}f}".replace(".", decimal_mark)

    writer = csv.writer(text := io.StringIO(), delimiter=separator)
    is_cover = result.options.find == "cover"
    writer.writerow([*_HEADINGS, *["made_of"] * is_cover])
    for e in without_shade(result).endmembers:
        share = None if e.share is None else 100 * e.share
        match = (_as_text(e.match.name), number(e.match.angle_deg, 2)) if e.match else ("", "")
        measures = number(share, 4), number(e.area_m2, 4), number(e.spread_deg, 2)
        writer.writerow([_as_text(e.name), *measures, *match, e.colour, *[made_of_text(e)] * is_cover])
    return text.getvalue()


def _as_text(name: str) -> str:
    """Marked as text if a spreadsheet would take it for a formula, a number or a date."""
    numeric = name[:1].isdigit() and sum(letter.isalpha() for letter in name) <= 1
    return "'" + name if numeric or FORMULA_START.match(name) else name
