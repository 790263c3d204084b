import numpy as np
import pytest
from numpy.testing import assert_allclose

from blindunmix.solver.demo import materials
from blindunmix.solver.spectra import continuum_removed, guess_name, normalised

BANDS = np.arange(420.0, 2400, 10)
SPECTRA = dict(zip(materials.NAMES, materials.spectra(BANDS)))


def test_normalised_spectra_peak_at_one():
    assert_allclose(normalised(np.array([1, np.nan, 4])), [0.25, np.nan, 1])
    assert_allclose(normalised(np.zeros(2)), [0, 0])


def test_the_continuum_follows_wavelength_not_band_order():
    spectrum, wavelengths = np.array([6, 2, np.nan, 1.5]), np.array([800, 400, 700, 500])
    assert_allclose(continuum_removed(spectrum, wavelengths), [1, 1, np.nan, 0.5])


def test_the_continuum_needs_no_wavelengths_and_no_values():
    assert_allclose(continuum_removed(np.array([2, 1.5, 4]), None), [1, 0.5, 1])
    assert np.isnan(continuum_removed(np.array([np.nan, 0, 0]), None)).all()


@pytest.mark.parametrize("scale", [1, 10_000])
def test_only_vegetation_soil_and_water_are_guessed(scale):
    guesses = {name: guess_name(scale * spectrum, BANDS) for name, spectrum in SPECTRA.items()}
    assert {name: guess for name, guess in guesses.items() if guess} == {
        name: name for name in ("vegetation", "soil", "water")
    }


def test_a_guess_needs_the_wavelengths_that_make_it_safe():
    def guesses(wavelengths):
        return {guess_name(spectrum, wavelengths) for spectrum in SPECTRA.values()} - {None}

    assert guesses(np.where(BANDS < 1000, BANDS, np.nan)) == {"vegetation", "water"}
    assert not guesses(np.where(BANDS > 1000, BANDS, np.nan))
    assert not guesses(None)


def test_a_red_edge_with_nothing_beyond_it_is_not_vegetation():
    assert guess_name(np.where(BANDS < 1000, SPECTRA["vegetation"], 0), BANDS) is None


def test_grey_seen_as_radiance_is_not_water():
    sunlight = BANDS**-5 / np.expm1(1.4388e7 / (BANDS * 5772))
    assert guess_name(sunlight, BANDS) is None
