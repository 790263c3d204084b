import colorsys
from dataclasses import replace

import numpy as np
import pytest

from blindunmix.solver.naming import labelled, with_library
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline.blocks import open_with
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import Endmember
from blindunmix.solver.spectra import Library, read_library

LANDSAT_NM = np.array([482.0, 561, 655, 865, 1609, 2201])
TREE, LAKE, ROAD = np.array([[2, 4, 3, 30, 14, 6], [2, 3, 2, 3, 1.5, 1], [9, 10, 11, 13, 14, 13]]) / 100


def hue(endmember):
    degrees, _, saturation = colorsys.rgb_to_hls(
        *(part / 255 for part in bytes.fromhex(endmember.colour[1:]))
    )
    if saturation and 65 < 360 * degrees < 280:
        return "green" if 360 * degrees < 180 else "blue"
    return "other"


@pytest.fixture
def result_of(fitted):
    def result_of(spectra, wavelength_nm, names=None):
        given = [Endmember(s, name, "library") for s, name in zip(spectra, names or [""] * len(spectra))]
        result = replace(fitted, wavelength_nm=wavelength_nm, fwhm_nm=np.nan * wavelength_nm)
        return replace(result, endmembers=labelled(result, given))

    return result_of


@pytest.fixture
def scene(data):
    def scene(name):
        """(pixels, bands), and the wavelengths."""
        with open_with([str(data / name)], Options()) as opened:
            wavelength_nm = opened.bands.wavelength_nm
        return read_map(data / name).reshape(len(wavelength_nm), -1).T.astype(float), wavelength_nm

    return scene


def test_only_water_is_blue_and_only_vegetation_is_green_however_many(result_of):
    endmembers = result_of([ROAD] * 24 + [TREE] * 10 + [LAKE] * 6, LANDSAT_NM).endmembers
    assert list(map(hue, endmembers)) == ["other"] * 24 + ["green"] * 10 + ["blue"] * 6
    assert len({e.colour for e in endmembers}) == 40


def test_without_wavelengths_only_a_name_makes_blue_or_green(result_of):
    hues = {"": "other", "low_vegetation": "green", "Trees 2": "green", "DeepWater": "blue", "lake": "blue"}
    hues |= dict.fromkeys(("street", "dry grass", "non-photosynthetic vegetation", "lake sediment"), "other")
    endmembers = result_of([TREE] * len(hues), np.nan * LANDSAT_NM, list(hues)).endmembers
    assert list(map(hue, endmembers)) == list(hues.values())


def test_a_librarys_name_changes_a_default_colour_but_not_a_chosen_one(result_of):
    unknown = np.nan * LANDSAT_NM
    result = result_of([TREE, LAKE, ROAD], unknown)
    tree, lake, road = result.endmembers
    result = replace(result, endmembers=(replace(tree, colour="#ff0001"), lake, road))
    named = with_library(result, Library(["tree", "water", "road"], result.spectra, unknown))
    assert [e.name for e in named] == ["tree", "water", "road"]
    assert (named[0].colour, hue(named[1]), named[2].colour) == ("#ff0001", "blue", road.colour)


@pytest.mark.parametrize(
    ("name", "cover"),
    [
        ("formats/hymap_berlin/HyMap02_Berlin_Urban_Gradient_2009.bsq", "berlin_hymap_cover.tif"),
        ("scenes/enmap_potsdam.tif", "potsdam_cover.tif"),
    ],
)
def test_the_classes_of_a_city_get_their_colours(data, scene, result_of, name, cover):
    pixels, wavelength_nm = scene(name)
    pure = read_map(data / "truth" / cover).reshape(6, -1) > 0.8
    means = [pixels[chosen & np.isfinite(pixels[:, 20])].mean(axis=0) for chosen in pure]
    endmembers = result_of(means, wavelength_nm).endmembers
    assert list(map(hue, endmembers)) == ["other", "other", "green", "green", "other", "blue"]
    assert endmembers[5].name == "Water (guess)"


def test_plants_are_green_in_radiance_and_a_lake_is_not_when_the_bands_end_early(result_of):
    plants, turf, shadow = np.array([[25, 34, 27, 63], [23, 29, 18, 18], [26, 21, 13, 7]])
    endmembers = result_of([plants, turf, shadow], LANDSAT_NM[:4]).endmembers
    assert list(map(hue, endmembers)) == ["green", "other", "other"]
    shore = np.array([1.3, 2.2, 1.6, 5.5]) / 100
    assert list(map(hue, result_of([shore, TREE[:4]], LANDSAT_NM[:4]).endmembers)) == ["other", "green"]


def test_a_tree_is_not_named_after_the_crop_that_happens_to_fit_it(data, scene, result_of):
    pixels, wavelength_nm = scene("formats/hymap_berlin/HyMap02_Berlin_Urban_Gradient_2009.bsq")
    tree = read_map(data / "truth" / "berlin_hymap_cover.tif")[3].ravel()
    result = result_of(pixels[(tree > 0.8) & (tree < 0.85)][:40], wavelength_nm)
    named = with_library(result, read_library(data / "truth" / "library_berlin.sli"))
    assert len(named) > 20 and all("tree" in e.name for e in named if e.named_by == "library")


def test_cuprites_minerals_are_named_by_their_absorptions(data, scene, result_of):
    pixels, wavelength_nm = scene("truth/cuprite.tif")

    def deepest(left, centre, right):
        band = [pixels[:, np.nanargmin(np.abs(wavelength_nm - nm))] for nm in (left, centre, right)]
        return pixels[np.argsort(band[1] / (band[0] + band[2]))[:30]].mean(axis=0)

    means = [deepest(2260, 2320, 2360), deepest(2180, 2210, 2240), deepest(2130, 2255, 2370)]
    named = with_library(
        result_of(means, wavelength_nm), read_library(data / "libraries" / "s07_AV95_envi.sli")
    )
    assert [e.name[:4] for e in named] == ["Alun", "Kaol", "Opal"]
    assert named[0].named_by == "library" and named[0].match.name.endswith("AREF")
    assert (named[2].name, named[2].named_by) == ("Opalized Tuff (guess)", "guess")
    for endmember, nm in zip(named, (2170, 2205, 2255)):
        assert np.abs(np.subtract(endmember.match.features_nm, nm)).min() < 15
