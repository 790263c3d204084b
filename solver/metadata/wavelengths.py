"""A list of band centres as people keep it: a column, a row, a table with widths, or an ENVI header."""

from __future__ import annotations

import csv
import re
import unicodedata

import numpy as np

from ..errors import UnmixError
from .envi import number, numbers, parse_header
from .units import to_nanometres, widths_to_nanometres

_UNIT = re.compile(
    r"(?<![a-z])(nm|nanomet\w*|[uµμ]m|micro[mn]\w*|cm ?\^?-1|wave ?numbers?)(?![a-z])", re.IGNORECASE
)
_WAVENUMBER = re.compile("cm|wave", re.IGNORECASE)
_GROUPED = re.compile(r"\d\d?[.,'’ ]\d{3}([.,]\d+)?")  # a number with its thousands parted
_WIDTH = re.compile(r"fwhm|width|resolution", re.IGNORECASE)
_CENTRE = re.compile(r"wave|cent(er|re)|lambda|^wv?l\b", re.IGNORECASE)


def parse_wavelengths(text: str, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Centres and widths in nm; the widths are NaN if none are given. Raises UnmixError."""
    if header := parse_header(text):
        centres = numbers(header.get("wavelength") or header.get("wavelengths", ""))
        widths, unit = numbers(header.get("fwhm", "")), header.get("wavelength units")
    else:
        centres, widths = _columns(text, name)
        unit = next(iter(_UNIT.findall(text)), None)
        if (centres > 250).any() and not (unit and _WAVENUMBER.match(unit)):
            # Among nanometres 1.610 is 1610, whether its point parts the thousands or it is in micrometres.
            centres = np.where(centres < 20, np.round(centres * 1000, 9), centres)
    converted = to_nanometres(centres, unit)
    if converted is None or np.isnan(converted).any():
        lacking = np.flatnonzero(~(centres > 0) | np.isinf(centres))[:1]
        where = "".join(f" (see band {band + 1})" for band in lacking)
        raise UnmixError(f"{name} does not give a positive wavelength for each band{where}; give them in nm.")
    if len(widths) != len(centres):
        widths = np.full(len(centres), np.nan)
    return converted, widths_to_nanometres(widths, centres, converted)


def _columns(text: str, name: str) -> tuple[np.ndarray, np.ndarray]:
    lines = [line.strip() for line in unicodedata.normalize("NFKC", text).split("\n")]
    lines = [line for line in lines if line.strip(',;\t "') and not line.startswith(("#", ";", "sep="))]
    cells = _cells(lines)
    rows = [np.array([number(_UNIT.sub("", cell)) for cell in row]) for row in cells]
    first = next((place for place, row in enumerate(rows) if np.isfinite(row).any()), len(rows))
    # A title may hold a number, but then has another length than the lines of the table.
    last = next((row for row in reversed(rows) if np.isfinite(row).any()), ())
    while first < len(rows) - 2 and len(rows[first]) != len(last) and np.isnan(rows[first][0]):
        first += 1
    body = [row for row in rows[first:] if np.isfinite(row).any()]
    if len({len(row) for row in body}) != 1:
        raise UnmixError(
            f"{name} is not a list of wavelengths; give one on each line, with its width if known."
        )
    table, headings = np.array(body), cells[first - 1] if first else []
    if len(table) == 1 or (len(table) <= 3 and table.shape[1] > 4):
        table, headings = table[:, np.isfinite(table).any(axis=0).argmax() :].T, []
    columns = list(table.T)
    if len(headings) == len(columns):
        widths = [column for heading, column in zip(headings, columns) if _WIDTH.search(heading)]
        for heading, column in zip(headings, columns):
            if _CENTRE.search(heading) and not _WIDTH.search(heading):
                return column, widths[0] if widths else np.empty(0)
    columns = [column for column in columns if np.isfinite(column).any()]
    if len(columns) > 1 and (columns[0] % 1 == 0).all() and columns[0].min() < 100:  # the bands' numbers
        columns = columns[1:]
    is_width = len(columns) > 1 and bool((columns[1] < columns[0]).all())
    return columns[0], columns[1] if is_width else np.empty(0)


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    return [next(csv.reader([line.rstrip(separator)[:100_000]], delimiter=separator)) for line in lines]


def _plain(cell: str) -> str:
    """With a decimal point, and nothing between the thousands. Of two marks the last is the decimal one."""
    cell = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", cell.strip())
    return re.sub(r"(?<=\d)[.,](?=\d{3}[.,])", "", cell).replace(",", ".")


def _cells(lines: list[str]) -> list[list[str]]:
    """A comma is a decimal mark where something else parts the cells, or each line is one such number."""
    lines = [line.strip("[](){}") for line in lines]
    body = [line for line in lines if re.search(r'(^|[,;\s])"?\d', line)]
    for separator in ";\t":
        if body and separator in body[-1]:
            return [[_plain(cell) for cell in row] for row in _rows(lines, separator)]
    if any('"' in line for line in body):  # a quoted cell may hold commas
        return [[_plain(cell) for cell in row] for row in _rows(lines, ",")]
    # Among lone numbers of hundreds, 1,613.7 is one number too, and not a band's number and its centre.
    if any(re.fullmatch(r"\d{3}([.,]\d+)?", line) for line in body) and any(map(_GROUPED.fullmatch, body)):
        return [[_plain(line)] for line in lines]
    pairs = [re.fullmatch(r"(\d+)(?:,(\d+))?", line) for line in body if line[0].isdigit()]
    firsts = [int(pair[1]) for pair in pairs if pair]
    headed = len(body) < len(lines) and "," in lines[len(lines) - len(body) - 1]
    numbered = firsts in (list(range(len(firsts))), list(range(1, len(firsts) + 1)))
    if len(pairs) > 1 and all(pairs) and not headed and not numbered:
        return [[line.replace(",", ".")] for line in lines]
    is_spaced = not any("," in line for line in body[-1:])
    return [
        re.sub(r"(?<=\d) (?=[nuµμ]m\b)", "", line).split() if is_spaced else line.rstrip(",").split(",")
        for line in lines
    ]
