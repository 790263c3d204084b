"""Views of a spectrum that leave out its brightness."""

from __future__ import annotations

import numpy as np


def normalised(spectrum: np.ndarray) -> np.ndarray:
    """The spectrum over its largest magnitude, so that it peaks at 1."""
    spectrum = np.asarray(spectrum, dtype=float)
    return spectrum / (np.abs(spectrum[np.isfinite(spectrum)]).max(initial=0) or 1)


def continuum_removed(spectrum: np.ndarray, wavelength_nm: np.ndarray | None) -> np.ndarray:
    """The spectrum over its upper convex hull: 1 on the hull, less in an absorption.

    Band numbers stand in for unknown wavelengths. The result is NaN where the hull is not positive.
    """
    spectrum = np.asarray(spectrum, dtype=float)
    known = np.isfinite(spectrum)
    removed = np.full(len(spectrum), np.nan)
    if not known.any():
        return removed
    position = np.flatnonzero(known).astype(float)
    if wavelength_nm is not None and np.isfinite(np.asarray(wavelength_nm)[known]).all():
        position = np.asarray(wavelength_nm, dtype=float)[known]
    values = spectrum[known]
    hull = np.array(_upper_hull(position, values))
    continuum = np.interp(position, hull[:, 0], hull[:, 1])
    removed[known] = values / np.where(continuum > 0, continuum, np.nan)
    return removed


def _upper_hull(position: np.ndarray, values: np.ndarray) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    # Sorted so, the dict keeps the highest value of bands that share a wavelength.
    for x, y in dict(sorted(zip(position.tolist(), values.tolist()))).items():
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
