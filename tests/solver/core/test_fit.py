import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blindunmix import UnmixError
from blindunmix.solver.core.fit import fit
from blindunmix.solver.errors import Cancelled
from blindunmix.solver.options import Options
from support.mixtures import fitted, materials, mean_error, mixtures, paired, spectra_of

SPECTRA = materials(4)
REGIMES = {
    "exact mixing": mixtures(SPECTRA)[0],
    "varying materials": mixtures(SPECTRA, alpha=0.1, variation=0.02, noise=0.002)[0],
}
both_regimes = pytest.mark.parametrize("regime", REGIMES)


@both_regimes
def test_it_finds_the_count_the_spectra_and_their_brightness(regime):
    found = fitted(REGIMES[regime])
    assert (found.count, found.plausible, found.details["regime"]) == (4, (4,), regime)
    order, errors = paired(spectra_of(found), SPECTRA)
    assert errors.max() < 0.6
    assert spectra_of(found)[order].mean(axis=1) == pytest.approx(SPECTRA.mean(axis=1), rel=0.02)
    assert found.evidence[4] > 1 > found.evidence[5]
    assert {count: len(each.spectra) for count, each in found.solutions.items()} == {
        n: n for n in range(2, 7)
    }


@pytest.mark.parametrize(
    ("count", "scene", "bound"),
    [
        (5, {"noise": 0.05, "pixels": 10_000}, 1.5),
        (12, {"noise": 0.003, "pixels": 10_000}, 0.7),
        (20, {"noise": 0.0003, "pixels": 5000}, 1.0),
        (4, {"purest": 0.7, "alpha": 1}, 1.0),
        (3, {"noise": 0}, 0.05),
        (3, {"pixels": 40}, 2.0),
    ],
    ids=["20 dB", "12 materials", "20 materials", "no pure pixels", "no noise", "fewer pixels than bands"],
)
def test_hard_scenes(count, scene, bound):
    spectra = materials(count, seed=1)
    found = fitted(mixtures(spectra, **scene)[0])
    assert found.count == count
    assert mean_error(found, spectra) < bound


@pytest.mark.parametrize(("bands", "count"), [(4, 3), (6, 3), (8, 4), (12, 5)])
def test_multispectral_scenes(bands, count):
    spectra = materials(count, bands, seed=2)
    found = fitted(mixtures(spectra, noise=0.002)[0])
    assert found.count == count
    assert mean_error(found, spectra) < 1


def test_one_material_in_changing_light():
    pixels = mixtures(SPECTRA[:1])[0] * np.linspace(0.3, 1, 3000)[:, None]
    assert fitted(pixels).plausible == (1,)


def test_a_few_repeated_spectra_are_the_materials():
    found = fitted(np.repeat(SPECTRA, 200, axis=0))
    assert found.count == 4
    assert mean_error(found, SPECTRA) < 0.01


def test_a_handful_of_noisy_pixels_are_not_a_material_each():
    assert fitted(mixtures(SPECTRA[:2], pixels=20, noise=0.1, variation=0.1)[0]).count <= 4
    assert fitted(np.random.default_rng(0).normal(0.1, 1, (21, 256))).count <= 4


@both_regimes
def test_the_answer_ignores_units_order_and_tiling(regime):
    pixels, rng = REGIMES[regime], np.random.default_rng(0)
    bands, plain = rng.permutation(100), spectra_of(fitted(pixels))
    changed = spectra_of(fitted(10_000 * rng.permutation(np.tile(pixels, (4, 1)))[:, bands])) / 10_000
    assert len(changed) == 4
    assert changed[paired(changed, plain[:, bands])[0]] == pytest.approx(plain[:, bands], abs=2e-3)


@both_regimes
def test_the_same_seed_gives_the_same_spectra(regime):
    assert np.array_equal(*(spectra_of(fitted(REGIMES[regime], seed=7)) for _ in range(2)))


def shade(pixels, rng):
    pixels *= rng.uniform(0.1, 1, (len(pixels), 1))


def hot_pixels(pixels, rng):
    pixels[:10] = rng.uniform(0, 3, (10, 100))


def glare(pixels, rng):
    pixels[:15] += 2


def spikes(pixels, rng):
    pixels[np.arange(30), rng.integers(0, 100, 30)] = 8
    pixels[100:130, 40] = 3


def saturation(pixels, rng):
    pixels[:40], pixels[40:80] = 1.2, np.minimum(3 * pixels[40:80], 1.2)


def noisy_bands(pixels, rng):
    pixels[:, 50:55] += rng.standard_normal((len(pixels), 5))


@both_regimes
@pytest.mark.parametrize("fault", [shade, hot_pixels, glare, spikes, saturation, noisy_bands])
def test_faults_neither_become_materials_nor_hide_one(regime, fault):
    pixels = REGIMES[regime].copy()
    fault(pixels, np.random.default_rng(0))
    found = fitted(pixels)
    assert found.count == 4
    assert mean_error(found, SPECTRA) < 0.6
    assert found.noisy == (tuple(range(50, 55)) if fault is noisy_bands else ())


def test_dark_water_is_one_material():
    spectra = np.vstack([SPECTRA[:3], 0.03 * np.exp(-np.arange(100) / 20)])
    land, water = (
        mixtures(spectra[:3], alpha=0.1, variation=0.03)[0],
        mixtures(spectra[3:], 500, 0.001, seed=1)[0],
    )
    found = fitted(np.vstack([land, water]))
    order, errors = paired(spectra_of(found), spectra)
    assert found.count == 4 and errors.max() < 2


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_lake_barely_above_the_noise_gets_its_own_spectrum(seed):
    spectra = np.vstack([SPECTRA[:3], 0.02 * np.exp(-np.arange(100) / 20)])
    found = fitted(np.vstack([mixtures(spectra[:3])[0], mixtures(spectra[3:], 1000, seed=seed)[0]]))
    assert found.count == 4
    # Noise turns each pixel of the lake by over 30°.
    assert paired(spectra_of(found), spectra)[1].max() < 5


@pytest.mark.parametrize(("patch", "count"), [(1, 3), (16, 4)])
def test_a_small_patch_is_a_rare_find_and_a_lone_pixel_is_nothing(patch, count):
    common = mixtures(SPECTRA[:3], pixels=20_000)[0].astype("float32")
    strange = np.vstack([mixtures(SPECTRA[3:], patch)[0], mixtures(SPECTRA[:3], 500, seed=1)[0]]).astype(
        "float32"
    )
    found = fit(common, strange, None, Options(), lambda done: None)
    assert (found.count, found.solutions[3].rare) == (3, count - 3)
    assert mean_error(found, SPECTRA[:count]) < 0.3


def test_it_says_which_endmembers_have_no_pure_pixels():
    pixels, fractions = mixtures(SPECTRA, pixels=6000)
    found = fitted(pixels[fractions[:, 0] < 0.7])
    assert found.solutions[4].extrapolated[paired(spectra_of(found), SPECTRA)[0]].tolist() == [
        True,
        False,
        False,
        False,
    ]


def test_the_spread_grows_with_the_noise_and_is_of_the_errors_size():
    quiet, loud = (fitted(mixtures(SPECTRA, noise=noise)[0]) for noise in (0.002, 0.02))
    spreads = [found.solutions[4].spread_deg.mean() for found in (quiet, loud)]
    assert spreads[1] > 3 * spreads[0]
    assert spreads[1] == pytest.approx(mean_error(loud, SPECTRA), rel=0.7)


@both_regimes
@pytest.mark.parametrize("asked", [1, 3, 9])
def test_a_given_count_is_used_and_the_count_found_is_still_told(regime, asked):
    found = fitted(REGIMES[regime], endmembers=asked)
    assert (len(spectra_of(found)), found.count) == (asked, 4)


@both_regimes
def test_reaching_the_maximum_is_said(regime):
    found = fitted(REGIMES[regime], max_endmembers=3)
    assert found.count == 3
    assert "maximum of 3" in found.warnings[0]
    assert 4 in found.plausible


def test_the_overestimate_rises_when_the_count_nears_it():
    spectra = 0.1 + 0.6 * (np.arange(150) // 10 == np.arange(15)[:, None])
    found = fitted(mixtures(spectra, alpha=0.02, variation=0.05, noise=0.001)[0])
    assert (found.count, found.details["regime"]) == (15, "varying materials")


def test_impossible_requests_name_the_cause():
    with pytest.raises(UnmixError, match="only one valid pixel"):
        fitted(SPECTRA[:1])
    with pytest.raises(UnmixError, match="in 5 usable bands"):
        fitted(REGIMES["exact mixing"][:, :5], endmembers=6)


@both_regimes
def test_a_tick_can_cancel_it(regime):
    def cancel_late(done):
        if done > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit(REGIMES[regime], REGIMES[regime][:0], None, Options(), cancel_late)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=40)
@given(
    pixels=st.sampled_from([2, 3, 7, 30, 200]),
    bands=st.sampled_from([2, 3, 6, 40]),
    kind=st.sampled_from(["noise", "signed", "negative", "coarse", "one ray", "sparse"]),
    scale=st.sampled_from([1e-12, 1, 1e12]),
    options=st.sampled_from([{}, {"endmembers": 2}, {"method": "paper"}]),
    seed=st.integers(0, 99),
)
def test_any_pixels_give_finite_spectra_or_our_own_error(pixels, bands, kind, scale, options, seed):
    values = np.random.default_rng(seed).random((pixels, bands))
    values = {
        "noise": values,
        "signed": values - 0.5,
        "negative": -values,
        "coarse": 1 + np.round(values),
        "one ray": np.outer(values[:, 0], values[0]),
        "sparse": values * (values >= values.max(axis=1, keepdims=True)),
    }[kind]
    try:
        spectra = spectra_of(fitted(scale * values, **options))
    except UnmixError:
        return
    assert np.isfinite(spectra).all() and spectra.any(axis=1).all()
