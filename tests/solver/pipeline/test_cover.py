"""A cover result is an ordinary result."""

from dataclasses import replace

import numpy as np
import pytest

from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import endmember_from_pixel, merged, revise, run, with_count
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import load_result
from support.images import fields, image
from support.mixtures import materials
from support.rasters import write_raster

pytestmark = pytest.mark.once


@pytest.fixture(scope="module")
def cover(tmp_path_factory):
    folder, pure = tmp_path_factory.mktemp("cover"), materials(3, bands=12, seed=3)
    cube = image(fields(4, 64, 16), np.vstack([pure, 0.7 * pure[0] + 0.3 * pure[1]]), noise=0.003)
    write_raster(folder / "scene.tif", np.moveaxis(cube, -1, 0).astype("float32"))
    return run([str(folder / "scene.tif")], folder / "result", Options(find="cover"))


def maps_of(result):
    return read_map(result.folder / "abundances.tif")


def test_each_type_says_what_it_is_made_of(cover):
    shares = sorted(list(e.made_of.values()) for e in load_result(cover.folder).endmembers)
    assert shares[0] == pytest.approx([0.7, 0.3], abs=0.03)
    assert shares[1:] == [[1.0]] * 3


def test_the_stored_types_map_a_scene_as_they_did_whatever_its_blocks(cover, tmp_path, monkeypatch):
    monkeypatch.setattr("blindunmix.solver.raster.pixels.WINDOW_BYTES", 9000)
    monkeypatch.setattr("blindunmix.solver.raster.layouts.geotiff.WINDOW_BYTES", 9000)
    again = run(cover.sources, tmp_path / "again", Options(use_endmembers=str(cover.folder)))
    assert again.options.find == "cover"
    assert np.abs(maps_of(again) - maps_of(cover)).mean() < 1e-5


def test_merged_types_have_the_sum_of_their_maps(cover, tmp_path):
    joined = revise(cover, [merged(cover.endmembers[:2]), *cover.endmembers[2:]], tmp_path / "joined")
    assert maps_of(joined)[0] == pytest.approx(maps_of(cover)[:2].sum(axis=0), abs=1e-3)
    assert sum(joined.endmembers[0].made_of.values()) == pytest.approx(1, abs=0.02)


def test_a_pixel_can_take_the_place_of_a_removed_type(cover, tmp_path):
    own = replace(endmember_from_pixel(cover, *cover.endmembers[0].purest_pixel), name="Mine")
    edited = revise(cover, [own, *cover.endmembers[1:]], tmp_path / "edited")
    assert np.abs(maps_of(edited)[edited.names.index("Mine")] - maps_of(cover)[0]).mean() < 0.05


@pytest.mark.parametrize("count", [2, 5])
def test_the_count_can_be_stepped(cover, tmp_path, count):
    assert len(maps_of(revise(cover, with_count(cover, count), tmp_path / "stepped"))) == count
