import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindunmix.solver.metadata.units import to_nanometres, widths_to_nanometres


@pytest.mark.parametrize(
    ("values", "units"),
    [
        ([400, 2500], ["nm", "Nanometers", "NANOMETRES", "Unknown", "", None, "Micrometers"]),
        ([0.4, 2.5], ["um", "µm", "μm", "Microns", "Mikrometer", "?m", "Unknown", None, "Nanometers"]),
        ([0.0004, 0.0025], ["mm", "Millimeters"]),
        ([4e-7, 2.5e-6], ["m", "Meters", None]),
        ([4000, 25000], ["Angstroms", "Å"]),
        ([25000, 4000], ["Wavenumber", "cm-1", "1/cm", "cm⁻¹"]),
    ],
)
def test_units_as_files_spell_them(values, units):
    for unit in units:
        assert to_nanometres(values, unit).tolist() == [400, 2500], unit


@pytest.mark.parametrize(
    ("values", "unit"), [([1, 2, 3], None), ([400, 500], "Index"), ([1.4, 5.3], "GHz"), ([0, 0], "nm")]
)
def test_what_is_no_wavelength_gives_none(values, unit):
    assert to_nanometres(values, unit) is None


def test_unused_bands_have_no_wavelength_and_widths_follow_the_centres_unit():
    centres = np.array([0, 0.4554])
    in_nm = to_nanometres(centres, None)
    np.testing.assert_array_equal(in_nm, [np.nan, 455.4])
    np.testing.assert_array_equal(widths_to_nanometres(np.array([0, 0.01]), centres, in_nm), [np.nan, 10])


@pytest.mark.filterwarnings("error")
@given(st.lists(st.floats()), st.none() | st.text())
def test_any_values_give_positive_wavelengths_or_none(values, unit):
    converted = to_nanometres(values, unit)
    assert converted is None or (len(converted) == len(values) and not (converted <= 0).any())
