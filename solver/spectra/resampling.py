"""A library's spectra as a scene's sensor would see them."""

from __future__ import annotations

import numpy as np

from ..errors import UnmixError
from .library import Library

_FWHM_PER_SIGMA = 2.3548
_RESPONSE_SIGMAS = np.linspace(-3, 3, 49)  # where a band's Gaussian response is sampled
_SAME_BAND_NM = 0.51  # files round their wavelengths, some to whole nanometres
# A step between channels is a gap, not to be bridged, if it is this wide and this many times its neighbours.
_GAP_NM, _GAP_STEPS = 25.0, 3.5
_FARTHEST_REACH_NM = 10.0


def resample(library: Library, wavelength_nm: np.ndarray, fwhm_nm: np.ndarray | None = None) -> np.ndarray:
    """The spectra on the scene's bands, (spectra, bands), with NaN where the library does not cover a band.

    Where either side has no wavelengths the bands are paired in order; UnmixError if their counts differ.
    """
    bands = np.asarray(wavelength_nm, dtype=float)
    channels = library.wavelength_nm
    if np.isnan(bands).all() or np.isnan(channels).all():
        if len(bands) != len(channels):
            side = "scene" if np.isnan(bands).all() else "library"
            raise UnmixError(
                f"The {side} has no wavelengths, and the library's {len(channels)} bands cannot be paired "
                f"with the scene's {len(bands)}; add wavelengths, or use a library on the scene's bands."
            )
        return library.values.copy()
    if len(bands) == len(channels) and np.allclose(bands, channels, 0, _SAME_BAND_NM, equal_nan=True):
        return library.values.copy()

    known = np.flatnonzero(np.isfinite(bands))
    centres, first = np.unique(channels, return_index=True)
    centres, first = centres[np.isfinite(centres)], first[np.isfinite(centres)]
    values = library.values[:, first]
    resampled = np.full((len(values), len(bands)), np.nan)
    if len(centres) < 2:
        return resampled
    own = _nearest(centres, bands[known])
    if np.allclose(centres[own], bands[known], 0, _SAME_BAND_NM) and _mostly_adjacent(own):
        resampled[:, known] = values[:, own]  # the same sensor, and the scene has lost some of its bands
        return resampled

    steps = _typical_steps(centres)
    blur = np.zeros(len(known))
    if fwhm_nm is not None:
        # The library has a width of its own, and Gaussian widths add in squares.
        own_width = (
            np.zeros(len(known)) if library.fwhm_nm is None else np.nan_to_num(library.fwhm_nm[first][own])
        )
        blur = np.sqrt(np.fmax(np.asarray(fwhm_nm)[known] ** 2 - own_width**2, 0)) / _FWHM_PER_SIGMA
    resampled[:, known] = _sampled(values, centres, steps, bands[known], blur)
    return resampled


def _sampled(
    values: np.ndarray, centres: np.ndarray, steps: np.ndarray, bands: np.ndarray, sigma: np.ndarray
) -> np.ndarray:
    """The mean of the piecewise-linear spectra under each band's response, where half of it is covered."""
    has_value = np.isfinite(values)
    filled = np.where(has_value, values, 0)
    if sigma.any():
        response = np.exp(-0.5 * _RESPONSE_SIGMAS**2)
        points = bands[:, None] + sigma[:, None] * _RESPONSE_SIGMAS
        left, left_weight, right_weight = _interpolation(centres, steps, points)
        weights = np.zeros((len(centres), len(bands)))
        band = np.arange(len(bands))[:, None]
        np.add.at(weights, (left, band), left_weight * response / response.sum())
        np.add.at(weights, (left + 1, band), right_weight * response / response.sum())
        total, covered = filled @ weights, has_value.astype(float) @ weights
    else:
        left, left_weight, right_weight = _interpolation(centres, steps, bands)
        total, covered = (
            a[:, left] * left_weight + a[:, left + 1] * right_weight for a in (filled, has_value)
        )
    return np.divide(total, covered, out=np.full_like(total, np.nan), where=covered > 0.499)


def _interpolation(
    centres: np.ndarray, steps: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each point, the channel on its left, and the weights of that channel and the next."""
    left = np.clip(np.searchsorted(centres, points) - 1, 0, len(centres) - 2)
    step = centres[left + 1] - centres[left]
    fraction = (points - centres[left]) / step
    bridged = (fraction >= 0) & (fraction <= 1) & (step <= np.maximum(_GAP_NM, _GAP_STEPS * steps[left]))
    # Past an end, or into a gap, a channel still speaks for half a step.
    reach = np.minimum(steps[left] / 2, _FARTHEST_REACH_NM)
    near_left, near_right = (np.abs(points - centres[side]) <= reach for side in (left, left + 1))
    return left, np.where(bridged, 1 - fraction, near_left), np.where(bridged, fraction, near_right)


def _typical_steps(centres: np.ndarray) -> np.ndarray:
    """The median spacing around each step."""
    padded = np.pad(np.diff(centres), 2, mode="reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)


def _nearest(centres: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.searchsorted((centres[1:] + centres[:-1]) / 2, points)


def _mostly_adjacent(channels: np.ndarray) -> bool:
    return len(channels) > 1 and bool(np.median(np.diff(np.sort(channels))) == 1)
