"""The coarse map that comes before the full one."""

import tempfile
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from blindunmix.solver.errors import Cancelled
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import coarse, refit, revise, run, survey_of
from blindunmix.solver.raster import ControlPoint, Grid, map_grid
from blindunmix.solver.results import load_result
from support.scenes import maps

KEPT = np.ix_(range(3), range(2, 24, 4), range(2, 20, 4))  # the middle of each 4 x 4 pixels


@pytest.fixture
def temporary(monkeypatch, tmp_path):
    """The folder for coarse maps. The small scene counts as a large one."""
    monkeypatch.setattr(coarse, "_MOST_PIXELS", 30)
    monkeypatch.setattr(coarse, "_scratch", None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    (tmp_path / "temporary").mkdir()
    return tmp_path / "temporary"


def test_it_comes_first_and_is_the_full_map_at_every_nth_pixel(small_scene, temporary, tmp_path):
    seen, folder = [], tmp_path / "result"
    full = run([str(small_scene)], folder, Options(), on_coarse=lambda r: seen.append((r, folder.exists())))
    [(early, was_finished)] = seen
    assert not was_finished
    order = np.abs(np.nan_to_num(full.spectra[:, None] - early.spectra)).sum(axis=2).argmin(axis=1)
    assert_allclose(maps(early.folder)[order], maps(folder)[KEPT], atol=1e-4)
    small, large = (map_grid(each / "dominant.tif") for each in (early.folder, folder))
    assert_allclose(small.to_map(5, 6), large.to_map(20, 24))
    assert load_result(early.folder).names == early.names


def test_a_step_of_a_result_from_disk_has_one_too(fitted, temporary, tmp_path):
    survey_of(replace(fitted, options=Options(seed=2)))  # so that the run's own is forgotten
    seen, two = [], refit(fitted, count=2)
    revise(two, two.endmembers, tmp_path / "two", on_coarse=seen.append)
    assert maps(seen[0].folder).shape == (2, 6, 5)


def test_a_small_scene_has_none(small_scene, tmp_path):
    seen = []
    run([str(small_scene)], tmp_path, Options(seed=3), on_coarse=seen.append)
    assert not seen


def test_cancelling_meanwhile_leaves_nothing(fitted, temporary, tmp_path):
    with pytest.raises(Cancelled):
        revise(
            fitted,
            fitted.endmembers[:2],
            tmp_path / "two",
            on_coarse=pytest.fail,
            cancelled=lambda: any(temporary.glob("*/coarse-*")),
        )
    assert not list(temporary.glob("*/coarse-*"))
    assert list(tmp_path.iterdir()) == [temporary]


def test_a_run_goes_on_without_it_if_there_is_no_temporary_folder(fitted, temporary, tmp_path):
    temporary.rmdir()
    revise(fitted, fitted.endmembers[:2], tmp_path / "two", on_coarse=pytest.fail)
    assert len(maps(tmp_path / "two")) == 2


def test_it_covers_a_scene_that_has_no_transform():
    assert coarse._resized(Grid(100, 50), 10, 5).to_map(10, 5) == Grid(100, 50).to_map(100, 50)
    placed = Grid(100, 50, gcps=(ControlPoint(100, 50, 7, 8),))
    assert coarse._resized(placed, 10, 5).gcps == (ControlPoint(10, 5, 7, 8),)
