"""The text formats of ENVI's plots, the USGS library and the ECOSTRESS and ASTER libraries."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ..errors import UnmixError
from ..limits import MAX_HEADER_BYTES
from ..metadata.envi import siblings
from ..metadata.text import read_text
from ..metadata.units import to_nanometres
from .cells import read_grid
from .library import Library, checked_library

ENVI_PLOT = re.compile(r"^[ \t]*(ENVI ASCII Plot|Column +1 *:)", re.I | re.M)
USGS = re.compile(r"^[ \t]*\S+\s+Record= *\d+:(.*)", re.I | re.M)
ECOSTRESS = re.compile(r"^[ \t]*X\s+Units\s*:", re.I | re.M)

_COLUMN = re.compile(r"^[ \t]*Column\s+\d+ *:(.*?)(?:~~[-\d,]*)?[ \t]*$", re.I | re.M)
_TWO_NUMBERS = re.compile(r"^[ \t]*[-+]?[.,]?\d[-+.,\deE]*[ \t]+[-+]?[.,]?\d[-+.,\deE]*[ \t]*$", re.M)
_USGS_AXIS = re.compile(r"wavelength|wavenumber|bandpass|resolution|errorbar", re.I)


def read_envi_plot(source: Path, text: str) -> Library:
    columns = list(_COLUMN.finditer(text))
    if len(columns) < 2:
        raise UnmixError(f"{source.name} names no spectrum in its Column lines; export the plot again.")
    axis, *names = (" ".join(column[1].split()) for column in columns)
    table = _numbers(source, text[columns[-1].end() :], len(columns))
    return checked_library(source, names, table[:, 1:].T, to_nanometres(table[:, 0], axis))


def read_ecostress(source: Path, text: str) -> Library:
    first_pair = _TWO_NUMBERS.search(text, ECOSTRESS.search(text).end())  # type: ignore[union-attr]
    start = first_pair.start() if first_pair else len(text)

    def field(key: str) -> str:
        found = re.search(rf"^[ \t]*{key}\s*:(.*)", text[:start], re.I | re.M)
        return " ".join(found[1].split()) if found else ""

    table = _numbers(source, text[start:], 2)
    scale = 100 if re.search("percent|%", field(r"Y\s+Units"), re.I) else 1
    wavelength_nm = to_nanometres(table[:, 0], field(r"X\s+Units"))
    return checked_library(source, [field("Name") or source.stem], table[:, 1:].T / scale, wavelength_nm)


def read_usgs(source: Path, text: str, axes: dict[Path, list[np.ndarray]]) -> Library:
    """`axes` remembers each folder's wavelength files, for reading many spectra."""
    title, values = _usgs_record(source, text)
    if _USGS_AXIS.match(title):
        raise UnmixError(f"{source.name} describes the channels, not a material; choose a spectrum's file.")
    # The download keeps the spectra in chapter folders, with the wavelengths one level up.
    beside = source.absolute()
    for path in (beside, beside.parent):
        if path.parent not in axes:
            axes[path.parent] = _usgs_wavelengths(path)
        fitting = [axis for axis in axes[path.parent] if len(axis) == len(values)]
        if not all(np.allclose(axis, fitting[0], rtol=1e-4, equal_nan=True) for axis in fitting):
            raise UnmixError(f"Several wavelength files fit {source.name}; keep only its own beside it.")
        if fitting:
            return checked_library(source, [title], values[None], to_nanometres(fitting[0], "micrometres"))
    raise UnmixError(
        f"{source.name} holds no wavelengths; put the USGS Wavelengths file for its {len(values)} channels "
        "in the same folder."
    )


def is_usgs_axis(path: Path) -> bool:
    """Whether this is one of the files of wavelengths, widths or errors that come with the USGS spectra."""
    return bool(re.match(r"(errorbars_for_)?(splib|s07)", path.name, re.I) and _USGS_AXIS.search(path.name))


def _usgs_wavelengths(beside: Path) -> list[np.ndarray]:
    axes = []
    for path in siblings(beside):
        if "wavelength" in path.name.lower() and path.suffix.lower() == ".txt":
            text = read_text(path, MAX_HEADER_BYTES)
            if USGS.search(text[:1000]):
                axes.append(_usgs_record(path, text)[1])
    return axes


def _usgs_record(source: Path, text: str) -> tuple[str, np.ndarray]:
    _, title, body = USGS.split(text, maxsplit=1)
    return " ".join(title.split()), _numbers(source, body, 1)[:, 0]


def _numbers(source: Path, text: str, columns: int) -> np.ndarray:
    grid = read_grid(source, text, " ")
    if grid.is_text.any():
        raise UnmixError(
            f'{source.name} has "{grid.cells[grid.is_text][0][:40]}" where a number belongs; correct it.'
        )
    if grid.cells.shape[1] != columns or (grid.cells == "").any():
        raise UnmixError(
            f"{source.name} should have {columns} on each line of numbers, and has not; "
            "copy or export it again."
        )
    return grid.numbers
