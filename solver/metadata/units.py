"""Wavelength units, as files spell them or leave them out."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

_NANOMETRE, _MICROMETRE, _METRE = 1.0, 1e3, 1e9
_WAVENUMBER = re.compile(r"wave ?num|cm ?\^?\(?-1|1 ?/ ?cm")
_NO_WAVELENGTH = re.compile(r"\b(index|indices|bands?|channels?|[kmgt]?hz|k?ev|years?|days?|dates?)\b")
_LENGTHS = (
    (re.compile(r"nano|\bnm\b"), _NANOMETRE),
    # "!7l!3m" is IDL's way to draw µm; "æm" and "?m" are µm after a trip through the wrong code page.
    (re.compile(r"mi[ck]ro|μ|\b(u|mu|æ)m\b|[?\ufffd]m\b|!7l!3m"), _MICROMETRE),
    (re.compile(r"milli|\bmm\b"), 1e6),
    (re.compile(r"centi|\bcm\b"), 1e7),
    (re.compile(r"[aå]ngstr|å"), 0.1),
    (re.compile(r"\bm\b|\bmet(er|re)s?\b"), _METRE),
)


def to_nanometres(values: Sequence[float] | np.ndarray, unit: str | None) -> np.ndarray | None:
    """Wavelengths in nm, NaN where a value is not positive; None if the values are no wavelengths.

    A missing or unknown unit is told from the size of the values, and so is a mix-up of nm and µm.
    """
    given = np.asarray(values, dtype=float)
    known = (given > 1e-12) & (given < 1e12)
    if not known.any():
        return None
    cleaned = np.where(known, given, np.nan)
    spelling = unicodedata.normalize("NFKC", unit or "").lower().replace("\u2212", "-").replace("_", " ")
    if _WAVENUMBER.search(spelling):
        return 1e7 / cleaned
    factor = next((factor for pattern, factor in _LENGTHS if pattern.search(spelling)), None)
    if factor is None and (_NO_WAVELENGTH.search(spelling) or _counts_bands(given)):
        return None
    typical = float(np.median(given[known]))
    if factor is None:
        factor = _METRE if typical < 1e-4 else _MICROMETRE if typical < 100 else _NANOMETRE
    elif factor == _NANOMETRE and typical < 20:
        factor = _MICROMETRE
    elif factor == _MICROMETRE and given[known].min() > 250:
        factor = _NANOMETRE
    rounded = np.round(cleaned * factor, 9)  # so that 0.4554 µm is 455.4 nm, not 455.40000000000003
    return np.where(rounded > 0, rounded, np.nan) if (rounded > 0).any() else None


def widths_to_nanometres(widths: np.ndarray, centres: np.ndarray, centres_nm: np.ndarray) -> np.ndarray:
    """Band widths given in the unit of `centres`. Width over centre is the same in any unit, even cm⁻¹."""
    with np.errstate(all="ignore"):
        converted = np.round(widths * centres_nm / centres, 9)
    return np.where(np.isfinite(converted) & (converted > 0), converted, np.nan)


def _counts_bands(values: np.ndarray) -> bool:
    """Whole numbers that start low, such as 1, 2, 3, 5, number the bands."""
    return bool(np.all(values == np.floor(values)) and values.min() < 100)
