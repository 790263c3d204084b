import numpy as np
from numpy.testing import assert_allclose

from blindunmix.solver.spectra import continuum_removed, normalised


def test_normalised_spectra_peak_at_one():
    assert_allclose(normalised(np.array([1, np.nan, 4])), [0.25, np.nan, 1])
    assert_allclose(normalised(np.zeros(2)), [0, 0])


def test_the_continuum_follows_wavelength_not_band_order():
    spectrum, wavelengths = np.array([6, 2, np.nan, 1.5]), np.array([800, 400, 700, 500])
    assert_allclose(continuum_removed(spectrum, wavelengths), [1, 1, np.nan, 0.5])


def test_the_continuum_needs_no_wavelengths_and_no_values():
    assert_allclose(continuum_removed(np.array([2, 1.5, 4]), None), [1, 0.5, 1])
    assert np.isnan(continuum_removed(np.array([np.nan, 0, 0]), None)).all()
