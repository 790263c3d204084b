"""`run` and `info`, flag by flag."""

import html
import re
import shlex
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import revise, run, with_count
from blindunmix.solver.results import load_result
from support import scenes
from support.rasters import write_raster
from support.scenes import NAMES, SPECTRA, band_names, contents, fractions, maps, record, write_library

HALF = np.broadcast_to(np.arange(20) < 10, (1, 24, 20)).astype("uint8")


def left_out(folder):
    return [entry["band"] for entry in record(folder)["bands"]["left_out"]]


def test_the_summary_tells_the_count_the_shares_what_was_left_out_and_where(cli, small_scene, tmp_path):
    said = cli("run", small_scene, "-o", "out")
    assert said.out.startswith("The scene holds 3 materials; the count is clear.")
    shares = [float(share) for share in re.findall(r"Material \d +([\d.]+)%", said.out)]
    assert_allclose(shares, 100 * np.nanmean(maps(tmp_path / "out"), axis=(1, 2)), atol=0.06)
    for line in ("Pixels mapped: 478", "(nodata or fill): 2", "(empty): 8", f"Result: {tmp_path / 'out'}"):
        assert line in said.out
    assert said.err == ""


def test_a_terminal_gets_a_bar_that_names_the_stages_and_is_wiped(cli, small_scene, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    bar = cli("run", small_scene, "-o", "out").err
    percents, stages = zip(*re.findall(r"\] +(\d+)% (\w+)", bar))
    assert list(dict.fromkeys(stages)) == ["Surveying", "Finding", "Mapping", "Writing"]
    assert list(percents) == sorted(percents, key=int) and percents[-1] == "100"
    assert re.search(r"\r +\r$", bar)


def test_the_count_can_be_given(cli, small_scene, tmp_path):
    said = cli("run", small_scene, "-o", "out", "--endmembers", 2)
    assert len(maps(tmp_path / "out")) == 2
    assert "Mapped 2 endmembers." in said.out


def test_a_count_that_reaches_the_maximum_says_so(cli, small_scene, tmp_path):
    assert "Warning: The count reached" in cli("run", small_scene, "-o", "out", "--max-endmembers", 2).out
    assert len(maps(tmp_path / "out")) == 2


def test_the_papers_method_takes_its_weights(cli, small_scene, tmp_path):
    weights = "--delta", 0.25, "--sparsity", 0.01, "--start", "random", "--max-endmembers", 5
    cli("run", small_scene, "-o", "out", "--method", "paper", *weights)
    fit = record(tmp_path / "out")["fit"]
    assert (fit["delta"], fit["sparsity"], fit["overestimate"]) == (0.25, 0.01, 5)


def test_bands_and_wavelengths_can_be_left_out(cli, small_scene, tmp_path):
    cli("run", small_scene, "-o", "out", "--bands", "2-20,23-30", "--exclude-nm", "1490-1560")
    assert left_out(tmp_path / "out") == [1, 8, 11, 12, 21, 22]
    assert np.isnan(load_result(tmp_path / "out").spectra[:, [0, 7, 10, 11, 20, 21]]).all()


def test_a_mask_chooses_the_pixels(cli, small_scene, tmp_path):
    cli("run", small_scene, "-o", "out", "--mask", write_raster(tmp_path / "mask.tif", HALF))
    values = maps(tmp_path / "out")
    assert np.isnan(values[:, :, 10:]).all() and np.isfinite(values[:, 1:, :10]).all()
    assert record(tmp_path / "out")["pixels"]["left_out"]["outside the mask or area"] == 240


@pytest.mark.parametrize("given", [["-77"], ["-7.7e1"], ["-inf:-1"], ["nan", "--nodata", "-80:-70"]])
def test_nodata_can_be_added(cli, true_library, tmp_path, given):
    values = scenes.mixed(fractions())
    values[3, 5, 5] = -77
    scene = scenes.write_scene(tmp_path / "odd.tif", values)
    cli("run", scene, "-o", "out", "--use-endmembers", true_library, "--nodata", *given)
    assert np.argwhere(np.isnan(maps(tmp_path / "out")[0])).tolist() == [[5, 5]]


@pytest.mark.parametrize("wildcard", [False, True])
def test_a_stack_of_bands_gives_the_answer_of_the_cube(cli, fitted, tmp_path, wildcard):
    for number, band in enumerate(scenes.flawed(fractions()), 1):
        write_raster(tmp_path / f"[a]B{number}.tif", band[None], nodata=scenes.NODATA)
    cli("run", "--stack", *(["[a]B*.tif"] if wildcard else sorted(tmp_path.iterdir())), "-o", "out")
    assert_allclose(maps(tmp_path / "out"), maps(fitted.folder), atol=1e-5)


def test_a_library_names_the_close_matches_only(cli, small_scene, tmp_path):
    library = write_library(tmp_path / "lib.csv", 100 * SPECTRA[[2, 0]], ["Gämma", "Alpha"])
    assert "nearest: Alpha" in cli("run", small_scene, "-o", "out", "--library", library).out
    assert band_names(tmp_path / "out") == ["Alpha", "Material 2", "Gämma"]


def test_a_library_of_other_wavelengths_is_not_passed_over_in_silence(cli, small_scene, tmp_path):
    library = write_library(tmp_path / "lib.csv", wavelength_nm=np.linspace(8000, 12000, 30))
    assert (
        "does not cover the scene's bands" in cli("run", small_scene, "-o", "out", "--library", library).out
    )


@pytest.mark.parametrize("file", ["", "endmembers.csv", "endmembers.sli", "endmembers.hdr", "run.json"])
def test_an_earlier_results_endmembers_map_another_date_in_the_same_order(cli, fitted, tmp_path, file):
    later = fractions(seed=1, shares=(0.1, 0.2, 0.7))
    scene = scenes.write_scene(tmp_path / "later.tif", scenes.mixed(later))
    cli("run", scene, "-o", "out", "--use-endmembers", fitted.folder / file)
    assert band_names(tmp_path / "out") == fitted.names
    assert_allclose(maps(tmp_path / "out"), later, atol=0.02)
    assert left_out(tmp_path / "out") == [8]


def test_a_results_table_maps_as_its_folder_does_until_it_is_edited(cli, fitted, small_scene, tmp_path):
    faint = replace(fitted.endmembers[2], faint=True, colour="#102030")
    first = revise(fitted, [*fitted.endmembers[:2], faint], tmp_path / "first")
    table = first.folder / "endmembers.csv"
    cli("run", small_scene, "-o", "same", "--use-endmembers", table)
    last = load_result(tmp_path / "same").endmembers[2]
    assert (last.faint, last.colour) == (True, "#102030")
    write_library(table, SPECTRA[::-1], first.names)
    cli("run", small_scene, "-o", "edited", "--use-endmembers", table)
    assert_allclose(maps(tmp_path / "edited")[::-1], maps(fitted.folder), atol=0.02)


def test_a_library_is_brought_to_the_scenes_bands_and_units(cli, small_scene, tmp_path):
    fine = np.arange(900, 2300, 5.0)
    library = write_library(tmp_path / "lib.csv", 100 * scenes.spectra_at(fine), wavelength_nm=fine)
    said = cli("run", small_scene, "-o", "out", "--use-endmembers", library, "--abundances", "nonnegative")
    assert band_names(tmp_path / "out") == NAMES
    assert_allclose(maps(tmp_path / "out")[:, 1:], fractions()[:, 1:], atol=0.02)
    assert left_out(tmp_path / "out") == [8, 27, 28, 29, 30]
    assert "multiplied by 0.01" in said.out


def repeated(cli, folder):
    """The result of the command that the folder's report shows."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    _, *words = shlex.split(html.unescape(re.search(r">(blindunmix run [^<]*)<", page)[1]))
    cli(*words)
    return folder.with_name(folder.name + "-again")


posix_quoting = pytest.mark.skipif(sys.platform == "win32", reason="shlex does not split as Windows does")


@posix_quoting
@pytest.mark.parametrize(
    "flags",
    [
        "--seed 3 --endmembers 4 --abundances full --bands 1-25 --exclude-nm 1090-1160",
        "--method paper --delta 0.2 --sparsity 0 --start random --max-endmembers 4",
        "--mask mask.tif --nodata -5 --nodata 0.6:inf --library lib.csv",
        "--use-endmembers lib.csv",
    ],
)
def test_the_reports_command_repeats_the_run(cli, small_scene, tmp_path, monkeypatch, flags):
    scene = shutil.copy(small_scene, tmp_path / "l'été & $co.tif")
    write_raster(tmp_path / "mask.tif", HALF)
    write_library(tmp_path / "lib.csv")
    first = tmp_path / "my résult"
    cli("run", scene.name, "-o", first.name, *flags.split())
    monkeypatch.chdir(small_scene.parent)
    again = repeated(cli, first)
    for name in ("abundances.tif", "residual.tif", "dominant.tif", "endmembers.csv"):
        assert contents(again)[name] == contents(first)[name]


@posix_quoting
def test_the_reports_command_repeats_a_drawn_area_and_an_edit(cli, small_scene, tmp_path):
    area = [[[(0, 0), (15, 0), (0, 20)]]]
    first = run([str(small_scene)], tmp_path / "area", Options(area=area))
    edited = revise(first, with_count(first, 2), tmp_path / "edited")
    for result in (first, edited):
        again = repeated(cli, result.folder)
        assert_array_equal(maps(again), maps(result.folder))
        assert band_names(again) == result.names


def test_info_says_what_was_understood_and_writes_nothing(cli, small_scene, tmp_path):
    shutil.copy(small_scene, tmp_path)
    said = cli("info", "scene.tif", "--bands", "1-27").out
    for fact in (
        "20 x 24 pixels",
        "30 bands (26 usable)",
        "1000-2450 nm",
        "EPSG:32633",
        "(empty): 8",
        "28-30",
    ):
        assert fact in said
    assert list(contents(tmp_path)) == ["scene.tif"]


def test_info_invents_nothing_about_a_bare_empty_file(cli, tmp_path):
    said = cli("info", write_raster(tmp_path / "bare.tif", np.zeros((4, 3, 3), "int16"), place={})).out
    assert all(fact in said for fact in ("no wavelengths", "CRS: none", "No valid pixels"))


def test_view_hands_its_scene_to_the_viewer(cli):
    assert cli("view", "scene.tif").viewed == ["scene.tif"]
    assert cli("view").viewed == [None]
