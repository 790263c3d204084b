"""Other generations and forms of the missions' products, built here from their specifications."""

import math

import numpy as np
import pytest

from blindunmix.solver.raster.missions import registry
from blindunmix.solver.raster.missions.band_file import Calibration
from blindunmix.solver.raster.missions.mission import SURE, Mission
from blindunmix.solver.raster.missions.sensors import Sensor, numbered
from support.rasters import cube, write_envi, write_raster

COUNTS = cube(8, 12, 18, "uint16")
SCENE = "20210601_101522_14_2480_3B"


def write(folder, pattern, layers, **options):
    folder.mkdir(parents=True, exist_ok=True)
    return [
        write_raster(folder / pattern.format(name), values.reshape(-1, 12, 18), **options)
        for name, values in layers.items()
    ]


def flags(clear, *first, dtype="uint16"):
    values = np.full((12, 18), clear, dtype)
    values[0, : len(first)] = first
    return values


def named(path, names, values):
    return write_raster(path, values, edit=lambda file: setattr(file, "descriptions", names))


def test_a_new_mission_needs_only_its_class_and_a_place_in_the_registry(load, tmp_path, monkeypatch):
    camera = Sensor("Kite", numbered([(500, 20), (800, 40)]))

    class Kite(Mission):
        def clues(self, keys, text):
            if "KITE" in text:
                yield SURE, camera

        def calibration(self, band):
            return Calibration(0.001, 0) if band.sensor is camera else None

    monkeypatch.setattr(registry, "MISSIONS", (*registry.MISSIONS, Kite()))
    write(tmp_path, "KITE_B{}.tif", dict(zip("12", COUNTS)))
    loaded = load(tmp_path)
    np.testing.assert_allclose(loaded.values, COUNTS[:2] / 1000, rtol=1e-6)
    assert loaded.bands.wavelength_nm.tolist() == [500, 800]


def test_landsat_7_as_it_was_named_before_2012(load, tmp_path):
    write(tmp_path, "L71224063_06320000104_B{}0.TIF", dict(zip("12", COUNTS.astype("uint8"))))
    write(tmp_path, "L72224063_06320000104_B{}.TIF", dict(zip(("62", "70"), COUNTS[2:].astype("uint8"))))
    items = {"LMAX": 10.8, "LMIN": -0.35, "QCALMAX": 255.0, "QCALMIN": 1.0}
    lines = [f"{key}_BAND{band} = {value}" for band in "127" for key, value in items.items()]
    metadata = tmp_path / "L71224063_06320000104_MTL.txt"
    metadata.write_text("\n".join([*lines, "ACQUISITION_DATE = 2000-01-04", "SUN_ELEVATION = 30.0", "END"]))
    radiance = (COUNTS[3] - 1) * 11.15 / 254 - 0.35
    np.testing.assert_allclose(
        load(metadata).values[2], math.pi * radiance * 0.9833**2 / 84.9 / 0.5, atol=1e-4
    )


def test_a_copy_of_tm_that_is_already_reflectance_times_10000_is_not_scaled_again(load, tmp_path):
    product = "LT05_L1TP_044034_20010503_20200917_02_T1"
    write(tmp_path, product + "_B{}_toa.tif", dict(zip("12", COUNTS * 20)))
    lines = [f"REFLECTANCE_MULT_BAND_{band} = 0.001\nREFLECTANCE_ADD_BAND_{band} = 0\n" for band in "12"]
    (tmp_path / f"{product}_MTL.txt").write_text("".join(["GROUP = LEVEL1_RADIOMETRIC_RESCALING\n", *lines]))
    assert load(tmp_path).bands.scale.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("product", "layer", "values"),
    [
        ("LC80690152013153LGN00_B{}", "BQA", (20480, 53248, 28672, 20528)),
        ("LC08_L1TP_014032_20180615_20180703_01_T1_B{}", "BQA", (2720, 2800, 6816, 3744)),
        ("LC08_L1TP_014032_20180615_20180703_01_T1_sr_band{}", "pixel_qa", (322, 480, 328, 336)),
    ],
    ids=["before the collections", "Collection 1", "Collection 1 Level-2"],
)
def test_older_quality_layers_hide_clouds_and_keep_water_and_snow(product, layer, values, load, tmp_path):
    write(tmp_path, product + ".TIF", dict(zip("23", COUNTS * 100 + 6000)))
    identifier = product.removesuffix("_B{}").removesuffix("_sr_band{}")
    write(tmp_path, identifier + "_{}.TIF", {layer: flags(*values)})
    assert load(tmp_path).has_data[0, :4].tolist() == [False, False, True, True]


def test_level_1_without_its_sun_gets_a_warning(load, tmp_path):
    write(tmp_path, "LC08_L1TP_014032_20180615_20200703_02_T1_B{}.TIF", dict(zip("23", COUNTS + 6000)))
    assert "too low by the sine of the sun's elevation" in load(tmp_path).warnings


def test_a_product_without_a_cloud_layer_says_so_unless_the_user_has_seen_to_it(load, tmp_path):
    bands = write(tmp_path, "{}.tif", dict(zip(("B02", "B8A"), COUNTS)))
    assert "No cloud layer" in load(*bands).warnings
    assert "cloud" not in load(*bands, keep_clouds=True).warnings
    assert "cloud" not in load(*bands, *write(tmp_path, "{}.tif", {"SCL": flags(4)})).warnings


def test_maja(load, tmp_path):
    product = "SENTINEL2A_20170706-090107-511_L2A_T33KWP_C_V1-0"
    counts = COUNTS.astype("int16")
    counts[0, 5, 5] = -10000
    write(tmp_path, product + "_{}.tif", dict(zip(("FRE_B2", "FRE_B8A", "SRE_B2", "SRE_B8A"), counts)))
    (mask,) = write(tmp_path / "MASKS", product + "_{}.tif", {"CLM_R1": flags(0, 11, 33, 16, dtype="uint8")})
    loaded = load(tmp_path)
    np.testing.assert_allclose(loaded.values[1], counts[1] / 1e4, rtol=1e-6)
    assert +loaded.left_out == {"cloud": 1, "cloud shadow": 1, "cirrus or a cloud's edge": 1}
    assert not loaded.complete[5, 5]
    assert load(tmp_path, keep_clouds=True, mask=mask).inside[0, :4].tolist() == [False] * 3 + [True]


def test_planets_radiance_takes_its_factors_from_the_xml(load, tmp_path):
    write(tmp_path, SCENE + "_AnalyticMS{}.tif", {"_clip": COUNTS[:4]})
    factors = [f"<ps:reflectanceCoefficient>{band}e-05</ps:reflectanceCoefficient>" for band in "1234"]
    (metadata := tmp_path / f"{SCENE}_AnalyticMS_metadata_clip.xml").write_text("".join(factors))
    bands = load(metadata).bands
    assert bands.scale.tolist() == [1e-5, 2e-5, 3e-5, 4e-5]
    assert bands.wavelength_nm.tolist() == [490, 565, 665, 865]


@pytest.mark.parametrize(
    ("image", "mask"),
    [(f"{SCENE}_AnalyticMS_SR", f"{SCENE}_udm2"), ("composite", "composite_udm2"), ("a", "udm2")],
)
def test_udm2_hides_shadow_haze_and_cloud_but_not_snow(image, mask, load, tmp_path):
    classes = (flags(0, 1, 2, 3, 4, 5) == np.arange(8)[:, None, None]).astype("uint8")
    loaded = load(*write(tmp_path, "{}.tif", {image: COUNTS[:4], mask: classes}))
    assert loaded.has_data[0, :6].tolist() == [True] + [False] * 4 + [True]


def test_an_emit_mask_in_envi_with_the_order_of_version_3(load, tmp_path):
    labels = ["Cloud Flag", "Cirrus Flag", "Water Flag", "Dilated Cloud Flag", "SpecTf-Cloud Probability"]
    values = (flags(9, 0, 1, 2, 3, 4, 5) == np.arange(6)[:, None, None]).astype("float32")
    mask = write_envi(tmp_path / "m.img", values, band_names=[*labels, "SpecTf-Cloud Flag"])
    inside = load(write_raster(tmp_path / "a.tif", COUNTS), mask=mask).inside
    assert inside[0, :6].tolist() == [False, False, True, False, True, False]


@pytest.mark.parametrize(("dtype", "scale"), [("uint8", 1 / 255), ("uint16", 1 / 65535), ("float32", 1)])
def test_the_browser_stretches_reflectance_over_the_type(dtype, scale, load, tmp_path):
    pattern = "2024-06-01-00_00_2024-06-01-23_59_Landsat_8-9_L2_{}_(Raw).tiff"
    write(tmp_path, pattern, dict(zip(("B02", "B05"), COUNTS.astype(dtype))))
    assert load(tmp_path).bands.scale.tolist() == [scale] * 2


@pytest.mark.parametrize(
    ("names", "product", "scale", "nir_nm"),
    [
        ("blue red nir08 swir16 qa_pixel", "Landsat 4-9", 2.75e-5, 864.7),
        ("blue red nir08 swir16 atmos_opacity", "Landsat 4-5 TM", 2.75e-5, 830),
        ("coastal red nir08 cirrus qa_pixel", "Landsat 8-9 OLI", 1, 864.7),
        ("blue red nir swir16 scl", "Sentinel-2 MSI", 1e-4, 832.8),
        ("blue red nir08 swir16 swir22", "", 1, 865),
    ],
)
def test_stacs_common_names(names, product, scale, nir_nm, load, tmp_path):
    loaded = load(named(tmp_path / "a.tif", names.split(), COUNTS[:5] * 100 + 8000))
    assert (loaded.scene.product, loaded.bands.scale[0], loaded.bands.wavelength_nm[2]) == (
        product,
        scale,
        nir_nm,
    )


@pytest.mark.parametrize(
    ("names", "first"),
    [
        ("b445 b560 b665", 445),
        ("Band 401,Band 402,Band 403", np.nan),
        ("band_2001 band_2005 band_2010", np.nan),
    ],
)
def test_numbers_in_names_are_wavelengths_only_if_they_can_be_nothing_else(names, first, load, tmp_path):
    path = named(tmp_path / "a.tif", names.split("," if "," in names else " "), COUNTS[:3])
    np.testing.assert_equal(load(path).bands.wavelength_nm[0], first)


def test_an_altums_sixth_file_is_no_colour(load, tmp_path):
    bands = load(*write(tmp_path, "IMG_0042_{}.tif", dict(zip("123456", COUNTS))), wavelengths="altum").bands
    assert bands.wavelength_nm[bands.kept].tolist() == [475, 560, 668, 842, 717]


def test_a_band_called_data_mask_hides_pixels(load, tmp_path):
    loaded = load(named(tmp_path / "a.tif", ["a", "b", "dataMask"], np.stack([*COUNTS[:2], flags(1, 0)])))
    assert loaded.bands.kept.tolist() == [0, 1]
    assert loaded.has_data[0, :2].tolist() == [False, True]


def test_files_of_two_measured_bands_keep_both(load, tmp_path):
    assert load(*write(tmp_path, "{}.tif", {"a": COUNTS[:2], "b": COUNTS[2:4]})).bands.count == 4


@pytest.mark.parametrize(("rows", "gain", "is_warned"), [(2, 5, True), (2, 1, False), (9, 5, False)])
def test_only_a_mask_of_a_small_bright_part_may_be_inverted(
    rows, gain, is_warned, load, tmp_path, small_windows
):
    values, kept = COUNTS + 200, flags(0)
    values[:, :rows] *= gain
    kept[:rows] = 1
    scene, mask = write(tmp_path, "{}.tif", {"a": values, "b": kept}, blockysize=2)
    assert ("may be inverted" in load(scene, mask=mask).warnings) == is_warned
