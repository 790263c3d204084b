import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from blindunmix import UnmixError
from blindunmix.solver.spectra import Library, resample

FINE = np.arange(400.0, 1001.0)
BANDS = np.arange(450.3, 950, 11)


def dip(wavelengths, fwhm):
    """An absorption of fixed area, which a Gaussian response turns into a wider one."""
    return 1 - 10 / fwhm * np.exp(-4 * np.log(2) * ((wavelengths - 700) / fwhm) ** 2)


def library_of(values, wavelengths=FINE, fwhm=None):
    return Library(["a"], np.array([values], dtype=float), np.asarray(wavelengths, dtype=float), fwhm)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)], ids=["rising", "falling"])
def test_a_band_sees_through_its_response(order):
    library = library_of(dip(FINE, 15)[order], FINE[order])
    seen = resample(library, BANDS[order], np.full(len(BANDS), 20.0))
    assert_allclose(seen[0], dip(BANDS, 25)[order], atol=2e-3)


def test_the_width_that_a_library_has_already_is_not_added_twice():
    library = library_of(dip(FINE, 15), fwhm=np.full(len(FINE), 15.0))
    assert_allclose(resample(library, BANDS, np.full(len(BANDS), 25.0))[0], dip(BANDS, 25), atol=2e-3)


@pytest.mark.parametrize("fwhm", [None, np.full(len(BANDS), np.nan)])
def test_without_widths_values_are_interpolated(fwhm):
    assert_allclose(
        resample(library_of(dip(FINE, 15)), BANDS, fwhm)[0], np.interp(BANDS, FINE, dip(FINE, 15))
    )


@pytest.mark.parametrize("fwhm", [None, np.full(6, 10.0)])
def test_nothing_is_invented_past_the_ends_in_a_gap_or_over_missing_values(fwhm):
    channels = FINE[(FINE < 600) | (FINE > 700)]
    library = library_of(np.where(abs(channels - 850) < 20, np.nan, 0.5), channels)
    seen = resample(library, np.array([380, 500, 650, 850, 1020, np.nan]), fwhm)
    assert_allclose(seen[0], [np.nan, 0.5, np.nan, np.nan, np.nan, np.nan])


def test_spectra_from_the_same_sensor_are_left_as_they_are():
    values = dip(BANDS, 15)
    library, fwhm = library_of(values, BANDS.round()), np.full(len(BANDS), 12.0)
    assert_array_equal(resample(library, BANDS, fwhm)[0], values)
    assert_array_equal(resample(library, BANDS[5:], fwhm[5:])[0], values[5:])


def test_without_wavelengths_bands_pair_only_if_they_are_as_many():
    library = library_of([1, 2, 3], [400, 500, 600])
    assert_array_equal(resample(library, np.full(3, np.nan)), [[1, 2, 3]])
    with pytest.raises(UnmixError, match="scene has no wavelengths"):
        resample(library, np.full(4, np.nan))
