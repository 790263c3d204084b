"""What the search makes of an image's layout and brightness."""

import numpy as np
import pytest

from blindunmix import unmix
from blindunmix.solver.core.sampling.windows import ROW, image_windows, spectral_windows
from support.images import fields, image, smooth_noise, with_disc
from support.mixtures import fitted, materials, paired, spectra_of

pytestmark = pytest.mark.once

SPECTRA = materials(5, bands=50, seed=3)
THREE = fields(3)
exact_or_not = pytest.mark.parametrize("variation", [0, 0.01])


def fractions_of(cube):
    return np.moveaxis(unmix(cube, band_axis=-1).abundances, 0, -1)


def misplaced(found, truth):
    """The share of the ground that is given to a wrong material."""
    assert found.shape == truth.shape
    nearest = np.einsum("rci,rcj->ij", truth, found / np.linalg.norm(found, axis=(0, 1))).argmax(axis=1)
    return np.abs(found[..., nearest] - truth).sum(axis=2).mean() / 2


def is_clear(found):
    return len(found.plausible) == 1 and not found.unexplained


def test_a_plain_scene_is_clear():
    found = fitted(image(THREE, SPECTRA[:3]))
    assert found.count == 3 and is_clear(found) and found.details["used_layout"]
    assert sorted(found.evidence) == sorted(found.solutions)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_a_small_material_is_found_with_its_own_area(as_matrix):
    truth = with_disc(fields(3, side=128))
    cube = image(truth, SPECTRA[:4], variation=0.02)
    found = unmix(cube.reshape(-1, 50) if as_matrix else cube, band_axis=-1)
    order, errors = paired(found.endmembers.T, SPECTRA[:4])
    assert found.count == 4 and errors[3] < 2
    disc = found.abundances[order[3]].ravel()
    assert disc.sum() == pytest.approx(truth[..., 3].sum(), rel=0.15)
    assert np.mean(disc[truth[..., 3].ravel() == 0] > 0) < 0.001


def test_ground_that_is_left_unexplained_is_placed():
    found = fitted(image(with_disc(fields(3, side=128)), SPECTRA[:4]), max_endmembers=3)
    assert np.hypot(found.unexplained[0] - 20, found.unexplained[1] - 42) < 4


@exact_or_not
@pytest.mark.parametrize("kind", ["slopes", "a cloud's shadow"])
def test_shade_is_no_material(kind, variation):
    light = np.clip(0.7 + 0.2 * smooth_noise(np.random.default_rng(1), 64, 1), 0.2, 1.2)
    if kind != "slopes":
        light = np.where(np.arange(64) < 24, 0.35, 1)[:, None]
    assert misplaced(fractions_of(image(THREE, SPECTRA[:3], variation) * light), THREE) < 0.03


@exact_or_not
def test_a_seam_in_a_mosaic_doubles_nothing(variation):
    cube = image(THREE, SPECTRA[:3], variation, noise=0.0005)
    cube[:, 32:] *= 1.2 + 0.05 * np.cos(np.linspace(0, 5, 50))
    assert fitted(cube).count == 3


def test_speckle_is_no_material():
    spectra = np.array([SPECTRA[0], 0.85 * SPECTRA[0] + 0.15 * SPECTRA[1]])
    cube, bump = image(fields(2), spectra, variation=0.002), np.exp(-(((np.arange(50) - 35) / 3) ** 2))
    cube += 0.05 * np.random.default_rng(1).standard_normal((64, 64, 1)) * bump
    found = fitted(cube)
    assert found.count == 2
    assert paired(spectra_of(found), np.delete(spectra, found.noisy, axis=1))[1].max() < 1.5


def test_a_scene_with_no_corners_is_not_called_clear():
    pixels = SPECTRA[0] * (1 + 0.1 * smooth_noise(np.random.default_rng(0), 64, 50))
    assert not is_clear(fitted(pixels))


def test_only_whole_squares_are_windows():
    places = np.array([0, 1, 2, ROW, ROW + 1, 2 * ROW + 1, 2 * ROW + 2])
    assert image_windows(places).tolist() == [[0, 1, 3, 4]]


def test_with_no_layout_a_window_holds_like_pixels():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0, 1, (1001, 3)), rng.normal(30, 0.1, (8, 3))])
    windows = spectral_windows(points)
    assert set(windows.ravel()) == set(range(1009)) and (windows > 1000).all(axis=1).any()
    assert points[windows].std(axis=1).mean() < 0.4
