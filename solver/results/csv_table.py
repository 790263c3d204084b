"""A table that Excel and QGIS both read rightly."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..spectra.cells import guarded


def write_table(
    path: Path, columns: Sequence[tuple[str, str]], rows: Iterable[Sequence[str | float | None]]
) -> None:
    """Each column has a name and GDAL's word for its type: "String", "Real", "Integer" or "Date"."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in ([name for name, _ in columns], *rows))
    # The byte-order mark is for Excel, and the .csvt tells QGIS which columns are numbers.
    path.write_bytes(text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "replace"))
    path.with_suffix(".csvt").write_text(",".join(kind for _, kind in columns))


def _cell(value: str | float | None) -> str:
    return "" if value is None else guarded(value) if isinstance(value, str) else f"{value:.10g}"
