"""ENVI spectral libraries: a binary file of spectra, and its header."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ..errors import UnmixError
from ..limits import MAX_HEADER_BYTES, MAX_LIBRARY_BYTES
from ..metadata import envi
from ..metadata.text import read_text
from ..metadata.units import to_nanometres, widths_to_nanometres
from .attributes import read_beside
from .library import Library, check_count, checked_library

# ENVI's lists cannot hold commas or braces, so our own libraries repeat such names here, percent-encoded.
EXACT_NAMES = "exact spectra names"
WARNINGS = "unmixing warnings"  # encoded alike, so that each result made from the library repeats them


def read_sli(data_path: Path, header_path: Path, needs_fields: bool) -> Library:
    header = envi.parse_header(read_text(header_path, MAX_HEADER_BYTES))
    if not header:
        raise UnmixError(f"{header_path.name} is not an ENVI header; export the library again.")
    values = _stored_values(data_path, header)
    count, channels = values.shape
    bad_bands = envi.numbers(header.get("bbl", ""))
    if len(bad_bands) == channels:
        values[:, bad_bands == 0] = np.nan
    scale = envi.number(header.get("reflectance scale factor", ""))
    if 1e-30 < scale < 1e30:
        values /= scale
    names = _names(header_path, header, count)
    try:
        attributes = read_beside(data_path, names)
    except UnmixError:
        if needs_fields:
            raise
        attributes = {}  # a fault in the table does not keep the spectra from being used
    library = checked_library(
        data_path, names, values, *_wavelengths(header_path, header, channels), attributes
    )
    return replace(library, warnings=tuple(map(unquote, envi.split_list(header.get(WARNINGS, "")))))


def _stored_values(path: Path, header: dict[str, str]) -> np.ndarray:
    if envi.whole_number(header, "bands", 1) != 1:
        raise UnmixError(f"{path.name} is an image, not a spectral library; choose a .sli or CSV file.")
    count, channels = envi.whole_number(header, "lines"), envi.whole_number(header, "samples")
    check_count(path, count)
    dtype = envi.data_type(header)
    offset = envi.whole_number(header, "header offset", 0)
    size = count * channels * dtype.itemsize
    if not 0 < size <= MAX_LIBRARY_BYTES:
        raise UnmixError(
            f"The header of {path.name} describes {count:,} spectra of {channels:,} values; "
            f"use a library that is not empty and under {MAX_LIBRARY_BYTES // 2**20} MB."
        )
    if path.stat().st_size < offset + size:
        raise UnmixError(f"{path.name} is shorter than its header says; copy or download it again.")
    with path.open("rb") as file:
        file.seek(offset)
        stored = np.frombuffer(file.read(size), dtype).reshape(count, channels)
    with np.errstate(all="ignore"):
        values = stored.astype(float)
        ignored = envi.number(header.get("data ignore value", ""))
        # The header's decimal digits need not give the stored float32 exactly.
        values[np.isclose(values, ignored, rtol=1e-6 if dtype.kind == "f" else 0, atol=0)] = np.nan
    return values


def _names(path: Path, header: dict[str, str], count: int) -> list[str]:
    names = [unquote(name) for name in envi.split_list(header.get(EXACT_NAMES, ""))]
    if len(names) != count:
        names = envi.split_list(header.get("spectra names", ""))
    if names and len(names) != count:
        # One comma too many would move every later name to the wrong spectrum.
        names = [line.strip(" ,") for line in header.get("spectra names", "").split("\n")]
        if len(names) != count:
            raise UnmixError(
                f'The "spectra names" in {path.name} do not match its {count} spectra; '
                "give each one name, with no comma in it."
            )
    return names or [""] * count


def _wavelengths(
    path: Path, header: dict[str, str], channels: int
) -> tuple[np.ndarray | None, np.ndarray | None]:
    centres = envi.numbers(header.get("wavelength", ""))
    if len(centres) not in (0, channels):
        raise UnmixError(
            f"{path.name} lists {len(centres)} wavelengths for {channels} values a spectrum; "
            "correct the header, or export the library again."
        )
    centres_nm = to_nanometres(centres, header.get("wavelength units"))
    widths = envi.numbers(header.get("fwhm", ""))
    if centres_nm is None or len(widths) != channels:
        return centres_nm, None
    return centres_nm, widths_to_nanometres(widths, centres, centres_nm)
