"""netCDF's conventions, against its own library; and places that are given pixel by pixel."""

import os
import re
import subprocess
import sys
from itertools import permutations

import numpy as np
import pytest
from rasterio.crs import CRS

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster import SeveralVariables
from support.rasters import cube

AXES = ("wavelength", "y", "x")
PACKINGS = {
    "unsigned": ("i2", {"_Unsigned": "true", "scale_factor": 1e-5, "valid_range": np.int16([5000, -9000])}),
    "large scale": ("i2", {"scale_factor": 100.0, "valid_min": np.int16(-20000)}),
    "offset": ("i2", {"scale_factor": 0.5, "add_offset": 3.0, "missing_value": np.int16([11500, 12000])}),
    "bytes": ("i1", {"valid_max": np.int8(100)}),
    "floats": ("f4", {"valid_min": np.float32(5000), "valid_max": np.float32(50000)}),
}


@pytest.fixture
def netcdf():
    return pytest.importorskip("netCDF4")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("y", ["falling", "rising", "absent"])
def test_every_axis_order_reads_as_the_library_does(y, form, netcdf, load, tmp_path):
    for order, (packing, (dtype, attributes)) in zip(permutations(AXES), [*PACKINGS.items()] * 2):
        for stored in dict.fromkeys([order, AXES if y == "falling" else order]):
            path = tmp_path / f"{packing} {'-'.join(stored)}.nc"
            with netcdf.Dataset(path, "w", format=form) as file:
                for name, values in zip(
                    AXES, (400 + 100 * np.arange(5), 90 - 30 * np.arange(9), 30 * np.arange(7))
                ):
                    file.createDimension(name, len(values))
                    if name == "wavelength" or y != "absent":
                        axis = file.createVariable(name, "f8", [name])
                        axis[:] = values[::-1] if (name, y) == ("y", "rising") else values
                        if name != "wavelength":
                            axis.setncatts({"standard_name": f"projection_{name}_coordinate", "units": "m"})
                data = file.createVariable("data", dtype, stored, fill_value=-1)
                data.set_auto_maskandscale(False)
                data[:] = (
                    (cube(5, dtype="i4") * 500 + 1 * (dtype == "i1"))
                    .astype(dtype)
                    .transpose([AXES.index(name) for name in stored])
                )
                data[0, 0, 1] = -1
                data.setncatts(attributes)
            with netcdf.Dataset(path) as file:
                expected = (
                    file["data"][:]
                    .astype(float)
                    .filled(np.nan)
                    .transpose([stored.index(name) for name in AXES])
                )
            loaded = load(path)
            np.testing.assert_allclose(
                loaded.values, expected[:, :: -1 if y == "rising" else 1], 1e-6, err_msg=path.name
            )
            assert loaded.grid.transform == (None if y == "absent" else (-15, 30, 0, 105, 0, -30))


def test_a_cube_for_each_date(netcdf, load, tmp_path):
    with netcdf.Dataset(tmp_path / "a.nc", "w") as file:
        for name, length in ("time", 2), ("band", 4), ("y", 9), ("x", 7):
            file.createDimension(name, length)
        time = file.createVariable("time", "i4", ["time"])
        time[:], time.units = [1, 13], "hours since 2024-06-01"
        file.createVariable("cube", "i2", ["time", "band", "y", "x"])[:] = [cube(4), cube(4, seed=1)]
        file.createVariable("series", "i2", ["y", "x", "time"])[:] = cube(2).transpose(1, 2, 0)
    with pytest.raises(SeveralVariables) as choice:
        load(tmp_path / "a.nc", variable="cube")
    assert choice.value.variables == ("cube:time=2024-06-01T010000", "cube:time=2024-06-01T130000")
    np.testing.assert_array_equal(
        load(tmp_path / "a.nc", variable=choice.value.variables[1]).values, cube(4, seed=1)
    )
    with pytest.raises(UnmixError, match="dates where its bands would be"):
        load(tmp_path / "a.nc", variable="series")


@pytest.mark.parametrize("meridian", [-90, 179])
def test_a_curved_swath_is_resampled_to_where_each_pixel_lies(meridian, h5py, load, tmp_path):
    rows, columns = np.mgrid[:60, :50].astype(float)
    scan = np.tan((columns - 25) / 25)  # pixels widen towards the edges
    east, north = meridian + scan - 0.01 * rows, 40 + 0.05 * rows + 0.2 * scan - 0.1 * scan**2
    with h5py.File(tmp_path / "PACE_OCI.h5", "w") as file:
        file["geophysical_data/rhos"] = np.dstack([rows + 1, columns + 100, rows + columns + 200]).astype(
            "f4"
        )
        file["geophysical_data/rhos_unc"] = np.ones((60, 50, 3))
        file["geophysical_data/l2_flags"] = np.int32(np.where(rows == 10, 512, 2))
        file["sensor_band_parameters/wavelength_3d"] = [400.0, 500, 600]
        file["navigation_data/longitude"] = (east + 180) % 360 - 180
        file["navigation_data/latitude"] = np.where(rows == 30, -999, north)
    loaded = load(tmp_path / "PACE_OCI.h5")
    down, across = np.nonzero(loaded.has_data)
    row, column = (loaded.values[:2, down, across] - [[1], [100]]).astype(int)
    x, y = loaded.grid.to_map(across + 0.5, down + 0.5)
    # Half of the widest pixel.
    assert np.abs(x - east[row, column]).max() < 0.08
    assert np.abs(y - north[row, column]).max() < 0.06
    assert set(row) == set(range(60)) - {10, 30}
    assert set(column) == set(range(50))
    # No holes: the map covers the swath's area.
    (a, b), (d, e) = np.gradient(east), np.gradient(north)
    cell = abs(loaded.grid.transform[1] * loaded.grid.transform[5])
    assert len(row) * cell == pytest.approx(np.abs(a * e - b * d).sum() * 58 / 60, rel=0.02)


@pytest.mark.parametrize(
    ("name", "sentence"), [("a.h5", "HDF5 driver.*gdal-hdf5"), ("a.hdf", "no HDF4 driver")]
)
def test_a_missing_driver_is_named(name, sentence, backend, h5py, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["SJER/Reflectance/Reflectance_Data"] = cube().transpose(1, 2, 0)
    (tmp_path / "a.hdf").write_bytes(b"\x0e\x03\x13\x01" + bytes(500))
    # GDAL registers its drivers once in a process.
    environment = {**os.environ, "GDAL_SKIP": "HDF4 HDF4Image HDF5 HDF5Image"}
    code = f"from blindunmix.solver.raster import open_scene; open_scene([{name!r}], backend={backend!r})"
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120)
    assert re.search(f"UnmixError: .*{sentence}", done.stderr)


def write_axes(netcdf, path, form, axes, variables, **attributes):
    """`axes` has each one's values and attributes, in the stored order."""
    with netcdf.Dataset(path, "w", format=form) as file:
        for name, (values, said) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", [name]).setncatts(said)
            file[name][:] = values
        for name, values in variables.items():
            file.createVariable(name, values.dtype, list(axes))[:] = values
            file[name].setncatts(attributes)
    return path


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    "stored",
    [
        "lat lon band",
        "XC nwl YC",
        "band X Y",
        "time lat lon band",
        "time band lon lat",
        "lon lat",
        "time XC YC",
    ],
)
def test_axes_are_told_by_their_attributes_in_any_order(stored, form, netcdf, load, tmp_path):
    known = {
        "time": ([0], {"units": "days since 2024-06-01"}),
        "band nwl": ([400, 500, 600], {"units": "nm"}),
        "lat YC Y": (np.arange(7) + 40, {"units": "degrees_north"}),
        "lon XC X": (np.arange(7) + 10, {"units": "degrees_east"}),
    }
    order = [next(i for i, key in enumerate(known) if name in key.split()) for name in stored.split()]
    axes = {name: [*known.values()][axis] for name, axis in zip(stored.split(), order)}
    values, others = cube(3, 7, 7), [axis for axis in range(4) if axis not in order]
    cubes = (
        {"cube": values[None]}
        if 1 in order
        else {f"Rrs_{400 + 100 * i}": values[None, [i]] for i in range(3)}
    )
    arrays = {name: one.transpose(others + order)[(0,) * len(others)] for name, one in cubes.items()}
    loaded = load(write_axes(netcdf, tmp_path / "a.nc", form, axes, arrays))
    np.testing.assert_array_equal(loaded.values, values[:, ::-1])
    assert loaded.grid.transform == (9.5, 1, 0, 46.5, 0, -1)
    assert loaded.bands.wavelength_nm.tolist() == [400, 500, 600]


@pytest.mark.parametrize("as_planes", [False, True])
def test_the_upper_half_of_unsigned_bytes(as_planes, netcdf, load, tmp_path):
    values = cube(3, dtype="u1") * 2
    axes = {
        "lat": (-np.arange(9), {"units": "degrees_north"}),
        "lon": (np.arange(7) + 1, {"units": "degrees_east"}),
    }
    arrays = dict(zip(("Rrs_400", "Rrs_500", "Rrs_600"), values.view("i1")))
    if not as_planes:
        axes, arrays = {"wavelength": ([400, 500, 600], {}), **axes}, {"cube": values.view("i1")}
    path = write_axes(netcdf, tmp_path / "a.nc", "NETCDF4", axes, arrays, _Unsigned="true")
    np.testing.assert_array_equal(load(path).values, values)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(("name", "said"), [("epoch", {"units": "days since 2024-06-01"}), ("Month", {})])
def test_time_by_another_name_is_no_spectrum(name, said, form, netcdf, load, tmp_path):
    axes = {"y": (np.arange(9), {}), "x": (np.arange(7), {}), name: ([1, 2, 3], said)}
    with pytest.raises(UnmixError, match="dates where its bands would be"):
        load(write_axes(netcdf, tmp_path / "a.nc", form, axes, {"ndvi": cube(3).transpose(1, 2, 0)}))


def test_a_valid_range_with_as_many_ends_as_bands(netcdf, load, tmp_path):
    axes = {"wavelength": ([400, 500], {}), "y": (np.arange(9), {}), "x": (np.arange(7), {})}
    path = write_axes(
        netcdf, tmp_path / "a.nc", "NETCDF4", axes, {"a": cube(2)}, valid_range=np.int16([20, 99])
    )
    np.testing.assert_array_equal(
        load(path).values, np.where((cube(2) < 20) | (cube(2) > 99), np.nan, cube(2))
    )


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("axes", [("band", "y", "x"), ("y", "x", "band")])
def test_a_cropped_cube_from_xarray_has_its_names_and_lies_by_its_coordinates(
    axes, form, netcdf, load, tmp_path
):
    names, values = np.array(["B02", "B8A", "B11"], "S3"), cube(3)
    with netcdf.Dataset(tmp_path / "a.nc", "w", format=form) as file:
        for name, size in {"band": 3, "y": 9, "x": 7, "string3": 3}.items():
            file.createDimension(name, size)
        file.createVariable("band", "S1", ["band", "string3"])[:] = names.view("S1").reshape(3, 3)
        file.createVariable("y", "f8", ["y"])[:] = 4000015 + 30 * np.arange(9)
        file.createVariable("x", "f8", ["x"])[:] = 500015 + 30 * np.arange(7)
        file["x"].axis = "X"
        mapping = {"spatial_ref": CRS.from_epsg(32633).to_wkt(), "GeoTransform": "400000 30 0 4100000 0 -30"}
        file.createVariable("spatial_ref", "i4").setncatts(mapping)
        file.createVariable("cube", "i2", axes)[:] = (
            values if axes[0] == "band" else values.transpose(1, 2, 0)
        )
        file["cube"].grid_mapping = "spatial_ref"
    loaded = load(tmp_path / "a.nc")
    np.testing.assert_allclose(loaded.values, values[:, ::-1] / 1e4, rtol=1e-6)
    assert loaded.bands.wavelength_nm.tolist() == [492.4, 864.7, 1613.7]
    assert loaded.grid.transform == (500000, 30, 0, 4000270, 0, -30)
    assert "QGIS may draw the file itself elsewhere" in loaded.notes
