"""Broad names for reflectance spectra of the Earth's surface, from their shape alone."""

from __future__ import annotations

import numpy as np

_WINDOWS_NM = ((450, 505), (530, 590), (640, 690), (780, 900), (1550, 1750), (2080, 2300))


def guess_name(spectrum: np.ndarray, wavelength_nm: np.ndarray | None) -> str | None:
    """One of "vegetation", "water" and "soil", or None when in any doubt. The scale does not matter."""
    if wavelength_nm is None:
        return None
    spectrum, wavelength_nm = np.asarray(spectrum, dtype=float), np.asarray(wavelength_nm, dtype=float)

    def level(low: float, high: float) -> float:
        inside = spectrum[(wavelength_nm >= low) & (wavelength_nm <= high) & np.isfinite(spectrum)]
        return float(np.median(inside)) if len(inside) else np.nan

    blue, green, red, nir, swir1, swir2 = (level(*window) for window in _WINDOWS_NM)
    # Any comparison with NaN is false, so "not ... >" lets a scene that ends in the near infrared pass.
    has_red_edge = nir > 3 * red and nir > 2 * green > 0 and green > blue and green > 0.95 * red
    if has_red_edge and not (swir1 < 0.1 * nir or swir1 > 1.15 * nir or swir2 > 0.75 * swir1):
        return "vegetation"
    # Snow, and grey things seen as radiance, also darken in the infrared, but hardly from green to red.
    if green > max(1.3 * red, 0) and nir < max(0.9 * red, 0.1 * green) and not swir1 > 0.4 * green:
        return "water"
    # Soil brightens steadily. Paving is flatter, fired clay is redder, and dry grass falls past 2 µm.
    brightens = 1.2 * blue < green and 1.15 * green < red < 1.6 * green and 1.1 * red < nir < 1.6 * red
    if brightens and 1.1 * nir < swir1 < 2 * nir and 0.8 * swir1 < swir2 < 1.1 * swir1:
        return "soil"
    return None
