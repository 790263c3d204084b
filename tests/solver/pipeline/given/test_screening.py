import numpy as np
import pytest

from blindunmix.solver.pipeline.given.screening import is_shade, noisy_channels
from support.scenes import spectra_at

NM = np.arange(1000, 2450, 15.0)
WATER_VAPOUR = (NM > 1790) & (NM < 1950)


@pytest.mark.parametrize("value", [0, -1, 2, 65535])
@pytest.mark.parametrize("units", [1, 100, 1e4])
def test_a_stretch_that_was_clipped_or_blanked_is_left_out_whole(value, units):
    spectra = spectra_at(NM)
    spectra[1, WATER_VAPOUR] = value
    noisy = noisy_channels(units * spectra, NM)
    assert noisy[WATER_VAPOUR].all() and noisy.sum() <= WATER_VAPOUR.sum() + 2


@pytest.mark.parametrize("units", [1, 100, 1e4])
def test_a_leafs_near_infrared_and_waters_zeros_are_reflectance(units):
    leaf, water = [0.02, 0.02, 0.04, 0.02, 0.62, 0.15, 0.06], [0.03, 0.03, 0.04, 0.02, 0, 0, 0]
    landsat = np.array([443, 482, 561, 655, 865, 1609, 2201.0])
    assert not noisy_channels(units * np.array([leaf, water]), landsat).any()
    fading = np.vstack([spectra_at(NM), np.maximum(0.1 - (NM - 1000) / 6000, 0)])
    assert not noisy_channels(units * fading, NM).any()


def test_a_dark_spectrum_is_shade_if_it_is_mere_noise_or_is_called_so():
    rock, noise = spectra_at(NM)[:2], np.random.default_rng(0).normal(0.002, 0.002, len(NM))
    spectra = np.vstack([rock, noise, 0.02 * rock[1], 0.02 * rock[1]])
    names = ["Rock", "Rock in shade", "Dark", "Cloud_shadow", "Water"]
    assert is_shade(spectra, names).tolist() == [False, False, True, True, False]
