import numpy as np
import pytest
from rasterio import Affine

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster.stacking.stack import natural_order
from support.rasters import UTM, cube, write_raster


@pytest.mark.parametrize(
    "names",
    [
        ["x_B1.TIF", "x_b2.tif", "x_B10.TIF"],
        ["T33_B02_20m.jp2", "T33_B08_20m.jp2", "T33_B8A_20m.jp2", "T33_B09_20m.jp2", "T33_B11_20m.jp2"],
        ["z/B8.tif", "a/B8A.tif"],
        ["0.45um.tif", "0.5um.tif", "0.625um.tif", "1.6um.tif"],
    ],
)
def test_natural_order(names):
    assert natural_order(names[::-1]) == natural_order(sorted(names)) == names


def test_each_file_brings_its_type_scale_nodata_and_wavelength(load, tmp_path, small_windows):
    values = cube(3, 40, 50, "float32")
    values[0, 0, 0], values[1, 0, 1] = 255, 255
    paths = [
        write_raster(tmp_path / "x_B10.tif", values[2:] / 4, band_tags=[{"wavelength": 2.2}]),
        write_raster(tmp_path / "x_B1.tif", values[:1].astype("uint8"), nodata=255, compress="lzw"),
        write_raster(
            tmp_path / "x_B2.tif", values[1:2].astype("int16"), edit=lambda t: setattr(t, "scales", [2])
        ),
    ]
    loaded = load(*paths)
    values[0, 0, 0] = np.nan
    np.testing.assert_array_equal(loaded.values, values * np.array([1, 2, 0.25])[:, None, None])
    np.testing.assert_array_equal(loaded.bands.wavelength_nm, [np.nan, np.nan, 2200])
    assert loaded.scene.paths == tuple(str(paths[index]) for index in (1, 2, 0))
    assert "x_B1.tif, x_B2.tif, x_B10.tif" in loaded.notes


@pytest.mark.parametrize(
    ("rows", "place", "cause"),
    [
        (18, UTM, "7 x 18 pixels against 7 x 9"),
        (9, {**UTM, "crs": "EPSG:32632"}, "32N.* against .*33N"),
        (9, {**UTM, "transform": Affine(30, 0, 366015, 0, -30, 5806000)}, "another origin"),
    ],
)
def test_a_file_on_another_grid_is_refused_by_name(rows, place, cause, load, tmp_path):
    paths = [write_raster(tmp_path / f"B{band}.tif", cube(1)) for band in (1, 2)]
    with pytest.raises(UnmixError, match=f"^B8.tif is not on the grid of B1.tif .*{cause}"):
        load(*paths, write_raster(tmp_path / "B8.tif", cube(1, rows), place=place))


def test_a_file_given_twice_is_refused(load, tmp_path):
    path = write_raster(tmp_path / "B1.tif", cube(1))
    with pytest.raises(UnmixError, match="B1.tif is given twice"):
        load(path, path)
