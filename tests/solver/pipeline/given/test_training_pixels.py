"""A result remembers the pixels that it was trained on, for as long as it maps their scene."""

import shutil

import pytest

from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import merged, revise, run
from blindunmix.solver.pipeline.given.classes import training_pixels
from blindunmix.solver.pipeline.given.training import CLASS_FIELD, endmembers_from_areas, training_library
from blindunmix.solver.results import load_result
from blindunmix.solver.spectra import write_library

PLACES = {"a": ((1, 4), (1, 7)), "b": ((2, 5),), "c": ((3, 6),)}
AREAS = {name: [[[(column + 0.5, row + 0.5)]] for row, column in own] for name, own in PLACES.items()}


def remembered(result):
    return {e.name: training_pixels(e) for e in load_result(result.folder).endmembers}


@pytest.fixture
def trained(small_scene, tmp_path):
    write_library(path := tmp_path / "classes.sli", training_library([str(small_scene)], Options(), AREAS))
    return run(
        [str(small_scene)], tmp_path / "trained", Options(use_endmembers=str(path), class_field=CLASS_FIELD)
    )


def test_a_training_library_hands_its_pixels_to_the_result(trained):
    assert remembered(trained) == PLACES


def test_they_outlast_a_merge_and_a_second_mapping_of_the_same_scene(trained, small_scene, tmp_path):
    edited = revise(trained, [merged(trained.endmembers[:2]), trained.endmembers[2]], tmp_path / "edited")
    again = run([str(small_scene)], tmp_path / "again", Options(use_endmembers=str(edited.folder)))
    assert sorted(sum(remembered(again).values(), ())) == sorted(sum(PLACES.values(), ()))


def test_another_scene_was_not_trained_on(trained, small_scene, tmp_path):
    other = shutil.copy(small_scene, tmp_path / "other.tif")
    for number, options in enumerate([trained.options, Options(use_endmembers=str(trained.folder))]):
        assert not any(remembered(run([str(other)], tmp_path / str(number), options)).values())


def test_an_added_area_brings_its_pixels(fitted, tmp_path):
    added, _ = endmembers_from_areas(fitted, {"a": AREAS["a"]})
    assert (
        remembered(revise(fitted, [*fitted.endmembers[1:], *added], tmp_path / "added"))["a"] == PLACES["a"]
    )


def test_a_training_warning_is_in_the_record(small_scene, tmp_path):
    areas = {**AREAS, "ice, {far}": [[[(900, 900)]]]}
    write_library(path := tmp_path / "classes.sli", training_library([str(small_scene)], Options(), areas))
    run([str(small_scene)], tmp_path / "out", Options(use_endmembers=str(path), class_field=CLASS_FIELD))
    assert load_result(tmp_path / "out").warnings[0].endswith("left out: ice, {far}.")
