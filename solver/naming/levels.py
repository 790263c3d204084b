"""A scene in a few spectra, beside which any one spectrum can be judged."""

from __future__ import annotations

import numpy as np

from ..results import Result
from .broad.inputs import LEAST_GREEN, broad_bands, levels_of_pixels

_MOST_PIXELS = 5000


def scene_levels(sample: np.ndarray, wavelength_nm: np.ndarray | None = None) -> np.ndarray:
    """(5, bands): the dark, median and bright values, and the greenest and the least green ground.

    `sample` is (pixels, bands), in the units of the result's spectra.
    """
    pixels = sample[:: 1 + len(sample) // _MOST_PIXELS]
    nm = np.full(sample.shape[1], np.nan) if wavelength_nm is None else wavelength_nm
    return levels_of_pixels(pixels, broad_bands(pixels, nm))


def levels_of(result: Result) -> np.ndarray:
    """Given spectra and earlier releases keep no levels, so there the endmembers stand for the scene."""
    if result.levels is None or result.levels.shape != (LEAST_GREEN + 1, len(result.wavelength_nm)):
        return scene_levels(result.spectra, result.wavelength_nm)
    return result.levels
