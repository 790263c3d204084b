"""Cover types: their count, their fractions inside fields and on edges, and pixels with no layout."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blindunmix import UnmixError, unmix
from blindunmix.solver.core.cover.gaussians import Gaussians, quadratic_terms
from support.images import fields, image, misplaced
from support.mixtures import materials

pytestmark = pytest.mark.once

SPECTRA = materials(5, bands=24, seed=3)


def cover_of(cube, **options):
    return np.moveaxis(unmix(cube, band_axis=-1, find="cover", **options).abundances, 0, -1)


def coarse_fields(count):
    """(63, 63, count) fractions of fields whose edges cut the pixels anywhere."""
    labels = np.kron(np.random.default_rng(0).permutation(36).reshape(6, 6) % count, np.ones((53, 53), int))
    return np.eye(count)[labels[:315, :315]].reshape(63, 5, 63, 5, count).mean(axis=(1, 3))


@pytest.mark.parametrize("variation", [0, 0.02])
def test_a_field_is_wholly_one_type_and_an_edge_is_a_true_fraction(variation):
    truth = coarse_fields(4)
    found, inside = cover_of(image(truth, SPECTRA[:4], variation, noise=0.003)), truth.max(axis=2) == 1
    assert found.shape[2] == 4
    assert np.mean(found[inside].max(axis=1) == 1) > 0.98
    assert misplaced(found[~inside][None], truth[~inside][None]) < 0.03


def test_a_steady_mixture_is_a_cover_type_and_no_material():
    spectra, truth = np.vstack([SPECTRA[:3], 0.7 * SPECTRA[0] + 0.3 * SPECTRA[1]]), fields(4, 96, 16)
    cube = image(truth, spectra, noise=0.003)
    assert unmix(cube, band_axis=-1).count == 3
    assert misplaced(cover_of(cube), truth) < 0.03


def test_ground_that_differs_only_in_brightness_is_told_apart():
    spectra, truth = np.vstack([SPECTRA[:3], SPECTRA[2] / 1.5]), coarse_fields(4)
    assert misplaced(cover_of(image(truth, spectra)), truth) < 0.02


def test_types_may_outnumber_the_bands():
    truth = coarse_fields(5)
    assert misplaced(cover_of(image(truth, SPECTRA[:, ::8], noise=0.003)), truth) < 0.03


@pytest.mark.parametrize("count", [1, 2, 7, 16])
def test_a_given_count_is_used(count):
    found = cover_of(image(coarse_fields(4), SPECTRA[:4]), endmembers=count)
    assert found.shape[2] == count
    assert found.sum(axis=2) == pytest.approx(1, abs=1e-5)


def test_pixels_with_no_layout_give_plain_clusters_and_a_note():
    rng = np.random.default_rng(0)
    truth = np.eye(3)[rng.integers(3, size=2000)]
    found = unmix((truth @ SPECTRA[:3] + 0.01 * rng.standard_normal((2000, 24))).T, find="cover")
    assert misplaced(found.abundances.T[None], truth[None]) < 0.001
    assert "plain clusters" in found.warnings[0]


def test_the_moments_and_distances_are_those_of_the_pixels():
    pixels = np.random.default_rng(0).multivariate_normal([1, -1], [[1, 0.6], [0.6, 0.5]], 500)
    terms = quadratic_terms(pixels.T)
    fitted = Gaussians.of(terms, np.ones((1, 500), np.float32))
    centred = pixels - fitted.means[0]
    distances = np.einsum("ni,ij,nj->n", centred, np.linalg.inv(fitted.covariances[0]), centred)
    assert fitted.covariances[0] == pytest.approx(np.cov(pixels.T, bias=True), abs=2e-3)
    assert (fitted.distance_forms() @ terms)[0] == pytest.approx(distances, abs=1e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=30)
@given(
    side=st.sampled_from([2, 3, 12]),
    bands=st.sampled_from([2, 6, 40]),
    kind=st.sampled_from(["noise", "coarse", "two fields", "one spectrum"]),
    scale=st.sampled_from([1e-12, 1, 1e12]),
    count=st.sampled_from([None, 3]),
)
def test_any_image_gives_fractions_or_our_own_error(side, bands, kind, scale, count):
    values = np.random.default_rng(0).random((side, side, bands))
    values = {
        "noise": values,
        "coarse": 1 + np.round(values),
        "two fields": values[0, np.indices((side, side))[0] * 2 // side],
        "one spectrum": values[0, 0] * np.linspace(0.5, 1, side**2).reshape(side, side, 1),
    }[kind]
    try:
        found = cover_of(scale * values, endmembers=count)
    except UnmixError:
        return
    assert found.sum(axis=2) == pytest.approx(1, abs=1e-5)
