"""What the model sees of a spectrum and its scene. scripts/derive_names.py trains it on the same."""

from __future__ import annotations

import numpy as np

CLASSES = ("green", "dry", "water", "snow", "cloud", "soil", "built", "other")
# Blue, green, red, near infrared, and the two windows of the shortwave infrared.
WINDOWS_NM = ((440, 520), (525, 600), (620, 690), (760, 905), (1540, 1760), (2060, 2350))
BLUE, GREEN, RED, NIR, SWIR1, SWIR2 = range(6)
NEEDED = [GREEN, RED, NIR]
DARK, MEDIAN, BRIGHT, GREENEST, LEAST_GREEN = range(5)  # the rows of a scene's levels


def broad_bands(spectra: np.ndarray, wavelength_nm: np.ndarray) -> np.ndarray:
    """From (spectra, bands) to the mean in each window, (spectra, 6). It is NaN where no band has a value."""
    low, high = np.transpose(WINDOWS_NM)
    inside = ((wavelength_nm[:, None] >= low) & (wavelength_nm[:, None] <= high)).astype(float)
    known = np.isfinite(spectra)
    count = known @ inside
    return np.where(known, spectra, 0) @ inside / np.where(count, count, np.nan)


def levels_of_pixels(pixels: np.ndarray, broad: np.ndarray) -> np.ndarray:
    """(..., 5, bands) from `pixels` (..., pixels, bands), and the same as `broad` (..., pixels, 6)."""
    red, nir = (np.nan_to_num(broad[..., band]) for band in (RED, NIR))
    # Each is taken over its own range, so that neither a gain nor an offset changes the order.
    order = np.argsort(_in_own_range(nir) - _in_own_range(red), axis=-1, kind="stable")[..., None]
    few = 1 + pixels.shape[-2] // 50
    ends = (
        np.take_along_axis(pixels, end, -2).mean(axis=-2)
        for end in (order[..., -few:, :], order[..., :few, :])
    )
    return np.stack([*np.percentile(pixels, (0.1, 50, 98), axis=-2), *ends], axis=-2)


def _in_own_range(values: np.ndarray) -> np.ndarray:
    """The logarithm of each value's place between the lowest and the highest."""
    above = values - values.min(axis=-1, keepdims=True)
    return np.log(0.1 + above / np.maximum(np.percentile(above, 98, axis=-1, keepdims=True), 1e-30))


def above_dark(spectra: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Less the scene's darkest values, which hold its haze and any offset, and over its range."""
    span = (levels[..., BRIGHT, :] - levels[..., DARK, :])[..., NEEDED].mean(axis=-1, keepdims=True)
    return (spectra - levels[..., DARK, :]) / np.maximum(span, 0.01 * _brightness(levels))


def inputs(spectra: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(spectra, inputs), from broad `spectra` (spectra, 6) and their scenes' (spectra, 5, 6).

    The values as they are serve for reflectance. Those above the dark level serve under haze or an offset,
    and a band's own range serves where each band has its own gain. The model learns which to trust.
    """
    # Too strong a correction for haze leaves values under zero, which would pass for a dark level.
    spectra, levels = np.maximum(spectra, 0), np.maximum(levels, 0)
    brightness = _brightness(levels)
    dark, median, bright, greenest, least_green = np.moveaxis(levels, 1, 0)
    views = [_logarithm(each / brightness) for each in (spectra, dark, median, bright, greenest, least_green)]
    views += [_logarithm(above_dark(each, levels)) for each in (spectra, median, bright, greenest)]
    # Red is in every scene, so each view is its level in the red, and its shape beside that.
    is_red = np.arange(6) == RED
    views = [np.where(is_red, view, 2 * (view - view[:, [RED]])) for view in views]
    in_range = (spectra - dark) / np.maximum(bright - dark, 0.002 * brightness)
    # If the values are reflectance, from 0 to 1 or to 10,000, their size tells snow and cloud from the rest.
    is_scaled = brightness > 2
    size = np.log10(brightness / np.where(is_scaled, 10_000, 1)).clip(-1.5, 0.5)
    missing = np.isnan(spectra[:, [BLUE, SWIR1, SWIR2]])
    columns = [*views, 2 * in_range.clip(-0.5, 2) - 1, 2 * size + 1, is_scaled, missing]
    return np.nan_to_num(np.hstack(columns)).clip(-6, 6)


def _brightness(levels: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(levels[..., BRIGHT, NEEDED]).mean(axis=-1, keepdims=True), 1e-30)


def _logarithm(values: np.ndarray) -> np.ndarray:
    """It is linear near zero, so that noise in dark water does not count."""
    return np.arcsinh(values / 0.06) / 2 - 1
