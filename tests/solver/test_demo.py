import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from blindunmix.solver.demo import Truth, score, write_demo_scene
from blindunmix.solver.demo.landscape import landscape
from blindunmix.solver.raster import open_scene, read_map


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "scene.tif"
    return path, write_demo_scene(path)


def test_the_scene_has_a_place_and_wavelengths(demo):
    with open_scene([str(demo[0])]) as scene:
        assert "UTM zone 33N" in scene.grid.crs_name
        assert scene.grid.pixel_area_m2 == 25
        assert_array_equal(scene.bands.wavelength_nm, np.arange(420, 2420, 10))


def test_the_scene_is_its_known_answer_with_shade_and_noise(demo):
    path, truth = demo
    cube = read_map(path)[:, ::4, ::4]
    used = np.isfinite(cube).all(axis=(1, 2))
    mixed = np.tensordot(truth.spectra[:, used].T, truth.abundances[:, ::4, ::4], axes=1)
    light = (cube[used] * mixed).sum(axis=0) / (mixed**2).sum(axis=0)
    assert used.sum() == 179
    assert light.min() < 0.6
    assert np.median(light) == pytest.approx(1, abs=0.02)
    assert 0.001 < np.std(cube[used] - light * mixed) < 0.002


def test_fractions_sum_to_one_and_every_material_is_pure_somewhere(demo):
    abundances = demo[1].abundances
    assert abundances.min() >= 0
    assert_allclose(abundances.sum(axis=0), 1, atol=1e-5)
    assert (abundances > 0.99).sum(axis=(1, 2)).min() > 20


def test_the_seed_decides_the_landscape():
    first, again, other = (landscape(64, np.random.default_rng(seed))[0] for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_score_pairs_materials_whatever_their_order_count_and_gaps():
    truth = Truth(("a", "b", "c"), np.eye(3, 4), np.full((3, 1, 2), 0.25))
    found = np.array([[0, 0, 5, np.nan], [1, np.tan(np.radians(10)), 0, np.nan]])
    scored = score(truth, found, np.array([[[0.25, np.nan]], [[0.75, np.nan]]]))
    assert scored.angle_deg == pytest.approx({"a": 10, "c": 0})
    assert scored.rmse == pytest.approx({"a": 0.5, "c": 0})
    heading, _, a, b, _ = scored.lines()
    assert "3 materials; 2 found" in heading
    assert (a.split(), b.split()) == (["a", "10.00", "deg", "0.500"], ["b", "not", "found"])


def test_a_spare_endmember_does_not_spoil_the_score():
    truth = Truth(("a",), np.array([[1.0, 0]]), np.ones((1, 1, 1)))
    assert score(truth, np.array([[1.0, 1], [2, 0]]), np.array([[[0.0]], [[1]]])).rmse == {"a": 0}
