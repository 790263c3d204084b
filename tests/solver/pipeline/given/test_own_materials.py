"""Materials that a user merged or took from the map, and how they last."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import (
    endmember_from_pixel,
    inspect_pixel,
    merged,
    revise,
    run,
    split,
    with_count,
)
from blindunmix.solver.pipeline.given.training import CLASS_FIELD, endmembers_from_areas, training_library
from blindunmix.solver.results import load_result
from blindunmix.solver.spectra import read_library, write_library
from support import scenes
from support.scenes import maps

CUBE = scenes.flawed(scenes.fractions())


def box(row, column, height, width):
    return [[(column, row), (column + width, row), (column + width, row + height), (column, row + height)]]


def point(row, column):
    return [[(column + 0.9, row + 0.1)]]


PURE = {name: [box(row, 0, 1, 20)] for row, name in enumerate(scenes.NAMES, 1)}


def test_a_merged_map_is_the_sum_and_splits_again_after_a_reopening(fitted, tmp_path):
    first, *rest = fitted.endmembers
    whole = merged(rest[::-1])
    assert (whole.name, whole.colour) == ("Material 2 + Material 3", rest[0].colour)
    result = load_result(revise(fitted, [first, whole], tmp_path / "merged").folder)
    place = result.names.index(whole.name)
    assert_allclose(maps(result.folder)[place], maps(fitted.folder)[1:].sum(axis=0), atol=1e-5)
    assert inspect_pixel(result, 2, 5).abundances[place] == pytest.approx(1, abs=0.01)
    again = revise(result, [part for e in result.endmembers for part in split(e)], tmp_path / "split")
    assert again.names == fitted.names
    assert_allclose(maps(again.folder), maps(fitted.folder), atol=1e-5)


def test_merged_guesses_stay_one_guess_and_merges_do_not_nest(fitted):
    names = ("Vegetation (guess)", "Vegetation 2 (guess)")
    whole = merged([replace(e, name=name, named_by="guess") for e, name in zip(fitted.endmembers, names)])
    assert (whole.name, whole.named_by) == ("Vegetation (guess)", "guess")
    assert [len(member.leaves) for member in merged([whole, fitted.endmembers[2]]).members] == [1, 1, 1]


@pytest.mark.parametrize("count", [2, 4])
def test_what_was_added_named_or_merged_survives_another_count(fitted, tmp_path, count):
    first, second, third = fitted.endmembers
    added = endmember_from_pixel(fitted, 10, 10)
    own = [merged([first, second]), replace(third, name="Mine", named_by="user"), added]
    result = load_result(revise(fitted, own, tmp_path / "own").folder)
    stepped = revise(replace(result, fit_size=count), with_count(result, count), tmp_path / "stepped")
    by_name = {e.name: e for e in load_result(stepped.folder).endmembers}
    assert set(result.names) <= set(by_name) and load_result(stepped.folder).fit_size == count
    assert len(by_name[own[0].name].members) == 2
    assert_allclose(by_name[added.name].spectrum, added.spectrum)


def test_a_pixel_brings_the_like_pixels_around_it_and_no_others(fitted):
    used = fitted.used_bands
    assert_allclose(endmember_from_pixel(fitted, 2, 5).spectrum[used], CUBE[used, 2, 3:8].mean(axis=1), 1e-5)
    assert_allclose(endmember_from_pixel(fitted, 1, 0).spectrum[used], CUBE[used, 1, :3].mean(axis=1), 1e-5)


def test_a_mixture_is_explained_and_a_missing_material_is_not(fitted, tmp_path):
    assert inspect_pixel(fitted, 10, 10).explained
    assert not inspect_pixel(revise(fitted, fitted.endmembers[:2], tmp_path), 3, 5).explained


def test_training_areas_take_the_pixels_under_them_once(small_scene):
    areas = {
        "points": [point(5, 7), point(5, 7), point(0, 0), point(-1, 3), point(3, 20)],
        "speck": [box(6.1, 2.1, 0.2, 0.2)],
        "ring": [[*box(10, 17, 3, 9), *box(11, 18, 1, 1)]],
        "nodata": [box(0, 0, 1, 2)],
        "away": [box(-50, 90, 5, 5)],
    }
    library = training_library([str(small_scene)], Options(), areas)
    assert library.attributes[CLASS_FIELD] == ["points", "speck", *["ring"] * 8]
    assert_allclose(library.values[:3, 0], CUBE[0, [5, 6, 10], [7, 2, 17]])
    assert library.warnings[0].endswith("left out: nodata, away.")


def test_a_large_polygon_is_sampled_all_over(tmp_path):
    rows, columns = np.mgrid[:900, :700].astype("float32") + 1
    path = scenes.write_scene(tmp_path / "large.tif", np.array([rows, columns, rows]), [500, 600, 700])
    areas = {"half": [[[(0, 0), (700, 900), (0, 900)]]], "dot": [point(0, 5)]}
    row, column, _ = training_library([str(path)], Options(), areas).values[:-1].T - 0.5
    assert len(row) == 500 and (column / 700 <= row / 900).all()
    assert (row.mean(), column.mean()) == pytest.approx((600, 233), rel=0.1)


@pytest.mark.parametrize(
    ("areas", "cause"),
    [
        ({"a": [point(99, 99)], "b": []}, "No training area lies on"),
        ({"a": [point(5, 5)], "b": []}, "Only the class 'a'"),
        ({str(n): [point(5, 5)] for n in range(41)}, "41 classes"),
    ],
)
def test_training_areas_that_cannot_be_mapped_are_refused(small_scene, areas, cause):
    with pytest.raises(UnmixError, match=cause):
        training_library([str(small_scene)], Options(), areas)


def test_a_training_library_keeps_its_class_names_and_maps_them(small_scene, tmp_path):
    names = ['=Löss; "wet"', "a, b", "-1"]
    library = training_library([str(small_scene)], Options(), dict(zip(names, PURE.values())))
    write_library(path := tmp_path / "pixels.sli", library)
    assert read_library(path, CLASS_FIELD).classes == library.attributes[CLASS_FIELD]
    assert '"=' not in path.with_suffix(".csv").read_text("utf-8")
    result = run([str(small_scene)], tmp_path / "a", Options(use_endmembers=path, class_field=CLASS_FIELD))
    assert result.names == names and np.nanmean(np.abs(maps(result.folder) - scenes.fractions())) < 0.05

    (added,), _ = endmembers_from_areas(result, {"Gamma": PURE["Gamma"]})
    again = revise(result, [*result.endmembers[:2], added], tmp_path / "b")
    assert len(added.examples) == 20
    assert_allclose(maps(again.folder), maps(result.folder), atol=0.02)


def test_an_added_area_restores_a_missing_material(fitted, tmp_path):
    two = revise(fitted, fitted.endmembers[:2], tmp_path / "two")
    added, warnings = endmembers_from_areas(two, {"Gamma": PURE["Gamma"]})
    three = revise(two, [*two.endmembers, *added], tmp_path / "three")
    assert three.names[2] == "Gamma" and three.endmembers[2].variation and not warnings
    assert_allclose(maps(three.folder), maps(fitted.folder), atol=0.02)


def test_a_few_training_points_map_the_crops_of_salinas(data, tmp_path):
    labels, scene = np.load(data / "truth/salinas_a.npz")["labels"], [str(data / "truth/salinas_a.tif")]
    crops, rng = np.unique(labels)[1:], np.random.default_rng(0)
    areas = {str(c): [point(*at) for at in rng.permutation(np.argwhere(labels == c))[:20]] for c in crops}
    write_library(path := tmp_path / "crops.sli", training_library(scene, Options(), areas))
    result = run(scene, tmp_path / "result", Options(use_endmembers=path, class_field=CLASS_FIELD))
    assert np.mean((crops[maps(result.folder).argmax(axis=0)] == labels)[labels > 0]) > 0.9


def test_an_added_crop_that_the_others_can_mix_gets_its_own_field(data, tmp_path):
    labels = np.load(data / "truth/salinas_a.npz")["labels"]
    result = run([str(data / "truth/salinas_a.tif")], tmp_path / "blind", Options())
    for crop in np.unique(labels)[1:]:
        places = np.random.default_rng(0).permutation(np.argwhere(labels == crop))[:50]
        added, _ = endmembers_from_areas(result, {"Crop": [point(*at) for at in places]})
        revised = revise(result, [*result.endmembers, *added], tmp_path / str(crop))
        fraction = maps(revised.folder)[revised.names.index("Crop")]
        assert fraction[labels == crop].mean() > 0.4 > fraction[labels != crop].mean()
