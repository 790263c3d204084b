import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from blindunmix.solver.core.linalg import angles, lengths
from blindunmix.solver.demo import Truth, score, write_demo_scene
from blindunmix.solver.demo.landscape import landscape
from blindunmix.solver.raster import open_scene, read_map
from blindunmix.solver.raster.ground import pixel_areas_m2


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "scene.tif"
    return path, write_demo_scene(path)


def test_the_scene_has_a_place_and_wavelengths(demo):
    with open_scene([str(demo[0])]) as scene:
        assert "UTM zone 33N" in scene.grid.crs_name
        assert pixel_areas_m2(scene.grid, scene.grid.whole) == 25
        assert_array_equal(scene.bands.wavelength_nm, np.arange(420, 2420, 10))


@pytest.fixture(scope="module")
def pure(demo):
    """By material: its pure pixels and its typical spectrum, in the bands that hold values."""
    cube, truth = read_map(demo[0]), demo[1]
    used = np.isfinite(cube).all(axis=(1, 2))
    assert used.sum() == 179
    return {
        name: (cube[:, cover > 0.99][used].T, spectrum[used])
        for name, cover, spectrum in zip(truth.names, truth.abundances, truth.spectra)
    }


def test_each_materials_pure_pixels_lie_about_its_typical_spectrum(pure):
    for name, (pixels, typical) in pure.items():
        assert angles(pixels.mean(axis=0)[None], typical[None]) < 2, name
        assert np.median(lengths(pixels)) == pytest.approx(lengths(typical), rel=0.2), name


@pytest.mark.parametrize("name", ["vegetation", "soil", "dry grass", "water", "asphalt", "roof tile"])
def test_materials_vary_in_brightness_and_in_shape_beyond_the_noise(pure, name):
    pixels = pure[name][0]
    strengths = np.linalg.svd(pixels, compute_uv=False)
    assert strengths[2] > 2 * strengths[10]
    assert np.std(np.log(lengths(pixels))) > 0.06


def test_shadows_are_dark_and_blue(pure):
    pixels = pure["vegetation"][0]
    brightness = lengths(pixels)
    shaded = brightness < 0.5 * np.median(brightness)
    blue = pixels[:, :5].mean(axis=1) / brightness
    assert shaded.sum() > 20 and np.median(blue[shaded]) > 1.2 * np.median(blue)


def test_asphalt_and_the_white_roof_differ_mostly_in_brightness(pure):
    dark, bright = pure["asphalt"][1], pure["white roof"][1]
    assert angles(dark[None], bright[None]) < 3 and lengths(bright) > 3 * lengths(dark)


def test_fractions_sum_to_one_and_one_material_is_a_small_patch(demo):
    abundances = demo[1].abundances
    assert abundances.min() >= 0
    assert_allclose(abundances.sum(axis=0), 1, atol=1e-5)
    court = abundances[demo[1].names.index("blue court")]
    assert 15 < court.sum() < 40 and np.ptp(np.argwhere(court), axis=0).max() < 12


def test_the_seed_decides_the_landscape():
    first, again, other = (landscape(64, np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert_array_equal(first.abundances, again.abundances)
    assert_array_equal(first.deviations, again.deviations)
    assert not np.array_equal(first.abundances, other.abundances)


def row_of(*materials):
    """Maps of one row of pure pixels."""
    return np.eye(max(materials) + 1)[:, None, list(materials)]


TRUTH = Truth(
    ("dark", "bright", "small"), np.array([[1.0, 0, 1], [4, 0, 1], [0, 1, 1]]), row_of(0, 0, 1, 1, 2)
)


def test_a_score_pairs_by_the_maps_whatever_the_order_and_the_empty_bands():
    spectra = np.array([[0, 1, np.nan], [1, 0, np.nan], [1, np.tan(np.radians(10)), np.nan]])
    scored = score(TRUTH, spectra, row_of(2, 2, 1, 1, 0))
    assert scored.misplaced == pytest.approx(0)
    assert [each.angle_deg for each in scored.materials] == pytest.approx([10, 0, 0])


def test_a_split_material_is_added_up_and_a_missed_one_is_misplaced():
    scored = score(TRUTH, np.array([[1.0, 0.1, 1], [1, -0.1, 1], [4, 0, 1]]), row_of(0, 1, 2, 2, 2))
    heading, _, *rows, misplaced = scored.lines()
    assert "3 materials; 3 found" in heading and "20.0% of the ground" in misplaced
    assert [" ".join(row.split()) for row in rows] == [
        "dark 0.0 deg 2 2 in 2 parts",
        "bright 0.0 deg 2 3",
        "small not found 1 0",
    ]


def test_a_small_material_that_is_lent_to_every_pixel_has_too_large_an_area():
    maps = 0.7 * TRUTH.abundances
    maps[2] += 0.3
    scored = score(TRUTH, TRUTH.spectra, maps)
    assert (scored.materials[2].mapped_pixels, scored.misplaced) == pytest.approx((2.2, 0.24))


def test_pixels_with_no_answer_are_misplaced():
    maps = TRUTH.abundances.copy()
    maps[..., 0] = np.nan
    assert score(TRUTH, TRUTH.spectra, maps).misplaced == pytest.approx(0.2)
