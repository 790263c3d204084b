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

    def broken(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points to join, with NaN where the file skips wavelengths or a second detector starts over."""
        known = np.flatnonzero(np.isfinite(self.x))
        if len(known) < _HYPERSPECTRAL:
            known = known[np.argsort(self.x[known], kind="stable")]
            return self.x[known], values[known]
        x, steps = self.x[known], np.diff(self.x[known])
        usual = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(steps, 3, "reflect"), 7), axis=1)
        breaks = np.flatnonzero((steps * usual < 0) | (np.abs(steps) > _JUMP_STEPS * np.abs(usual))) + 1
        return np.insert(x, breaks, x[breaks]), np.insert(values[known], breaks, np.nan)
