"""Tables of spectra, in columns or in rows.

The code speaks of spectra in columns; a table with spectra in rows is transposed first.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import UnmixError
from ..metadata.units import to_nanometres, widths_to_nanometres
from .attributes import Attributes, tidied
from .cells import Grid, check_thousands, not_a_number, read_grid, unguarded
from .deviations import could_be_deviations, headed_as_statistics, subject_of
from .library import Library, checked_library

OWN_HEADINGS = ("band", "wavelength_nm")

_SEARCHED_COLUMNS = 100
_MULTISPECTRAL_BANDS = 40  # up to so many, bands may be spaced anyhow
_WAVELENGTH_HEADING = re.compile(
    r"\W*((band|cent\w+)[ _])?(wave ?_?(len|num)|wellenl|longueur|longitud de|lambda|λ"
    r"|(cent(er|re|ral)|cwl)\W*(nm|[uµμ]m)?\W*$|(wa?ve?l?s?|wl|nm|[uµμ]m|nanomet\w+|micron\w*|micromet\w+)(\b|_))",
    re.I,
)
_BAND_HEADING = re.compile(r"\W*(band|channel|index)e?s?[ _.]?(no|nr|num|number|id|#)?\W*", re.I)
_WIDTH_HEADING = re.compile(r"\W*(fwhm|band ?_?width)", re.I)
_FLAG_HEADING = re.compile(r"\W*(bbl|good[ _]wavelengths)\W*", re.I)
_STATISTIC_HEADING = re.compile(
    r"\W*(s\.?d|std?[ _.]*(dev\w*)?|standard[ _](dev\w*|error)|sigma|errors?|uncertainty|total|sum)\W*", re.I
)
_PERCENT = re.compile(r"[(\[]\s*(%|percent)\s*[)\]]|^\s*(%|percent)\s*$|^refl\w*\W*(%|percent)", re.I)
_LABELLED_NUMBER = re.compile(
    r"(?:x|r|b|w|wl|wvl|wave|wavelength|lambda|nm|band|ch|refl?|rfl|rrs|reflectance)?[ _.]?"
    r"(\d+(?:[.,]\d+)?)[ _]?(?:nm|[uµμ]m|nanomet\w+|micro\w+)?",
    re.I,
)
# Labels of the line that holds the names, best first.
_NAME_LABELS = (
    re.compile(r"((sample|spectr\w+|endmember|material)[ _]?)?names?", re.I),
    re.compile(r"material|endmember|mineral|label|class|file[ _]?name", re.I),
)


class _Evidence(NamedTuple):
    """Why a column may be the axis, the weightiest reason first."""

    is_headed: bool  # as wavelengths or band numbers
    is_wavelengths: bool
    has_names: bool  # the other columns are headed by words
    length: int


@dataclass(frozen=True)
class _Axis:
    """A column that may say which band each row is."""

    grid: Grid
    column: int
    rows: np.ndarray
    values: np.ndarray
    nanometres: np.ndarray | None
    evidence: _Evidence


def is_own_table(text: str) -> bool:
    return text.startswith(",".join(OWN_HEADINGS) + ",")


def read_table(source: Path, text: str) -> Library:
    is_own = is_own_table(text)
    grid = read_grid(source, text, "," if is_own else None)
    if is_own and not grid.is_text[1:].any() and np.isfinite(grid.numbers[1:, 0]).all():
        return _own_table(source, grid)
    axes = [axis for axis in (_find_axis(grid), _find_axis(grid.transposed())) if axis]
    if not axes:
        raise UnmixError(
            f"{source.name} has no row or column of wavelengths or band numbers; "
            "add one headed wavelength, or choose another library."
        )
    return _spectra_along(source, max(axes, key=lambda axis: axis.evidence))


def _own_table(source: Path, grid: Grid) -> Library:
    """In endmembers.csv any name is a name, even "fwhm", and the values are as they were written."""
    names = [unguarded(name) for name in grid.cells[0, 2:]]
    filled = [bool(name) or bool(np.isfinite(grid.numbers[1:, 2 + i]).any()) for i, name in enumerate(names)]
    return checked_library(
        source,
        [name for name, keep in zip(names, filled) if keep],
        grid.numbers[1:, 2:].T[filled],
        to_nanometres(grid.numbers[1:, 1], "nm"),
    )


def _find_axis(grid: Grid) -> _Axis | None:
    """The first column of wavelengths, or else of band numbers. One that is headed as such comes first."""
    columns = range(min(grid.cells.shape[1], _SEARCHED_COLUMNS))
    axes = [axis for axis in (_as_axis(grid, column) for column in columns) if axis]
    if (
        grid.cells.shape[1] <= 3
        and [axis.column for axis in axes[:2]] == [0, 1]
        and _follows_values(*axes[:2])
    ):
        return axes[1]
    # Unless it is headed as one, a column after the first that happens to rise is a spectrum.
    first = max(axes, key=lambda axis: axis.evidence.is_headed and axis.nanometres is None, default=None)
    axes = [
        axis
        for axis in axes
        if axis.evidence.is_headed or axis is first or (first and _goes_with(axis, first))
    ]
    return max(axes, key=lambda axis: (axis.evidence.is_wavelengths, *axis.evidence), default=None)


def _follows_values(first: _Axis, second: _Axis) -> bool:
    """Whether the wavelengths come second. A soil's values rise too, but seldom as a sensor's bands do."""

    def spans_red(axis: _Axis) -> bool:
        nm = axis.nanometres
        return nm is not None and nm.min() <= 600 and nm.max() >= 700

    is_unheaded = not (first.evidence.is_headed or second.evidence.has_names) and first.nanometres is not None
    return (
        is_unheaded
        and bool(np.all(np.diff(second.values) > 0))
        and spans_red(second)
        and not spans_red(first)
    )


def _goes_with(axis: _Axis, first: _Axis) -> bool:
    """Whether this looks like the wavelengths beside a column of row or band numbers."""
    if first.nanometres is not None:
        return False
    if first.evidence.is_headed and axis.values.min() <= 200:  # micrometres, or reflectance
        return axis.column == 0 and len(axis.rows) > _MULTISPECTRAL_BANDS
    # Over a few bands a spectrum may rise as wavelengths do, but it has a name and the size of the others.
    is_named = axis.rows[0] > 0 and bool(axis.grid.cells[axis.rows[0] - 1, axis.column].strip())
    others = np.delete(axis.grid.numbers[axis.rows], [first.column, axis.column], axis=1)
    is_apart = axis.values.min() > 3 * np.nanmax(others, initial=0) > 0
    return len(axis.rows) > _MULTISPECTRAL_BANDS or not is_named or is_apart


def _as_axis(grid: Grid, column: int) -> _Axis | None:
    values = grid.numbers[:, column].copy()
    for row in np.flatnonzero(grid.is_text[:, column]):
        labelled = _LABELLED_NUMBER.fullmatch(grid.cells[row, column].strip())
        if labelled:
            values[row] = float(labelled[1].replace(",", "."))
    if len(values) and np.count_nonzero(grid.cells[0]) == 1:  # a title, or RELAB's count of the lines
        values[0] = np.nan
    rows = _before_closing_notes(np.flatnonzero(np.isfinite(values)), grid.is_text[:, column])
    if len(rows) and values[rows[0]] == len(rows) - 1 > 1 and np.count_nonzero(grid.cells[rows[0]]) == 1:
        rows = rows[1:]  # that count, below a title
    if len(rows) < 2:
        return None
    values = values[rows]
    headings = [cell.strip() for cell in grid.cells[max(rows[0] - 2, 0) : rows[0], column]]
    heading = next((text for text in headings if _WAVELENGTH_HEADING.match(text)), None)
    counts_bands = bool(np.all(values == np.floor(values)) and 0 <= values.min() < 100)
    steps = np.diff(values)
    # Detectors overlap, so a few steps may go back.
    is_ordered = max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.8
    if not is_ordered and not (heading and values.min() >= 0.1):
        return None
    nanometres = None if counts_bands else to_nanometres(values, " ".join(headings) if heading else None)
    if not heading and not counts_bands and not _could_be_bands(nanometres):
        return None
    is_headed = bool(heading) or (counts_bands and any(map(_BAND_HEADING.fullmatch, headings)))
    has_names = rows[0] > 0 and _mostly_names(grid.cells[rows[0] - 1, column + 1 :])
    evidence = _Evidence(is_headed, nanometres is not None, has_names, len(rows))
    return _Axis(grid, column, rows, values, nanometres, evidence)


def _before_closing_notes(rows: np.ndarray, is_text: np.ndarray) -> np.ndarray:
    """A line of the notes that end a RELAB table may start with a number, but most do not."""
    is_note = is_text.copy()
    is_note[rows] = False
    for last in np.flatnonzero(np.diff(rows) > 1):
        after = is_note[rows[last] + 1 :]
        if after[0] and after.mean() > 0.5 and len(after) < last:
            return rows[: last + 1]
    return rows


def _could_be_bands(nanometres: np.ndarray | None) -> bool:
    """Whether an unheaded column holds wavelengths. They rise in more even steps than a spectrum does."""
    if nanometres is None or len(nanometres) < 3 or np.isnan(nanometres).any():
        return False
    steps = np.diff(nanometres)
    is_even = np.abs(np.diff(steps)) <= 0.51 * np.maximum(np.abs(steps[1:]), np.abs(steps[:-1]))
    if len(nanometres) > _MULTISPECTRAL_BANDS and is_even.mean() < 0.8:
        return False
    return bool(nanometres.min() >= 180 and nanometres.min() <= 20_000 and np.ptp(nanometres) >= 20)


def _mostly_names(headings: np.ndarray) -> bool:
    filled = [heading.strip() for heading in headings if heading.strip()]
    return 2 * sum(not _LABELLED_NUMBER.fullmatch(heading) for heading in filled) > len(filled)


def _spectra_along(source: Path, axis: _Axis) -> Library:
    grid, rows = axis.grid, axis.rows
    _check_axis(source, axis)
    headings = _headings(axis)
    spectra, widths, good = [], None, np.ones(len(rows), dtype=bool)
    for column in range(grid.cells.shape[1]):
        values = grid.numbers[rows, column]
        found = np.isfinite(values).sum()
        labels = [cell.strip() for cell in headings[-2:, column]]
        is_text = grid.is_text[rows, column]
        # Columns of remarks, and title rows with a number or two in them.
        if (
            column == axis.column
            or found <= is_text.sum()
            or (column < axis.column and 2 * found <= len(rows))
        ):
            continue
        if any(map(_WIDTH_HEADING.match, labels)):
            widths = values
        elif any(map(_FLAG_HEADING.fullmatch, labels)):
            good = values != 0
        elif _is_spectrum(source, axis, column, labels):
            if is_text.any():
                raise not_a_number(source, grid.cells[rows, column][is_text][0])
            spectra.append(column)
    spectra, warnings = _without_deviations(source, axis, spectra)
    spectra = sorted({*spectra, *_unmeasured(axis, spectra)})
    for columns in ([axis.column], spectra):
        check_thousands(source, grid.cells[rows[:, None], columns], grid.numbers[rows[:, None], columns])
    values = np.where(good, grid.numbers[rows[:, None], spectra].T, np.nan)
    # Real files say "percent" over fractions too.
    is_percent = [any(map(_PERCENT.search, headings[:, column])) for column in spectra]
    if any(is_percent) and np.any(values[is_percent] > 1.5):
        values[is_percent] /= 100
    if widths is not None and axis.nanometres is not None:
        widths = widths_to_nanometres(widths, axis.values, axis.nanometres)
    names = _names(headings[:, axis.column], headings[:, spectra])
    if len(names) == 1 and subject_of(names[0]) in ("", "y"):
        names = [source.stem]
    library = checked_library(source, names, values, axis.nanometres, widths, _attributes(axis, spectra))
    return replace(library, warnings=warnings)


def _headings(axis: _Axis) -> np.ndarray:
    """The lines above the values. A lone first cell is a title, even if a spectrum stands below it."""
    lines = axis.grid.cells[: axis.rows[0]]
    if len(lines) and lines[-1, 0].strip() == str(len(axis.rows)) and not any(lines[-1, 1:]):
        return lines[-1:]  # RELAB's count of its lines, above which nothing heads a column
    is_title = np.count_nonzero(lines[:, 1:], axis=1) == 0
    return lines[~is_title] if axis.column else lines


def _without_deviations(source: Path, axis: _Axis, columns: list[int]) -> tuple[list[int], tuple[str, ...]]:
    """The columns that are spectra, and a warning if that was told from their values alone."""
    headings, numbers = _headings(axis), axis.grid.numbers[axis.rows]
    names = _names(headings[:, axis.column], headings[:, columns])
    if not columns or len(columns) % 2 or any(names[1::2]):
        described = zip(columns, names, headed_as_statistics(names))
        return [c for c, name, is_one in described if not (is_one or _STATISTIC_HEADING.fullmatch(name))], ()
    means, deviations = columns[::2], columns[1::2]
    # The Semi-Automatic Classification Plugin writes value, wavelength and deviation; RELAB has its suffix.
    is_known = means[0] < axis.column < deviations[0] or source.suffix.lower() == ".tab"
    if len(columns) == 2 and is_known and not any(names):
        return means, ()
    if all(
        could_be_deviations(numbers[:, after], numbers[:, mean]) for mean, after in zip(means, deviations)
    ):
        return means, (
            f"In {source.name}, the small values after each spectrum were taken as its standard deviations; "
            "if they are a spectrum, give them a heading.",
        )
    return columns, ()


def _unmeasured(axis: _Axis, spectra: list[int]) -> list[int]:
    """Empty columns that are labelled as the spectra are. They are kept, so that their class is reported."""
    grid, inside = axis.grid, np.s_[axis.rows[0] : axis.rows[-1] + 1]
    labels = np.count_nonzero(np.delete(grid.cells, inside, axis=0), axis=0)
    is_empty = ~(np.isfinite(grid.numbers[inside]) | grid.is_text[inside]).any(axis=0)
    # A lone label, such as "notes", is no sign of a spectrum.
    enough = max(min(labels[spectra], default=np.inf), 2)
    return [
        column for column in np.flatnonzero(is_empty & (labels >= enough)).tolist() if column > axis.column
    ]


def _attributes(axis: _Axis, spectra: list[int]) -> Attributes:
    """Every line that is not a band, before the bands or after them, under the label that it starts with."""
    fields = []
    for line in np.delete(axis.grid.cells, axis.rows, axis=0):
        label = next((cell for cell in line[axis.column :: -1] if cell.strip()), "")
        # Beside the heading of the wavelengths stand the spectra's own headings.
        is_heading = _WAVELENGTH_HEADING.match(label) and not re.search("units?$", label.strip(), re.I)
        fields.append(("name" if is_heading else label, [unguarded(cell.strip()) for cell in line[spectra]]))
    return tidied(fields)


def _check_axis(source: Path, axis: _Axis) -> None:
    grid = axis.grid
    if 2 * len(np.unique(axis.values)) <= len(axis.values):
        raise UnmixError(
            f"The wavelengths in {source.name} repeat; give each spectrum a column of its own beside one "
            "column of wavelengths."
        )
    between = np.setdiff1d(np.arange(axis.rows[0], axis.rows[-1]), axis.rows)
    for row in between[grid.is_text[between, axis.column]]:
        if np.isfinite(grid.numbers[row]).any():
            raise not_a_number(source, grid.cells[row, axis.column])


def _is_spectrum(source: Path, axis: _Axis, column: int, labels: list[str]) -> bool:
    """False for error bars, totals, band numbers and a second copy of the wavelengths."""
    values = axis.grid.numbers[axis.rows, column]
    if any(map(_STATISTIC_HEADING.fullmatch, labels)):
        return False
    is_copy = any(
        np.all(np.abs(values - axis.values * unit) <= 1e-6 * axis.values * unit) for unit in (1, 1e3, 1e-3)
    )
    if is_copy or any(map(_BAND_HEADING.fullmatch, labels)):
        return False
    if column < axis.column and np.all(np.diff(values) == 1):
        return False
    if any(map(_WAVELENGTH_HEADING.match, labels)):
        again = to_nanometres(values, " ".join(labels))
        if again is None or axis.nanometres is None or not np.allclose(again, axis.nanometres, rtol=1e-3):
            raise UnmixError(
                f"{source.name} holds more than one set of wavelengths; save each spectrum in a file of "
                "its own, and choose their folder."
            )
        return False
    return True


def _names(labels: np.ndarray, headings: np.ndarray) -> list[str]:
    """One name a spectrum, from the best of the lines above the values."""
    lines = [[" ".join(unguarded(cell.strip()).split()) for cell in line] for line in headings]

    def merit(index: int) -> tuple[object, ...]:
        label, names = labels[index].strip(), [name for name in lines[index] if name]
        words = {name for name in names if not _LABELLED_NUMBER.fullmatch(name) and not _PERCENT.match(name)}
        return (bool(names), *(bool(known.fullmatch(label)) for known in _NAME_LABELS), len(words), index)

    return lines[max(range(len(lines)), key=merit)] if lines else [""] * headings.shape[1]
