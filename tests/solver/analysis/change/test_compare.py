import csv
import os
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from blindunmix.solver.analysis.change import Date, compare, difference
from blindunmix.solver.core.linalg import angles
from blindunmix.solver.errors import Cancelled, UnmixError
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import merged, revise, run
from blindunmix.solver.raster import map_grid, pixels, read_map
from blindunmix.solver.results import load_result
from support import dates

BUILT_M2 = dates.built().sum() * 100
STEP = dates.fractions(later=True) - dates.fractions()


def mapped_dates(folder):
    earlier, later, library = dates.write_dates(folder)
    known = Options(use_endmembers=library)
    first, second = (run([scene], folder / name, known) for scene, name in ((earlier, "a"), (later, "b")))
    return SimpleNamespace(earlier=earlier, later=later, known=known, first=first, second=second)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return mapped_dates(tmp_path_factory.mktemp("dates"))


def scenes(pair, later=None):
    return Date.at(pair.earlier, pair.known), Date.at(later or pair.later, pair.known)


def table(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def steps(change):
    return np.concatenate([read_map(path) for path in change.maps])


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_two_scenes_get_one_set_of_materials_that_holds_the_new_one(pair, cli):
    out = cli("change", pair.earlier, pair.later, "-o", "out").out
    before, after = load_result("out/before"), load_result("out/after")
    assert np.array_equal(before.spectra, after.spectra)
    assert angles(dates.SPECTRA, before.spectra).min(axis=1).max() < 3
    assert np.array_equal(read_map("out/changed.tif")[0], dates.built())
    assert "2.4 ha changed, which is 6.7% of the ground compared." in out
    assert "gains from 0.83" in out


def test_cover_types_are_compared_alike(pair, cli):
    cli("change", pair.earlier, pair.later, "-o", "out", "--find", "cover")
    assert load_result("out/after").options.find == "cover"
    assert max(float(row["gained_m2"]) for row in table("out/change.csv")) == pytest.approx(
        BUILT_M2, rel=0.02
    )


@pytest.mark.parametrize("kinds", ["scene scene", "result scene", "scene result", "result result"])
def test_gains_and_losses_are_those_that_were_planted(pair, tmp_path, kinds):
    clear = dates.write(tmp_path / "clear.tif", dates.cube(dates.fractions(True), 1))
    # A later result is the reference of an earlier scene, so it must not be the hazy one.
    later = run([clear], tmp_path / "b", pair.known) if kinds == "scene result" else pair.second
    given = zip(kinds.split(), scenes(pair), map(Date.of, (pair.first, later)))
    change = compare(
        *(scene if kind == "scene" else result for kind, scene, result in given), tmp_path / "out"
    )
    assert not steps(change)[:, ~dates.built()].any()
    assert np.abs(steps(change) - STEP)[:, dates.built()].mean() < 0.01
    assert change.warnings == ()


def test_the_tables_add_up(pair, tmp_path):
    change = compare(*scenes(pair), tmp_path)
    rows = table(tmp_path / "change.csv")
    assert [row.pop("material") for row in rows] == list(dates.NAMES)
    assert list(rows[0])[:6] == ["before_m2", "after_m2", "gained_m2", "lost_m2", "net_m2", "compared_m2"]
    for row, step, old, new in zip(rows, steps(change), *(result.endmembers for result in change.results)):
        gained, lost = 100 * step[step > 0].sum(), -100 * step[step < 0].sum()
        after = old.area_m2 + gained - lost
        expected = old.area_m2, after, gained, lost, gained - lost, 360_000, new.area_m2 - after
        assert list(map(float, row.values())) == pytest.approx(expected, abs=0.1)
    flows = {(row["from"], row["to"]): float(row["area_m2"]) for row in table(tmp_path / "from-to.csv")}
    assert [flows[name, "Roof"] for name in dates.NAMES[:3]] == pytest.approx(
        -100 * STEP[:3].sum((1, 2)), abs=300
    )
    assert sum(flows.values()) == pytest.approx(sum(float(row["lost_m2"]) for row in rows))


def test_the_answer_is_the_same_in_small_blocks(pair, tmp_path, monkeypatch):
    patchy = dates.cube(dates.fractions(True), 1) + np.random.default_rng(2).laplace(0, 0.004, (1, 60, 60))
    later = dates.write(tmp_path / "patchy.tif", patchy)
    whole = compare(*scenes(pair, later), tmp_path / "whole")
    monkeypatch.setattr(difference, "_ROWS", 13)
    monkeypatch.setattr(difference, "_COLUMNS", 35)
    parts = compare(*scenes(pair, later), tmp_path / "parts")
    assert np.array_equal(steps(parts), steps(whole))
    assert parts.tally.areas == pytest.approx(whole.tally.areas, abs=0.01)


def test_a_finer_scene_of_part_of_the_ground_is_brought_to_the_grid(pair, tmp_path, monkeypatch):
    monkeypatch.setattr(pixels, "_WINDOW_PIXELS", 500)
    fine = dates.cube(dates.fractions(True), 1, True).repeat(2, 1).repeat(2, 2)[:, 10:, 20:]
    fine[:, -4:] = np.nan
    later = dates.write(tmp_path / "fine.tif", fine, (500_100, 5, 0, 5_799_950, 0, -5))
    change = compare(*scenes(pair, later), tmp_path / "out")
    assert map_grid(change.maps[0]).transform == (500_100, 10, 0, 5_799_950, 0, -10)
    expected = dates.built()[5:, 10:].astype(int)
    expected[-2:] = 255
    assert np.array_equal(read_map(change.folder / "changed.tif")[0], expected)
    assert np.array_equal(np.isnan(steps(change)[0]), expected == 255)
    assert "the later date was resampled" in change.notes[0]


def test_a_survey_of_some_blocks_still_finds_what_is_new(pair, tmp_path, monkeypatch):
    monkeypatch.setattr(pixels, "_WINDOW_PIXELS", 2 * dates.SIZE)
    change = compare(Date.at(pair.earlier, Options()), Date.at(pair.later, Options()), tmp_path)
    assert change.tally.areas[:, 2].max() == pytest.approx(BUILT_M2, rel=0.03)


def test_a_rare_find_is_kept_only_if_it_came_or_went(tmp_path):
    lasting, new = np.array([[0.5, 0.1, 0.1, 0.1, 0.5, 0.1], [0.1, 0.1, 0.6, 0.1, 0.1, 0.6]])
    cubes = [dates.cube(dates.fractions(), seed) for seed in (0, 1)]
    for cube in cubes:
        cube[:, 40:44, 10:14] += lasting[:, None, None] - cube[:, 40:44, 10:14].round(2)
    cubes[1][:, 20:24, 40:44] += new[:, None, None] - cubes[1][:, 20:24, 40:44].round(2)
    given = (Date.at(dates.write(tmp_path / f"{n}.tif", cube), Options()) for n, cube in enumerate(cubes))
    found = compare(*given, tmp_path / "out").results[0].spectra
    assert (angles(np.array([lasting, new]), found).min(axis=1) < 3).tolist() == [False, True]


def test_another_sensor_adds_its_new_material(pair, tmp_path):
    values = dates.cube(dates.fractions(True), 1, hazy=True)[:5]
    later = dates.write(tmp_path / "five.tif", values, wavelength_nm=dates.WAVELENGTH_NM[:5])
    change = compare(Date.at(pair.earlier, Options()), Date.at(later, Options()), tmp_path / "out")
    assert change.tally.areas[:, 2].max() == pytest.approx(BUILT_M2, rel=0.03)


@pytest.mark.parametrize("date", [0, 1])
def test_a_merge_on_one_date_carries_to_the_other(pair, tmp_path, date):
    results = [pair.first, pair.second]
    grass, soil, *rest = results[date].endmembers
    results[date] = revise(
        results[date], [replace(merged([grass, soil]), name="=Land"), *rest], tmp_path / "edit"
    )
    change = compare(*map(Date.of, results), tmp_path / "out")
    assert [row["material"] for row in table(change.folder / "change.csv")] == ["'=Land", "Water", "Roof"]
    assert np.abs(steps(change)[0] - STEP[:2].sum(axis=0)).mean() < 0.002


def test_results_whose_scenes_are_gone_give_the_plain_difference_and_say_so(tmp_path):
    pair = mapped_dates(tmp_path)
    os.remove(pair.earlier)
    os.remove(pair.later)
    change = compare(Date.of(pair.first), Date.of(pair.second), tmp_path / "out")
    old, new = (read_map(result.folder / "abundances.tif") for result in (pair.first, pair.second))
    assert np.array_equal(steps(change), new - old)
    assert "noise is in its gains and losses" in change.warnings[0]
    assert not (change.folder / "changed.tif").exists()


def test_a_flood_is_mapped_with_no_gain_or_offset(pair, tmp_path):
    flooded = dates.fractions()
    flooded[:, :52] = np.eye(4)[2, :, None, None]
    change = compare(
        *scenes(pair, dates.write(tmp_path / "flood.tif", dates.cube(flooded, 1))), tmp_path / "out"
    )
    assert "no gain or offset was applied" in change.warnings[0]
    assert change.results[1].normalisation is None
    assert change.tally.areas[2, 2] == pytest.approx(100 * (flooded - dates.fractions())[2].sum(), rel=0.03)


@pytest.mark.parametrize(
    ("values", "transform", "cause"),
    [
        (dates.cube(dates.fractions()), (600_000, 10, 0, 5_800_000, 0, -10), "do not overlap"),
        (dates.cube(dates.fractions()) * np.nan, dates.NORTH_UP, "data on too little of the same ground"),
    ],
)
def test_other_ground_is_refused_and_nothing_is_written(pair, tmp_path, values, transform, cause):
    later = dates.write(tmp_path / "other.tif", values, transform)
    with pytest.raises(UnmixError, match=cause):
        compare(*scenes(pair, later), tmp_path / "new" / "out")
    assert os.listdir(tmp_path) == ["other.tif"]


def test_a_comparison_is_replaced_only_when_asked_and_whole(pair, tmp_path):
    (tmp_path / "change-notes.txt").write_text("mine")
    compare(*scenes(pair), tmp_path)
    first, results = contents(tmp_path), (Date.of(pair.first), Date.of(pair.first))
    with pytest.raises(UnmixError, match="already holds"):
        compare(*results, tmp_path)
    stages = []
    with pytest.raises(Cancelled):
        watch = {
            "progress": lambda stage, _: stages.append(stage),
            "cancelled": lambda: "Mapping the change" in stages,
        }
        compare(*scenes(pair), tmp_path, overwrite=True, **watch)
    assert contents(tmp_path) == first
    compare(*results, tmp_path, overwrite=True)
    assert set(contents(tmp_path)) == {name for name in first if "/" not in name}


def test_its_own_results_can_be_compared_again_in_the_same_folder(pair, tmp_path):
    first = compare(*scenes(pair), tmp_path)
    kept = contents(tmp_path / "after")
    again = compare(
        *(Date.at(str(tmp_path / name), Options()) for name in ("before", "after")), tmp_path, overwrite=True
    )
    assert contents(tmp_path / "after") == kept
    assert again.tally.areas == pytest.approx(first.tally.areas, abs=1)


def test_a_users_result_called_before_is_not_replaced(pair, tmp_path):
    kept = contents(run([pair.later], tmp_path / "before", pair.known).folder)
    for _ in range(2):
        change = compare(*scenes(pair), tmp_path, overwrite=True)
    assert contents(tmp_path / "before") == kept
    assert change.results[0].folder != tmp_path / "before"


def test_the_scale_follows_what_changed_however_few_pixels_did(pair, tmp_path):
    weights = dates.fractions()
    weights[:, 30, 30] = 0.44 * weights[:, 30, 30] + [0, 0, 0, 0.56]
    change = compare(*scenes(pair, dates.write(tmp_path / "one.tif", dates.cube(weights))), tmp_path / "out")
    assert change.tally.changed == 100
    assert change.reach == pytest.approx(0.6, abs=0.11)


def test_real_change_is_told_from_noise_on_two_landsat_dates(data, tmp_path):
    before, after, truth = (str(data / f"change/taizhou_{name}.tif") for name in (2000, 2003, "truth"))
    change = compare(*(Date.at(path, Options(endmembers=3)) for path in (before, after)), tmp_path)
    flagged, labels = read_map(tmp_path / "changed.tif")[0] == 1, read_map(truth)[0]
    assert flagged[labels == 1].mean() > 0.93
    assert flagged[labels == 0].mean() < 0.025
    assert np.abs(steps(change)).sum(axis=0)[labels == 1].mean() / 2 > 0.4
