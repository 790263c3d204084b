"""The horizontal axis of a plot of spectra."""

from __future__ import annotations

import numpy as np

from ..qt import tr

_HYPERSPECTRAL = 30  # with fewer bands, wide and uneven steps are the rule
_JUMP_STEPS = 4


class Axis:
    """Wavelengths if every used band has one, else band numbers."""

    def __init__(self, wavelength_nm: np.ndarray, used_bands: np.ndarray) -> None:
        self.used = np.isin(np.arange(len(wavelength_nm)), used_bands)
        self.in_nm = bool(np.isfinite(wavelength_nm[self.used]).all())
        self.x = wavelength_nm if self.in_nm else np.arange(1.0, len(wavelength_nm) + 1)
        self.label = tr("Wavelength (nm)") if self.in_nm else tr("Band")
        self._order, self._breaks = _path(self.x)

    def broken(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points to join, with NaN where the file skips wavelengths or a second detector starts over."""
        y = values[self._order]
        y[self._breaks] = np.nan
        return self.x[self._order], y


def _path(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bands in the order to draw them, and the places in it that only repeat a band to lift the pen."""
    known = np.flatnonzero(np.isfinite(x))
    if len(known) < _HYPERSPECTRAL:
        return known[np.argsort(x[known], kind="stable")], np.empty(0, dtype=int)
    steps = np.diff(x[known])
    usual = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(steps, 3, "reflect"), 7), axis=1)
    breaks = np.flatnonzero((steps * usual < 0) | (np.abs(steps) > _JUMP_STEPS * np.abs(usual))) + 1
    return np.insert(known, breaks, known[breaks]), breaks + np.arange(len(breaks))
