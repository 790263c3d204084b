"""Zarr stores as xarray lays them out, written here without it."""

import json
import struct
import zlib

import numpy as np
import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster import SeveralVariables
from support.rasters import cube

VALUES = cube(3, 5, 5, "uint16")
NAMES = ["blue", "red", "swir16"]
PLACE = {"x": (["x"], 500015.0 + 30 * np.arange(5)), "y": (["y"], 4000015.0 + 30 * np.arange(5))}


def write(store, arrays, **attributes):
    """`arrays` have their axes, their values and maybe their attributes. Rows run from south to north."""
    store.mkdir()
    (store / ".zgroup").write_text('{"zarr_format": 2}')
    (store / ".zattrs").write_text(json.dumps(attributes))
    for name, (axes, values, *own) in {**PLACE, **arrays}.items():
        (folder := store / name).mkdir()
        spec = {"zarr_format": 2, "shape": values.shape, "chunks": values.shape, "dtype": values.dtype.str}
        spec.update(order="C", fill_value=None, filters=None, compressor={"id": "zlib"})
        (folder / ".zarray").write_text(json.dumps(spec))
        (folder / ".zattrs").write_text(json.dumps({"_ARRAY_DIMENSIONS": axes, **(own[0] if own else {})}))
        (folder / ".".join("0" * values.ndim)).write_bytes(zlib.compress(values.tobytes()))
    return store


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0), (1, 0, 2), (0, 2, 1)])
def test_a_cube_in_any_order_is_north_up_with_its_names(order, load, tmp_path):
    axes = [("band", "y", "x")[axis] for axis in order]
    arrays = {"cube": (axes, VALUES.transpose(order)), "band": (["band"], np.array(NAMES))}
    loaded = load(write(tmp_path / "a.zarr", arrays, crs="epsg:32633"))
    np.testing.assert_array_equal(loaded.values, VALUES[:, ::-1])
    assert loaded.bands.wavelength_nm.tolist() == [480, 660, 1610]
    assert loaded.grid.transform == (500000, 30, 0, 4000150, 0, -30)
    assert "32633" in loaded.grid.crs_name


def test_names_of_variable_length_in_a_zstandard_frame(load, tmp_path):
    store = write(
        tmp_path / "a.zarr", {"cube": (["band", "y", "x"], VALUES), "band": (["band"], np.array(NAMES))}
    )
    texts = struct.pack("<I", 3) + b"".join(struct.pack("<I", len(name)) + name.encode() for name in NAMES)
    # One frame of one block that is stored as it is.
    frame = b"\x28\xb5\x2f\xfd\x20" + bytes([len(texts)]) + (len(texts) << 3 | 1).to_bytes(3, "little")
    (store / "band" / "0").write_bytes(frame + texts)
    spec = json.loads((store / "band" / ".zarray").read_text())
    spec.update(dtype="|O", filters=[{"id": "vlen-utf8"}], compressor={"id": "zstd"})
    (store / "band" / ".zarray").write_text(json.dumps(spec))
    assert load(store).bands.wavelength_nm.tolist() == [480, 660, 1610]


def test_a_date_is_chosen_and_never_taken_for_a_band(load, tmp_path):
    arrays = {name: (["time", "y", "x"], np.stack([band, band + 1])) for name, band in zip(NAMES, VALUES)}
    store = write(
        tmp_path / "a.zarr",
        {**arrays, "time": (["time"], np.array([0.0, 31]), {"units": "days since 2024-05-01"})},
    )
    with pytest.raises(SeveralVariables, match="time=2024-05-01, time=2024-06-01"):
        load(store)
    np.testing.assert_array_equal(load(store, variable="time=2024-06-01").values, VALUES[:, ::-1] + 1)


@pytest.mark.parametrize("form", ["{}/.zgroup", "{}/cube", 'ZARR:"{}":/cube'])
def test_a_store_opens_by_its_json_or_its_array(form, load, tmp_path):
    arrays = {
        "cube": (["wl", "y", "x"], VALUES, {"scale_factor": 0.5}),
        "wl": (["wl"], np.array([0.45, 0.55, 0.65]), {"units": "um"}),
    }
    loaded = load(form.format(write(tmp_path / "a.zarr", arrays)))
    np.testing.assert_array_equal(loaded.values, VALUES[:, ::-1] / 2)
    assert loaded.bands.wavelength_nm.tolist() == [450, 550, 650]


def test_damaged_json_is_refused(load, tmp_path):
    store = write(tmp_path / "a.zarr", {"cube": (["band", "y", "x"], VALUES)})
    (store / "cube" / ".zarray").write_text('{"shape": [3, 5')
    with pytest.raises(UnmixError, match="JSON files of a.zarr are damaged"):
        load(store)
