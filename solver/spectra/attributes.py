"""What a library says of each spectrum besides its name, such as its class."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..errors import UnmixError
from ..limits import MAX_LIBRARY_BYTES
from ..metadata.text import read_text
from .cells import DELIMITERS, SEPARATOR_LINE, unguarded
from .library import distinct_names

Attributes = dict[str, list[str]]  # a field's name: its value for each spectrum

NAME_FIELDS = ("spectra names", "name")
_GEOMETRY_FIELD = "wkt"
_NO_VALUE = ("NA", "N/A", "#N/A", "NULL", "nan", "NaN")
_FIELDS_LISTED = 40


def tidied(fields: Iterable[tuple[str, Sequence[str]]]) -> Attributes:
    """Without stray spaces, and without the fields that have no name or no value."""
    names, columns = [], []
    for name, cells in fields:
        values = ["" if (value := " ".join(cell.split())) in _NO_VALUE else value for cell in cells]
        if name.strip() and any(values):
            names.append(" ".join(name.split()))
            columns.append(values)
    return dict(zip(distinct_names(names), columns))


def classes_in(source: Path, attributes: Attributes, field: str) -> list[str]:
    """The field's values, with one spelling of each class."""
    wanted = " ".join(field.split())
    found = [wanted] if wanted in attributes else [n for n in attributes if _folded(n) == _folded(wanted)]
    if not attributes:
        raise UnmixError(
            f'{source.name} has no field "{wanted}", nor any other; give the classes in a column of a CSV '
            "library, or in a .csv beside an .sli, with the same name and a row for each spectrum."
        )
    if len(found) != 1:
        listed = ", ".join(list(attributes)[:_FIELDS_LISTED]) + ", …" * (len(attributes) > _FIELDS_LISTED)
        raise UnmixError(f'{source.name} has no field "{wanted}" with values; choose one of {listed}.')
    return one_spelling(attributes[found[0]])


def one_spelling(names: Iterable[str]) -> list[str]:
    """Names that differ only in case or in Unicode form are all spelled as the first of them is."""
    spellings: dict[str, str] = {}
    return [spellings.setdefault(_folded(name), unicodedata.normalize("NFC", name)) for name in names]


def _folded(text: str) -> str:
    """macOS writes "é" as two characters, and text from the web may hold invisible ones."""
    if text.isascii():
        return text.lower()
    visible = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKD", visible).casefold())


def read_beside(data_path: Path, names: Sequence[str]) -> Attributes:
    """The table that EnMAP-Box and the MESMA plugin keep beside an ENVI library, in its spectra's order."""
    places = (
        data_path.with_name(base + end)
        for base in (data_path.stem, data_path.name)
        for end in (".csv", ".CSV")
    )
    path = next((place for place in places if place.is_file()), None)
    if path is None:
        return {}
    headings, *rows = _rows(path) or [[]]
    columns = [[unguarded(row[i]) if i < len(row) else "" for row in rows] for i in range(len(headings))]
    keys = [_key(heading) for heading in headings]
    name_column = next((keys.index(key) for key in map(_key, NAME_FIELDS) if key in keys), None)
    if name_column is None and (len(rows) != len(names) or _holds_spectra(keys, names)):
        return {}  # some other table
    if long := next((row for row in rows if any(cell.strip() for cell in row[len(headings) :])), None):
        raise UnmixError(
            f'In {path.name}, the row of "{long[0][:40]}" has more cells than there are headings; '
            "put quotes around text that holds the separator."
        )
    order = range(len(rows)) if name_column is None else _rows_of(path, names, columns[name_column])
    return tidied(
        (unguarded(heading), ["" if row is None else column[row] for row in order])
        for heading, key, column in zip(headings, keys, columns)
        if key != _GEOMETRY_FIELD
    )


def _rows(path: Path) -> list[list[str]]:
    """From the headings on. A title above them is told by having a single cell."""
    text = read_text(path, MAX_LIBRARY_BYTES).replace("\0", "")
    text = text[hint.end() :] if (hint := SEPARATOR_LINE.match(text)) else text

    def split(delimiter: str) -> list[list[str]]:
        try:
            lines = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return []
        filled = [sum(bool(cell.strip()) for cell in line) for line in lines]
        first = next((i for i, count in enumerate(filled) if count > 1), 0)
        return [line for line, count in zip(lines[first:], filled[first:]) if count]

    # The right delimiter gives the most rows that are as wide as the headings, and wider than one cell.
    rows = max(
        map(split, DELIMITERS),
        key=lambda rows: (sum(len(row) == len(rows[0]) > 1 for row in rows), len(rows)),
    )
    if text.strip() and (not rows or text.count('"') % 2 and "\n" in rows[-1][-1]):
        raise UnmixError(f"{path.name} cannot be read as a table; look for an unclosed quote.")
    return rows


def _holds_spectra(headings: list[str], names: Sequence[str]) -> bool:
    """Whether the table has a column for each spectrum, as endmembers.csv has."""
    return set(map(_key, names)) <= set(headings)


def _rows_of(path: Path, names: Sequence[str], listed: Sequence[str]) -> Sequence[int | None]:
    """Each spectrum's row. The tools write them in order, but a user may have sorted or pruned the table."""
    ours, theirs = [_key(name) for name in names], [_key(name) for name in listed]
    shared = set(ours) & set(theirs)
    if len(ours) == len(theirs) and all(a == b or not {a, b} & shared for a, b in zip(ours, theirs)):
        return range(len(ours))
    rows = defaultdict(list)
    for row, key in enumerate(theirs):
        rows[key].append(row)
    times = Counter(ours)
    unclear = [name for name, key in zip(names, ours) if key in shared and len(rows[key]) != times[key]]
    if unclear or not shared:
        raise UnmixError(
            f'{path.name} does not tell which row is that of the spectrum "{(unclear or names)[0]}"; '
            "give it one row for each spectrum, in the library's order."
        )
    return [rows[key].pop(0) if key in shared else None for key in ours]


def _key(name: str) -> str:
    """A name as both files spell it: EnMAP-Box writes a hyphen for a comma, and R a point for a space."""
    return re.sub(r"[\s,._-]+", " ", _folded(name)).strip()
