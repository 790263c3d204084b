"""Another count, or the other answer, with no new survey."""

import os
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import count_of, endmember_from_pixel, merged, refit, revise, run, survey_of
from blindunmix.solver.results import load_result
from support import scenes
from support.scenes import band_names, maps


def stages_of(work):
    stages = []
    work(progress=lambda stage, done: stages.append(stage))
    return set(stages)


def own(endmember, name):
    return replace(endmember, name=name, named_by="user")


def test_the_survey_of_the_latest_run_is_in_memory(small_scene, tmp_path):
    run([str(small_scene)], tmp_path, Options())
    assert not stages_of(lambda progress: survey_of(load_result(tmp_path), progress))


def test_a_survey_that_was_forgotten_comes_out_the_same(fitted):
    first = survey_of(fitted)
    other = survey_of(replace(fitted, options=Options(seed=1)))
    again = survey_of(fitted)
    assert not np.array_equal(other.places, first.places)
    assert again is not first
    assert_array_equal(again.sample, first.sample)


def test_the_survey_of_a_file_that_has_changed_is_not_used(tmp_path):
    scene = scenes.write_scene(tmp_path / "scene.tif")
    result = run([str(scene)], tmp_path / "result", Options())
    before = survey_of(result)
    scenes.write_scene(scene, scenes.flawed(scenes.fractions(seed=1)))
    os.utime(scene, (0, 0))
    assert not np.array_equal(survey_of(result).sample, before.sample, equal_nan=True)


def test_a_stored_count_needs_no_scene_and_no_fit(fitted):
    assert count_of(refit(replace(fitted, sources=("gone.tif",)), count=4)) == 4


def test_a_count_that_was_not_stored_is_fitted_from_the_survey_and_stored(fitted, tmp_path):
    survey_of(fitted)
    assert stages_of(lambda progress: refit(fitted, count=9, progress=progress)) == {"Finding the materials"}
    nine = refit(fitted, count=9)
    assert 9 in load_result(revise(nine, nine.endmembers, tmp_path).folder).alternatives
    assert len(maps(tmp_path)) == 9


def test_a_count_beyond_the_bands_is_refused_with_the_cause(fitted):
    with pytest.raises(UnmixError, match="cannot be told apart"):
        refit(fitted, count=35)


def test_what_the_user_named_and_merged_stays_and_is_part_of_the_count(fitted):
    first, *rest = fitted.endmembers
    edited = replace(fitted, endmembers=(own(first, "Loess"), own(merged(rest), "Rock")))
    stepped = refit(edited, count=3)
    assert count_of(stepped) == 3
    assert {"Loess", "Rock"} < set(stepped.names)


def test_what_the_user_added_stays_and_is_part_of_the_count(fitted):
    edited = replace(fitted, endmembers=(*fitted.endmembers, endmember_from_pixel(fitted, 9, 4)))
    stepped = refit(edited, count=3)
    assert count_of(stepped) == 3
    assert "Pixel 9, 4" in stepped.names


def test_a_step_below_the_users_own_materials_says_why_it_cannot_be(fitted):
    named = replace(fitted, endmembers=tuple(map(own, fitted.endmembers, "XYZ")))
    with pytest.raises(UnmixError, match="cannot go down to 2"):
        refit(named, count=2)


def test_rare_finds_come_last_whatever_their_share_and_are_not_counted(fitted, tmp_path):
    largest, *rest = fitted.endmembers
    result = revise(fitted, [replace(largest, rare=True), *rest], tmp_path)
    assert band_names(tmp_path) == [*fitted.names[1:], largest.name]
    assert count_of(result) == 2


def test_the_other_answer_is_mapped_anew_with_no_new_survey(fitted, tmp_path):
    survey_of(fitted)
    assert "Surveying the scene" not in stages_of(lambda progress: refit(fitted, None, "cover", progress))
    cover = refit(fitted, find="cover")
    assert revise(cover, cover.endmembers, tmp_path, in_place=True).folder == tmp_path
    assert not load_result(tmp_path).edited
    materials = refit(load_result(tmp_path), find="materials")
    assert_array_equal(materials.spectra, fitted.spectra)


def test_spectra_that_were_given_have_no_other_count(small_scene, true_library, tmp_path):
    given = run([str(small_scene)], tmp_path, Options(use_endmembers=true_library))
    with pytest.raises(UnmixError, match="were given"):
        refit(given, count=2)


@pytest.mark.once
def test_every_count_up_to_the_bands_can_be_reached_beside_rare_finds(data, tmp_path):
    result = run([str(data / "cases" / "landsat8_no_mtl")], tmp_path / "result", Options())
    assert any(endmember.rare for endmember in result.endmembers)
    assert [count_of(refit(result, count)) for count in (2, 6, 7)] == [2, 6, 7]
