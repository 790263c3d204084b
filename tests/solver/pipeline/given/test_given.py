"""Mapping with spectra that a user brings: classes, shade, field spectra and powders."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from blindunmix import UnmixError, unmix, unmix_raster
from blindunmix.solver.core.abundances.mixing import Intimate
from blindunmix.solver.pipeline import inspect_pixel
from blindunmix.solver.results import load_result
from blindunmix.solver.spectra import read_library
from support.mixtures import paired
from support.rasters import opened
from support.scenes import NAMES, SPECTRA, WAVELENGTH_NM, fractions, maps, mixed, write_library, write_scene

LANDSAT_NM = [443, 482, 561, 655, 865, 1609, 2201]


def write_classes(path, rows):
    lines = [["name", "cover", *WAVELENGTH_NM], *([f"s{i}", *row] for i, row in enumerate(rows))]
    path.write_text("".join(",".join(map(str, line)).replace("nan", "") + "\n" for line in lines))
    return path


def test_a_library_is_mapped_by_class_and_its_result_maps_alike(tmp_path):
    scene = write_scene(tmp_path / "scene.tif", mixed(truth := fractions()))
    library = write_classes(tmp_path / "l.csv", zip(["rock", "ice", "rock"], *SPECTRA.T))
    result = unmix_raster(scene, tmp_path / "a", use_endmembers=library, class_field="cover")
    assert result.names == ("rock", "ice")
    assert np.abs(maps(result.folder)[1] - truth[1]).mean() < 0.02
    again = unmix_raster(scene, tmp_path / "b", use_endmembers=result.folder)
    assert_allclose(maps(again.folder), maps(result.folder), atol=1e-3)


def test_a_class_with_no_usable_spectrum_is_named_beside_the_others(small_scene, tmp_path):
    stub = np.where(WAVELENGTH_NM < 1200, SPECTRA[2], np.nan)
    library = write_classes(
        tmp_path / "l.csv", [["rock", *SPECTRA[0]], ["ice", *SPECTRA[1]], ["moss", *stub]]
    )
    with pytest.raises(UnmixError, match="'moss' has no spectrum.*rock, ice"):
        unmix_raster(small_scene, tmp_path / "out", use_endmembers=library, class_field="cover")


def test_a_result_maps_its_own_scene_as_it_did(fitted, small_scene, tmp_path):
    for given in (fitted.folder, fitted.folder / "endmembers.csv"):
        again = unmix_raster(small_scene, tmp_path / "again", use_endmembers=given, overwrite=True)
        assert_allclose(maps(again.folder), maps(fitted.folder), atol=1e-5)


@pytest.mark.parametrize("black", [0, 1e-6, 0.005])
def test_a_black_spectrum_is_shade_and_dark_water_is_not(tmp_path, black):
    spectra = np.vstack([SPECTRA[:2], 0.02 * SPECTRA[2], np.full(30, black)])
    truth = np.moveaxis(np.random.default_rng(0).dirichlet([1, 1, 1], (24, 20)), -1, 0)
    scene = write_scene(tmp_path / "scene.tif", mixed(truth, spectra[[0, 1, 3]]))
    library = write_library(tmp_path / "l.csv", spectra, [*NAMES, "Dark"])
    result = load_result(unmix_raster(scene, tmp_path / "out", use_endmembers=library).folder)
    assert [e.shade for e in result.endmembers] == [False, False, False, True]
    assert max(bytes.fromhex(result.endmembers[-1].colour[1:])) < 64  # it looks like shade
    assert result.endmembers[3].share == pytest.approx(truth[2].mean(), abs=0.03)
    assert sum(e.share for e in result.endmembers[:3]) == pytest.approx(1, abs=0.01)


def test_bands_where_field_spectra_are_wild_are_left_out(data, tmp_path):
    case = data / "cases" / "field_spectra"
    result = unmix_raster(case / "enmap_like.tif", tmp_path, use_endmembers=case / "asd")
    assert "plainly not reflectance" in result.warnings[0]
    with opened(case / "truth_30x40.tif") as truth:
        assert np.sqrt(np.mean((maps(tmp_path) - truth.read()) ** 2)) < 0.015


def test_spectra_that_cover_few_of_the_bands_get_a_warning(small_scene, tmp_path):
    library = write_library(tmp_path / "l.csv", SPECTRA[:, 18:], wavelength_nm=WAVELENGTH_NM[18:])
    assert (
        "cover only 12 of" in unmix_raster(small_scene, tmp_path / "out", use_endmembers=library).warnings[0]
    )


@pytest.mark.parametrize("blind", [True, False])
def test_powders_are_unmixed_in_albedo_and_reported_as_reflectance(tmp_path, blind):
    hapke, truth = Intimate(45, 10), fractions()
    scene = write_scene(tmp_path / "scene.tif", hapke.reflectance(mixed(truth, hapke.linear(SPECTRA))))
    given = {} if blind else {"use_endmembers": write_library(tmp_path / "l.csv")}
    result = unmix_raster(scene, tmp_path / "out", mixing="intimate", incidence=45, emission=10, **given)
    order = paired(result.endmembers.T, SPECTRA)[0]
    assert_allclose(result.endmembers.T[order], SPECTRA, atol=0.01)
    assert np.abs(maps(result.folder)[order] - truth).mean() < 0.005
    assert np.abs(inspect_pixel(load_result(result.folder), 9, 9).residual).max() < 0.01


def test_powders_need_reflectance():
    with pytest.raises(UnmixError, match="needs reflectance from 0 to 1.*counts"):
        unmix(4000 * mixed(fractions()), mixing="intimate")
    with pytest.raises(UnmixError, match="only to powders"):
        unmix(mixed(fractions()), incidence=10)


def test_radiance_as_small_as_reflectance_is_told_by_its_oxygen_band(tmp_path):
    nm = np.linspace(602, 892, 30)
    reflectance = mixed(fractions())
    unmix_raster(write_scene(tmp_path / "r.tif", reflectance, nm), tmp_path / "r", mixing="intimate")
    radiance = reflectance * np.where(nm == 762, 0.2, 0.3).astype("float32")[:, None, None]
    with pytest.raises(UnmixError, match="oxygen.*radiance"):
        unmix_raster(write_scene(tmp_path / "l.tif", radiance, nm), tmp_path / "l", mixing="intimate")


def test_given_powders_need_reflectance_too(small_scene, tmp_path):
    library = write_library(tmp_path / "l.csv", 10 * SPECTRA)
    with pytest.raises(UnmixError, match="needs reflectance.*'Alpha'"):
        unmix_raster(small_scene, tmp_path / "out", use_endmembers=library, mixing="intimate")


def test_a_result_of_powders_that_maps_linearly_gets_a_warning(small_scene, true_library, tmp_path):
    unmix_raster(small_scene, tmp_path / "a", use_endmembers=true_library, mixing="intimate")
    (warning,) = unmix_raster(small_scene, tmp_path / "b", use_endmembers=tmp_path / "a").warnings
    assert "--mixing intimate" in warning


@pytest.mark.parametrize(("factor", "said"), [(100, "Far brighter .*: Beta"), (1e4, "shade: Alpha, Gamma")])
def test_a_spectrum_in_other_units_than_the_rest_gets_a_warning(tmp_path, factor, said):
    scene = write_scene(tmp_path / "scene.tif", mixed(fractions()[[0, 2]], SPECTRA[[0, 2]]))
    library = write_library(tmp_path / "l.csv", SPECTRA * [[1], [factor], [1]])
    assert re.search(said, unmix_raster(scene, tmp_path / "out", use_endmembers=library).warnings[-1])


@pytest.mark.parametrize(
    ("unit", "odd", "warned"),
    [(1, 100, True), (1, 1e4, True), (100, 0.6, True), (1e4, 1, True), (1e4, 100, True)]
    + [(1, 0.02, False), (1e4, 2e3, False), (1e4, 0, False)],
)
def test_a_class_whose_spectra_are_in_several_units_is_named(small_scene, tmp_path, unit, odd, warned):
    rows = [[name, *unit * spectrum] for name, spectrum in zip(["ice", "rock", "moss"], SPECTRA)]
    library = write_classes(tmp_path / "l.csv", [*rows, ["rock", *odd * SPECTRA[1]]])
    result = unmix_raster(small_scene, tmp_path / "out", use_endmembers=library, class_field="cover")
    said = [warning for warning in result.warnings if "one unit" in warning]
    assert ["The spectra of the class 'rock' seem" in warning for warning in said] == [True] * warned


def test_spectra_of_another_range_are_refused_with_both_ranges(small_scene, tmp_path):
    library = write_library(tmp_path / "l.csv", wavelength_nm=WAVELENGTH_NM + 7000)
    with pytest.raises(UnmixError, match="library spans 8,000-9,450 nm, the scene spans 1,000-2,450 nm"):
        unmix_raster(small_scene, tmp_path / "out", use_endmembers=library)


@pytest.mark.parametrize("units", ["stored", "times 10,000"])
def test_spectra_in_a_products_stored_values_get_its_offset(data, tmp_path, units):
    """The first release read Landsat without its offset, and so do other programs."""
    case = data / "cases" / "landsat8_no_mtl"
    bands, given = sorted(case.glob("*.TIF")), read_library(case / "reflectance.csv")
    values = (given.values + 0.2) / 2.75e-5 if units == "stored" else given.values * 1e4
    library = write_library(tmp_path / "l.csv", values, given.names, LANDSAT_NM)
    found = unmix_raster(bands, tmp_path / "out", use_endmembers=library, abundances="scaled")
    assert_allclose(found.endmembers.T, given.values, atol=1e-6)
