"""The products that the first release misread, each with its right result."""

import shutil

import numpy as np
import pytest

import blindunmix
from blindunmix.solver.errors import UnmixError
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import describe
from blindunmix.solver.raster import SeveralVariables, scenes_among
from blindunmix.solver.raster.backends import choose_backend
from support.rasters import opened


@pytest.fixture
def cases(data):
    return data / "cases"


def stored(*paths):
    cubes = []
    for path in paths:
        with opened(path) as dataset:
            cubes.append(dataset.read())
    return np.concatenate(cubes)


def used(loaded):
    return loaded.values[loaded.bands.kept]


def span(loaded):
    centres = loaded.bands.wavelength_nm[loaded.bands.kept]
    return round(centres.min()), round(centres.max())


def misfit(loaded, truth):
    """The share of the scene that the true fractions leave unexplained, by least squares."""
    fractions, spectra = truth.reshape(len(truth), -1).T, used(loaded).reshape(len(loaded.bands.kept), -1).T
    fractions, spectra = fractions[loaded.complete.ravel()], spectra[loaded.complete.ravel()]
    return np.std(spectra - fractions @ np.linalg.lstsq(fractions, spectra, rcond=None)[0]) / np.std(spectra)


@pytest.mark.parametrize("form", ["folder", "*_MTL.txt", "*.TIF", "*", "*_SR_B?.TIF", "tar", "gztar", "zip"])
def test_landsat_is_reflectance_without_its_clouds(form, cases, load, tmp_path):
    folder = cases / "landsat8_folder"
    if form in ("tar", "gztar", "zip"):
        paths = [shutil.make_archive(tmp_path / "download", form, folder)]
    else:
        paths = [folder] if form == "folder" else folder.glob(form)
    loaded, counts = load(*paths), stored(*sorted(folder.glob("*_SR_B?.TIF")))
    np.testing.assert_allclose(used(loaded), np.where(counts, counts * 2.75e-5 - 0.2, np.nan), atol=1e-6)
    flags = stored(*folder.glob("*_QA_PIXEL.TIF"))[0]
    np.testing.assert_array_equal(loaded.has_data, flags & 0b11111 == 0)
    assert (loaded.left_out["cloud"], loaded.left_out["cloud shadow"], span(loaded)) == (
        1710,
        396,
        (443, 2201),
    )


def test_landsats_clouds_can_stay_or_be_the_mask(cases, load):
    folder = cases / "landsat8_folder"
    assert load(folder, keep_clouds=True).has_data.sum() == 3600 - 1186
    masked = load(folder, keep_clouds=True, mask=next(folder.glob("*_QA_PIXEL.TIF")))
    np.testing.assert_array_equal(masked.has_data, load(folder).has_data)


def test_the_summary_says_what_was_recognised(cases):
    assert describe([str(cases / "landsat8_folder")], Options()).line == (
        "Landsat 8 Level-2: 60 x 60 pixels, 7 bands, 443-2201 nm, scaled to reflectance, clouds masked"
    )


def test_landsats_names_prove_its_offset(cases, tmp_path):
    folder = cases / "landsat8_no_mtl"
    options = {"use_endmembers": folder / "reflectance.csv", "abundances": "scaled"}
    blindunmix.unmix_raster(sorted(folder.glob("*.TIF")), tmp_path / "out", **options)
    assert np.nanmean(stored(tmp_path / "out" / "abundances.tif")[1]) == pytest.approx(0.31, abs=0.01)


def test_bare_sentinel2_bands_say_that_their_offset_is_unknown(cases, load):
    files = sorted((cases / "sentinel2_bands").iterdir())
    loaded = load(*files)
    assert loaded.bands.wavelength_nm[loaded.bands.kept].round().tolist() == (
        [443, 492, 560, 665, 704, 740, 783, 865, 945, 1614, 2202]
    )
    np.testing.assert_allclose(used(loaded)[0], stored(files[1])[0] / 1e4, rtol=1e-6)
    assert "offset" in loaded.warnings
    assert "MTD_MSIL2A.xml" in loaded.warnings


@pytest.mark.parametrize("form", ["", "*.SAFE", "*/MTD_MSIL2A.xml", "zip"])
def test_sentinel2_is_ten_bands_at_20_m(form, cases, load, tmp_path):
    folder = cases / "sentinel2_safe"
    if form == "zip":
        loaded = load(shutil.make_archive(tmp_path / "download", "zip", folder))
    else:
        loaded = load(next(folder.glob(form)) if form else folder)
    assert (loaded.values.shape, loaded.grid.transform) == ((10, 30, 30), (570300, 20, 0, 3555450, 0, -20))
    np.testing.assert_allclose(
        loaded.values[0], (stored(*folder.rglob("*B02_20m.jp2"))[0] - 1000.0) / 1e4, atol=1e-6
    )
    fine = (stored(*folder.rglob("*B08_10m.jp2")) - 1000.0) / 1e4
    np.testing.assert_allclose(loaded.values[6], fine.reshape(30, 2, 30, 2).mean(axis=(1, 3)), atol=6e-5)
    assert not loaded.warnings


def test_a_sentinel2_subdataset_as_qgis_adds_it(cases, load):
    metadata = next(cases.glob("sentinel2_safe/*/MTD_MSIL2A.xml"))
    bands = load(f"SENTINEL2_L2A:{metadata}:10m:EPSG_32613").bands
    assert (bands.scale[0], bands.offset[0], len(bands.kept)) == (1e-4, pytest.approx(-0.1), 4)


@pytest.mark.parametrize(
    ("name", "count", "scaled"), [("landsat", 7, (2.75e-5, -0.2)), ("s2", 12, (1e-4, 0))]
)
def test_earth_engine_exports(name, count, scaled, cases, load):
    path = cases / "earth_engine" / f"gee_{name}.tif"
    loaded = load(path)
    np.testing.assert_allclose(used(loaded), stored(path)[:count] * scaled[0] + scaled[1], atol=1e-6)
    assert span(loaded)[0] == 443
    assert 12 in load(path, bands="1-7,13").bands.kept


@pytest.mark.parametrize(("mask", "values"), [("scl.tif", None), ("cloud_mask.tif", "0"), ("scl.tif", "4-7")])
def test_a_mask_of_clouds(mask, values, cases, load):
    loaded = load(cases / "clouds" / "cloudy.tif", mask=cases / "clouds" / mask, mask_values=values)
    assert (loaded.has_data.sum(), loaded.warnings) == (3600 - 830, "")


def test_a_plain_cloud_mask_keeps_its_released_meaning_and_says_how_to_turn_it(cases, load):
    loaded = load(cases / "clouds" / "cloudy.tif", mask=cases / "clouds" / "cloud_mask.tif")
    assert loaded.has_data.sum() == 830
    assert "give --mask-values 0" in loaded.warnings


def test_modis_is_divided(cases, load):
    files = sorted((cases / "modis").iterdir())
    loaded = load(*files)
    np.testing.assert_allclose(loaded.spectra, stored(*files)[:, loaded.has_data].T / 1e4, rtol=1e-6)
    assert loaded.bands.wavelength_nm[:3].tolist() == [645, 858.5, 469]


def test_wavelengths_in_other_places(cases, data, load):
    assert span(load(cases / "wavelength_places" / "plural.bsq")) == (420, 2450)
    bands = load(*cases.glob("wavelength_places/*.tif")).bands
    assert (bands.wavelength_nm.tolist(), bands.kept.tolist()) == ([400, 500], [1])
    crism = data / "formats" / "crism_mtrdr"
    assert (
        load(*crism.glob("*.tif"), wavelengths=str(crism / "wavelengths_nm.txt")).bands.wavelength_nm[0]
        == 436.13
    )


@pytest.mark.parametrize(
    ("name", "count", "ends", "origin", "crs"),
    [
        ("tanager/tanager_ortho_sr.h5", 61, (376, 2499), (570300, 3555450), 32613),
        ("tanager/tanager_basic_sr.h5", 61, (376, 2499), (-104.250185, 32.130115), 4326),
        ("pace/PACE_OCI.L2.SFREFL.nc", 71, (376, 2499), (-90.005, 29.9935), 4326),
        ("pace/PACE_OCI.L3m.nc", 71, (376, 2499), (-90, 40), 4326),
        ("emit_granule/flat_emit.nc", 54, (381, 2493), (-115.3, 36.1), 4326),
        ("neon_rewritten/fixed.h5", 20, (400, 2400), (257000, 4112000), 32611),
        ("neon_rewritten/edited.h5", 20, (400, 2400), (257000, 4112000), 32611),
    ],
)
def test_containers_have_their_bands_and_their_place(name, count, ends, origin, crs, cases, load):
    loaded = load(cases / name)
    assert (len(loaded.bands.kept), span(loaded)) == (count, ends)
    assert loaded.grid.to_map(0, 0) == pytest.approx(origin, abs=2e-5, rel=0)
    assert loaded.grid.crs_name.endswith(f"(EPSG:{crs})")
    assert "neon" not in name or loaded.grid.transform[1:3] == (1, 0)


def test_an_emit_granule_is_its_rfl_file_with_its_mask(cases, load, h5py):
    files = sorted(map(str, cases.glob("emit_granule/EMIT*")))
    mask, _, reflectance = files
    assert scenes_among(files) == [reflectance]
    with h5py.File(mask) as file:
        rows, columns = file["location/glt_y"][()], file["location/glt_x"][()]
        clear = (rows > 0) & (file["mask"][..., 0][rows - 1, columns - 1] == 0)
    whole = load(reflectance, keep_clouds=True).has_data
    assert (whole & ~clear).sum() > 200
    for options in ({}, {"keep_clouds": True, "mask": mask}):
        np.testing.assert_array_equal(load(reflectance, **options).has_data, whole & clear)


def test_dates_are_chosen_and_never_bands(cases, load, h5py):
    assert load(cases / "netcdf_time" / "odc_time1.nc").values.shape == (7, 30, 40)
    path = cases / "netcdf_time" / "PLANET_SCOPE_3D.nc"
    with pytest.raises(SeveralVariables, match="holds 2 dates") as choice:
        load(path)
    assert choice.value.variables == ("time=2016-12-19", "time=2016-12-29")
    with h5py.File(path) as file:
        second = np.array([file["blue"][1], file["green"][1]])
    for variable in ("time=2016-12-29", "blue,green:time=2"):
        np.testing.assert_allclose(load(path, variable=variable).values, second, rtol=1e-6)
    with pytest.raises(UnmixError, match="one band on 2 dates"):
        load(path, variable="blue")


def test_planes_are_placed_with_north_in_the_first_row(cases, load):
    loaded = load(cases / "netcdf_planes" / "acolite_L2R.nc", variable="rhos_*")
    assert misfit(loaded, stored(cases / "netcdf_planes" / "truth_30x40.tif")) < 0.1
    assert loaded.grid.to_map(0.5, 0.5) == pytest.approx((-104.25, 32.13), abs=1e-5, rel=0)


def test_packing_holds_with_the_bands_last(cases, load, h5py):
    first, last = (load(cases / "netcdf_packing" / f"cf_{order}_unsigned.nc") for order in ("first", "last"))
    np.testing.assert_array_equal(first.values, last.values)
    assert np.nanmin(last.values) > 0
    with h5py.File(path := cases / "netcdf_packing" / "cf_last_scale100.nc") as file:
        np.testing.assert_array_equal(load(path).spectra, 100.0 * file["data"][()].reshape(-1, 40))


def test_the_special_values_of_isis_are_no_data(cases, load):
    path = cases / "isis_special" / "special.cub"
    np.testing.assert_array_equal(np.isnan(load(path).values), stored(path) < -32752)


@pytest.mark.parametrize(
    "name", ["derived_rasters/pansharp.vrt", "derived_rasters/tiles.gti.gpkg", "oddities/tf_padded_count.tif"]
)
def test_what_gdal_reads_is_not_called_damaged(name, cases, load, backend):
    if "gti" in name and not choose_backend(backend).has_driver("GTI"):
        pytest.skip("tile indexes need GDAL 3.9")
    np.testing.assert_array_equal(load(cases / name).values, stored(cases / name))


def test_a_prisma_crop_with_as_many_rows_as_bands(cases, load, h5py):
    with h5py.File(path := cases / "oddities" / "p66.he5") as file:
        fields = file["HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields"]
        counts = np.concatenate([fields["VNIR_Cube"], fields["SWIR_Cube"]], axis=1)
    np.testing.assert_allclose(np.nan_to_num(load(path).values), counts.transpose(1, 0, 2) / 65535, rtol=1e-6)
