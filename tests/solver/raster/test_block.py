"""Which pixels and values are data."""

import numpy as np
import pytest
import rasterio
from rasterio.enums import ColorInterp

from blindunmix.solver.raster import Window, open_scene
from support.rasters import cube, write_envi, write_raster


def hidden(loaded):
    return np.argwhere(~loaded.has_data).tolist()


@pytest.mark.parametrize("interleave", ["bsq", "bip"])
@pytest.mark.parametrize(
    ("dtype", "fill"),
    [
        *(("float32", fill) for fill in (0, -9999, -0.005, np.nan, np.inf, -3.4e38, 9.97e36, 65535, 15000)),
        *(("int16", fill) for fill in (0, -9999, -32768, -50, 32767, 1)),
        ("uint16", 65535),
        ("uint8", 255),
    ],
)
def test_undeclared_fill_on_most_of_a_flight_line(dtype, fill, interleave, load, tmp_path):
    values, swath = cube(40, dtype=dtype), np.eye(9, 7, dtype=bool)
    values[:, ~swath] = fill
    values[3], values[20] = 0, 99  # an empty band and a flagged one differ from the fill
    loaded = load(write_envi(tmp_path / "a.img", values, interleave, bbl=[1] * 20 + [0] + [1] * 19))
    np.testing.assert_array_equal(loaded.has_data, swath)
    np.testing.assert_array_equal(loaded.complete, swath)


@pytest.mark.parametrize("fill", [0, -9999, -0.005, np.nan])
def test_fill_is_found_whichever_bands_are_constant(fill, load, tmp_path):
    swath = np.eye(9, 7, dtype=bool)
    for band in range(0, 38, 2):
        values = np.where(swath, cube(40, dtype="float32") / 200, np.float32(fill))
        values[band : band + 2] = np.reshape([0.25, 3], (2, 1, 1))
        values[17:21] = values[27:31] = -0.01
        np.testing.assert_array_equal(load(write_envi(tmp_path / "a.img", values)).has_data, swath)


@pytest.mark.parametrize("marker", [np.nan, -np.inf, -9999, -1.23e34, 0.1])
def test_one_missing_value_makes_a_pixel_incomplete_only_if_its_band_is_used(marker, backend, tmp_path):
    values = cube(dtype="float32")
    values[5, 0, 2] = marker
    with open_scene([write_raster(tmp_path / "a.tif", values, nodata=0.1)], backend=backend) as scene:
        block = scene.read(Window(0, 0, 1, 4))
    assert block.has_data().all()
    assert block.complete(np.arange(20)).tolist() == [True, True, False, True]
    assert block.complete(np.array([0, 4, 6, 19])).all()
    assert np.argwhere(np.isnan(block.spectra(np.arange(4)))).tolist() == [[2, 5]]
    assert block.spectra(np.array([], dtype=int)).shape == (0, 20)
    np.testing.assert_array_equal(block.raw[2, 5], np.float32(marker))


@pytest.mark.parametrize("layout", [{}, {"compress": "lzw", "blockysize": 1}])
def test_nodata_zero_keeps_dark_water_but_not_gaps(layout, load, tmp_path, small_windows):
    values = cube(100, dtype="uint16") + 1000
    values[:, 0, 0] = 0
    values[:, 1:3] -= 1000  # water
    values[60::2, 1] = values[90:, 1] = 0
    values[40:, 2, 2] = 0  # one detector saw nothing
    values[50:55, 3, 3] = 0  # a dropout in a bright pixel
    values[48:57, 4, 4] = 500, 90, 5, 0, 0, 0, 8, 70, 600  # an absorption band
    loaded = load(write_raster(tmp_path / "a.tif", values, nodata=0, **layout))
    assert hidden(loaded) == [[0, 0]]
    assert np.argwhere(~loaded.complete).tolist() == [[0, 0], [2, 2], [3, 3]]
    assert np.flatnonzero(np.isnan(loaded.values[:, 3, 3])).tolist() == [50, 51, 52, 53, 54]
    np.testing.assert_array_equal(loaded.values[:, 1], values[:, 1])


def test_nodata_zero_hides_the_ragged_edge_of_a_multispectral_scene(load, tmp_path):
    values = np.tile(np.uint8([60, 25, 20, 70, 60, 25])[:, None, None], (1, 3, 7))
    values[:, :, 0] = values[:2, 0, :3] = values[5, 1, :2] = 0
    values[:, 2, 1] = 60, 25, 9, 2, 0, 0  # water at the edge
    values[:, 1, 1] = values[:, 2, 4] = 30, 12, 10, 0, 0, 0  # dark, with a sudden drop: at the edge, and not
    loaded = load(write_raster(tmp_path / "a.tif", values, nodata=0))
    assert np.argwhere(loaded.has_data & ~loaded.complete).tolist() == [[0, 1], [0, 2], [1, 1]]


def test_dark_grey_and_slightly_negative_pixels_are_data(load, tmp_path):
    few, many = cube(4, dtype="uint8"), cube(40, dtype="float32") / 200
    few[:, 0, 0], few[:, 0, 1], few[:, 0, 2] = 80, [3, 0, 0, 0], [255, 255, 0, 0]
    many[:, 0, 0], many[:, 0, 1] = 0.5, -many[:, 0, 1] / 100
    assert load(write_raster(tmp_path / "few.tif", few, photometric="minisblack")).complete.all()
    assert load(write_raster(tmp_path / "many.tif", many)).complete.all()


def test_packed_values_may_reach_the_usual_markers(load, tmp_path):
    values = cube(3)
    values[1, 0, 0] = -9999
    loaded = load(write_envi(tmp_path / "a.img", values, data_offset_values=[32768] * 3))
    assert loaded.values[1, 0, 0] == 32768 - 9999


def test_the_users_nodata_values_and_ranges_add_to_the_files(load, tmp_path):
    values = cube()
    values[0, 0, :5] = 500, 600, 700, 800, 801
    path = write_raster(tmp_path / "a.tif", values, nodata=500)
    loaded = load(path, nodata=[600, (699.5, 800), 1e9, 10.5, np.nan, (-np.inf, -5)])
    assert np.argwhere(~loaded.complete).tolist() == [[0, 0], [0, 1], [0, 2], [0, 3]]


@pytest.mark.parametrize("internal", [True, False])
def test_a_mask_band(internal, load, tmp_path):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal):
        path = write_raster(
            tmp_path / "a.tif", cube(), edit=lambda target: target.write_mask(np.eye(9, 7) == 0)
        )
    assert hidden(load(path)) == [[n, n] for n in range(7)]


def test_an_alpha_band_hides_pixels_and_is_no_spectral_band(load, tmp_path):
    values = cube(6, dtype="uint16")
    values[5] = 65535
    values[5, 4, 3] = 0
    colours = [ColorInterp.gray, *[ColorInterp.undefined] * 4, ColorInterp.alpha]
    path = write_raster(
        tmp_path / "a.tif", values, edit=lambda target: setattr(target, "colorinterp", colours)
    )
    loaded = load(path, bands="1-6")
    assert (hidden(loaded), loaded.bands.left_out) == ([[4, 3]], {5: "alpha band"})


def test_a_near_infrared_band_that_is_labelled_alpha_is_used(load, tmp_path):
    loaded = load(write_raster(tmp_path / "a.tif", cube(4, dtype="uint8")))
    assert not loaded.bands.left_out
    assert "Band 4 is labelled as alpha" in loaded.notes
