import numpy as np
import pytest

from blindunmix import unmix_raster
from blindunmix.solver.results import load_result
from support.mixtures import paired
from support.rasters import opened

pytestmark = pytest.mark.once


def unmixed(data, name, folder, **options):
    result = unmix_raster(data / "scenes" / f"{name}.tif", folder / "result", **options)
    with opened(result.folder / "abundances.tif") as maps:
        return result.endmembers.T, maps.read()


@pytest.mark.parametrize(("name", "angle", "rmse"), [("samson", 1.5, 0.02), ("jasper", 3.2, 0.05)])
def test_the_reference_spectra_and_fractions_are_found(data, tmp_path, name, angle, rmse):
    reference = np.load(data / "scenes" / f"{name}.npz")
    # The references leave out small things, such as Jasper's shoreline, and their fractions are `scaled`.
    shares = unmixed(data, name, tmp_path / "unaided")[1].mean(axis=(1, 2))
    assert (shares >= 0.01).sum() == len(reference["names"])
    spectra, maps = unmixed(data, name, tmp_path, abundances="scaled", endmembers=len(reference["names"]))
    order, errors = paired(spectra, reference["endmembers"].T)
    assert errors.mean() < angle
    maps = (maps * spectra.max(axis=1)[:, None, None])[order]  # the references' endmembers peak at 1
    assert np.sqrt(np.mean((maps / maps.sum(axis=0) - reference["abundances"]) ** 2)) < rmse


def test_the_hysu_targets_have_their_measured_area(data, tmp_path):
    spectra, maps = unmixed(data, "hysu_large", tmp_path)
    order, errors = paired(spectra, np.load(data / "scenes" / "hysu.npz")["endmembers"].T)
    assert len(spectra) == 6 and errors.mean() < 1.2
    assert np.abs(maps[order[:5]].sum(axis=(1, 2)) * 0.7**2 / 9 - 1).mean() < 0.06


def test_potsdams_water_is_one_material_and_stays_off_the_land(data, tmp_path):
    spectra, maps = unmixed(data, "enmap_potsdam", tmp_path)
    (water,) = np.flatnonzero(np.nanmax(spectra, axis=1) < 0.05)
    with opened(data / "scenes" / "enmap_potsdam.tif") as scene:
        infrared = scene.read(75, masked=True).filled(0) * 1e-4
    assert np.nanmean(maps[water][infrared > 0.15]) < 0.01
    assert np.nanmean(maps[water][infrared < 0.01]) > 0.9


def test_berlins_lake_is_a_material_and_the_streets_are_not_water(data, tmp_path):
    result = unmix_raster(data / "formats/hymap_berlin/HyMap02_Berlin_Urban_Gradient_2009.bsq", tmp_path)
    with opened(tmp_path / "abundances.tif") as maps, opened(data / "truth/berlin_hymap_cover.tif") as cover:
        found, lake = maps.read()[np.nanmax(result.endmembers, axis=0).argmin()], cover.read(6)
    assert found[lake == 1].mean() > 0.85 and found[lake == 0].mean() < 0.03


def test_all_five_panels_are_found_in_the_whole_hysu_scene(data, tmp_path):
    panels = np.load(data / "scenes" / "hysu.npz")["endmembers"].T[:5]
    assert paired(unmixed(data, "hysu_full", tmp_path)[0], panels)[1].max() < 3


def test_noise_in_the_water_vapour_band_is_no_material(data, tmp_path):
    result = unmix_raster(data / "formats/gamsberg/cubus_gamsberg_subset", tmp_path)
    shapes = result.endmembers / np.nanmean(result.endmembers, axis=0)
    first, second = np.triu_indices(result.count, 1)
    differences = (shapes[:, first] - shapes[:, second]) ** 2
    inside = np.abs(result.wavelength_nm - 1900) < 130
    assert result.count > 1
    assert (np.nansum(differences[inside], axis=0) < np.nansum(differences, axis=0) / 3).all()


def test_few_bands_do_not_fill_the_legend_with_empty_maps(data, tmp_path):
    result = unmix_raster(data / "cases/sentinel2_bands", tmp_path)
    with opened(tmp_path / "abundances.tif") as maps:
        own_pixels = (maps.read() > 0.8).sum(axis=(1, 2))
    assert result.count < len(result.endmembers) and own_pixels.min() >= 3


def test_a_band_that_is_a_copy_of_another_is_no_sign_of_exact_mixing(data, tmp_path):
    unmix_raster(data / "cover" / "buffalo_s2.tif", tmp_path, seed=61930)
    assert load_result(tmp_path).fit["regime"] == "varying materials"


def test_the_amazons_land_holds_next_to_no_water(data, tmp_path):
    result = unmix_raster(data / "cover" / "amazon_tm.tif", tmp_path)
    with opened(tmp_path / "abundances.tif") as maps, opened(data / "cover/amazon_tm_cover.tif") as cover:
        found, river = maps.read()[result.names.index("Water")], cover.read(2)
    assert found[river == 1].mean() > 0.9
    assert found[river == 0].mean() < 0.04


@pytest.mark.parametrize("count", [5, 6])
def test_field_sites_that_are_all_mixtures_are_mapped_as_by_least_squares(data, tmp_path, count):
    scene, maps = data / "cover" / "australia_field.tif", []
    for model in ("sparse", "scaled"):
        unmix_raster(scene, tmp_path / model, endmembers=count, abundances=model, seed=77410)
        with opened(tmp_path / model / "abundances.tif") as file:
            maps.append(np.sort(file.read(), axis=0))  # the maps come in the order of their shares
    assert np.nanmean(np.abs(maps[0] - maps[1]).sum(axis=0)) / 2 < 0.1
