"""New names and colours, in the result's own folder."""

import os
import shutil
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import revise, run
from blindunmix.solver.raster.layouts import tiff
from blindunmix.solver.raster.output import rename
from blindunmix.solver.results import load_result
from blindunmix.solver.results.band_files import band_file
from support.rasters import opened
from support.scenes import band_names, contents, maps

NAME = "Löss <&> 黄土"


@pytest.fixture
def result(fitted, tmp_path):
    return load_result(shutil.copytree(fitted.folder, tmp_path / "result"))


def changed(result, **changes):
    first, *rest = result.endmembers
    changes = changes or {"name": NAME, "named_by": "user", "colour": "#102030"}
    return revise(result, [replace(first, **changes), *rest], result.folder.with_name("new"), in_place=True)


def first_colour(folder):
    with opened(folder / "dominant.tif") as raster:
        return "#{:02x}{:02x}{:02x}".format(*raster.colormap(1)[1])


def has_the_name(folder):
    """For each file that holds names."""
    texts = ("endmembers.csv", "endmembers.hdr", "report.html")
    in_texts = ["Löss".encode() in (folder / name).read_bytes() for name in texts]
    return {*in_texts, band_names(folder)[0] == NAME, first_colour(folder) == "#102030"}


@pytest.mark.parametrize("version", [None, 1, 2])
def test_they_reach_every_file_and_the_maps_stay_where_they_are(result, version, tmp_path):
    if version:
        stored = shutil.copytree(Path(__file__).with_name(f"version-{version}"), tmp_path / "stored")
        result = load_result(stored / "result")
    folder, before, files = result.folder, maps(result.folder), set(contents(result.folder))
    with (folder / "abundances.tif").open("rb") as loaded:
        assert changed(result).folder == folder
        assert os.path.samestat(os.fstat(loaded.fileno()), (folder / "abundances.tif").stat())
    assert has_the_name(folder) == {True}
    assert load_result(folder).names == band_names(folder) == [NAME, *result.names[1:]]
    assert load_result(folder).options == result.options
    assert_array_equal(maps(folder), before)
    assert set(contents(folder)) == files
    assert not folder.with_name("new").exists()


def test_the_statistics_stay_and_a_band_file_follows(result):
    band = band_file(result, "abundances.tif", 1)
    changed(result)
    with opened(result.folder / "abundances.tif") as raster:
        assert float(raster.tags(1)["STATISTICS_MEAN"]) == pytest.approx(result.endmembers[0].share, 1e-4)
    with opened(band) as raster:
        assert raster.descriptions == (NAME,)


def test_the_old_name_in_gdals_sidecar_does_not_hide_the_new(result):
    band = '<PAMRasterBand band="1"><Description>Old</Description><UnitType>u</UnitType></PAMRasterBand>'
    (result.folder / "abundances.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    changed(result)
    assert band_names(result.folder)[0] == NAME
    assert b"<UnitType>u" in contents(result.folder)["abundances.tif.aux.xml"]


def test_they_can_be_undone(result):
    undone = revise(changed(result), result.endmembers, result.folder.with_name("new"), in_place=True)
    assert undone.folder == result.folder
    assert band_names(result.folder) == result.names
    assert first_colour(result.folder) == result.endmembers[0].colour


def test_a_death_at_any_step_leaves_all_the_old_labels_or_all_the_new(fitted, tmp_path, monkeypatch):
    outcomes = []
    for last in count():
        folder, steps = shutil.copytree(fitted.folder, tmp_path / str(last) / "result"), count()

        def copying_first(step, folder=folder, steps=steps, last=last):
            """A process that is killed cleans nothing up, so it leaves the folder as it is right now."""

            def copy_and_step(*arguments):
                if next(steps) == last:
                    shutil.copytree(folder, folder.with_name("left"))
                return step(*arguments)

            return copy_and_step

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", copying_first(os.replace))
            patch.setattr(tiff, "replace_tag", copying_first(tiff.replace_tag))
            changed(load_result(folder))
        if not (left := folder.with_name("left")).exists():
            break
        outcomes.append(load_result(left).names[0] == NAME)
        assert has_the_name(left) == {outcomes[-1]}
        assert_array_equal(maps(left), maps(fitted.folder))
        assert changed(load_result(left)).folder == left
    assert set(outcomes) == {False, True}


def test_a_result_whose_table_another_program_holds_is_copied_instead(result, monkeypatch):
    def refuse(source, target):
        raise PermissionError(13, "The file is being used by another process")

    before = contents(result.folder)
    monkeypatch.setattr(rename, "PATIENCE_SECONDS", 0)
    if os.name != "nt":  # where opening it is enough
        monkeypatch.setattr(os, "rename", refuse)
    with (result.folder / "endmembers.csv").open():
        assert has_the_name(changed(result).folder) == {True}
    assert contents(result.folder) == before


def test_maps_that_are_loaded_stay_readable_and_take_the_labels(result):
    before = maps(result.folder)
    with opened(band_file(result, "abundances.tif", 1)) as band, opened(result.folder / "dominant.tif"):
        band.read(window=((1, 2), (0, 1)))
        assert changed(result).folder == result.folder
        assert_array_equal(band.read(), before[:1])
    assert has_the_name(result.folder) == {True}


def test_a_cover_type_is_renamed_in_place_too(small_scene, tmp_path):
    cover = run([str(small_scene)], tmp_path / "cover", Options(find="cover"))
    assert changed(cover).folder == cover.folder
    types = cover.endmembers[0].cover
    assert changed(cover, cover=replace(types, edges=tuple(np.add(types.edges, 0.1)))).folder != cover.folder


@pytest.mark.parametrize("change", [{"variation": None}, {"rare": True}, {"shade": True}])
def test_another_model_with_the_same_spectra_is_no_mere_renaming(result, change):
    before = contents(result.folder)
    assert changed(result, **change).folder != result.folder
    assert contents(result.folder) == before


def test_nor_is_the_other_answer(result):
    assert changed(replace(result, options=Options(find="cover"))).folder != result.folder


def test_another_run_that_has_taken_the_folder_does_not_get_the_labels(result, small_scene):
    run([str(small_scene)], result.folder, Options(endmembers=2), overwrite=True)
    before = contents(result.folder)
    assert len(maps(changed(result).folder)) == 3
    assert contents(result.folder) == before
