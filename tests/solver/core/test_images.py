"""What the search makes of an image's layout and brightness."""

import numpy as np
import pytest

from blindunmix import unmix
from blindunmix.solver.core.abundances.mixing import Intimate
from blindunmix.solver.core.sampling.windows import ROW, image_windows, spectral_windows
from support.images import fields, image, misplaced, smooth_noise, with_disc
from support.mixtures import fitted, materials, paired, spectra_of

pytestmark = pytest.mark.once

SPECTRA = materials(5, bands=50, seed=3)
THREE = fields(3)
exact_or_not = pytest.mark.parametrize("variation", [0, 0.01])


def fractions_of(cube):
    return np.moveaxis(unmix(cube, band_axis=-1).abundances, 0, -1)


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


def test_shaded_land_in_haze_holds_no_water():
    haze = 0.25 * np.exp(-np.arange(50) / 12)
    spectra, truth = np.vstack([SPECTRA[:2], np.full(50, 0.01)]), fields(3, 96, 16)
    light = np.clip(0.8 + 0.1 * smooth_noise(np.random.default_rng(1), 96, 1), 0.4, 1.1)
    found = unmix(image(truth, spectra) * light + haze, band_axis=-1)
    water = found.abundances[found.endmembers.sum(axis=0).argmin()]
    assert water[truth[..., 2] == 0].mean() < 0.01
    assert water[truth[..., 2] > 0.99].mean() > 0.95


@exact_or_not
def test_thin_cloud_spoils_no_material(variation):
    cube = image(THREE, SPECTRA[:3], variation)
    cube[:10, :30] = (cube[:10, :30] + 1.5 * SPECTRA[3]) / 2
    assert paired(spectra_of(fitted(cube)), SPECTRA[:3])[1].max() < 2


def test_a_band_from_a_coarser_grid_makes_no_material_of_the_edges():
    cube = image(fields(3, 96, 16), SPECTRA[:3, ::5])
    cube[..., 7] = np.kron(cube[..., 7].reshape(16, 6, 16, 6).mean(axis=(1, 3)), np.ones((6, 6)))
    assert len(spectra_of(fitted(cube))) == 3


def test_rare_finds_take_no_band_from_the_main_materials():
    truth = with_disc(np.roll(with_disc(fields(3, side=128)), 50, axis=0))
    spectra = 0.1 + 0.5 * np.array(
        [[1, 0, 0, 0.3], [0, 1, 0, 0.3], [0, 0, 1, 0.3], [0, 0, 0, 1], [1, 1, 0, -0.15]]
    )
    found = fitted(image(truth, spectra))
    assert (found.count, found.solutions[3].rare) == (3, 2)


def test_pale_powders_that_differ_only_in_brightness_are_found():
    shares = np.kron(np.linspace(0, 1, 6), np.ones((48, 8)))
    truth = np.stack([shares, 1 - shares], axis=2)
    albedo = 1 - image(truth, np.array([[0.02], [0.004]]) * np.ones(30), noise=2e-5)
    found = unmix(Intimate(30, 0).reflectance(albedo), band_axis=-1, mixing="intimate").abundances
    assert misplaced(np.moveaxis(found, 0, -1), truth) < 0.05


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
