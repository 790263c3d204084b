"""Given spectra on a scene in other units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from blindunmix import unmix_raster
from blindunmix.solver.pipeline import inspect_pixel
from blindunmix.solver.results import load_result
from support.scenes import fractions, maps, mixed, write_library, write_scene

NM = np.array([482, 561, 655, 865, 1609, 2201.0])
NAMES = ["leaf", "soil", "water"]
SPECTRA = np.array(
    [
        [0.03, 0.07, 0.03, 0.48, 0.21, 0.09],
        [0.11, 0.16, 0.22, 0.29, 0.40, 0.33],
        [0.05, 0.06, 0.04, 0.02, 0.01, 0.01],
    ]
)


@pytest.fixture
def mapped(tmp_path):
    def mapped(cube, spectra=SPECTRA, **options):
        scene = write_scene(tmp_path / "scene.tif", cube.astype("float32"), NM)
        library = write_library(tmp_path / "l.csv", spectra, NAMES, NM)
        return unmix_raster(scene, tmp_path / "out", use_endmembers=library, **options)

    return mapped


@pytest.mark.parametrize(
    ("scale", "offset", "unit", "said"),
    [
        (1e-4, 0, 1, "× 10000"),
        (1e-4, 0, 100, "percent"),
        (1 / 255, 0, 1, "× 255"),
        (1 / 65535, 0, 1, "× 65535"),
        (1 / 65535, 0, 1e4, "× 65535"),
        (2.75e-5, -0.2, 1, "Landsat Level-2"),
        (2.75e-5, -0.2, 1e4, "Landsat Level-2"),
        (2e-5, -0.1, 1, "Landsat Level-1"),
        (1e-4, -0.1, 1, "Sentinel-2"),
        (1e-4, -0.1, 1e4, "Sentinel-2"),
        (1, -0.1, 1, "Sentinel-2"),
    ],
)
def test_a_products_units_are_found_and_named(mapped, scale, offset, unit, said):
    result = mapped((mixed(fractions(), SPECTRA) - offset) / scale, SPECTRA * unit, abundances="nonnegative")
    (warning,) = result.warnings
    assert said in warning
    assert np.abs(maps(result.folder) - fractions()).mean() < 0.02


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-4, -0.1), (2.75e-5, -0.2), (0.37, 0)])
def test_spectra_in_the_scenes_own_units_are_left_alone(mapped, scale, offset):
    result = mapped((mixed(fractions(), SPECTRA) - offset) / scale, (SPECTRA - offset) / scale)
    assert result.warnings == ()
    assert_allclose(result.endmembers.T, (SPECTRA - offset) / scale, rtol=1e-6)


def test_a_stored_result_reads_its_scene_without_the_offset_again(mapped):
    cube = mixed(fractions(), SPECTRA)
    pixel = inspect_pixel(load_result(mapped((cube + 0.2) / 2.75e-5).folder), 9, 9)
    assert np.abs(pixel.residual).max() < 0.01


def test_a_result_in_counts_maps_a_scene_of_reflectance(mapped, tmp_path):
    cube = mixed(fractions(), SPECTRA)
    counts = mapped((cube + 0.2) / 2.75e-5, (SPECTRA + 0.2) / 2.75e-5)
    later = unmix_raster(
        write_scene(tmp_path / "b.tif", cube, NM), tmp_path / "b", use_endmembers=counts.folder
    )
    assert_allclose(later.endmembers.T, SPECTRA, atol=1e-5)


@pytest.mark.parametrize("gains", [[900, 350, 300, 200, 300, 150], [6e4, 5e4, 4e4, 1e4, 3e3, 900], [3e6] * 6])
def test_counts_and_radiance_are_not_called_reflectance(mapped, gains):
    (warning,) = mapped(mixed(fractions(), SPECTRA) * np.array(gains)[:, None, None]).warnings
    assert warning.startswith("The fractions cannot be trusted")


def shares(result):
    return [endmember.share for endmember in load_result(result.folder).endmembers]


def test_landsat_bands_that_were_merged_map_as_the_product_does(data, tmp_path):
    case = data / "cases" / "offset_unnamed"
    given = {"use_endmembers": case / "library.csv", "wavelengths": "landsat8", "mask": case / "QA_PIXEL.tif"}
    assert shares(unmix_raster(case / "merged.tif", tmp_path, **given)) == pytest.approx(
        [0.87, 0.13, 0], abs=0.03
    )


def test_the_copernicus_browsers_values_are_reflectance_times_65535(data, tmp_path):
    case = data / "cases" / "copernicus_browser"
    result = unmix_raster(
        case / "sentinel2", tmp_path, use_endmembers=case / "library.csv", abundances="full"
    )
    assert shares(result) == pytest.approx([0.11, 0.29, 0.60], abs=0.03)


def test_real_counts_are_not_trusted(data, tmp_path):
    library = data / "cases" / "offset_unnamed" / "library.csv"
    result = unmix_raster(data / "cover" / "raleigh_etm.tif", tmp_path, use_endmembers=library)
    assert "cannot be trusted" in result.warnings[-1]
