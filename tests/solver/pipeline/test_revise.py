"""Looking into a result, and changing it with no new fit."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.naming import labelled
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import (
    endmember_from_pixel,
    inspect_pixel,
    revise,
    run,
    with_count,
    with_library,
)
from blindunmix.solver.results import Endmember, load_result
from blindunmix.solver.spectra import read_library
from support import scenes
from support.rasters import opened
from support.scenes import EMPTY_BAND, band_names, contents, fractions, maps


@pytest.fixture
def named(fitted):
    own = (replace(e, name=name, named_by="user") for e, name in zip(fitted.endmembers, "XYZ"))
    return replace(fitted, endmembers=tuple(own))


def test_a_new_name_and_colour_reach_every_file_and_need_no_scene(fitted, tmp_path):
    before = contents(fitted.folder)
    first = replace(fitted.endmembers[0], name="Löss", named_by="user", colour="#102030")
    revise(replace(fitted, sources=("gone.tif",)), [first, *fitted.endmembers[1:]], tmp_path)
    assert band_names(tmp_path) == load_result(tmp_path).names == ["Löss", "Material 2", "Material 3"]
    for name in ("endmembers.csv", "endmembers.hdr", "report.html"):
        assert "Löss".encode() in contents(tmp_path)[name]
    with opened(tmp_path / "dominant.tif") as raster:
        assert raster.colormap(1)[1][:3] == (0x10, 0x20, 0x30)
    assert_array_equal(maps(tmp_path), maps(fitted.folder))
    assert contents(fitted.folder) == before


def test_the_materials_that_stay_keep_their_names_and_colours_at_another_count(named, tmp_path):
    four = revise(named, with_count(named, 4), tmp_path / "four")
    assert len(maps(four.folder)) == 4
    assert {(e.name, e.colour) for e in named.endmembers} < {(e.name, e.colour) for e in four.endmembers}
    three = revise(load_result(four.folder), with_count(load_result(four.folder), 3), tmp_path / "three")
    assert_allclose(maps(three.folder), maps(named.folder), atol=1e-5)


def test_a_count_that_was_not_kept_is_refused(fitted):
    with pytest.raises(UnmixError, match="no fit with 20"):
        with_count(fitted, 20)


def test_an_endmember_can_be_removed_and_one_added_from_a_pixel(named, tmp_path):
    two = revise(named, named.endmembers[1:], tmp_path / "two")
    assert two.mean_rmse > 10 * named.mean_rmse
    three = revise(two, [*two.endmembers, endmember_from_pixel(two, 1, 4)], tmp_path / "three")
    assert band_names(three.folder) == ["Pixel 1, 4", "Y", "Z"]
    assert_allclose(maps(three.folder), maps(named.folder), atol=0.02)


def test_two_copies_of_one_endmember_still_map(fitted, tmp_path):
    result = revise(fitted, [*fitted.endmembers, fitted.endmembers[0]], tmp_path)
    assert len(set(result.names)) == 4
    assert_allclose(maps(tmp_path).sum(axis=0)[1:], 1, atol=1e-5)
    assert result.mean_rmse == pytest.approx(fitted.mean_rmse, rel=0.01)


def test_a_revision_needs_an_endmember_and_a_folder_of_its_own(fitted, tmp_path):
    with pytest.raises(UnmixError, match="from 1 to"):
        revise(fitted, [], tmp_path)
    with pytest.raises(UnmixError, match="already holds"):
        revise(fitted, fitted.endmembers[:2], fitted.folder)


def test_only_rare_finds_may_take_the_materials_beyond_the_bands(small_scene, tmp_path):
    result = run([str(small_scene)], tmp_path / "three", Options(bands="1,15,30", endmembers=3))
    extra = Endmember(result.spectra.mean(axis=0))
    with pytest.raises(UnmixError, match="3 bands can tell at most 3"):
        revise(result, [*result.endmembers, extra], tmp_path / "four")
    revise(result, [*result.endmembers, replace(extra, rare=True)], tmp_path / "four")
    assert len(maps(tmp_path / "four")) == 4


def test_the_endmembers_of_an_area_can_map_the_whole_scene(small_scene, tmp_path):
    part = run([str(small_scene)], tmp_path / "part", Options(area=[[[(0, 1), (10, 1), (10, 24), (0, 24)]]]))
    whole = revise(load_result(part.folder), part.endmembers, tmp_path / "whole", whole_scene=True)
    assert (part.pixels_mapped, whole.pixels_mapped) == (230, 478)
    assert_allclose(maps(whole.folder)[:, 1:], fractions()[:, 1:], atol=0.02)


def test_a_pixel_shows_its_spectrum_and_agrees_with_the_maps(fitted):
    pixel, spectrum = inspect_pixel(fitted, 9, 4), scenes.flawed(fractions())[:, 9, 4]
    spectrum[EMPTY_BAND] = np.nan
    assert_array_equal(pixel.spectrum, spectrum)
    assert_allclose(pixel.abundances, maps(fitted.folder)[:, 9, 4], atol=1e-4)
    assert_allclose([pixel.rmse, pixel.angle_deg], maps(fitted.folder, "residual.tif")[:, 9, 4], rtol=0.01)
    assert np.sqrt(np.nanmean(pixel.residual**2)) == pytest.approx(pixel.rmse)


@pytest.mark.parametrize(
    ("row", "column", "why"), [(0, 0, "no data"), (-1, 3, "outside"), (3, 20, "outside")]
)
def test_a_pixel_with_no_answer_says_why(fitted, row, column, why):
    with pytest.raises(UnmixError, match=why):
        inspect_pixel(fitted, row, column)


def test_a_scene_that_was_replaced_is_not_mixed_with_the_old_maps(fitted, tmp_path):
    other = scenes.write_scene(tmp_path / "other.tif", scenes.mixed(fractions(shape=(9, 9))))
    with pytest.raises(UnmixError, match="has changed"):
        inspect_pixel(replace(fitted, sources=(str(other),)), 5, 5)


def test_a_result_and_its_scene_can_move_together(fitted, tmp_path):
    moved = shutil.copytree(fitted.folder.parent, tmp_path / "moved")
    assert load_result(moved / "result").sources == (str(moved / "scene.tif"),)


def test_a_library_does_not_undo_the_users_own_name(fitted, named, true_library):
    result = replace(fitted, endmembers=(named.endmembers[0], *fitted.endmembers[1:]))
    matched = with_library(result, read_library(true_library))
    assert [e.name for e in matched] == ["X", "Beta", "Gamma"]
    assert matched[0].match.name == "Alpha"


def test_the_most_endmembers_all_get_a_name_and_a_colour_of_their_own(fitted):
    done = labelled(fitted, [Endmember(fitted.spectra[0], name) for name in ["A", "A", "A 2", " "] * 10])
    assert len({e.name for e in done}) == len({e.colour for e in done}) == 40
