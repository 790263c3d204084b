"""Endmembers as a CSV table and as an ENVI spectral library."""

from __future__ import annotations

import csv
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import quote

import numpy as np

from .attributes import NAME_FIELDS
from .cells import guarded
from .library import Library
from .sli import EXACT_NAMES, WARNINGS
from .table import OWN_HEADINGS

_HEADER_SAFE = str.maketrans({",": ";", "{": "(", "}": ")", "=": "-"})


def write_csv(
    path: str | os.PathLike[str], names: Sequence[str], spectra: np.ndarray, wavelength_nm: np.ndarray | None
) -> None:
    """A row for every band and a column for every spectrum, with empty cells for NaN."""
    spectra = np.asarray(spectra)
    wavelengths = np.full(spectra.shape[1], np.nan) if wavelength_nm is None else wavelength_nm
    # Without the byte-order mark Excel garbles letters beyond ASCII; with it, careless scripts trip.
    encoding = "utf-8" if all(name.isascii() for name in names) else "utf-8-sig"
    with open(path, "w", encoding=encoding, errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*OWN_HEADINGS, *map(guarded, names)])
        for band, (wavelength, values) in enumerate(zip(wavelengths, spectra.T), 1):
            writer.writerow([band, *(f"{x:.9g}" if np.isfinite(x) else "" for x in (wavelength, *values))])


def write_sli(
    path: str | os.PathLike[str],
    names: Sequence[str],
    spectra: np.ndarray,
    wavelength_nm: np.ndarray | None,
    fwhm_nm: np.ndarray | None = None,
    warnings: Sequence[str] = (),
) -> None:
    """The library, and its header under the same name with `.hdr`. Unused bands are NaN and flagged bad."""
    spectra = np.asarray(spectra, dtype="<f4")
    listed = [_list_item(name) for name in names]
    fields = {
        "description": "{Endmembers from Blind Unmixing}",
        "samples": spectra.shape[1],
        "lines": len(spectra),
        "bands": 1,
        "header offset": 0,
        "file type": "ENVI Spectral Library",
        "data type": 4,
        "interleave": "bsq",
        "byte order": 0,
        "spectra names": _braced(listed),
        "bbl": _braced(str(int(used)) for used in np.isfinite(spectra).any(axis=0)),
    }
    if listed != list(names):
        fields[EXACT_NAMES] = _braced(quote(name, errors="replace") for name in names)
    if warnings:
        fields[WARNINGS] = _braced(quote(warning, " ", errors="replace") for warning in warnings)
    if wavelength_nm is not None and np.isfinite(wavelength_nm).any():
        fields["wavelength units"] = "Nanometers"
        fields["wavelength"] = _braced(f"{value:.9g}" for value in wavelength_nm)
        if fwhm_nm is not None and np.isfinite(fwhm_nm).all():
            fields["fwhm"] = _braced(f"{value:.9g}" for value in fwhm_nm)
    header = "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in fields.items())
    Path(path).write_bytes(spectra.tobytes())
    Path(path).with_suffix(".hdr").write_bytes(header.encode("utf-8", "replace"))


def write_library(path: Path, library: Library) -> None:
    """As an ENVI library, with its fields in a `.csv` beside it."""
    write_sli(path, library.names, library.values, library.wavelength_nm, library.fwhm_nm, library.warnings)
    fields = {NAME_FIELDS[0]: library.names}
    fields |= {field: values for field, values in library.attributes.items() if field not in fields}
    with open(path.with_suffix(".csv"), "w", encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = (list(fields), *zip(*fields.values()))
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(map(guarded, row) for row in rows)


def _list_item(name: str) -> str:
    """The name without what would end a list or a field, or start a comment."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return " ".join(printable.translate(_HEADER_SAFE).split()).lstrip("; ") or "unnamed"


def _braced(items: Iterable[str]) -> str:
    # GDAL and ENVI both limit the length of a header's lines.
    values = list(items)
    return "{\n " + ",\n ".join(", ".join(values[i : i + 8]) for i in range(0, len(values), 8)) + "}"
