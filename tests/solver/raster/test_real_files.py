"""Real files with known quirks: read on both backends, and unmixed end to end."""

import gzip

import numpy as np
import pytest

import blindunmix
from blindunmix.solver.errors import UnmixError
from blindunmix.solver.metadata import envi
from blindunmix.solver.raster import unusable_bands
from blindunmix.solver.raster.formats.envi import read_header
from support.rasters import Loaded, cube, opened, write_raster

# Width, height, bands, pixels with data, the first and last wavelength, and part of the CRS's name.
FILES = {
    "formats/avirisng_rotated/*_nm": (7, 7, 425, 49, (377, 2501), "11N"),
    "formats/avirisng_fill/*4000-4010*.hdr": (10, 10, 432, 40, (346, 2505), "EPSG:32612"),
    "formats/emit_envi/*_ex": (10, 10, 285, 100, (381, 2493), None),
    "formats/emit_nc/*.nc": (32, 32, 3, 1024, None, None),
    "formats/neon_h5/ex.h5": (30, 30, 426, 900, (384, 2512), "EPSG:32611"),
    "formats/envi_gzip/*.bsq": (60, 80, 177, 4800, (460, 2409), "33N"),
    "formats/hymap_berlin/*.bsq": (67, 100, 111, 6700, (455, 2446), "33N"),
    "formats/gamsberg/*_subset": (10, 25, 189, 250, (427, 2325), None),
    "formats/headwall_corn/*.raw": (43, 31, 580, 1333, (367, 1048), None),
    "formats/specim_core/*.tif": (335, 68, 8, 22780, (561, 735), None),
    "formats/crism_mtrdr/*.tif": (20, 20, 489, 400 - 113, None, "Mars"),
    "formats/vims/*.cub": (21, 1, 256, 21, (886, 5125), None),
    "formats/landsat5_bands/*.TIF": (287, 310, 7, 88970, (485, 2215), "EPSG:32622"),
    "formats/landsat5_stack/*.tiff": (271, 209, 6, 56417, None, "EPSG:32617"),
    "scenes/hysu_large.tif": (16, 13, 135, 208, (417, 903), "EPSG:32632"),
    "scenes/enmap_potsdam.tif": (160, 192, 224, 18432 - 3, (418, 2446), "EPSG:32633"),  # three are all zero
}
REFUSED = {
    "formats/avirisng_fill/*400-410*.img": "no valid pixels",
    "formats/avirisng_fill/f0807*.img": "pixel",
    "formats/crism_pds3/*.lbl": "cannot be read",
    "formats/crism_pds3/*.img": "cannot be read",
    "formats/vims/*.qub": "side planes",
    "formats/enmap_xml/*.gz": "SPECTRAL_IMAGE file is not beside it",
}
HEADERS = {
    "AV320250308t200738_rdn": 390,
    "RO_004_5_2025-04-17_01-08-18_": 370,
    "S2A_T33NUD_20180104_Subset": 497,
    "TES_surface_emissivity_1_ppd.envi": None,
    "enmap_berlin": 460,
    "hylite_image": 378,
    "plantcv_darkReference": 379,
    "prm20231110t071521_rdn_two_px": 351,
    "resonon_gain.spec": 340,
    "specim_fenix_Radiometric_8x2_1x1": 380,
}


@pytest.mark.parametrize("pattern", FILES)
def test_what_is_understood(pattern, data, load):
    width, height, count, pixels, span, crs = FILES[pattern]
    loaded = load(*data.glob(pattern))
    assert (*loaded.values.shape, loaded.has_data.sum()) == (count, height, width, pixels)
    np.testing.assert_allclose(loaded.bands.wavelength_nm[[0, -1]], span or np.nan, atol=0.51)
    assert crs in loaded.grid.crs_name if crs else loaded.grid.crs_name is None


@pytest.mark.parametrize("pattern", [pattern for pattern in FILES if pattern.startswith("formats")])
def test_unmixing_gives_maps_on_the_sources_grid(pattern, data, tmp_path):
    paths = sorted(data.glob(pattern))
    loaded = Loaded(*paths)
    blindunmix.unmix_raster(paths if len(paths) > 1 else paths[0], tmp_path / "out")
    with opened(tmp_path / "out" / "abundances.tif") as maps:
        assert maps.count <= loaded.bands.count
        np.testing.assert_array_equal(np.isfinite(maps.read(1)), loaded.has_data)
        assert maps.transform.to_gdal() == (loaded.grid.transform or (0, 1, 0, 0, 0, 1))
        assert maps.crs == loaded.grid.crs_wkt
    table = np.genfromtxt(tmp_path / "out" / "endmembers.csv", delimiter=",", skip_header=1)
    assert np.isnan(table[list(loaded.bands.left_out), 2:]).all()


@pytest.mark.parametrize("pattern", REFUSED)
def test_what_cannot_be_unmixed_is_refused_with_the_cause(pattern, data, tmp_path):
    with pytest.raises(UnmixError, match=REFUSED[pattern]):
        blindunmix.unmix_raster(next(data.glob(pattern)), tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "pattern", ["avirisng_rotated/*_nm", "emit_envi/*_ex", "specim_core/*.tif", "headwall_corn/*.raw"]
)
def test_values_and_grid_are_those_that_gdal_reads(pattern, data, load):
    path = next(data.glob(f"formats/{pattern}"))
    loaded = load(path)
    with opened(path) as dataset:
        np.testing.assert_array_equal(loaded.values, dataset.read())
        assert (loaded.grid.transform or (0, 1, 0, 0, 0, 1)) == pytest.approx(dataset.transform.to_gdal())


@pytest.mark.parametrize(
    ("pattern", "variable", "scale"),
    [("emit_nc/*.nc", "reflectance", 1), ("neon_h5/*.h5", "SJER/Reflectance/Reflectance_Data", 1e-4)],
)
def test_cubes_that_gdal_opens_on_their_side(pattern, variable, scale, data, load, h5py):
    path = next(data.glob(f"formats/{pattern}"))
    with h5py.File(path) as file:
        np.testing.assert_allclose(
            load(path).values, scale * file[variable][()].transpose(2, 0, 1), rtol=1e-6
        )


def test_crisms_three_bad_bands_go_and_its_pixels_stay(data, load):
    spectra = load(*data.glob("formats/crism_mtrdr/*.tif")).spectra
    assert [band + 1 for band in unusable_bands(spectra)] == [324, 325, 326]


def test_real_enmap_metadata(data, load, tmp_path):
    packed = next(data.glob("formats/enmap_xml/*.gz"))
    (tmp_path / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    write_raster(tmp_path / packed.stem.replace("METADATA.XML", "SPECTRAL_IMAGE.TIF"), cube(218))
    bands = load(tmp_path / packed.stem).bands
    assert (bands.wavelength_nm[0], bands.fwhm_nm[0], set(bands.scale)) == (423.03, 6.93, {0.0001})


@pytest.mark.parametrize("name", HEADERS)
def test_real_headers(name, data, load, tmp_path):
    source = data / "formats" / "headers_only" / f"{name}.hdr"
    header = read_header(source)
    (tmp_path / "a.hdr").write_bytes(source.read_bytes() + b"\nsamples = 1\nlines = 1\n")
    (tmp_path / "a.img").write_bytes(cube(int(header["bands"]), 1, 1, envi.data_type(header)).tobytes())
    if header["bands"] == "1":
        with pytest.raises(UnmixError, match="only one band"):
            load(tmp_path / "a.hdr")
        return
    loaded = load(tmp_path / "a.hdr")
    np.testing.assert_allclose(loaded.bands.wavelength_nm[0], HEADERS[name] or np.nan, atol=0.51)
    np.testing.assert_allclose(
        loaded.values, cube(loaded.bands.count, 1, 1) * loaded.bands.scale[0], rtol=1e-6
    )


def test_an_esri_header_is_not_taken_for_envis(data, load, tmp_path):
    source = data / "formats" / "headers_only" / "plantcv_arcgis.hdr"
    assert read_header(source) == {}
    text = source.read_text().replace("NROWS 540", "NROWS 1")
    (tmp_path / "a.hdr").write_text(text)
    (tmp_path / "a.bil").write_bytes(cube(636, 1, 510, "<u2").tobytes())
    loaded = load(tmp_path / "a.hdr")
    np.testing.assert_array_equal(loaded.values, cube(636, 1, 510))
    assert loaded.bands.wavelength_nm[[0, -1]].tolist() == [899.59, 1693.75]
