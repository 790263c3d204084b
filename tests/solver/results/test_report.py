import base64
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from blindunmix.solver.options import Options
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import Count, Endmember, Result
from blindunmix.solver.results.report import write_report
from blindunmix.solver.spectra import Match

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SPECTRUM = np.array([0.1, 0.2, np.nan, np.nan, 0.5, 0.4])
SOIL = Endmember(SPECTRUM, "Soil", colour="#e69f00", share=0.625, area_m2=25_000, spread=SPECTRUM / 20)
WATER = Endmember(SPECTRUM / 9, "Water", colour="#0072b2", share=0.375, area_m2=15_000, spread_deg=0.5)
RESULT = Result(
    folder=Path("out"),
    sources=("scene.tif",),
    scene_name="scene.tif",
    options=Options(seed=7, exclude_nm="600-700"),
    wavelength_nm=np.arange(400.0, 1000, 100),
    fwhm_nm=np.full(6, np.nan),
    bands_left_out={2: "excluded", 3: "excluded"},
    endmembers=(SOIL, WATER),
    count=Count(2, (2, 3), {1: 40, 2: 6.5, 3: 0.9}),
    warnings=("Few pixels.",),
    pixels_mapped=5,
    pixels_left_out={"nodata or fill": 1},
)
FRACTION = np.array([[1, 0.75, 0], [0.25, np.nan, 1]])
DOMINANT = np.array([[1, 1, 2], [2, 0, 1]], dtype=np.uint8)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append({"tag": tag, **dict(attributes)})

    def handle_data(self, data):
        self.text += data + "|"

    def having(self, key, value):
        return [element for element in self.elements if element.get(key) == value]


@pytest.fixture
def report(tmp_path):
    def report(command="blindunmix run scene.tif", residual=0.01, **changes):
        abundances, residuals = np.array([FRACTION, 1 - FRACTION]), np.full((2, 2, 3), residual)
        write_report(
            tmp_path / "r.html", replace(RESULT, **changes), abundances, DOMINANT, residuals, command
        )
        return Page(tmp_path / "r.html")

    return report


def test_the_report_tells_the_whole_result(report):
    text = report().text
    for fact in (
        *("3 is plausible too", "Few pixels.", "Soil|62.5%|2.5\u00a0ha", "40|6.5|0.9", "3–4: excluded"),
        *("1: nodata or fill", "Seed|7", "600-700", "blindunmix run scene.tif", "Wavelength (nm)"),
    ):
        assert fact in text


def test_the_maps_are_inside_the_page_and_show_the_values(report, tmp_path):
    page = report()
    assert not [element for element in page.elements if "href" in element or element["tag"] == "script"]
    levels = {}
    for number, image in enumerate(page.having("tag", "img")):
        path = tmp_path / f"{number}.png"
        path.write_bytes(base64.b64decode(image["src"].removeprefix("data:image/png;base64,"), validate=True))
        levels[image["alt"]] = read_map(path)[0]
    assert len(levels) == 5
    assert_array_equal(levels["Map: Dominant material"], DOMINANT)
    assert_array_equal(levels["Map: Soil"], [[64, 48, 1], [17, 0, 64]])


def test_a_curve_lifts_at_unused_bands(report):
    curves = report().having("class", "curve")
    assert [(curve["stroke"], curve["d"].count("M")) for curve in curves] == [("#e69f00", 2), ("#0072b2", 2)]


def test_band_numbers_stand_in_for_unknown_wavelengths(report):
    text = report(wavelength_nm=np.full(6, np.nan)).text
    assert "1|2|3|4|5|6|" in text
    assert "Wavelength (nm)" not in text


def test_the_words_of_users_stay_text(report):
    words = "\"><script>alert(1)</script><x a='&amp;"
    page = report(
        command=words,
        scene_name=words,
        sources=(words,),
        options=Options(library=words),
        warnings=(words,),
        notes=(words,),
        bands_left_out={2: words, 3: words},
        pixels_left_out={words: 1},
        endmembers=(replace(SOIL, name=words, match=Match(words, 2, SPECTRUM, True)), WATER),
    )
    assert not page.having("tag", "script") + page.having("tag", "x")
    assert page.text.count(words) == 15
    assert page.having("alt", f"Map: {words}")


@pytest.mark.parametrize("value", [0, -0.5, 1e-9, 1e9])
def test_flat_spectra_a_perfect_fit_and_no_count_still_make_a_report(report, value):
    flat = Endmember(SPECTRUM * 0 + value, "Flat", colour="#000000")
    page = report(residual=0.0, count=None, endmembers=(flat,), scene_name="bad byte \udce9")
    assert "The maps show 1 material." in page.text
    assert "nan" not in page.having("class", "curve")[0]["d"]


def test_shade_is_not_counted_as_a_material(report):
    shade = Endmember(0 * SPECTRUM, "Dark", colour="#000000", shade=True, share=0.25)
    text = report(endmembers=(SOIL, shade), count=None).text
    assert "The maps show 1 material and shade." in text and "|(25.0%)|" in text


def test_rare_finds_stand_apart_and_the_doubtful_material_is_marked(report):
    main, rare = report(endmembers=(replace(SOIL, doubtful=True), replace(WATER, rare=True))).text.split(
        "Rare finds"
    )
    assert "Soil|Doubtful|62.5%" in main
    assert "37.5%" not in main
    assert "Water|37.5%" in rare


def test_a_cover_type_shows_what_it_is_made_of_how_sure_its_name_is_and_its_picture(report):
    field = replace(SOIL, made_of={"<b>Loam": 1.0}, named_by="guess", confidence=0.83, picture=b"image")
    page = report(options=Options(find="cover"), count=None, endmembers=(field, WATER))
    assert "Cover types" in page.text
    assert "Soil|100% <b>Loam|The name is 83% sure" in page.text
    assert len(page.having("src", "data:image/png;base64,aW1hZ2U=")) == 1
