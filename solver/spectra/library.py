"""Named spectra on one set of channels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..errors import UnmixError
from ..limits import MAX_LIBRARY_SPECTRA

# USGS marks a deleted value with -1.23e34, which resampling smears; others use -9999 or the like unsaid.
_FILL_VALUES = (-999.0, -9999.0, -32767.0, -32768.0)
_LOWEST_VALUE, _HIGHEST_VALUE = -1e9, 1e30


@dataclass(frozen=True, eq=False)
class Library:
    """`values` is (spectra, channels). Unknown values, wavelengths and widths are NaN."""

    names: list[str]
    values: np.ndarray
    wavelength_nm: np.ndarray
    fwhm_nm: np.ndarray | None = None
    classes: list[str] | None = None  # one a spectrum, if a class field was asked for; "" for none
    attributes: dict[str, list[str]] = field(default_factory=dict)  # by field, a value for each spectrum
    warnings: tuple[str, ...] = ()  # for whoever maps with it

    def only(self, rows: Sequence[int]) -> Library:
        def of(values: Sequence[str]) -> list[str]:
            return [values[row] for row in rows]

        fields = {name: of(values) for name, values in self.attributes.items()}
        classes = self.classes and of(self.classes)
        values = self.values[list(rows)]
        return replace(self, names=of(self.names), values=values, classes=classes, attributes=fields)


def checked_library(
    source: Path,
    names: Sequence[str],
    values: np.ndarray,
    wavelength_nm: np.ndarray | None,
    fwhm_nm: np.ndarray | None = None,
    attributes: dict[str, list[str]] | None = None,
) -> Library:
    """What every reader returns: fill values are NaN, and every spectrum has a name of its own."""
    check_count(source, len(values))
    is_value = (values > _LOWEST_VALUE) & (values < _HIGHEST_VALUE) & ~np.isin(values, _FILL_VALUES)
    values = np.where(is_value, values, np.nan)
    if np.isnan(values).all():
        raise UnmixError(f"{source.name} holds no values; choose a library with at least one spectrum.")
    unknown = np.full(values.shape[1], np.nan)
    unnamed = source.stem if len(names) == 1 else ""
    return Library(
        distinct_names([name or unnamed or f"Spectrum {number}" for number, name in enumerate(names, 1)]),
        values,
        unknown if wavelength_nm is None else wavelength_nm,
        unknown if fwhm_nm is None else fwhm_nm,
        attributes=attributes or {},
    )


def check_count(source: Path, count: int) -> None:
    if count > MAX_LIBRARY_SPECTRA:
        raise UnmixError(
            f"{source.name} holds {count:,} spectra, over the limit of {MAX_LIBRARY_SPECTRA:,}; "
            "use a part of it."
        )


def distinct_names(names: Sequence[str]) -> list[str]:
    """The names, with repeats numbered: soil, soil (2), soil (3)."""
    taken = set(names)
    last_number: dict[str, int] = {}
    distinct = []
    for name in names:
        if name not in last_number:
            last_number[name] = 1
            distinct.append(name)
            continue
        numbered = name
        while numbered in taken:
            last_number[name] += 1
            numbered = f"{name} ({last_number[name]})"
        taken.add(numbered)
        distinct.append(numbered)
    return distinct
