"""Containers that are no known product."""

from itertools import permutations

import numpy as np
import pytest
import rasterio.shutil
from rasterio.crs import CRS

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster import SeveralVariables
from support.rasters import cube, write_raster

AXES = ("wavelength", "y", "x")


def write_netcdf(h5py, path, values, order=AXES, conventions=True, rising_y=False):
    """As xarray writes a cube with its three coordinates, stored in `order`."""
    count, height, width = values.shape
    coordinates = {"wavelength": 0.4 + np.arange(count) / 10, "y": 4985 - 30.0 * np.arange(height)}
    coordinates["x"] = 115 + 30.0 * np.arange(width)
    if rising_y:
        values, coordinates["y"] = values[:, ::-1], coordinates["y"][::-1]
    with h5py.File(path, "w") as file:
        data = file.create_dataset("reflectance", data=values.transpose([AXES.index(name) for name in order]))
        data.attrs.update(
            scale_factor=0.5, _Netcdf4Coordinates=np.int32([0, 1, 2]), grid_mapping=np.bytes_("crs")
        )
        file["crs"] = 0
        file["crs"].attrs["crs_wkt"] = np.bytes_(CRS.from_epsg(32633).to_wkt())
        for axis, name in enumerate(order):
            file[name] = coordinates[name]
            file[name].make_scale(name)
            file[name].attrs["_Netcdf4Dimid"] = np.int32(axis)
            data.dims[axis].attach_scale(file[name])
            if conventions and name != "wavelength":
                file[name].attrs["standard_name"] = np.bytes_(f"projection_{name}_coordinate")
                file[name].attrs["units"] = np.bytes_("m")
    return path


@pytest.mark.parametrize("conventions", [True, False])
@pytest.mark.parametrize("order", list(permutations(AXES)), ids="-".join)
def test_netcdf_in_any_order_of_axes_is_read_upright(order, conventions, h5py, load, tmp_path):
    values = cube(6, 6, 6)  # so that no axis can be told by its length
    loaded = load(write_netcdf(h5py, tmp_path / "a.nc", values, order, conventions))
    np.testing.assert_array_equal(loaded.values, values / 2)
    assert loaded.bands.wavelength_nm.tolist() == [400, 500, 600, 700, 800, 900]
    assert loaded.grid.transform == (100, 30, 0, 5000, 0, -30)
    assert loaded.grid.crs_name.endswith("(EPSG:32633)")


@pytest.mark.parametrize("order", [AXES, ("y", "x", "wavelength")], ids="-".join)
def test_netcdf_stored_from_south_to_north_lies_in_the_right_place(order, h5py, load, tmp_path):
    loaded = load(write_netcdf(h5py, tmp_path / "a.nc", cube(4), order, rising_y=True))
    column, row = loaded.grid.to_pixel(115, 4985)
    np.testing.assert_array_equal(loaded.values[:, int(row), int(column)], cube(4)[:, 0, 0] / 2)


def test_an_array_that_does_not_name_its_axes_offers_the_layouts(h5py, load, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["cube"] = cube().transpose(1, 2, 0)
    with pytest.raises(SeveralVariables, match="9 x 7 x 20 array.*--variable") as choice:
        load(tmp_path / "a.h5")
    assert choice.value.variables == ("cube:bands-first", "cube:bands-middle", "cube:bands-last")
    np.testing.assert_array_equal(load(tmp_path / "a.h5", variable="cube:bands-last").values, cube())


def test_several_cubes_offer_a_choice(h5py, load, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["day 1/cube"], file["day 2/cube"] = cube().transpose(1, 2, 0), cube(seed=1).transpose(1, 0, 2)
        file["wavelength"], file["height"] = np.linspace(400, 900, 20), cube()[0]
    for variable in (None, "cube"):
        with pytest.raises(SeveralVariables, match="several variables.*--variable") as choice:
            load(tmp_path / "a.h5", variable=variable)
        assert choice.value.variables == ("day_1/cube", "day_2/cube")
    np.testing.assert_array_equal(load(tmp_path / "a.h5", variable="day_1/cube").values, cube())
    np.testing.assert_array_equal(load(tmp_path / "a.h5", variable="/day 2/cube").values, cube(seed=1))
    with pytest.raises(SeveralVariables, match="no variable called 'radiance'"):
        load(tmp_path / "a.h5", variable="radiance")


def test_variables_of_one_band_each_make_a_cube(h5py, load, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["Rrs_443"], file["Rrs_560"], file["Rrs_1610"], file["flags"] = cube(4)
        file["Rrs_560"].attrs["scale_factor"] = 0.5
    loaded = load(tmp_path / "a.h5")
    np.testing.assert_array_equal(loaded.values, cube(4)[:3] * np.array([1, 0.5, 1])[:, None, None])
    assert loaded.bands.wavelength_nm.tolist() == [443, 560, 1610]
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["rhot_443"], file["rhot_560"], file["rhot_1610"] = cube(3, seed=1)
    with pytest.raises(SeveralVariables) as choice:
        load(tmp_path / "a.h5")
    assert choice.value.variables == ("rhot_*", "Rrs_*")
    np.testing.assert_array_equal(load(tmp_path / "a.h5", variable="rhot_*").values, cube(3, seed=1))


def test_a_netcdf_that_gdal_wrote(load, tmp_path):
    source = write_raster(tmp_path / "a.tif", cube(11))
    rasterio.shutil.copy(source, tmp_path / "a.nc", driver="netCDF")
    loaded = load(tmp_path / "a.nc", variable="Band*")
    np.testing.assert_array_equal(loaded.values, cube(11))
    assert loaded.grid.transform == load(source).grid.transform


def test_the_pages_of_a_tiff_become_bands_on_request(load, tmp_path):
    for number, page in enumerate(cube(11)):
        write_raster(tmp_path / "a.tif", page[None], append_subdataset=number > 0)
    with pytest.raises(SeveralVariables, match="11 pages") as choice:
        load(tmp_path / "a.tif")
    np.testing.assert_array_equal(
        load(tmp_path / "a.tif", variable=choice.value.variables[0]).values, cube(11)
    )


def test_a_geotiff_copied_from_a_cube_on_its_side_is_refused(load, tmp_path):
    path = write_raster(
        tmp_path / "a.tif", cube(), band_tags=[{"NETCDF_DIM_downtrack": row} for row in range(20)]
    )
    with pytest.raises(UnmixError, match='on its side, with its "downtrack" axis'):
        load(path)


def test_an_array_of_four_dimensions_is_refused(h5py, load, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["series"] = np.stack([cube(), cube()])
    with pytest.raises(UnmixError, match="export one cube"):
        load(tmp_path / "a.h5")
