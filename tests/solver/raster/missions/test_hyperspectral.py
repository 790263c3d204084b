"""Sensor products, built here from their specifications."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rasterio.crs import CRS

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster.missions.enmap import parse_bands
from support.rasters import cube, write_raster

ENMAP = "ENMAP01-____L2A-DT01_20230101T000000Z_001_V010400_20230102T000000Z"


def enmap_xml(centres, width="FWHMOfBand", gain="GainOfBand", offset="OffsetOfBand"):
    bands = "".join(
        f'<bandID number="{number}"><wavelengthCenterOfBand>{centre}</wavelengthCenterOfBand>'
        f"<{width}>8</{width}><{gain}>0.0001</{gain}><{offset}>0</{offset}></bandID>\n"
        for number, centre in enumerate(centres, 1)
    )
    return f"<backgroundValue>99</backgroundValue><bandCharacterisation>{bands}</bandCharacterisation>"


@pytest.mark.parametrize("image", ["SPECTRAL_IMAGE.TIF", "SPECTRAL_IMAGE_COG.tiff", "SPECTRAL_IMAGE.BSQ"])
def test_enmap_opens_by_its_xml_or_its_image(image, load, tmp_path):
    centres = [420, 990, 905, 2400]
    write_raster(tmp_path / f"{ENMAP}-{image}", cube(4), driver="ENVI" if "BSQ" in image else "GTiff")
    assert "METADATA.XML" in load(tmp_path / f"{ENMAP}-{image}").notes
    (tmp_path / f"{ENMAP}-METADATA.XML").write_text(enmap_xml(centres))
    for name in (image, "METADATA.XML"):
        loaded = load(tmp_path / f"{ENMAP}-{name}")
        np.testing.assert_allclose(loaded.values, np.where(cube(4) == 99, np.nan, cube(4) / 1e4), rtol=1e-6)
        assert (loaded.bands.wavelength_nm.tolist(), loaded.bands.fwhm_nm.tolist()) == (centres, [8] * 4)


def test_desis(load, tmp_path):
    write_raster(tmp_path / "DESIS-HSI-L2A-DT1-SPECTRAL_IMAGE.tif", cube(2))
    xml = enmap_xml([402, 404.5], "wavelengthWidthOfBand", "gainOfBand", "offsetOfBand")
    (tmp_path / "DESIS-HSI-L2A-DT1-METADATA.xml").write_text(xml)
    loaded = load(tmp_path / "DESIS-HSI-L2A-DT1-METADATA.xml")
    assert (loaded.bands.wavelength_nm.tolist(), loaded.scene.format) == (
        [402, 404.5],
        "DESIS product, GeoTIFF",
    )


@pytest.mark.parametrize(
    ("xml", "cause"),
    [(enmap_xml([400, 500]), "describes 2 bands"), (enmap_xml([400, 500, 600])[:-80], "no complete band")],
)
def test_enmap_metadata_that_does_not_fit(xml, cause, load, tmp_path):
    (tmp_path / f"{ENMAP}-METADATA.XML").write_text(xml)
    with pytest.raises(UnmixError, match=cause):
        load(write_raster(tmp_path / f"{ENMAP}-SPECTRAL_IMAGE.TIF", cube(3)))


@given(st.integers(0, 420), st.integers(0, 40), st.text(max_size=5))
def test_any_enmap_xml_gives_bands_or_our_error(start, length, text):
    xml = enmap_xml([400, 500])
    try:
        bands = parse_bands(xml[:start] + text + xml[start + length :], "a.xml")
    except UnmixError:
        return
    assert len(bands.wavelength_nm) == len(bands.fwhm_nm) == len(bands.offset) == bands.count


@pytest.fixture
def emit(h5py, tmp_path):
    """The lookup table turns the swath by a quarter and leaves an empty first row."""
    rows, columns = np.mgrid[1:10, 1:8]
    with h5py.File(tmp_path / "EMIT_L2A_RFL é.nc", "w") as file:
        file["reflectance"] = cube(5, dtype="float32").transpose(1, 2, 0)
        file["reflectance"].attrs["_FillValue"] = np.float32(-9999)
        file["sensor_band_parameters/wavelengths"] = np.float32([381.1, 500, 1400, 1600, 2400])
        file["sensor_band_parameters/fwhm"] = np.full(5, 8.5, "float32")
        file["sensor_band_parameters/good_wavelengths"] = np.uint8([1, 1, 0, 1, 1])
        for name, table in (("glt_y", rows), ("glt_x", columns)):
            file[f"location/{name}"] = np.pad(np.rot90(table), ((1, 0), (0, 0))).astype("int32")
        file.attrs["geotransform"] = [-115.3, 0.000542232520256367, 0, 36.1, 0, -0.000542232520256367]
        file.attrs["spatial_ref"] = np.bytes_(CRS.from_epsg(4326).to_wkt())
    return tmp_path / "EMIT_L2A_RFL é.nc"


@pytest.mark.parametrize("form", ["{}", 'NETCDF:"{}":reflectance', 'HDF5:"{}"://reflectance'])
def test_emit_is_placed_by_its_lookup_table(form, emit, load):
    loaded = load(form.format(emit))
    np.testing.assert_array_equal(loaded.values[:, 1:], np.rot90(cube(5), axes=(1, 2)))
    assert (
        loaded.has_data.all(axis=1).tolist() == loaded.has_data.any(axis=1).tolist() == [False] + [True] * 7
    )
    assert loaded.grid.transform == (-115.3, 0.000542232520256367, 0, 36.1, 0, -0.000542232520256367)
    assert loaded.grid.crs_name == "WGS 84 (EPSG:4326)"
    assert (loaded.bands.wavelength_nm[0], loaded.bands.fwhm_nm[0], list(loaded.bands.left_out)) == (
        381.1,
        8.5,
        [2],
    )
    assert load(*loaded.scene.paths).grid == loaded.grid


def test_emit_with_a_table_for_a_larger_swath_stays_in_sensor_geometry(emit, h5py, load):
    with h5py.File(emit, "r+") as file:
        file["location/glt_x"][1, 1] = 1242
    loaded = load(emit)
    np.testing.assert_array_equal(loaded.values, cube(5))
    assert loaded.grid.transform is None


@pytest.mark.parametrize("shape", [(9, 7), (4, 4)])
@pytest.mark.parametrize("form", ["{}", 'HDF5:"{}"://HDFEOS/SWATHS/PRS_L2D_HCO/Data_Fields/SWIR_Cube'])
def test_prisma(shape, form, h5py, load, tmp_path):
    counts = cube(7, *shape, dtype="uint16") * 300
    counts[0] = counts[:, 0, 0] = 0
    with h5py.File(tmp_path / "PRS_L2D_STD.he5", "w") as file:
        fields = file.create_group("HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields")
        fields["VNIR_Cube"], fields["SWIR_Cube"] = np.split(counts.transpose(1, 0, 2), [4], axis=1)
        fields["VNIR_PIXEL_L2_ERR_MATRIX"] = np.zeros_like(fields["VNIR_Cube"], "uint8")
        file.attrs.update(
            List_Cw_Vnir=np.float32([0, 970, 700, 410]), List_Cw_Swir=np.float32([2490, 1600, 940])
        )
        file.attrs.update(List_Fwhm_Vnir=np.float32([0, 9, 9, 9]), List_Fwhm_Swir=np.float32([11, 11, 11]))
        file.attrs.update(L2ScaleVnirMin=0.0, L2ScaleVnirMax=0.8, L2ScaleSwirMin=0.1, L2ScaleSwirMax=0.6)
        file.attrs.update(Product_ULcorner_easting=np.float32(545022.75), Product_ULcorner_northing=2501422.5)
        file.attrs.update(Product_LRcorner_easting=np.float32(545022.5 + 30 * (shape[1] - 1)))
        file.attrs.update(
            Product_LRcorner_northing=2501422.5 - 30 * (shape[0] - 1), Epsg_Code=np.uint32(32642)
        )
    loaded = load(form.format(tmp_path / "PRS_L2D_STD.he5"))
    expected = np.concatenate([counts[:4] / 65535 * 0.8, 0.1 + counts[4:] / 65535 * 0.5])
    np.testing.assert_allclose(loaded.values, expected, rtol=1e-6)
    np.testing.assert_array_equal(loaded.bands.wavelength_nm, [np.nan, 970, 700, 410, 2490, 1600, 940])
    assert (list(loaded.bands.left_out), np.argwhere(~loaded.complete).tolist()) == ([0], [[0, 0]])
    assert loaded.grid.transform == (545007.75, 30, 0, 2501437.5, 0, -30)
    assert loaded.grid.crs_name.endswith("(EPSG:32642)")


@pytest.mark.parametrize("with_other_arrays", [False, True])
def test_neon(with_other_arrays, h5py, load, tmp_path, small_windows):
    values = cube(8, 30, 40, ">i2")
    values[:, 3, 4] = -9999
    with h5py.File(tmp_path / "NEON_D17.h5", "w") as file:
        group = file.create_group("SJER/Reflectance")
        group.attrs["Band_Window_1_Nanometers"] = [1340, 1445]
        data = group.create_dataset(
            "Reflectance_Data", data=values.transpose(1, 2, 0), chunks=(7, 9, 3), compression=4
        )
        data.attrs.update(Scale_Factor=10000.0, Data_Ignore_Value=-9999.0)
        group["Metadata/Spectral_Data/Wavelength"] = np.arange(400.0, 2400, 250)
        group["Metadata/Coordinate_System/Map_Info"] = (
            "UTM,  1.000,  1.000,  257000.00,  4112000.0,  1.0000000e+000,  1.0000000e+000,  11,  "
            "North,  WGS-84,  units=Meters, 0"
        )
        if with_other_arrays:
            group["Metadata/Ancillary_Imagery/Weather_Quality_Indicator"] = np.ones((30, 40, 3), "uint8")
    loaded = load(tmp_path / "NEON_D17.h5")
    np.testing.assert_allclose(loaded.values, np.where(values < 0, np.nan, values / 1e4), rtol=1e-6)
    assert (loaded.bands.wavelength_nm[-1], list(loaded.bands.left_out)) == (2150, [4])
    assert loaded.grid.transform == (257000, 1, 0, 4112000, 0, -1)
    assert loaded.grid.crs_name.endswith("(EPSG:32611)")
