import gzip

import numpy as np
import pytest
import rasterio.shutil
from hypothesis import given
from hypothesis import strategies as st

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster.formats.netcdf.classic_netcdf import check_classic_netcdf
from blindunmix.solver.raster.layouts import tiff
from support.rasters import Loaded, cube, envi_header, write_envi, write_raster


def cut_short(path, share=0.9):
    data = path.read_bytes()
    path.write_bytes(data[: int(len(data) * share)])
    return path


@pytest.mark.parametrize("share", [0.01, 0.5, 0.98])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.img", {"driver": "ENVI"}),
        ("a.tif", {}),
        ("a.tif", {"compress": "deflate", "interleave": "band"}),
        ("a.bil", {"driver": "EHdr"}),
        ("a.cub", {"driver": "ISIS3"}),
        ("a.jp2", {"driver": "JP2OpenJPEG"}),
        ("a.nc", {"driver": "netCDF"}),
    ],
)
def test_a_truncated_file(name, options, share, load, tmp_path):
    rasterio.shutil.copy(write_raster(tmp_path / "source.tif", cube(6, 60, 50)), tmp_path / name, **options)
    with pytest.raises(UnmixError, match=f"^{name} .*(truncated|incomplete)"):
        load(cut_short(tmp_path / name, share), variable="Band*" if name == "a.nc" else None)


@pytest.mark.parametrize("version", [1, 2])
def test_classic_netcdf_with_records_is_whole_only_to_its_last_byte(version, load, tmp_path):
    from scipy.io import netcdf_file

    with netcdf_file(tmp_path / "a.nc", "w", version=version) as file:
        file.title = "odd"
        for name, length in (("band", None), ("y", 9), ("x", 7)):
            file.createDimension(name, length)
        file.createVariable("band", "f", ["band"])[:] = np.arange(20)
        file.createVariable("cube", "f", ["band", "y", "x"])[:] = cube()
    np.testing.assert_array_equal(load(tmp_path / "a.nc").values, cube())
    with pytest.raises(UnmixError, match="a.nc is truncated"):
        load(cut_short(tmp_path / "a.nc", 0.9999))


@given(st.binary(max_size=30), st.lists(st.integers(0, 12), max_size=30))
def test_any_netcdf_header_passes_or_gives_our_error(tmp_path_factory, tail, words):
    path = tmp_path_factory.getbasetemp() / "any.nc"
    path.write_bytes(b"CDF\1" + np.array(words, ">u4").tobytes() + tail)
    try:
        check_classic_netcdf(str(path))
    except UnmixError as error:
        assert "truncated" in str(error)


def test_truncated_envi_behind_gzip_or_a_vrt(load, tmp_path):
    plain, packed = (
        write_envi(tmp_path / "a.img", cube()),
        write_envi(tmp_path / "b.img", cube(), file_compression=1),
    )
    rasterio.shutil.copy(plain, tmp_path / "c.vrt", driver="VRT")
    whole = packed.read_bytes()
    with pytest.raises(UnmixError, match="a.img is truncated: it has 2,268 of the 2,520 bytes"):
        load(cut_short(plain).with_name("c.vrt"))
    for data in (gzip.compress(whole)[:-30], gzip.compress(whole[:-30])):
        packed.write_bytes(data)
        with pytest.raises(UnmixError, match="b.img is truncated"):
            load(packed)


@pytest.mark.parametrize("compress", ["deflate", "lzw"])
def test_damage_inside_a_compressed_tile(compress, load, tmp_path, small_windows):
    path = write_raster(
        tmp_path / "a.tif", cube(6, 64, 64), compress=compress, tiled=True, blockxsize=32, blockysize=32
    )
    data = bytearray(path.read_bytes())
    data[-900:-800] = b"\xff" * 100
    path.write_bytes(data)
    with pytest.raises(UnmixError, match="a.tif cannot be read"):
        load(path)


def test_a_vrt_whose_source_is_gone(load, tmp_path):
    rasterio.shutil.copy(write_raster(tmp_path / "a.tif", cube()), tmp_path / "b.vrt", driver="VRT")
    (tmp_path / "a.tif").unlink()
    with pytest.raises(UnmixError, match="b.vrt cannot be read .*a.tif"):
        load(tmp_path / "b.vrt")


def test_a_broken_geotiff_is_not_read_as_the_raw_data_of_its_header(load, tmp_path):
    path = write_envi(tmp_path / "a.tif", cube())
    path.write_bytes(b"II*\0" + path.read_bytes())
    with pytest.raises(UnmixError, match="a.tif cannot be read"):
        load(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.tif", None, "a.tif does not exist"),
        ("a.tif", b"", "is empty"),
        ("a.img", bytes(500), "put its .hdr beside it"),
        ("a.hdr", envi_header(cube()).encode(), "no one data file"),
        ("a.mat", b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB file"),
        ("a.npy", b"\x93NUMPY" + bytes(200), "NumPy file"),
        ("a.zip", b"PK\3\4" + bytes(200), "unpack it"),
        ("LC08_MTL.txt", b"GROUP = LANDSAT_METADATA_FILE", "--stack"),
    ],
)
def test_files_that_are_no_scene(name, content, cause, load, tmp_path):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(UnmixError, match=cause):
        load(tmp_path / name)


def test_other_things_that_are_no_scene(load, tmp_path):
    for paths, cause in [
        ([], "No file"),
        ([tmp_path], "is a folder"),
        (["type=xyz&url=file:///tiles/{z}/{x}/{y}.png"], "web map service"),
        ([write_raster(tmp_path / "one.tif", cube(1))], "only one band.*--stack"),
        ([write_raster(tmp_path / "radar.tif", cube(dtype="complex64"))], "complex numbers"),
    ]:
        with pytest.raises(UnmixError, match=cause):
            load(*paths)
    with pytest.raises(UnmixError, match="leave out --variable"):
        load(write_raster(tmp_path / "a.tif", cube()), variable="reflectance")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"bands": 5000}, "5,000 bands and the limit is 4,096"),
        ({"samples": 10**12}, "the limit is 1,000,000 a side"),
        ({"lines": None}, 'no "lines" line'),
        ({"lines": 0}, "7 x 0 pixels"),
        ({"lines": "-9"}, "whole number"),
        ({"interleave": None}, 'no "interleave" line'),
        ({"interleave": "xyz"}, "bsq, bil or bip"),
        ({"data_type": 6}, "complex"),
        ({"data_gain_values": [1, 2]}, "2 values for 20 bands"),
        ({"major_frame_offsets": [4, 0]}, "padding"),
        ({"file_type": "ENVI Spectral Library"}, "--library"),
    ],
)
def test_impossible_headers(fields, cause, load, tmp_path):
    with pytest.raises(UnmixError, match=cause):
        load(write_envi(tmp_path / "a.img", cube(), **fields))


def test_too_many_bands_in_any_format(load, tmp_path):
    with pytest.raises(UnmixError, match="4,097 bands"):
        load(write_raster(tmp_path / "a.tif", np.ones((4097, 1, 1), "uint8")))


FIELDS = [
    "samples",
    "bands",
    "data_type",
    "byte_order",
    "interleave",
    "map_info",
    "data_ignore_value",
    "geo_points",
]
VALUES = st.integers(-1, 16) | st.text(max_size=6) | st.lists(st.sampled_from(["UTM", 1, 0, "nan", "North"]))


@given(st.dictionaries(st.sampled_from(FIELDS), VALUES, max_size=2))
def test_any_header_gives_a_scene_or_our_error(tmp_path_factory, fields):
    path = tmp_path_factory.getbasetemp() / "any.img"
    path.write_bytes(cube().tobytes())
    path.with_suffix(".hdr").write_text(envi_header(cube(), **fields), encoding="utf-8")
    try:
        assert Loaded(path).values.size <= path.stat().st_size
    except UnmixError as error:
        assert str(error).endswith(".")


@given(st.lists(st.tuples(st.integers(2, 250), st.integers(0, 255)), min_size=1, max_size=3))
def test_any_tiff_directory_gives_tags_or_a_value_error(tmp_path_factory, changes):
    path = write_raster(tmp_path_factory.mktemp("any") / "a.tif", cube(3))
    data = bytearray(path.read_bytes())
    for place, byte in changes:
        data[place] = byte
    path.write_bytes(data)
    try:
        _, tags = tiff.read_directory(str(path))
    except ValueError:
        return
    assert all(values.nbytes <= len(data) for values in tags.values())
