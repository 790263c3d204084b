import numpy as np
import pytest
from numpy.testing import assert_allclose

from blindunmix.solver.spectra import Library, rank_matches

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
        ({"slate": away(0.6, 1), "coal": away(0.8, 2)}, True),
    ],
)
def test_a_featureless_spectrum_is_named_only_without_a_rival(candidates, close):
    assert matches(FLAT, candidates)[0].close is close


def test_shared_features_name_a_spectrum_in_spite_of_a_rival():
    assert matches(away(20, 1), {"oak": away(23, 1), "ash": away(16, 1)})[0].close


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
