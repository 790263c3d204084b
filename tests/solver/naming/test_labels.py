import colorsys
from dataclasses import replace

import numpy as np
import pytest

from blindunmix.solver.naming import labelled, merged_name, naming_hint, with_library
from blindunmix.solver.options import Options
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import Endmember
from blindunmix.solver.spectra import Library, read_library

LANDSAT_NM = np.array([482.0, 561, 655, 865, 1609, 2201])
TREE, LAKE, ROAD = np.array([[2, 4, 3, 30, 14, 6], [2, 3, 2, 1, 0.5, 0.3], [9, 10, 11, 13, 14, 13]]) / 100
SOIL, SNOW, CLOUD = (
    np.array([[9, 15, 23, 30, 42, 37], [88, 87, 85, 74, 5, 5], [70, 68, 69, 72, 55, 42]]) / 100
)
MUDDY_RIVER = np.array([6, 10, 11, 5, 1, 0.6]) / 100
HYMAP = "formats/hymap_berlin/HyMap02_Berlin_Urban_Gradient_2009.bsq"
HAZE = np.array([0.07, 0.045, 0.03, 0.015, 0.004, 0.002])
RECORDINGS = {
    "reflectance": lambda values: values,
    "to 10,000 with an offset": lambda values: 10_000 * values + 1000,
    "under haze": lambda values: 0.9 * values + HAZE,
    "radiance": lambda values: (0.9 * values + HAZE) * [480, 450, 380, 240, 58, 20],
    "counts": lambda values: (0.9 * values + HAZE) * [700, 330, 360, 280, 430, 300] + 3,
}


def hue(endmember):
    degrees, _, saturation = colorsys.rgb_to_hls(
        *(part / 255 for part in bytes.fromhex(endmember.colour[1:]))
    )
    if saturation and 65 < 360 * degrees < 280:
        return "green" if 360 * degrees < 180 else "blue"
    return "other"


def landscape(spectra):
    """(pixels, bands): mixtures of the spectra, most of them nearly pure, under uneven light."""
    random = np.random.default_rng(0)
    return random.dirichlet([0.1] * len(spectra), 2000) @ spectra * random.uniform(0.85, 1.1, (2000, 1))


@pytest.mark.parametrize("bands", [6, 4])
@pytest.mark.parametrize("recording", RECORDINGS)
def test_plain_ground_is_named_however_it_was_recorded(result_of, recording, bands):
    ground = np.array([TREE, LAKE, ROAD])
    spectra, pixels = (RECORDINGS[recording](each)[:, :bands] for each in (ground, landscape(ground)))
    tree, lake, road = result_of(spectra, LANDSAT_NM[:bands], pixels=pixels).names
    assert (tree, lake) == ("Vegetation", "Water")
    assert road in ("Bare ground", "Built surface")


@pytest.mark.parametrize(("white", "name"), [(SNOW, "Snow or ice"), (CLOUD, "Cloud")])
def test_snow_is_told_from_cloud(result_of, white, name):
    ground = np.array([white, TREE, LAKE, SOIL])
    assert result_of(ground, LANDSAT_NM, pixels=landscape(ground)).names[0] == name


def test_a_name_says_how_sure_it_is_and_a_doubtful_mixture_gets_none(result_of):
    ground = np.array([TREE, LAKE, ROAD])
    spectra = np.linspace(TREE, ROAD, 21)
    tree, *mixtures = result_of(spectra, LANDSAT_NM, pixels=landscape(ground)).endmembers
    assert tree.confidence > 0.9
    assert ("default", None) in [(e.named_by, e.confidence) for e in mixtures]


@pytest.mark.parametrize(
    ("made_of", "name"),
    [
        ({"built surface": 0.5, "soil": 0.2, "vegetation": 0.3}, "Bare ground"),
        ({"vegetation": 0.7, "built surface": 0.3}, "Vegetation"),
        ({"vegetation": 0.5, "built surface": 0.5}, "Cover type 1"),
        ({"Material 1": 0.9, "water": 0.1}, "Cover type 1"),
    ],
)
def test_a_cover_type_that_is_like_no_one_material_is_named_by_its_parts(result_of, made_of, name):
    result = result_of(
        np.linspace(TREE, ROAD, 21), LANDSAT_NM, pixels=landscape(np.array([TREE, LAKE, ROAD]))
    )
    doubtful = next(e.spectrum for e in result.endmembers if e.named_by == "default")
    assert labelled(result, [Endmember(doubtful, made_of=made_of)])[0].name == name


def test_several_of_one_family_are_told_apart_in_words_whatever_their_order(result_of):
    ground = np.array([0.7 * TREE, 1.4 * TREE, LAKE, MUDDY_RIVER, SOIL])
    names = ["Vegetation, dark", "Vegetation, bright", "Water, clear", "Water, turbid"]
    assert result_of(ground[:4], LANDSAT_NM, pixels=landscape(ground)).names == names
    assert result_of(ground[3::-1], LANDSAT_NM, pixels=landscape(ground)).names == names[::-1]


def test_a_dozen_of_one_family_need_no_number(result_of):
    trees = TREE * np.random.default_rng(0).uniform(0.8, 1.3, (12, 6))
    names = result_of(trees, LANDSAT_NM, pixels=landscape(np.array([TREE, LAKE, SOIL]))).names
    assert [name for name in names if name[-1].isdigit()] == []


def test_a_newcomer_gets_words_of_its_own_and_the_others_keep_theirs(result_of):
    result = result_of([TREE, 1.4 * TREE], LANDSAT_NM, pixels=landscape(np.array([TREE, LAKE, SOIL])))
    names = [e.name for e in labelled(result, [*result.endmembers, Endmember(0.6 * TREE)])]
    assert names == ["Vegetation, dark", "Vegetation, bright", "Vegetation, dark, sparse"]


def test_a_rare_find_leaves_the_plain_name_to_the_material(result_of):
    result = result_of([TREE, LAKE, ROAD], LANDSAT_NM, pixels=landscape(np.array([TREE, LAKE, ROAD])))
    endmembers = labelled(result, [Endmember(TREE), Endmember(1.3 * TREE, rare=True)])
    assert [e.name for e in endmembers] == ["Vegetation", "Vegetation patch"]


def test_the_darker_of_two_gets_the_darker_colour(result_of):
    bright, dark, *_ = result_of([1.4 * TREE, 0.7 * TREE, LAKE, ROAD], LANDSAT_NM).endmembers
    assert sum(bytes.fromhex(dark.colour[1:])) < sum(bytes.fromhex(bright.colour[1:]))


@pytest.mark.parametrize(
    ("file", "wavelengths"),
    [
        ("formats/crism_mtrdr/*.tif", "formats/crism_mtrdr/wavelengths_nm.txt"),
        ("formats/vims/*.cub", None),
        ("formats/specim_core/*.tif", None),
        ("formats/headwall_corn/*.raw", None),
        ("truth/relab.tif", None),
        ("truth/cuprite.tif", None),
    ],
)
def test_nothing_gets_a_broad_name_on_other_worlds_on_bare_rock_or_indoors(
    data, scene, result_of, file, wavelengths
):
    pixels, wavelength_nm, _ = scene(file, wavelengths=wavelengths and str(data / wavelengths))
    by_brightness = pixels[np.argsort(np.nanmedian(pixels, axis=1))]
    spectra = by_brightness[np.linspace(0, len(pixels) - 1, 12).astype(int)]
    assert {e.named_by for e in result_of(spectra, wavelength_nm, pixels=pixels).endmembers} == {"default"}


def test_a_scene_of_negative_values_is_not_water(result_of):
    assert result_of([-TREE, -ROAD], LANDSAT_NM).names == ["Material 1", "Material 2"]


def test_a_hint_says_why_nothing_is_named(result_of):
    def hint(wavelength_nm, names=None):
        return naming_hint(result_of([TREE, LAKE, ROAD], wavelength_nm, names))

    assert "Give the scene's wavelengths" in hint(np.nan * LANDSAT_NM)
    assert "only a library" in hint(LANDSAT_NM + 1000)
    assert hint(LANDSAT_NM) == ""
    assert hint(np.nan * LANDSAT_NM, ["a", "b", "c"]) == ""


@pytest.mark.parametrize(
    ("names", "named_by", "merged"),
    [
        (["Vegetation, dark", "Vegetation, bright, dense"], "guess", "Vegetation"),
        (["Alunite 2 (guess)", "Water, clear"], "guess", "Alunite + Water (guess)"),
        (["Oak, old", "Oak, young"], "user", "Oak, old + Oak, young"),
    ],
)
def test_a_merged_name_drops_only_automatic_words(names, named_by, merged):
    assert merged_name([Endmember(TREE, name, named_by) for name in names]) == merged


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
    named = with_library(result, Library(["tree", "water", "slate"], result.spectra, unknown))
    assert [e.name for e in named] == ["tree", "water", "slate"]
    assert (named[0].colour, hue(named[1]), named[2].colour) == ("#ff0001", "blue", road.colour)


def test_given_spectra_keep_their_names_beside_a_library(result_of):
    result = result_of([TREE, LAKE], LANDSAT_NM, ["my wood", "Spectrum 2"])
    result = replace(result, options=Options(use_endmembers="training.csv"))
    named = with_library(result, Library(["oak", "pond"], result.spectra, LANDSAT_NM))
    assert [(e.name, e.match.name) for e in named] == [("my wood", "oak"), ("pond", "pond")]


def test_a_library_names_by_the_finest_class_on_which_its_best_spectra_agree(result_of):
    wobble = np.random.default_rng(0).uniform(0.97, 1.03, (9, 6))
    spectra = np.array([TREE] * 3 + [ROAD] * 4 + [SOIL] * 2) * wobble
    fields = {
        "class": ["plant"] * 3 + ["sealed"] * 4 + ["soil"] * 2,
        "subclass": ["tree"] * 3 + ["roof", "road"] * 2 + ["soil"] * 2,
        "observer": list("aabbccdde"),
    }
    spectra[3:7] = ROAD * (1 + 0.05 * np.eye(6)[:4] * ROAD.mean() / ROAD)  # all equally far from ROAD
    library = Library(list("ABCDEFGHI"), spectra, LANDSAT_NM, attributes=fields)
    named = with_library(result_of([TREE, ROAD, LAKE], LANDSAT_NM), library)
    assert [e.name for e in named[:2]] == ["tree", "sealed"]
    assert (named[2].name, named[2].match) == ("Water", None)


@pytest.mark.parametrize(
    ("name", "cover"), [(HYMAP, "berlin_hymap_cover.tif"), ("scenes/enmap_potsdam.tif", "potsdam_cover.tif")]
)
def test_the_classes_of_a_city_get_their_colours(data, scene, result_of, name, cover):
    pixels, wavelength_nm, kept = scene(name)
    pure = read_map(data / "truth" / cover).reshape(6, -1)[:, kept] > 0.8
    means = [np.median(pixels[chosen], axis=0) for chosen in pure]
    endmembers = result_of(means, wavelength_nm, pixels=pixels).endmembers
    assert list(map(hue, endmembers)) == ["other", "other", "green", "green", "other", "blue"]


def test_a_tree_is_not_named_after_the_crop_that_happens_to_fit_it(data, scene, result_of):
    pixels, wavelength_nm, kept = scene(HYMAP)
    tree = read_map(data / "truth" / "berlin_hymap_cover.tif")[3].ravel()[kept]
    result = result_of(pixels[(tree > 0.8) & (tree < 0.85)][:20], wavelength_nm, pixels=pixels)
    named = with_library(result, read_library(data / "truth" / "library_berlin.sli"))
    classes = [e.match.class_name for e in named if e.named_by == "library"]
    assert classes.count("tree") >= 3
    assert set(classes) <= {"tree", "vegetation"}


def test_cuprites_minerals_are_named_by_their_absorptions(data, scene, result_of):
    pixels, wavelength_nm, _ = scene("truth/cuprite.tif")

    def deepest(left, centre, right):
        band = [pixels[:, np.nanargmin(np.abs(wavelength_nm - nm))] for nm in (left, centre, right)]
        return pixels[np.argsort(band[1] / (band[0] + band[2]))[:30]].mean(axis=0)

    means = [deepest(2260, 2320, 2360), deepest(2180, 2210, 2240), deepest(2130, 2255, 2370)]
    usgs = read_library(data / "libraries" / "s07_AV95_envi.sli")
    named = with_library(result_of(means, wavelength_nm, pixels=pixels), usgs)
    assert [e.name[:4] for e in named] == ["Alun", "Kaol", "Opal"]
    assert named[0].named_by == "library"
    assert named[0].match.name.endswith("AREF")
    assert (named[2].name, named[2].named_by) == ("Opalized Tuff (guess)", "guess")
    for endmember, nm in zip(named, (2170, 2205, 2255)):
        assert np.abs(np.subtract(endmember.match.features_nm, nm)).min() < 15
