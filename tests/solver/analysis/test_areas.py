"""Drawing a sample, and the areas and intervals that its labels give."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from blindunmix.solver.analysis import coverage
from blindunmix.solver.analysis.areas.design import Points, pixels_of
from blindunmix.solver.analysis.areas.estimate import estimate
from blindunmix.solver.analysis.areas.estimators import Design
from blindunmix.solver.analysis.areas.page import write_page
from blindunmix.solver.analysis.areas.sample import RARE, draw
from blindunmix.solver.analysis.references import at_pixels
from blindunmix.solver.errors import UnmixError
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import run
from blindunmix.solver.pipeline.monitor import unwatched
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import load_result
from support.fractions import as_maps, random_fractions

OURS = random_fractions(3, 40, 50)
TRUTH = 0.7 * OURS[[1, 0, 2]] + 0.3 * random_fractions(3, 40, 50, seed=1)
MAPS, PAIRS = as_maps(OURS), [(1, 0), (0, 1), (2, 2)]
DEGREES = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433]]'
)


@pytest.fixture
def blocks():
    """In place of the folder's own, which would double the time of the draws. One test cuts the work up."""


def labelled(maps, truth, size=100, seed=0, whole=False):
    drawn = draw(maps, [False] * len(maps.names), size, seed)
    rows, columns = np.array([(pixel.row, pixel.col) for pixel in drawn]).T
    labels = truth[:, rows, columns]
    labels = np.eye(len(truth))[:, labels.argmax(axis=0)] if whole else labels
    classes = tuple("abcdef"[: len(truth)])
    return Points(*maps.grid.to_map(columns + 0.5, rows + 0.5), classes, labels, not whole, drawn)


def estimated(points, maps=MAPS, pairs=PAIRS):
    ours = at_pixels(maps, *pixels_of(points, maps), unwatched)
    return estimate(maps, [False] * len(maps.names), points, ours, pairs)


def without_labels(points, which):
    truth = points.truth.copy()
    truth[:, which] = np.nan
    return replace(points, truth=truth)


def shares(found):
    return [area.share for area in found.areas]


def held(found, truth):
    return [area.low <= share <= area.high for area, share in zip(found.areas, truth)]


def test_the_example_of_olofsson_and_others_2014():
    counts = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    strata = np.repeat(np.arange(4), [200, 150, 3200, 6450])  # rows of a thousand Landsat pixels
    classes = np.eye(4, dtype=np.float32)[:, strata, None]
    maps = as_maps(np.broadcast_to(classes, (4, 10_000, 1000)), (500_000, 30, 0, 5_800_000, 0, -30))
    mapped, label = np.divmod(np.repeat(np.arange(16), counts.ravel()), 4)
    x, y = maps.grid.to_map(np.arange(640) + 0.5, np.searchsorted(strata, mapped) + 0.5)
    points = Points(x, y, tuple("abcd"), np.eye(4)[:, label], False, [None] * 640)
    found = estimated(points, maps, [(index, index) for index in range(4)])
    hectares = 900_000 * np.array([(area.mapped, area.share, area.margin) for area in found.areas])
    published = [
        (18_000, 21_158, 6158),
        (13_500, 11_686, 3756),
        (288_000, 285_770, 15_510),
        (580_500, 581_386, 16_282),
    ]
    assert found.ground == pytest.approx(9e9, rel=1e-3)
    assert hectares == pytest.approx(np.array(published), abs=1)
    assert found.agreement.counts[:4].tolist() == counts.tolist()
    assert found.agreement.shares[3] == pytest.approx([0.0040, 0.0020, 0.0179, 0.6212], abs=5e-5)
    assert found.agreement.users.values == pytest.approx([0.88, 0.73, 0.93, 0.96], abs=0.005)
    assert found.agreement.users.margins == pytest.approx([0.07, 0.10, 0.04, 0.02], abs=0.005)
    assert found.agreement.producers.values == pytest.approx([0.75, 0.85, 0.93, 0.96], abs=0.005)
    assert found.agreement.producers.margins[[0, 2]] == pytest.approx([0.21, 0.03], abs=0.005)
    assert np.ravel(found.agreement.overall[:2]) == pytest.approx([0.95, 0.02], abs=0.005)


@pytest.mark.once
@pytest.mark.parametrize("whole", [False, True])
def test_in_berlin_the_interval_holds_the_truth_95_times_in_100(data, tmp_path, whole):
    scene = data / "formats" / "envi_gzip" / "EnMAP_BerlinUrbanGradient.bsq"
    ours = read_map(run([str(scene)], tmp_path / "result", Options(endmembers=4)).folder / "abundances.tif")
    cover = read_map(data / "truth" / "berlin_enmap_cover.tif")
    known = np.isfinite(cover[0])
    truth = np.array([cover[2] + cover[3], *cover[:2]])[:, None, known]  # the known pixels, in one row
    maps = as_maps(ours[:, None, known], crs=None)
    means = np.bincount(truth.argmax(axis=0)[0]) / known.sum() if whole else truth.mean(axis=(1, 2))
    draws = [estimated(labelled(maps, truth, 100, seed, whole), maps, []) for seed in range(1000)]
    assert np.mean([held(found, means) for found in draws], axis=0) == pytest.approx([0.95] * 3, abs=0.02)
    if not whole:
        alone = 1.96 * truth[0].std() * np.sqrt(1 / 100 - 1 / known.sum())
        assert np.mean([found.areas[0].margin for found in draws]) <= 0.6 * alone
        assert np.mean([found.areas[0].margin_alone for found in draws]) == pytest.approx(alone, rel=0.03)


def test_the_interval_holds_with_many_materials_and_a_map_that_says_nothing():
    random, strata = np.random.default_rng(0), np.repeat(np.arange(14), 7)
    design, inside = Design(strata, np.full(14, 1e6)), []
    for _ in range(1000):
        means = design.regression(random.random((1, 98)), random.random((14, 98)), np.full(14, 0.5))
        inside.append(abs(means.values[0] - 0.5) <= means.margins[0])
    assert np.mean(inside) == pytest.approx(0.95, abs=0.02)


def test_weights_add_up_to_each_stratum_and_no_pixel_is_drawn_twice_or_without_data():
    ours = OURS.copy()
    ours[:, :10] = np.nan
    drawn = draw(as_maps(ours), [False] * 3, 300, 0)
    assert len({(pixel.row, pixel.col) for pixel in drawn}) == 300
    assert [pixel.stratum for pixel in drawn] == ["ABC"[OURS[:, p.row, p.col].argmax()] for p in drawn]
    sums = [sum(pixel.weight for pixel in drawn if pixel.stratum == name) for name in "ABC"]
    assert sums == pytest.approx(np.bincount(OURS[:, 10:].argmax(axis=0).ravel()), rel=1e-4)
    assert min(pixel.row for pixel in drawn) >= 10


def test_a_larger_sample_begins_with_the_smaller_however_the_work_is_cut_up(monkeypatch):
    small, before = draw(MAPS, [False] * 3, 40, 7), shares(estimated(labelled(MAPS, TRUTH)))
    monkeypatch.setattr(coverage, "_BLOCK_VALUES", 400)
    large = draw(MAPS, [False] * 3, 90, 7)
    assert [(p.row, p.col) for p in large[:40]] == [(p.row, p.col) for p in small]
    assert shares(estimated(labelled(MAPS, TRUTH))) == pytest.approx(before)


def test_rare_finds_share_a_stratum_and_a_tiny_sample_is_refused():
    assert {pixel.stratum for pixel in draw(MAPS, [False, True, True], 4, 0)} == {"A", RARE}
    with pytest.raises(UnmixError, match="at least 6 pixels"):
        draw(MAPS, [False] * 3, 5, 0)


def test_pixels_of_unequal_size_count_by_their_ground():
    north = np.repeat([[1.0], [0.0]], 20, axis=0) * np.ones(50)
    maps = as_maps(np.ones((1, 40, 50)), (0, 1, 0, 80, 0, -2), DEGREES)
    points = labelled(maps, np.array([north, 1 - north]), 200)
    true_share = 1 - np.sin(np.radians(40)) / np.sin(np.radians(80))
    assert estimated(points, maps, []).areas[0].share == pytest.approx(true_share, abs=0.06)


def test_labelling_every_pixel_gives_the_truth_with_no_margin():
    found = estimated(labelled(MAPS, TRUTH, 5000))
    assert shares(found) == pytest.approx(TRUTH.mean(axis=(1, 2)))
    assert max(area.margin for area in found.areas) < 1e-3
    assert [area.mapped for area in found.areas] == pytest.approx(OURS[[1, 0, 2]].mean(axis=(1, 2)), rel=1e-4)
    assert not found.cautions


@pytest.mark.parametrize("whole", [False, True])
def test_so_many_more_pixels_halve_the_interval(whole):
    ratios = []
    for seed in range(10):
        first = estimated(labelled(MAPS, TRUTH, 200, seed, whole)).areas[0]
        second = estimated(labelled(MAPS, TRUTH, 200 + int(first.more_pixels), seed, whole)).areas[0]
        ratios.append(second.margin / first.margin)
    assert np.mean(ratios) == pytest.approx(0.5, abs=0.03)


def test_the_corrected_areas_sum_to_the_ground_and_do_not_depend_on_the_pairs():
    points = labelled(MAPS, TRUTH)
    assert sum(shares(estimated(points))) == pytest.approx(1)
    assert shares(estimated(points, pairs=[(2, 0)])) == pytest.approx(shares(estimated(points)))


def test_stopping_early_is_a_smaller_sample():
    found = estimated(without_labels(labelled(MAPS, TRUTH, 200), slice(60, None)))
    assert shares(found) == pytest.approx(shares(estimated(labelled(MAPS, TRUTH, 60))))
    assert found.cautions == (
        "Only 60 of the sample's 200 pixels are labelled. They are the first in its random order, so the "
        "intervals hold, and are only wider.",
    )


def test_pixels_that_were_passed_over_or_deleted_are_said_to_bias():
    points = labelled(MAPS, TRUTH)
    cut = replace(points, x=points.x[9:], y=points.y[9:], truth=points.truth[:, 9:], drawn=points.drawn[9:])
    for found in (estimated(without_labels(points, slice(9))), estimated(cut)):
        (caution,) = found.cautions
        assert "91 of the sample's 100 pixels are labelled, and 9 were passed over or deleted" in caution


def test_a_stratum_with_no_labels_widens_every_interval_by_its_share():
    points = labelled(MAPS, TRUTH, whole=True)
    found = estimated(without_labels(points, [pixel.stratum == "C" for pixel in points.drawn]))
    missing = (OURS.argmax(axis=0) == 2).mean()
    assert f"{missing:.1%} of the ground has too few labels (where the map has C)" in " ".join(found.cautions)
    assert all(held(found, np.bincount(TRUTH.argmax(axis=0).ravel()) / 2000))


def test_a_small_sample_is_said_to_be_and_one_label_is_refused():
    assert "The sample is small: with 30 labelled pixels" in estimated(labelled(MAPS, TRUTH, 30)).cautions[0]
    with pytest.raises(UnmixError, match=r"Too few pixels .* \(1\)"):
        estimated(without_labels(labelled(MAPS, TRUTH), slice(1, None)))


def test_a_class_that_the_labels_hardly_hold_is_not_called_absent():
    found = estimated(labelled(MAPS, np.concatenate([TRUTH, np.zeros((1, 40, 50))])))
    assert found.areas[3].high == pytest.approx(0.037, abs=0.005)  # Wilson's, for none in 100
    assert "under 5 pixels' worth of d" in found.cautions[0]


def test_a_class_that_every_label_holds_is_not_called_all_the_ground():
    (area,) = estimated(labelled(MAPS, np.ones((1, 40, 50)), whole=True), pairs=[]).areas
    assert area.low == pytest.approx(0.963, abs=0.005)


def test_points_that_were_not_drawn_are_said_not_to_be_random():
    (caution,) = estimated(replace(labelled(MAPS, TRUTH), drawn=[None] * 100)).cautions
    assert "If they were chosen by hand" in caution


def test_points_that_were_moved_copied_or_added_are_left_out():
    points = labelled(MAPS, TRUTH)
    x, y, drawn = points.x.copy(), points.y.copy(), list(points.drawn)
    x[97] += 10
    x[98], y[98], drawn[98], drawn[99] = x[0], y[0], drawn[0], None
    found = estimated(replace(points, x=x, y=y, drawn=drawn))
    assert shares(found) == shares(estimated(without_labels(points, slice(97, None))))
    assert found.cautions[1].endswith("by hand, or have no data in this result were left out: 3.")


def test_a_sample_serves_another_map_of_its_ground_but_none_of_other_ground():
    points, merged = labelled(MAPS, TRUTH), as_maps(np.array([OURS[0] + OURS[2], OURS[1]]))
    assert all(held(estimated(points, merged, []), TRUTH.mean(axis=(1, 2))))
    with pytest.raises(UnmixError, match="more ground than this result maps"):
        estimated(points, as_maps(OURS[:, :30]))
    with pytest.raises(UnmixError, match="drawn on another grid"):
        estimated(points, as_maps(OURS, (400_000, 10, 0, 5_800_000, 0, -10)))


@pytest.mark.parametrize("whole", [False, True])
def test_the_page_has_the_intervals_and_keeps_names_as_text(tmp_path, whole):
    result = load_result(Path(__file__).parents[1] / "results" / "version-1" / "result")
    points = replace(labelled(MAPS, TRUTH, whole=whole), classes=("<script>", "b", "c"))
    found = estimated(points, pairs=PAIRS[:2])
    write_page(tmp_path / "page.html", result, "<img>", replace(found, ground=2e5), "m2", ["<i>a caution"])
    page = (tmp_path / "page.html").read_text("utf-8")
    assert f"{20 * found.areas[1].low:.2f} to {20 * found.areas[1].high:.2f}" in page  # of 20 ha
    assert ("Error matrix" in page) is whole
    assert [markup for markup in ("<script", "<img", "<i>a") if markup in page] == []
