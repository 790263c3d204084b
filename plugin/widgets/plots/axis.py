"""The horizontal axis of a plot of spectra."""

from __future__ import annotations

import numpy as np

from ....solver.results.curves import band_positions, pen_path
from ...qt import tr


class Axis:
    """Wavelengths if every used band has one, else band numbers."""

    def __init__(self, wavelength_nm: np.ndarray, used_bands: np.ndarray) -> None:
        self.used = np.isin(np.arange(len(wavelength_nm)), used_bands)
        self.x, self.in_nm = band_positions(wavelength_nm, used_bands)
        self.label = tr("Wavelength (nm)") if self.in_nm else tr("Band")
        self.tick_wording = tr("{} nm") if self.in_nm else tr("band {}")  # where the label has no room
        self._order, self._down = pen_path(self.x, used_bands)

    def broken(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points to join, with NaN where the pen lifts."""
        return self.x[self._order], np.where(self._down, values[self._order], np.nan)
