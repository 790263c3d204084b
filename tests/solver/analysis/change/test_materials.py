from dataclasses import replace
from pathlib import Path

import pytest

from blindunmix.solver.analysis.change.materials import match_materials
from blindunmix.solver.errors import UnmixError
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import merged
from blindunmix.solver.results import Endmember, Result
from support.stripes import SPECTRA, WAVELENGTH_NM

IN_ORDER = [[0], [1], [2], [3]]


def result(spectra, names, named_by="default", wavelength_nm=WAVELENGTH_NM):
    endmembers = tuple(Endmember(spectrum, name, named_by) for spectrum, name in zip(spectra, names))
    return Result(Path(), (), "", Options(), wavelength_nm, wavelength_nm * float("nan"), {}, endmembers)


def test_materials_are_matched_by_spectrum():
    assert match_materials(result(SPECTRA, "abcd"), result(SPECTRA, "abcd")).cautions == ()
    matching = match_materials(result(SPECTRA, "abcd"), result(SPECTRA[::-1], "abcd"))
    assert matching.maps == (IN_ORDER, IN_ORDER[::-1])
    assert "a was compared with the later result's d" in matching.cautions[0]


def test_the_users_names_match_spectra_that_differ():
    matching = match_materials(result(SPECTRA, "abcd", "user"), result(SPECTRA + 0.1, "abcd", "user"))
    assert matching.maps[1] == IN_ORDER
    assert "spectra differ" in matching.cautions[0]


def test_another_sensor_is_matched_on_the_bands_that_both_have():
    other_sensor = result(SPECTRA[:, ::3], "abcx", "user", WAVELENGTH_NM[::3])
    assert match_materials(result(SPECTRA, "abcd", "user"), other_sensor).maps[1] == IN_ORDER


def test_another_abundance_model_gets_a_caution():
    full = replace(result(SPECTRA, "abcd"), options=Options(abundances="full"))
    assert "abundance models" in match_materials(result(SPECTRA, "abcd"), full).cautions[0]


def test_merges_of_both_dates_join_up():
    plain = result(SPECTRA, "abcd", "user")
    a, b, c, d = plain.endmembers
    earlier, later = (
        replace(plain, endmembers=each) for each in ((merged([a, b]), c, d), (d, merged([b, c]), a))
    )
    matching = match_materials(earlier, later)
    assert matching.names == ("a + b + c", "d")
    assert matching.maps == ([[0, 1], [2]], [[1, 2], [0]])


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        (result(SPECTRA[:3], "abc"), "has 2 materials and the later 3"),
        (result(SPECTRA[[0, 2]], "ab"), "b is another material .* 53° away"),
        (result(SPECTRA[[0, 2]], "ab", "user"), "b is another material"),
        (result(SPECTRA[[0, 2]], "ac", "user"), "no material like b"),
    ],
)
def test_other_materials_are_refused(later, cause):
    with pytest.raises(UnmixError, match=cause):
        match_materials(result(SPECTRA[:2], "ab", "user"), later)
