from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import nnls

from blindunmix.solver.core.abundances.mixing import Intimate
from blindunmix.solver.core.abundances.unmixer import Unmixer
from blindunmix.solver.core.abundances.variation import variations_in
from blindunmix.solver.core.material import Material
from support.mixtures import materials, mixtures


def fractions_of(pixels, spectra, model="sparse"):
    varied = [Material(*each) for each in zip(spectra, variations_in(pixels, spectra))]
    return Unmixer(varied, model).unmix(pixels).abundances.T


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


@pytest.mark.parametrize("count", [1, 2, 3, 7, 14])
def test_with_no_noise_it_is_exact(count):
    spectra = materials(count)
    pixels, truth = mixtures(spectra, 500, noise=0)
    assert fractions_of(0.5 * pixels, spectra) == pytest.approx(truth, abs=2e-3)


@pytest.mark.parametrize("concentration", [[1] * 4, [0.3] * 10, [1, 1, 1, 0.25], [1, 1, 1, 0.08]], ids=str)
def test_where_every_pixel_is_mixed_it_is_about_as_good_as_least_squares(concentration):
    rng, spectra = np.random.default_rng(0), materials(len(concentration))
    truth = rng.dirichlet(concentration, 3000)
    pixels = truth @ spectra + 0.005 * rng.standard_normal((3000, 100))
    assert rmse(fractions_of(pixels, spectra), truth) < 1.6 * rmse(
        fractions_of(pixels, spectra, "scaled"), truth
    )


def test_a_material_that_is_not_there_gets_nothing():
    spectra = materials(4)
    pixels = mixtures(spectra[:3], variation=0.03)[0]
    assert fractions_of(pixels, spectra, "scaled")[:, 3].mean() > 0.005
    assert np.mean(fractions_of(pixels, spectra)[:, 3] > 0) < 0.005


def test_a_rare_material_that_is_like_a_common_one_keeps_its_own_pixels():
    spectra = materials(4)
    pixels = mixtures(spectra[:3], variation=0.03)[0]
    spectra[3] = 0.9 * spectra[0] + 0.1 * spectra[3]
    pixels[:10] = spectra[3]
    rare = fractions_of(pixels, spectra)[:, 3]
    assert rare[:10].min() > 0.9 and rare[10:].mean() < 0.03


def test_it_picks_the_pair_that_a_naive_search_would():
    rng, spectra = np.random.default_rng(0), materials(6)
    pairs = np.array([rng.choice(6, 2, replace=False) for _ in range(300)])
    pixels = np.einsum("np,npb->nb", rng.uniform(0.3, 0.7, (300, 2)), spectra[pairs])
    pixels += 0.002 * rng.standard_normal(pixels.shape)
    naive = [min(combinations(range(6), 2), key=lambda s: nnls(spectra[list(s)].T, p)[1]) for p in pixels]
    sparse = [
        Material(s, replace(v, mixes_freely=False)) for s, v in zip(spectra, variations_in(pixels, spectra))
    ]
    found = [tuple(np.flatnonzero(row)) for row in Unmixer(sparse, "sparse").unmix(pixels).abundances.T]
    assert np.mean([a == b for a, b in zip(found, naive)]) > 0.97


def test_a_class_of_unlike_spectra_is_mapped_as_one():
    spectra = materials(6, seed=1)
    pixels, truth = mixtures(spectra, alpha=0.15)
    classes = [Material(group.mean(axis=0), examples=group) for group in spectra.reshape(3, 2, -1)]
    by_class, by_mean = (Unmixer(classes, model).unmix(pixels).abundances.T for model in ("sparse", "scaled"))
    truth = truth.reshape(-1, 3, 2).sum(axis=2)
    assert rmse(by_class, truth) < min(0.05, rmse(by_mean, truth) / 3)


@pytest.mark.parametrize("model", ["sparse", "scaled", "full", "nonnegative"])
@pytest.mark.parametrize("black", [0, 1e-6])
def test_shade_is_the_light_that_a_pixel_lacks(model, black):
    spectra = np.vstack([materials(3), np.full(100, black)])
    pixels, truth = mixtures(spectra, 300, noise=0, alpha=1)
    given = [Material(spectrum, shade=i == 3) for i, spectrum in enumerate(spectra)]
    assert pytest.approx(truth, abs=1e-4) == Unmixer(given, model).unmix(pixels).abundances.T


def test_albedo_follows_hapkes_formula_and_comes_back():
    albedo, mu0 = np.linspace(0, 1, 11), np.cos(np.radians(30))

    def h(mu, w):
        return (1 + 2 * mu) / (1 + 2 * mu * np.sqrt(1 - w))

    reflectance = albedo * h(mu0, albedo) * h(1, albedo) / (h(mu0, 1) * h(1, 1))
    assert Intimate(30, 0).reflectance(albedo) == pytest.approx(reflectance)
    assert Intimate(30, 0).linear(reflectance) == pytest.approx(albedo)
