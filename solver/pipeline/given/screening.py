"""Checks of spectra that a user gives: which are shade, or in other units, and where they are noise."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.linalg import lengths

_BLACK = 0.002  # of the brightest spectrum
_DARK = 0.05  # of the brightest spectrum, for one that is flat or is called shade
_SHADE = re.compile(r"(?<![a-z])(shade|shadow)s?(?![a-z])", re.IGNORECASE)
_BANDS_TO_SEE_NOISE = 30
_WHITES = (1, 100, 10_000)  # a reflectance of 1 in the usual units; a leaf may be anything up to that
_WIDEST_LIGHT = 30  # from the darkest to the brightest spectrum of one material
_NARROW_NM = 60.0  # between a channel's two neighbours; broad bands may truly jump to zero
_ROUGH = 20  # times the median jump from channel to channel
_REACH_NM = 10.0


def is_shade(spectra: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Which of (spectra, bands) are black or nearly so. Clear water is dark too, but it has a shape."""
    length = lengths(spectra)
    return length <= np.where(is_plainly_shade(spectra, names), _DARK, _BLACK) * length.max()


def is_plainly_shade(spectra: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Which of (spectra, bands) are called shade, or are flat or mere noise. If dark, they are shade."""
    shapeless = np.ptp(spectra, axis=1) <= 1e-6 * np.abs(spectra).max(axis=1)
    if spectra.shape[1] >= _BANDS_TO_SEE_NOISE:
        # The steps of white noise have twice its variance, and those of a shape far less.
        shapeless |= np.diff(spectra).var(axis=1) > 1.5 * spectra.var(axis=1)
    return shapeless | np.array([bool(_SHADE.search(name)) for name in names])


def peaks_in_two_units(spectra: np.ndarray) -> tuple[float, float] | None:
    """The lowest and highest peak of one material's (spectra, bands), if no one unit explains both."""
    known = (spectrum[np.isfinite(spectrum)] for spectrum in spectra)
    # A field spectrum's very highest values may be noise.
    peaks = [peak for values in known if len(values) and (peak := float(np.quantile(values, 0.9))) > 0]
    low, high = min(peaks, default=0), max(peaks, default=0)
    is_parted = any(low <= white and high > 1.5 * white for white in _WHITES[:-1])
    return (low, high) if is_parted and high > _WIDEST_LIGHT * low else None


def noisy_channels(values: np.ndarray, wavelength_nm: np.ndarray) -> np.ndarray:
    """The stretches of channels in which any of (spectra, channels) jumps far out of range, or to zero.

    A field spectrometer divides by next to no sunlight in the water vapour bands, and gives anything there.
    Its software may then clip those values, or blank them.
    """
    known = np.nan_to_num(values)
    level = np.quantile(np.abs(known), 0.75, axis=1, keepdims=True)
    bright = level.max()
    sides = np.pad(known, ((0, 0), (1, 1)), mode="reflect")
    jump = np.abs(known - (sides[:, :-2] + sides[:, 2:]) / 2)
    white = next((unit for unit in _WHITES if bright <= unit), 0)
    far = (known < -bright / 4) | (known > max(3 * bright, 1.1 * white))
    blanked = (values == 0) & _is_narrow(wavelength_nm) & (level > bright / 10)
    spiking = ((far & (jump > bright / 4)) | (blanked & (jump > level / 4))).any(axis=0)
    # Neighbouring channels may be in range and still be noise, so each stretch is widened while it is rough.
    roughness = jump.max(axis=0)
    rough = (far | blanked).any(axis=0) | (roughness > _ROUGH * np.median(roughness))
    for centre in wavelength_nm[rough]:
        rough |= np.abs(wavelength_nm - centre) <= _REACH_NM
    stretch = np.cumsum(~rough)
    return rough & np.isin(stretch, stretch[spiking])


def _is_narrow(wavelength_nm: np.ndarray) -> np.ndarray:
    span = np.abs(np.diff(np.pad(wavelength_nm, 1, mode="reflect")))
    span = span[:-1] + span[1:]
    return np.where(np.isnan(span), len(wavelength_nm) >= _BANDS_TO_SEE_NOISE, span <= _NARROW_NM)
