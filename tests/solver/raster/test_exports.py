"""Files as portals, STAC clients and other programs hand them over, each with its right result."""

import math
import shutil

import numpy as np
import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster import scenes_among
from support.rasters import opened


@pytest.fixture
def cases(data):
    return data / "cases"


def stored(*paths):
    with opened(paths[0]) as first:
        return np.concatenate([first.read(), *map(stored, paths[1:])]) if len(paths) > 1 else first.read()


def centres(loaded):
    return loaded.bands.wavelength_nm[loaded.bands.kept].round().tolist()


def test_landsat_5_before_the_collections_is_reflectance(data, load):
    folder = data / "formats" / "landsat5_bands"
    radiance = stored(*folder.glob("*_B4.TIF"))[0] * 0.876 - 2.38602
    expected = math.pi * radiance * 1.013**2 / (1031 * math.sin(math.radians(49.756)))
    np.testing.assert_allclose(load(folder).values[3], expected, rtol=1e-3)


def test_the_same_ground_is_as_bright_under_a_low_sun(cases, load):
    high, low = (load(folder).values for folder in sorted((cases / "landsat_sun").iterdir()))
    np.testing.assert_allclose(low, high, atol=1e-4)


def test_renamed_bands_take_the_mtl_of_an_older_product(cases, load):
    folder = cases / "landsat_renamed" / "LC8_test"
    expected = (stored(folder / "LC8_test_B2_clip.TIF")[0] * 2e-5 - 0.1) / math.sin(math.radians(47.82128))
    np.testing.assert_allclose(load(folder).values[1], expected, rtol=1e-5)


def test_saturation_counts_only_in_the_bands_that_are_used(cases, load):
    folder = cases / "landsat_saturated"
    assert load(folder).has_data.sum() == 3500
    assert load(folder, keep_clouds=True).has_data.sum() == 3500
    assert load(folder, bands="1-4,6-7").has_data.sum() == 3600


def test_collection_1_flags_its_clouds_in_bqa(cases, load):
    left_out = load(next(cases.glob("clouds_unread/LC08*"))).left_out
    assert (left_out["cloud"], left_out["cloud shadow"]) == (823, 247)


@pytest.mark.parametrize("pattern", ["planet", "planet/*/*_SR_*", "planet/*/*"])
def test_planetscope(pattern, cases, load):
    loaded = load(*cases.glob(f"clouds_unread/{pattern}"))
    image = next(cases.glob("clouds_unread/planet/*/*_SR_*"))
    np.testing.assert_allclose(loaded.values, stored(image) / 1e4, rtol=1e-6)
    assert centres(loaded) == [443, 490, 531, 565, 610, 665, 705, 865]
    assert loaded.left_out["cloud"] == 249


def test_udm2_is_a_mask_under_any_name_and_no_scene_of_a_batch(cases, load, tmp_path):
    image, udm2 = sorted(cases.glob("clouds_unread/planet/*/*"))
    assert load(image, keep_clouds=True, mask=shutil.copy(udm2, tmp_path / "a.tif")).inside.sum() == 2055
    assert scenes_among([str(image), str(udm2)]) == [str(image)]


def test_a_renamed_superdove_scene_keeps_its_wavelengths(cases, load, tmp_path):
    image = shutil.copy(next(cases.glob("clouds_unread/planet/*/*_SR_*")), tmp_path / "a.tif")
    assert centres(load(image))[::7] == [443, 865]


def test_in_udm_zero_is_good_and_a_renamed_one_gets_a_warning(cases, load, tmp_path):
    image, udm = sorted((cases / "mask_keeps_clouds").iterdir())
    scene, renamed = shutil.copy(image, tmp_path / "a.tif"), shutil.copy(udm, tmp_path / "b.tif")
    assert load(scene, mask=udm).has_data.sum() == 40635
    assert "keeps only 4% of the scene" in load(scene, mask=renamed).warnings
    assert load(scene, mask=renamed, mask_values="0").warnings == ""


def test_emits_mask_is_read_by_its_labels(cases, load):
    mask, image = sorted((cases / "emit_mask_v2").iterdir())
    assert load(image).has_data.sum() == 3200
    assert load(image, keep_clouds=True, mask=mask).has_data.sum() == 3200


@pytest.mark.parametrize("pattern", ["", "/*_MTL_*", "/*"])
def test_hyperion(pattern, cases, load):
    loaded = load(*cases.glob(f"hyperion{pattern}"))
    used = loaded.values[loaded.bands.kept]
    assert [centres(loaded)[band] for band in (0, 49, 50, 197)] == [427, 925, 912, 2396]
    np.testing.assert_allclose(used[49], stored(*cases.glob("hyperion/*B057*"))[0] / 40, rtol=1e-6)
    np.testing.assert_allclose(used[50], stored(*cases.glob("hyperion/*B077*"))[0] / 80, rtol=1e-6)


def test_the_copernicus_browsers_sentinel_2(cases, load):
    loaded = load(cases / "copernicus_browser" / "sentinel2")
    blue = stored(*cases.glob("copernicus_browser/sentinel2/*B02*"))[0]
    np.testing.assert_allclose(loaded.values[1], blue / 65535, rtol=1e-6)
    assert (loaded.bands.count, loaded.has_data.sum()) == (12, 8928)
    assert "times" not in loaded.warnings


@pytest.mark.parametrize("pattern", ["", "/*"])
def test_the_copernicus_browsers_landsat(pattern, cases, load):
    loaded = load(*cases.glob(f"copernicus_browser/landsat8{pattern}"))
    assert centres(loaded) == [443, 482, 561, 655, 865, 1609, 2201]


def if_decodable(load, path):
    """Some of rasterio's wheels lack Zarr's usual codec, and our message must then name it."""
    try:
        return load(path)
    except UnmixError as error:
        if "blosc not handled" not in str(error):
            raise
        pytest.skip("this GDAL has no Blosc")


@pytest.mark.parametrize(
    "path", ["offset_unnamed/odc_landsat.nc", "xarray_band_names/stack_sr.nc", "zarr/vars_v2.zarr"]
)
def test_landsat_through_xarray(path, cases, load):
    loaded, merged = if_decodable(load, cases / path), load(cases / "offset_unnamed" / "merged.tif")
    np.testing.assert_allclose(loaded.values[1:7], merged.values * 2.75e-5 - 0.2, atol=1e-6)
    assert centres(loaded) == [443, 482, 561, 655, 865, 1609, 2201]
    assert loaded.has_data.sum() == 3563
    # The netCDF files keep the GeoTransform of the whole scene that they were cut from.
    assert loaded.grid.coincides_with(merged.grid)


def test_a_zarr_cube_has_its_wavelengths_and_crs(cases, load):
    loaded = if_decodable(load, cases / "zarr" / "cube_v2.zarr")
    assert centres(loaded)[::6] == [443, 2201]
    assert "32618" in loaded.grid.crs_name


def test_zarr_3_is_read_or_its_version_is_named(cases, load):
    try:
        values = load(cases / "zarr" / "cube_v3.zarr").values
    except UnmixError as error:
        assert "is in Zarr version 3" in str(error)
    else:
        np.testing.assert_array_equal(values, load(cases / "zarr" / "cube_v2.zarr").values)


@pytest.mark.parametrize("suffix", [".dim", ".data"])
def test_snap(suffix, cases, load):
    loaded = load(cases / "snap_dimap" / f"S2Ref_Product{suffix}")
    assert (loaded.grid.width, loaded.grid.height) == (28, 16)
    assert centres(loaded) == [490, 560, 665, 705, 740, 783, 842, 865, 1610, 2190]


def test_a_dim_file_without_its_folder(cases, load, tmp_path):
    with pytest.raises(UnmixError, match="keeps its bands in the folder S2Ref_Product.data"):
        load(shutil.copy(cases / "snap_dimap" / "S2Ref_Product.dim", tmp_path))


@pytest.mark.parametrize("pattern", ["", "/*"])
def test_asters_bands_are_in_the_order_of_their_numbers(pattern, cases, load):
    loaded = load(*cases.glob(f"aster_order{pattern}"))
    assert centres(loaded) == [560, 660, 820, 1650, 2165, 2205, 2260, 2330, 2395]
    np.testing.assert_allclose(loaded.values[3], stored(*cases.glob("aster_order/*B04*"))[0] / 1e3, rtol=1e-6)


def test_micasenses_fourth_file_is_the_near_infrared(cases, load):
    assert centres(load(*cases.glob("micasense/*"), wavelengths="rededge")) == [475, 560, 668, 842, 717]


def test_wavelengths_in_place_of_band_numbers(cases, load):
    assert centres(load(*cases.glob("names_with_wavelengths/*")))[::30] == [445, 869]


def test_a_crs_that_is_only_an_attribute(cases, load):
    grid = load(*cases.glob("netcdf_crs_attribute/*")).grid
    assert "8858" in grid.crs_name
    assert grid.transform[::3] == (3098805, -3199575)


def test_appeears_names_with_a_calendar_date(cases, load):
    loaded = load(cases / "appeears_calendar")
    assert (loaded.scene.product, set(loaded.bands.scale), loaded.has_data.sum()) == ("HLS L30", {1e-4}, 3300)


def test_wavelengths_with_their_thousands_parted(cases, load):
    folder = cases / "typed_tables"
    assert centres(load(folder / "bare.tif", wavelengths=str(folder / "bands_thousands.csv")))[8:] == [
        1614,
        2202,
    ]
