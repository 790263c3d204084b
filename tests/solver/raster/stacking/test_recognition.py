"""What the names of bands and files tell, and the wavelengths that the user gives."""

import numpy as np
import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster import SENSORS
from support.rasters import cube, write_raster

NAN = float("nan")


def named(path, names, values=None):
    values = cube(len(names)) if values is None else values
    return write_raster(path, values, edit=lambda file: setattr(file, "descriptions", names))


@pytest.mark.parametrize(
    ("names", "kept"),
    [
        ("Blue,Green,Panchro,Red,Red edge,NIR,LWIR", [0, 1, 3, 4, 5]),
        ("blue,green,red,thermal_ir,NDVI,solar_zenith,SAA,red_uncertainty,DSM", [0, 1, 2]),
        ("B1,B2,B3,B4,B5,B6,B7,B8,B9,B10,B11,QA_PIXEL,SZA", [0, 1, 2, 3, 4, 5, 6]),
        ("B1,B2,B3,B4,B5,B6_VCID_1,B6_VCID_2,B7,B8", [0, 1, 2, 3, 4, 7]),
        ("475 nm,560 nm,842 nm,11000 nm", [0, 1, 2]),
        ("2000 nm,2500 nm,5000 nm,11000 nm", [0, 1, 2, 3]),
        ("thermal 1,thermal 2,thermal 3,QA", [0, 1, 2]),
        ("8600 nm,9100 nm,10600 nm", [0, 1, 2]),
        ("NDVI,NDWI,NBR", [0, 1, 2]),
        ("salt pan 1,salt pan 2,salt pan 3 mask", [0, 1]),
        ("Japan,Panama,demand", [0, 1, 2]),
        ("B2,B3,B8A,view_zenith_B2,view_azimuth_B8A,B2_stdDev", [0, 1, 2]),
        ("Blue,Green,RedEdge,CloudMask,SunZenith,PixelQA,SurfaceTemp,Alpha", [0, 1, 2]),
        ("blue,nir08,swir16,lwir11,cirrus,trad,emis,haze_light,confidence", [0, 1, 2]),
        ("B2_may,B8A_may,B2_june,B8A_june", [0, 1, 2, 3]),
        ("B01,B02,B3N,B09,B10,B14", [0, 1, 2, 3]),
    ],
)
def test_only_colours_are_spectral_bands(names, kept, load, tmp_path):
    path = named(tmp_path / "a.tif", names.split(","))
    assert load(path).bands.kept.tolist() == kept
    assert len(load(path, bands=f"1-{names.count(',') + 1}").bands.kept) == names.count(",") + 1


def test_the_files_of_a_drone_mosaic(load, tmp_path):
    names = ["blue_475", "green_560", "lwir", "nir_842"]
    paths = [write_raster(tmp_path / f"salt_pan_{name}.tif", cube(1, seed=len(name))) for name in names]
    bands = load(*paths).bands
    np.testing.assert_array_equal(bands.wavelength_nm, [475, 560, NAN, 842])
    assert bands.left_out == {2: "thermal"}


@pytest.mark.parametrize(
    ("file", "names", "first"),
    [
        ("a", "B2,B3,B4,B8,B11,B12", 492.4),
        ("a", "SR_B1,SR_B2,SR_B3,SR_B4,SR_B5,SR_B7", 485),
        ("a", "sur_refl_b01,sur_refl_b02", 645),
        ("a", "Blue-444,Blue 475,Red edge-705", 444),
        ("LC08_stack", "B2,B3,B4", 482),
        ("a", "B2_p50,B3_p50,B8A_p50", 492.4),
        ("a", "Blue475,Green560,RedEdge717", 475),
        ("Sentinel2_2023", "B2,B3,B4,B8", 492.4),
        ("Sentinel2_2023", "B1,B2,B3,B4", NAN),
        ("LC08_stack", "Band 1,Band 2,Band 3", NAN),
        ("a", "B1,B2,B3,B4,B5,B6,B7", NAN),
        ("a", "SR_B2,SR_B3,SR_B4", NAN),
        ("a", ",".join(f"B{band}" for band in range(1, 13)), NAN),
    ],
)
def test_wavelengths_come_only_from_names_that_prove_them(file, names, first, load, tmp_path):
    bands = load(named(tmp_path / f"{file}.tif", names.split(","))).bands
    np.testing.assert_equal(bands.wavelength_nm[0], first)


def test_the_clouds_of_an_export_are_among_its_bands(load, tmp_path):
    values = cube(4, dtype="float32") / 200
    values[3] = 4
    values[3, 0, :3] = 3, 9, NAN
    path = named(tmp_path / "a.tif", ["B2", "B3", "B8A", "SCL"], values)
    assert load(path).has_data[0, :4].tolist() == [False, False, False, True]
    assert load(path, keep_clouds=True).has_data.all()


@pytest.mark.parametrize(
    ("given", "names", "expected"),
    [
        ("Sentinel 2", ["", "", "", ""], [492.4, 559.8, 664.6, 832.8]),
        ("landsat5", ["B3", "B4", "QA"], [660, 830, NAN]),
        ("rededge", ["Blue", "Green", "Red", "NIR", "Red edge", "LWIR"], [475, 560, 668, 842, 717, NAN]),
        ("0.45, 0.55,0.65", ["400 nm", "500 nm", "600 nm"], [450, 550, 650]),
        ("450 550", ["a", "mask", "b"], [450, NAN, 550]),
        ("450,550", ["", ""], [450, 550]),
        ("sentinel-2", ["green", "nir", "nir08", "rededge2", "swir1"], [559.8, 832.8, 864.7, 740.5, 1613.7]),
        ("landsat8", ["red", "green", "blue", "swir22"], [654.6, 561.4, 482, 2200.7]),
    ],
)
def test_given_wavelengths(given, names, expected, load, tmp_path):
    bands = load(named(tmp_path / "a.tif", names), wavelengths=given).bands
    np.testing.assert_array_equal(bands.wavelength_nm, expected)


def test_a_given_sensor_leaves_out_its_thermal_band(load, tmp_path):
    bands = load(write_raster(tmp_path / "a.tif", cube(7)), wavelengths="landsat-tm").bands
    assert (bands.left_out, bands.fwhm_nm[0]) == ({5: "thermal"}, 70)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("hubble", f"no file, list of wavelengths or sensor; the sensors are {next(iter(SENSORS))}"),
        ("2024 bands.txt", "no file"),
        ("450,550", "has 3 bands and the list has 2 wavelengths"),
        ("450,x,650", "positive wavelength for each band"),
        ("1,2,3", "give them in nm"),
        ("modis", "has 3 bands and MODIS land bands has 7"),
    ],
)
def test_wavelengths_that_do_not_fit(given, cause, load, tmp_path):
    with pytest.raises(UnmixError, match=cause):
        load(write_raster(tmp_path / "a.tif", cube(3)), wavelengths=given)


@pytest.mark.parametrize(
    ("pattern", "names", "sensor", "expected"),
    [
        ("DJI_0001_MS_{}.TIF", "G,NIR,R,RE", "mavic-3", [560, 860, 650, 730]),
        ("IMG_0001_{}.TIF", "GRE,NIR,RED,REG", "sequoia", [550, 790, 660, 735]),
        ("{}_ortho.tif", "blue,green,nir,red,rededge", "rededge", [475, 560, 842, 668, 717]),
    ],
)
def test_a_drones_files_are_matched_by_colour_and_not_by_the_alphabet(
    pattern, names, sensor, expected, load, tmp_path
):
    paths = [write_raster(tmp_path / pattern.format(name), cube(1)) for name in names.split(",")]
    assert load(*paths, wavelengths=sensor).bands.wavelength_nm.tolist() == expected


def test_a_colour_that_the_sensor_lacks_is_refused(load, tmp_path):
    with pytest.raises(UnmixError, match="No one band of Parrot Sequoia fits blue"):
        load(named(tmp_path / "a.tif", ["blue", "green", "red", "nir"]), wavelengths="sequoia")


def test_a_band_called_alpha_hides_pixels(load, tmp_path):
    values = cube(3)
    values[2] = 255 * (values[2] % 2)
    np.testing.assert_array_equal(
        load(named(tmp_path / "a.tif", ["a", "b", "Alpha"], values)).has_data, values[2] > 0
    )


@pytest.mark.parametrize(("count", "hot", "kept"), [(7, [5], 6), (11, [9, 10], 7), (7, [], 7)])
def test_bands_of_kelvin_tell_which_landsat_an_export_is_from(count, hot, kept, load, tmp_path):
    values = cube(count, dtype="float32") / 200
    values[hot] += 290
    bands = load(named(tmp_path / "a.tif", [f"B{band + 1}" for band in range(count)], values)).bands
    assert len(bands.kept) == kept
    assert not set(hot) & set(bands.kept)
