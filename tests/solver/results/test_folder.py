"""Each file of a result folder, read with other tools than ours."""

import csv

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.control import GroundControlPoint

from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import run
from support import scenes
from support.rasters import UTM, opened
from support.scenes import EMPTY_BAND, SPECTRA, WAVELENGTH_NM, contents, fractions, maps, record

MAPS = ["abundances.tif", "dominant.tif", "residual.tif"]
USED = np.arange(30) != EMPTY_BAND
PLACES = {
    "north up": UTM,
    "rotated": {**UTM, "transform": rasterio.Affine(29.1, 7.3, 366000.123, 7.3, -29.1, 5806000.456)},
    "mars": {**UTM, "crs": "+proj=eqc +lon_0=180 +R=3396190 +units=m"},
    "control points": {
        "crs": "EPSG:4326",
        "gcps": [GroundControlPoint(r, c, 13 + c / 99, 52 - r / 99) for r, c in [(0, 0), (0, 9), (9, 0)]],
    },
    "nowhere": {},
}


def table(folder):
    with open(folder / "endmembers.csv", encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_the_folder_holds_these_files_and_no_others(fitted):
    others = ["endmembers.csv", "endmembers.hdr", "endmembers.sli", "report.html", "run.json"]
    assert set(contents(fitted.folder)) == {*MAPS, *others}


def test_abundances_are_named_floats_most_abundant_first_with_nan_for_no_answer(fitted):
    with opened(fitted.folder / "abundances.tif") as raster:
        assert raster.dtypes == ("float32",) * 3 and np.isnan(raster.nodata)
        assert raster.descriptions == ("Material 1", "Material 2", "Material 3")
    expected = fractions()
    expected[:, 0, :2] = np.nan
    assert_allclose(maps(fitted.folder), expected, atol=0.02)


def test_the_residual_is_the_rmse_and_the_angle_to_the_reconstruction(small_scene, true_library, tmp_path):
    library = scenes.write_library(tmp_path / "two.csv", SPECTRA[:2], ["A", "B"])
    run([str(small_scene)], tmp_path, Options(use_endmembers=library, abundances="nonnegative"))
    pixels = scenes.flawed(fractions())[USED, 1:].astype(float)
    rebuilt = np.einsum("kb,krc->brc", SPECTRA[:2, USED], maps(tmp_path)[:, 1:])
    cosine = (pixels * rebuilt).sum(axis=0) / np.linalg.norm(pixels, axis=0) / np.linalg.norm(rebuilt, axis=0)
    rmse, angle = maps(tmp_path, "residual.tif")
    assert_allclose(rmse[1:], np.sqrt(((pixels - rebuilt) ** 2).mean(axis=0)), rtol=0.01)
    assert_allclose(angle[1:], np.degrees(np.arccos(cosine)), rtol=0.01)
    assert np.isnan([rmse[0, :2], angle[0, :2]]).all()


def test_the_dominant_map_counts_from_one_in_the_endmembers_colours(fitted):
    abundances = maps(fitted.folder)
    with opened(fitted.folder / "dominant.tif") as raster:
        assert_array_equal(
            raster.read(1), np.where(np.isnan(abundances[0]), 0, abundances.argmax(axis=0) + 1)
        )
        colours = ["#" + bytes(raster.colormap(1)[n][:3]).hex() for n in (1, 2, 3)]
        assert raster.nodata == 0
    assert colours == [e["colour"] for e in record(fitted.folder)["endmembers"]] and len(set(colours)) == 3


@pytest.mark.parametrize("place", PLACES)
def test_every_map_has_the_sources_exact_grid(true_library, tmp_path, place):
    def grid(path):
        with opened(path) as raster:
            points, crs = raster.gcps
            return raster.shape, raster.transform, raster.crs, crs, [(p.row, p.col, p.x, p.y) for p in points]

    scene = scenes.write_scene(tmp_path / "scene.tif", place=PLACES[place])
    run([str(scene)], tmp_path / "out", Options(use_endmembers=true_library))
    assert [grid(tmp_path / "out" / name) for name in MAPS] == [grid(scene)] * 3


def test_the_table_has_a_row_for_every_band(fitted):
    header, *rows = table(fitted.folder)
    assert header == ["band", "wavelength_nm", "Material 1", "Material 2", "Material 3"]
    assert rows.pop(EMPTY_BAND) == ["8", "1350", "", "", ""]
    expected = np.column_stack([np.arange(1, 31), WAVELENGTH_NM, SPECTRA.T])[USED]
    assert_allclose(np.array(rows, dtype=float), expected, atol=0.005)


def test_the_table_is_in_scaled_units_and_invents_no_wavelength(tmp_path):
    def scale(raster):
        raster.scales = [1e-4] * 30

    stored = (1e4 * scenes.mixed(fractions())).round().astype("int16")
    run([str(scenes.write_scene(tmp_path / "scene.tif", stored, (), edit=scale))], tmp_path, Options())
    rows = np.array(table(tmp_path)[1:])
    assert set(rows[:, 1]) == {""}
    assert_allclose(rows[:, 2:].astype(float), SPECTRA.T, atol=0.005)


def test_the_spectral_library_holds_the_same_spectra(fitted):
    assert_allclose(np.fromfile(fitted.folder / "endmembers.sli", "<f4").reshape(3, 30), fitted.spectra, 1e-6)
    header = (fitted.folder / "endmembers.hdr").read_text()
    assert "ENVI Spectral Library" in header and "Material 1, Material 2, Material 3" in header


def test_the_record_tells_how_the_result_came_about(fitted, small_scene):
    told = record(fitted.folder)
    assert (told["format_version"], told["seed"]) == (3, 0)
    assert told["source"]["paths"] == [str(small_scene)]
    assert set(told["settings"]) == set(vars(Options())) and told["settings"]["abundances"] == "sparse"
    assert told["bands"]["left_out"] == [{"band": 8, "reason": "empty"}]
    assert told["pixels"] == {"mapped": 478, "left_out": {"nodata or fill": 2}}
    count = told["count"]
    assert (count["used"], count["found"], count["clear"]) == (3, 3, True)
    assert count["evidence"]["3"] > 1 > count["evidence"]["4"]
    assert told["fit"] and {"survey", "fit", "map"} <= set(told["timings"])
    assert {"2", "3", "4"} <= set(told["alternatives"])
    assert told["residual"]["mean_rmse"] == pytest.approx(np.nanmean(maps(fitted.folder, "residual.tif")[0]))
    for endmember, band in zip(told["endmembers"], maps(fitted.folder)):
        assert endmember["share"] == pytest.approx(np.nanmean(band), rel=1e-4)
        assert endmember["area_m2"] == pytest.approx(900 * np.nansum(band), rel=1e-4)
        assert band[tuple(endmember["purest_pixel"])] > 0.99
        assert endmember["pure_pixels"] >= 20 and 0 < endmember["spread_deg"] < 1
