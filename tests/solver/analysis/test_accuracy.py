from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from blindunmix.solver.analysis.accuracy import assess
from blindunmix.solver.analysis.accuracy_page import cautions, write_page
from blindunmix.solver.analysis.labels import label_text
from blindunmix.solver.analysis.pairing import Group, groups_of, read_pairs, suggest_pairs, were_fitted
from blindunmix.solver.analysis.reference_raster import ReferenceRaster, raster_reference
from blindunmix.solver.analysis.references import read_fields
from blindunmix.solver.analysis.trained import Overlap, marked
from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster import Grid, MapWriter, map_grid, read_map
from blindunmix.solver.results import load_result
from support.fractions import as_maps, random_fractions
from support.stripes import UTM_33N

OURS = random_fractions()


@pytest.fixture
def reference(tmp_path):
    def make(values, pixel=10.0, shift=0.0, names="xyz", ours=OURS, named=(), **known):
        transform = (500_000 + shift, pixel, 0, 5_800_000 - shift, 0, -pixel)
        grid = Grid(values.shape[2], values.shape[1], transform, UTM_33N)
        with MapWriter(tmp_path / "truth.tif", grid, names[: len(values)]) as writer:
            writer.write(grid.whole, values)
        raster = ReferenceRaster(str(tmp_path / "truth.tif"), "truth", **known)
        return raster_reference(as_maps(ours), raster, named)

    return make


def by_numpy(ours, truth):
    known = np.isfinite(ours + truth)
    y, x = ours[known], truth[known]
    squared = np.mean((y - x) ** 2)
    figures = np.abs(y - x).mean(), squared**0.5, (y - x).mean(), 1 - squared / x.var()
    return pytest.approx((x.mean(), y.mean(), *figures, np.corrcoef(x, y)[0, 1] ** 2), abs=1e-6)


@pytest.mark.parametrize("full", [1, 100])
def test_figures_agree_with_numpy_where_both_have_data(reference, full):
    ours, truth = OURS.copy(), 0.7 * OURS + 0.3 * random_fractions(seed=1)
    ours[:, 0], truth[1, :, 0] = np.nan, np.nan
    found = assess(reference(full * truth, ours=ours), [(0, 0), (2, 0), (1, 1), (1, 2)])
    ours[:, :, 0] = np.nan
    assert [score.name for score in found.scores] == ["x", "y + z"]
    assert found.scores[0].figures == by_numpy(ours[0] + ours[2], truth[0])
    assert found.scores[1].figures == by_numpy(ours[1], truth[1] + truth[2])
    assert found.samples == found.scores[0].scatter.sum() == 11 * 14


def test_a_finer_class_raster_counts_by_area_though_the_grids_do_not_nest(reference):
    classes = np.random.default_rng(0).integers(1, 4, (42, 52)).astype(float)
    classes[:9, :9] = np.nan
    metres = np.kron(classes, np.ones((3, 3)))[1:121, 1:151].reshape(12, 10, 15, 10)
    known = np.isfinite(metres).sum(axis=(1, 3))
    truth = (metres == 2).sum(axis=(1, 3)) / np.where(known >= 95, known, np.nan)
    found = reference(classes[None], pixel=3, shift=-1, labels={2: "tree"})
    assert found.classes == ("1", "tree", "3")
    assert read_pairs(["a", "2", "2", "Tree", "C", ""], "ABC", found) == [(0, 1), (1, 1)]
    assert assess(found, [(0, 1)]).scores[0].figures == by_numpy(OURS[0], truth)


def test_a_coarser_reference_is_compared_on_its_own_pixels(reference):
    truth = random_fractions(3, 9, 9, seed=1)
    found = assess(reference(truth, pixel=30, shift=-60), [(0, 0)])
    assert found.scores[0].figures == by_numpy(
        OURS[0].reshape(4, 3, 5, 3).mean(axis=(1, 3)), truth[0, 2:6, 2:7]
    )


def test_a_class_that_never_varies_has_no_r2(reference):
    figures = assess(reference(np.full((2, 12, 15), 0.3), shift=3.3), [(0, 0)]).scores[0].figures
    assert np.isnan([figures.r2, figures.pearson_r2]).all() and figures.mae > 0


def test_pairs_are_suggested_by_name_or_else_by_place(reference):
    truth = np.array([OURS[1], OURS[0] + OURS[2]])
    assert suggest_pairs("ABC", reference(truth)) == [(0, 1), (1, 0), (2, 1)]
    assert suggest_pairs("ABC", reference(truth, names="az"))[0] == (0, 0)
    assert suggest_pairs("ABC", reference(OURS[2:])) == [(2, 0)]


def test_whole_percentages_are_classes_until_the_pairs_name_their_band_or_field(reference):
    percent = np.round(OURS[:1] * 4) * 25
    assert reference(percent).classes == ("0", "25", "50", "75", "100")
    found = assess(reference(percent, named=["x"]), [(0, 0)])
    assert found.scores[0].figures == by_numpy(OURS[0], percent[0] / 100)
    assert read_fields(["cover"], [[100], [25], [25.0]], []).classes == ("25", "100")
    assert read_fields(["cover"], [[100], [25]], ["cover"]).truth.tolist() == [[1, 0.25]]
    assert read_fields(["a", "b"], [[1, 0], [0, 1]], []).are_fractions
    with pytest.raises(UnmixError, match="for class names, choose one"):
        read_fields(["a", "b"], [["tree", 0.5]], [])


def test_pairs_that_share_an_end_are_one_group():
    assert groups_of([(3, 2), (0, 0), (1, 1), (0, 1)]) == [Group((0, 1), (0, 1)), Group((3,), (2,))]


def test_what_cannot_be_compared_is_refused_with_the_cause(reference):
    with pytest.raises(UnmixError, match="no data where the result lies"):
        reference(OURS, shift=5000)
    with pytest.raises(UnmixError, match="from -9999 to .* set its nodata"):
        reference(np.where(OURS > 0.9, -9999, OURS))
    assert reference(np.where(OURS > 0.9, -9999, OURS), nodata=[(-9999, -9999)]).classes == tuple("xyz")
    with pytest.raises(UnmixError, match="covers no pixel"):
        assess(reference(OURS, ours=OURS * np.nan), [(0, 0)])
    with pytest.raises(UnmixError, match="no class called “w”; choose from x, y, z"):
        read_pairs(["A", "w"], "ABC", reference(OURS))
    with pytest.raises(UnmixError, match="a class after each material"):
        read_pairs(["A"], "ABC", reference(OURS))


def test_a_result_in_sensor_geometry_is_refused_beside_a_map(reference, tmp_path):
    reference(OURS)
    maps = replace(as_maps(OURS), grid=Grid(15, 12, rpcs={"LAT_OFF": "52"}))
    with pytest.raises(UnmixError, match="placed only by RPCs"):
        raster_reference(maps, ReferenceRaster(str(tmp_path / "truth.tif"), "truth"))


@pytest.mark.once
def test_berlins_land_cover_gives_its_published_fractions_and_0_is_unlabelled(data):
    raster = ReferenceRaster(str(data / "truth" / "berlin_landcover_1m.tif"), "land cover")
    cover = data / "truth" / "berlin_enmap_cover.tif"
    maps = replace(as_maps(read_map(cover)[:, :12]), grid=replace(map_grid(cover), height=12))
    found = raster_reference(maps, raster)
    assert "0" not in found.classes and "0" in raster_reference(maps, raster, ["0"]).classes
    pairs = [(int(name) - 1, index) for index, name in enumerate(found.classes)]
    result = assess(found, pairs)
    assert result.samples == np.isfinite(read_map(cover)[0, :12]).sum()
    assert max(score.figures.rmse for score in result.scores) < 1e-6


def test_the_page_has_a_plot_a_class_and_keeps_names_as_text(reference, tmp_path):
    result = load_result(Path(__file__).parents[1] / "results" / "version-1" / "result")
    ours = random_fractions(len(result.names))
    truth = reference(OURS, names=["<script>", "b", "c"], ours=ours)
    found = assess(truth, [(0, 0), (1, 1)])
    write_page(tmp_path / "page.html", result, "<img>", truth, found, cautions(result, truth, found))
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.count("<svg") == 2 and f"{found.scores[1].figures.rmse:.3f}" in page
    assert "<script" not in page and "<img" not in page and f"c ({OURS[2].mean():.1%})" in page


def test_a_guessed_name_is_its_class_and_owes_nothing_to_the_reference(reference):
    found = reference(np.array([OURS[1], OURS[0] + OURS[2]]), names=["water", "land"])
    names = ["Water (guess)", "B", "C"]
    assert suggest_pairs(names, found)[0] == (0, 0)
    assert not were_fitted([(0, 0)], names, found.classes)
    assert were_fitted([(0, 0), (2, 1)], names, found.classes)


def test_no_class_is_paired_with_a_material_that_covers_almost_none_of_it(reference):
    ours = np.array([0.99 * OURS[0], 0.99 * (1 - OURS[0]), np.full_like(OURS[0], 0.01)])
    assert suggest_pairs("ABC", reference(np.array([OURS[0], 1 - OURS[0]]), ours=ours)) == [(0, 0), (1, 1)]


def test_a_label_may_hold_several_classes_with_their_parts():
    thirds = label_text({"tree": 2, "over 60%": 1})
    read = read_fields(["label"], [[thirds], ["over 60%"], ["Tree 12,5 %; over 60% 87,5 %"]], [])
    assert read.classes == ("over 60%", "tree")
    assert read.are_fractions
    assert read.truth[1] == pytest.approx([2 / 3, 0, 0.125], abs=1e-3)


@pytest.mark.parametrize(("pixel", "trained", "total"), [(10, 3, 180), (30, 2, 20)])
def test_samples_that_the_map_was_trained_on_are_counted_or_left_out(
    reference, tmp_path, pixel, trained, total
):
    reference(random_fractions(3, 120 // pixel, 150 // pixel, seed=1), pixel=pixel)
    maps = marked(as_maps(OURS), np.array([[0, 1, 11, 99], [0, 1, 14, 99]]))
    sampled = raster_reference(maps, ReferenceRaster(str(tmp_path / "truth.tif"), "truth"))
    for leave_out in (False, True):
        overlap = Overlap(sampled, leave_out)
        assert assess(overlap.reference, [(0, 0)]).samples == total - trained * leave_out
        assert f"trained on {trained} of the {total} pixels" in overlap.sentence()
        assert ("flatter" in overlap.sentence()) is not leave_out
