"""The contract that both backends keep."""

import sys

import numpy as np
import pytest
from rasterio.crs import CRS

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster import Grid, Window
from blindunmix.solver.raster.backends import Unreadable, choose_backend
from support.rasters import cube, write_raster


@pytest.fixture
def library(backend):
    return choose_backend(backend)


def test_info_tells_what_the_file_holds(library, tmp_path):
    def edit(target):
        target.scales, target.offsets, target.descriptions = [2, 3, 1], [0, 5, 0], ["é", "b", ""]
        target.update_tags(Sensor="test")
        target.update_tags(2, ns="IMAGERY", FWHM_UM="0.01")

    options = {"nodata": -7, "tiled": True, "blockxsize": 32, "blockysize": 16}
    path = write_raster(tmp_path / "a.tif", cube(3), edit=edit, band_tags=[{"Wavelength": "500"}], **options)
    info = library.info(str(path))
    assert (info.driver, info.block, info.dtype, info.has_mask) == ("GTiff", (16, 32), np.int16, False)
    assert info.grid == Grid(7, 9, (366000, 30, 0, 5806000, 0, -30), info.grid.crs_wkt)
    assert info.grid.crs_name == "WGS 84 / UTM zone 33N (EPSG:32633)"
    assert [(b.scale, b.offset, b.nodata, b.description) for b in info.bands] == [
        (2, 0, -7, "é"), (3, 5, -7, "b"), (1, 0, -7, "")
    ]  # fmt: skip
    assert [band.tags for band in info.bands] == [{"wavelength": "500"}, {"fwhm_um": "0.01"}, {}]
    assert info.tags["sensor"] == "test"
    assert info.files == (str(path),)


@pytest.mark.parametrize(
    "dtype", ["uint8", "int8", "int16", "uint16", "int32", "uint32", "float32", "float64"]
)
def test_read_gives_the_window_of_the_chosen_bands(library, tmp_path, dtype):
    values = (cube(4) - 50).astype(dtype)
    name = str(write_raster(tmp_path / "a.tif", values))
    read = library.read(name, [3, 1], Window(2, 1, 5, 4), library.info(name).dtype)
    assert read.dtype == dtype
    np.testing.assert_array_equal(read, values[[3, 1], 2:7, 1:5])


def test_a_file_with_no_georeference_claims_none(library, tmp_path, recwarn):
    assert library.info(str(write_raster(tmp_path / "a.tif", cube(), place={}))).grid == Grid(7, 9)
    assert not [warning for warning in recwarn if "georef" in warning.category.__name__.lower()]


def test_failures_name_the_file_and_print_nothing(library, tmp_path, capfd):
    (tmp_path / "junk.tif").write_bytes(b"II*\0" + bytes(range(200)))
    with pytest.raises(Unreadable, match="^junk.tif cannot be read"):
        library.info(str(tmp_path / "junk.tif"))
    assert capfd.readouterr() == ("", "")


def test_coordinate_systems_are_compared_by_meaning(library):
    utm = library.wkt("EPSG:32633")
    assert library.same_crs(utm, CRS.from_proj4("+proj=utm +zone=33 +datum=WGS84").to_wkt())
    assert not library.same_crs(utm, library.wkt("EPSG:32632"))
    assert [library.wkt(text) for text in ("", "nonsense", "EPSG:1", "EPSG:nan")] == [None] * 4


@pytest.mark.parametrize("exceptions", [False, True])
def test_gdal_is_left_as_the_host_set_it(tmp_path, exceptions):
    gdal = pytest.importorskip("osgeo.gdal")
    before, cached = gdal.GetUseExceptions(), gdal.GetCacheUsed()
    name, library = str(write_raster(tmp_path / "a.tif", cube(), compress="lzw")), choose_backend("gdal")
    gdal.UseExceptions() if exceptions else gdal.DontUseExceptions()
    try:
        library.read(name, [0, 1], Window(0, 0, 9, 7), np.dtype("int16"))
        with pytest.raises(Unreadable):
            library.read(name, [0], Window(0, 0, 90, 7), np.dtype("int16"))
        assert gdal.GetUseExceptions() == exceptions
        assert gdal.GetConfigOption("GDAL_DISABLE_READDIR_ON_OPEN") is None
        assert gdal.GetCacheUsed() == cached
    finally:
        gdal.UseExceptions() if before else gdal.DontUseExceptions()


def test_the_default_is_gdal_inside_qgis_and_rasterio_elsewhere():
    assert type(choose_backend()._inner).__name__ == (
        "GdalBackend" if "qgis" in sys.modules else "RasterioBackend"
    )
    with pytest.raises(UnmixError, match="choose gdal or rasterio"):
        choose_backend("other")
