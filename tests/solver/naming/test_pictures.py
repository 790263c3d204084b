from dataclasses import replace

import numpy as np
import pytest

from blindunmix.solver.naming import purest_places, true_colour, with_pictures
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import run
from blindunmix.solver.pipeline.workflow import reopen
from blindunmix.solver.raster import Window, read_map
from support.rasters import write_raster

NM = (482, 561, 655, 865, 1609, 2201)
TREE, LAKE, SOIL = np.array([[2, 5, 3, 30, 14, 6], [2, 3, 2, 1, 0.5, 0.3], [9, 15, 23, 30, 42, 37]]) / 100
LAKES = (np.s_[10:24, 8:22], np.s_[45:52, 60:67])


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """A forest with a large and a small lake, and a field along its eastern edge."""
    folder, ground = tmp_path_factory.mktemp("pictures"), np.tile(TREE, (60, 90, 1))
    ground[LAKES[0]], ground[LAKES[1]], ground[:, 80:] = LAKE, LAKE, SOIL
    ground += np.random.default_rng(0).normal(0, 0.0005, ground.shape)
    tags = [{"wavelength": nm, "wavelength_units": "nm"} for nm in NM]
    path = write_raster(folder / "scene.tif", ground.transpose(2, 0, 1).astype("float32"), band_tags=tags)
    return run([str(path)], folder / "result", Options(endmembers=3))


def test_the_places_are_the_hearts_of_separate_patches(result):
    places = purest_places(result, result.names.index("Water"))
    (row, column), *_ = places
    assert 13 <= row <= 20
    assert 11 <= column <= 18
    assert any(45 <= row < 52 and 60 <= column < 67 for row, column in places)


def test_every_place_is_pure(result):
    for index, fractions in enumerate(read_map(result.folder / "abundances.tif")):
        assert min(fractions[place] for place in purest_places(result, index)) > 0.9


@pytest.mark.parametrize("has_levels", [True, False])
def test_colours_are_true_and_do_not_depend_on_the_window(result, has_levels):
    result = result if has_levels else replace(result, levels=None)
    with reopen(result, result.folder) as scene:
        whole, lake = (true_colour(scene, result, w) for w in (scene.grid.whole, Window(12, 10, 5, 5)))
    assert np.array_equal(lake, whole[12:17, 10:15])
    assert lake[..., :3].max() < 60
    assert whole[0, 0, :3].argmax() == 1
    assert whole[0, 85, :3].argmax() == 0


def test_a_picture_shows_the_material_also_at_the_edge_of_the_scene(result, tmp_path):
    with reopen(result, result.folder) as scene:
        pictured = with_pictures(scene, result, result.folder)
    images = []
    for index, endmember in enumerate(pictured.endmembers):
        (path := tmp_path / f"{index}.png").write_bytes(endmember.picture)
        images.append(read_map(path))
    forest, field, lake = images
    assert [image.shape for image in images] == [(4, 31, 31)] * 3
    assert np.median(forest[:3], axis=(1, 2)).argmax() == 1
    assert np.median(field[:3, :, -5:], axis=(1, 2)).argmax() == 0
    assert lake[:3, 15, 15].max() < 60
