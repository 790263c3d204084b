import numpy as np
import pytest
from numpy.testing import assert_allclose

from blindunmix.solver.naming import short_name
from blindunmix.solver.naming.library.ranking import rank_matches
from blindunmix.solver.spectra import Library

BANDS = np.arange(400.0, 1000, 10)
FLAT = np.ones(len(BANDS))


def wave(cycles):
    """Orthogonal to FLAT and to other waves, and as long as FLAT."""
    return np.sqrt(2) * np.sin(2 * np.pi * cycles * np.arange(len(BANDS)) / len(BANDS))


def away(degrees, cycles):
    return FLAT + np.tan(np.radians(degrees)) * wave(cycles)


def matches(spectrum, candidates):
    library = Library(list(candidates), np.array(list(candidates.values()), dtype=float), BANDS)
    return rank_matches(spectrum[None], library, BANDS)[0]


def test_matches_are_ranked_by_angle_whatever_their_scale():
    ranked = matches(0.2 * FLAT, {"far": away(20, 1), "near": 10_000 * away(2, 2), "middle": away(8, 3)})
    assert [(match.name, match.close) for match in ranked] == [
        ("near", True),
        ("middle", False),
        ("far", False),
    ]
    assert_allclose([match.angle_deg for match in ranked], [2, 8, 20])
    assert np.linalg.norm(ranked[0].spectrum) == pytest.approx(np.linalg.norm(0.2 * FLAT))


@pytest.mark.parametrize(
    ("candidates", "close"),
    [
        ({"slate": away(6, 1)}, False),
        ({"slate": away(3, 1), "coal": away(4, 2)}, False),
        ({"slate": away(3, 1), "coal": away(7, 2)}, True),
        ({"slate 1": away(3, 1), "Slate 2": away(4, 2)}, True),
        ({"slate": away(0.6, 1), "coal": away(0.8, 2)}, False),
        ({"red tile": away(2, 1), "red sand": away(3, 2)}, False),
    ],
)
def test_a_featureless_spectrum_is_named_only_without_a_rival(candidates, close):
    assert matches(FLAT, candidates)[0].close is close


def dipped(*centres_nm, depth=0.3, bands=BANDS):
    return 1 - depth * sum(np.exp(-0.5 * ((bands - centre) / 20) ** 2) for centre in centres_nm)


def test_absorptions_count_before_the_whole_shape():
    slope = np.linspace(0.5, 1.5, len(BANDS))
    spectrum = slope * dipped(600, 850, depth=0.1)
    best, *others = matches(spectrum, {"ramp": slope, "one": dipped(600), "both": dipped(600, 850)})
    assert (best.name, best.close, best.features_nm) == ("both", True, (600, 850))
    assert best.angle_deg > 10 and not any(other.close for other in others)
    assert [(other.name, other.features_nm) for other in others] == [("one", (600,)), ("ramp", ())]


@pytest.mark.parametrize("wrong", [dipped(600, depth=0.005), dipped(600, 850), dipped(630), 2 - dipped(600)])
def test_a_feature_that_is_fainter_extra_shifted_or_a_peak_does_not_fit(wrong):
    noisy = dipped(600) * (1 + 0.02 * wave(3))
    assert matches(dipped(600, depth=0.15), {"wrong": wrong, "right": noisy})[0].name == "right"


def test_materials_with_the_same_absorptions_make_only_a_guess():
    best = matches(dipped(600, depth=0.2), {"oak": dipped(600), "ash": dipped(600, depth=0.35)})[0]
    assert best.plausible and not best.close


def test_absorptions_that_the_library_lacks_name_nothing():
    best = matches(dipped(600, depth=0.5), {"a": dipped(850), "b": FLAT})[0]
    assert not best.plausible and best.features_nm == ()


@pytest.mark.parametrize(
    ("bands", "stretch"),
    [(np.arange(400.0, 1000), 1), (BANDS[::-1], 1), (np.r_[BANDS[:40], BANDS[35:] + 1], 1), (BANDS, 12)],
    ids=["1 nm", "descending", "two detectors", "thermal"],
)
def test_features_are_found_on_any_bands_in_noise(bands, stretch):
    library = Library(["a", "b"], np.array([dipped(at, bands=bands) for at in (700, 760)]), stretch * bands)
    noise = np.random.default_rng(0).normal(0, 0.003, len(bands))
    spectrum = bands * (dipped(760, depth=0.15, bands=bands) + noise)
    [[best, _]] = rank_matches(spectrum[None], library, stretch * bands)
    assert (best.name, best.close) == ("b", True)
    assert best.features_nm == pytest.approx([760 * stretch], rel=0.015)


@pytest.mark.parametrize("spectrum", [0 * FLAT, -dipped(600), dipped(600) - 0.8, np.nan * FLAT])
def test_spectra_that_are_not_reflectance_name_nothing(spectrum):
    with np.errstate(all="raise", under="ignore"):
        assert not any(match.close for match in matches(spectrum, {"a": dipped(850), "b": FLAT}))


@pytest.mark.parametrize(
    ("name", "short"),
    [
        ("Alunite GDS84 Na03 BECKa AREF", "Alunite"),
        ("Opalized Tuff CU00-15E ASDFRb AREF (2)", "Opalized Tuff"),
        ("Kaol.5+MuscCU91-250A AMX13 BECKb AREF", "Kaolinite + Muscovite"),
        ("Seawater_Coast_Chl SW1 BECKa AREF", "Seawater Coast Chl"),
        ("2-Aminopurine SA-A3509 85K ASDHRa AREF", "2-Aminopurine"),
        ("calcite1.spc Calcite WS272", "Calcite"),
        ("Core DH12 at 40.5 m", "Core DH12 at 40.5 m"),
    ],
)
def test_only_usgs_titles_are_shortened(name, short):
    assert short_name(name) == short


def test_a_spectrum_that_covers_few_bands_cannot_win_by_that():
    stub = np.where(BANDS < 480, 1, np.nan)
    assert [match.name for match in matches(FLAT, {"stub": stub, "whole": away(3, 1)})] == ["whole"]
    assert not matches(FLAT, {"stub": stub})[0].close


def test_unused_bands_do_not_count():
    spectrum, spiked = np.where(BANDS == 700, np.nan, 1), np.where(BANDS == 700, 50, 1)
    assert matches(spectrum, {"a": spiked})[0].angle_deg == pytest.approx(0, abs=1e-4)


def test_error_bars_empty_spectra_and_other_wavelengths_match_nothing():
    assert matches(FLAT, {"error bars to preceding": FLAT, "zero": 0 * FLAT, "none": np.nan * FLAT}) == []
    thermal = Library(["a"], FLAT[None], BANDS + 8000)
    assert rank_matches(FLAT[None], thermal, BANDS) == [[]]


@pytest.mark.parametrize(("others", "is_guess"), [("ab", True), ("abcdef", False)])
def test_a_shape_that_many_materials_share_is_no_guess(others, is_guess):
    best = matches(FLAT, {name: away(0.6, cycles) for cycles, name in enumerate(others, 1)})[0]
    assert (best.close, best.plausible) == (False, is_guess)
