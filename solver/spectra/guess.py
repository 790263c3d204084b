"""Broad names for reflectance spectra of the Earth's surface, from their shape alone."""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np

_WINDOWS_NM = {
    "blue": (450, 505),
    "green": (530, 590),
    "red": (640, 690),
    "nir": (780, 900),
    "swir1": (1550, 1750),
    "swir2": (2080, 2300),
}


def guess_name(spectrum: np.ndarray, wavelength_nm: np.ndarray | None) -> str | None:
    """One of "vegetation", "water" and "soil", or None when in any doubt. The scale does not matter."""
    if wavelength_nm is None:
        return None
    spectrum, wavelength_nm = np.asarray(spectrum, dtype=float), np.asarray(wavelength_nm, dtype=float)

    def level(low: float, high: float) -> float:
        inside = spectrum[(wavelength_nm >= low) & (wavelength_nm <= high) & np.isfinite(spectrum)]
        return float(np.median(inside)) if len(inside) else np.nan

    at = SimpleNamespace(**{name: level(*window) for name, window in _WINDOWS_NM.items()})
    if at.nir > 3 * at.red and at.green > at.red and at.green > at.blue:
        return "vegetation"
    return None
