import errno
import json
import os
import shutil
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.pipeline import revise
from blindunmix.solver.pipeline.batch.sources import absolute
from blindunmix.solver.results import load_result
from support import scenes
from support.scenes import NAMES, band_names, contents, fractions, maps, mixed, record, write_scene

TRUTH = {"may": fractions(1, (0.7, 0.2, 0.1)), "june": fractions(2, (0.1, 0.2, 0.7), shape=(15, 18))}
BATCH = "batch", "may.tif", "june.tif", "-o", "out"


@pytest.fixture(autouse=True)
def out(tmp_path):
    for name, truth in TRUTH.items():
        write_scene(tmp_path / f"{name}.tif", mixed(truth))
    return tmp_path / "out"


def assert_maps(folder, truth):
    """The folder's bands are named from the true library."""
    assert_allclose(maps(folder), truth[[NAMES.index(name) for name in band_names(folder)]], atol=0.02)


def test_every_scene_is_mapped_with_one_set_of_endmembers_in_one_order(cli, out, true_library):
    assert "2 mapped, 0 already done, 0 failed" in cli(*BATCH, "--library", true_library).out
    for name, truth in TRUTH.items():
        assert_maps(out / name, truth)
        assert contents(out / name)["endmembers.csv"] == contents(out)["endmembers.csv"]
    colours = [
        [e["colour"] for e in record(folder)["endmembers"]] for folder in (out, out / "may", out / "june")
    ]
    assert colours[0] == colours[1] == colours[2]
    with pytest.raises(UnmixError, match="one of its scenes"):
        load_result(out)


def test_a_material_of_one_scene_alone_is_among_the_endmembers(cli, out, tmp_path, true_library):
    for name, absent in (("may", 2), ("june", 0)):
        pair = np.random.default_rng(absent).dirichlet([0.5, 0.5], (20, 20)).T
        write_scene(tmp_path / f"{name}.tif", mixed(np.insert(pair, absent, 0, axis=0)))
    cli(*BATCH, "--library", true_library)
    assert sorted(band_names(out / "may")) == NAMES
    assert maps(out / "may")[band_names(out / "may").index("Gamma")].max() < 0.02


def test_neither_the_order_of_the_scenes_nor_a_wildcard_matters(cli, out, tmp_path):
    cli(*BATCH)
    assert "2 mapped" in cli("batch", "*.tif", "june.tif", "-o", "other").out
    assert_array_equal(maps(tmp_path / "other" / "may"), maps(out / "may"))


def test_bad_files_are_reported_and_a_rerun_does_only_what_is_left(cli, out, tmp_path):
    (tmp_path / "junk.tif").write_text("junk")
    write_scene(tmp_path / "blank.tif", mixed(TRUTH["may"]) * (np.arange(30) == 3)[:, None, None] + 0.5)
    command = "batch", "junk.tif", "may.tif", "blank.tif", "late.tif", "june.tif", "-o", "out"
    said = cli(*command, status=2)
    assert "2 mapped, 0 already done, 3 failed" in said.out
    assert [name in line for name, line in zip(("junk", "blank", "late"), said.err.splitlines())] == [
        True
    ] * 3
    assert {path.name for path in out.iterdir() if path.is_dir()} == {"may", "june"}

    before = contents(out)
    for name in ("junk", "blank", "late"):
        shutil.copy(tmp_path / "may.tif", tmp_path / f"{name}.tif")
    assert "3 mapped, 2 already done, 0 failed" in cli(*command).out
    assert {(name, data) for name, data in before.items() if "timeline" not in name} < contents(out).items()
    assert_array_equal(maps(out / "late"), maps(out / "may"))


def test_a_rerun_skips_what_is_finished_also_after_everything_moved(cli, tmp_path, monkeypatch):
    write_scene(tmp_path / "first" / "scene.tif")
    scenes.write_library(tmp_path / "first" / "lib.csv")
    command = (
        "batch",
        "scene.tif",
        "-o",
        "out",
        "--library",
        "lib.csv",
        "--nodata",
        "nan",
        "--nodata",
        "-inf:-1",
    )
    monkeypatch.chdir(tmp_path / "first")
    cli(*command)
    monkeypatch.chdir(tmp_path)
    monkeypatch.chdir((tmp_path / "first").rename(tmp_path / "second"))
    assert "0 mapped, 1 already done" in cli(*command).out


def test_other_settings_need_overwrite(cli, out, true_library):
    cli(*BATCH)
    before = contents(out)
    assert "other settings" in cli(*BATCH, "--endmembers", 2, status=2).err
    assert "other endmembers" in cli(*BATCH, "--use-endmembers", true_library, "--overwrite", status=2).err
    assert contents(out) == before
    assert "2 mapped" in cli(*BATCH, "--endmembers", 2, "--overwrite").out
    assert len(maps(out / "may")) == len(maps(out / "june")) == 2


def test_given_endmembers_need_no_fit_and_changed_ones_are_noticed(cli, out, tmp_path):
    command = *BATCH, "--use-endmembers", scenes.write_library(tmp_path / "lib.csv")
    cli(*command)
    assert band_names(out / "june") == NAMES
    assert_maps(out / "june", TRUTH["june"])
    assert "2 already done" in cli(*command).out
    scenes.write_library(tmp_path / "lib.csv", scenes.SPECTRA[::-1])
    assert "--overwrite" in cli(*command, status=2).err


def test_the_result_of_one_scene_is_not_turned_into_a_batch(cli, fitted, out):
    shutil.copytree(fitted.folder, out)
    assert "one scene" in cli(*BATCH, "--overwrite", status=2).err


def test_scenes_of_one_name_each_keep_a_folder_of_their_own(cli, out, tmp_path, true_library):
    paths = ["2023/field.tif", "2024/FIELD.tif", "2023/field.tiff", "copy/2024/field.tif", "2025/field.tif"]
    truths = {
        write_scene(tmp_path / p, mixed(fractions(seed))): fractions(seed) for seed, p in enumerate(paths)
    }
    flags = "-o", "out", "--use-endmembers", true_library
    cli("batch", *paths[:2], *flags)
    assert {path.name for path in out.glob("*-*")} == {"2023-field", "2024-FIELD"}
    assert "1 mapped" in cli("batch", paths[2], *flags).out
    assert "2 mapped, 3 already done" in cli("batch", *paths[::-1], *flags).out
    folders = {load_result(folder).sources[0]: folder for folder in out.iterdir() if folder.is_dir()}
    for path, truth in truths.items():
        assert_maps(folders[str(path)], truth)


def test_a_scene_with_other_bands_is_mapped_with_resampled_endmembers(cli, out, tmp_path, true_library):
    for name, bands in (("coarse", np.linspace(1100, 2300, 13)), ("thermal", np.linspace(8e3, 9e3, 13))):
        write_scene(tmp_path / f"{name}.tif", mixed(TRUTH["may"], scenes.spectra_at(bands)), bands)
    said = cli(
        "batch", "coarse.tif", *BATCH[1:3], "thermal.tif", "-o", "out", "--library", true_library, status=2
    )
    assert "took no part in the fit: 2" in said.out and "3 mapped" in said.out
    assert "thermal.tif" in said.err and "cover only 0" in said.err
    assert band_names(out / "coarse") == band_names(out / "may")
    assert_maps(out / "coarse", TRUTH["may"])


def test_scenes_in_other_units_or_with_other_empty_bands_share_the_fit(cli, out, tmp_path, true_library):
    values = (1e4 * mixed(TRUTH["june"])).astype("int16")
    values[5] = 0
    write_scene(tmp_path / "june.tif", values)
    cli(*BATCH, "--library", true_library, "--abundances", "full")
    for name, truth in TRUTH.items():
        assert_maps(out / name, truth)
        assert list(load_result(out / name).bands_left_out) == [5]


def test_a_rerun_maps_a_changed_scene_again_even_if_it_looks_older(cli, out, tmp_path, true_library):
    command = *BATCH, "--library", true_library
    cli(*command)
    first = load_result(out / "may")
    edit = revise(first, first.endmembers[:2], out / "may-edit1").folder
    before = contents(edit), contents(out / "june")
    os.utime(write_scene(tmp_path / "may.tif", mixed(fractions(7))), (1e9, 1e9))
    (tmp_path / "june.tif.aux.xml").write_text("<PAMDataset/>")  # as QGIS leaves
    assert "1 mapped, 1 already done, 0 failed" in cli(*command).out
    assert_maps(out / "may", fractions(7))
    assert (contents(edit), contents(out / "june")) == before
    assert "2 already done" in cli(*command).out


def test_a_rerun_notices_a_changed_mask_and_a_changed_archive(cli, out, tmp_path, true_library):
    def pack(name):
        with zipfile.ZipFile(tmp_path / "scenes.zip", "w") as archive:
            archive.write(tmp_path / name, "a.tif")

    pack("may.tif")
    mask = np.ones((1, *TRUTH["may"].shape[1:]), "float32")
    write_scene(tmp_path / "mask.tif", mask, [500])
    command = "batch", "/vsizip/scenes.zip/a.tif", "-o", "out", "--use-endmembers", true_library
    cli(*command, "--mask", "mask.tif")
    assert "1 already done" in cli(*command, "--mask", "mask.tif").out
    mask[0, :5] = 0
    write_scene(tmp_path / "mask.tif", mask, [500])
    assert "1 mapped" in cli(*command, "--mask", "mask.tif").out
    assert np.isnan(maps(out / "a")[:, :5]).all()
    cli(*command, "--overwrite")
    pack("june.tif")
    assert "1 mapped" in cli(*command).out
    assert maps(out / "a").shape == TRUTH["june"].shape


@pytest.mark.parametrize("given", [False, True])
def test_a_batch_of_the_first_release_goes_on_as_it_began(cli, out, tmp_path, true_library, given):
    command = "batch", "*.tif", "-o", "out", *(("--use-endmembers", true_library) if given else ())
    cli(*command, "--abundances", "scaled")  # its default
    for path in out.rglob("run.json"):
        stored = json.loads(path.read_text())
        stored["fit"].pop("scene_files_crc32", None)
        for endmember in stored["endmembers"]:
            endmember.pop("variation", None)
        path.write_text(json.dumps({**stored, "format_version": 1}))
    assert "2 already done" in cli(*command).out
    later = (out / "may" / "run.json").stat().st_mtime + 60
    os.utime(tmp_path / "may.tif", (later, later))
    shutil.copy(tmp_path / "june.tif", tmp_path / "july.tif")
    assert "1 mapped" in cli("batch", "july.tif", *command[2:]).out  # with no finished scene named
    assert "1 mapped, 2 already done" in cli(*command).out
    assert_array_equal(maps(out / "july"), maps(out / "june"))
    assert "3 already done" in cli(*command).out
    cli(*command, "--overwrite")
    assert load_result(out / "june").options.abundances == "sparse"


def test_a_rerun_notices_changed_wavelengths_and_finds_them_after_a_move(cli, tmp_path, true_library):
    write_scene(tmp_path / "a" / "bare.tif", wavelength_nm=[])
    command = (
        "batch",
        "a/bare.tif",
        "-o",
        "a/out",
        "--wavelengths",
        "a/nm.txt",
        "--use-endmembers",
        true_library,
    )
    for digits in (1, 2):
        np.savetxt(tmp_path / "a" / "nm.txt", scenes.WAVELENGTH_NM, f"%.{digits}f")
        assert "1 mapped" in cli(*command).out
    moved = (tmp_path / "a").rename(tmp_path / "b")
    assert load_result(moved / "out" / "bare").options.wavelengths == str(moved / "nm.txt")


def test_a_rerun_replaces_a_deleted_map_and_names_other_settings(cli, out, true_library):
    command = *BATCH, "--use-endmembers", true_library
    cli(*command)
    (out / "may" / "abundances.tif").unlink()
    assert "1 mapped, 1 already done" in cli(*command).out
    assert "other endmembers or settings" in cli(*command, "--abundances", "full", status=2).err


def test_a_scenes_open_file_is_named_before_the_batch_is_fitted_anew(cli, out, monkeypatch):
    def rename(source, target, real=os.rename):
        if source == out / "june" / "endmembers.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    cli(*BATCH)
    before = contents(out)
    monkeypatch.setattr("blindunmix.solver.raster.output.rename.PATIENCE_SECONDS", 0)
    monkeypatch.setattr(os, "rename", rename)
    assert "endmembers.csv is open" in cli(*BATCH, "--overwrite", status=2).err
    assert contents(out) == before


@pytest.mark.skipif(os.name != "nt", reason="needs the paths of Windows")
def test_a_scene_that_is_spelled_in_another_case_is_the_same_scene(cli):
    cli(*BATCH)
    assert "0 mapped, 1 already done" in cli("batch", "may.tif", "MAY.TIF", "-o", "out").out


def test_a_batch_maps_the_classes_of_a_library(cli, out, tmp_path):
    rows = zip(("rock", "plant", "rock"), scenes.SPECTRA)
    lines = [("cover", scenes.WAVELENGTH_NM), *rows]
    (tmp_path / "lib.csv").write_text("\n".join(",".join([name, *map(str, row)]) for name, row in lines))
    command = *BATCH, "--use-endmembers", "lib.csv", "--class-field", "cover"
    cli(*command)
    assert band_names(out / "may") == band_names(out / "june") == ["rock", "plant"]
    assert "2 already done" in cli(*command).out


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ('NETCDF:"may.tif":rrs', 'NETCDF:"{}":rrs'),
        ("HDF5:may.tif://june.tif", 'HDF5:"{}"://june.tif'),
        ("GTIFF_DIR:1:may.tif", "GTIFF_DIR:1:{}"),
        ("/vsizip/may.tif/a/b.tif", "/vsizip/{}/a/b.tif"),
        ('NETCDF:"absent.nc":rrs', 'NETCDF:"absent.nc":rrs'),
    ],
)
def test_the_file_in_one_of_gdals_names_is_made_absolute(cli, tmp_path, name, expected):
    assert absolute(name) == absolute(absolute(name)) == expected.format(tmp_path / "may.tif")


def test_the_companions_of_a_product_are_not_taken_for_scenes(cli, data):
    files = list((data / "cases" / "emit_granule").glob("EMIT*.nc"))
    assert len(files) == 3
    assert "1 mapped, 0 already done, 0 failed" in cli("batch", *files, "-o", "granule").out
