import numpy as np
import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.pipeline.dates import overlay
from blindunmix.solver.pipeline.dates.overlay import Overlay
from blindunmix.solver.raster import Grid
from blindunmix.solver.raster.backends import choose_backend
from support.stripes import NORTH_UP, ROTATED, UTM_33N

GRID = Grid(40, 30, NORTH_UP, UTM_33N)


def places(grid):
    """(2, rows, columns): each centre's metres east and south of the corner of GRID."""
    x, y = grid.to_map(*np.meshgrid(np.arange(grid.width) + 0.5, np.arange(grid.height) + 0.5))
    if grid.crs_wkt != UTM_33N:
        x, y = choose_backend().reproject(x, y, grid.crs_wkt, UTM_33N)
    return np.array([x - NORTH_UP[0], NORTH_UP[3] - y], np.float32)


def degrees():
    wkt = choose_backend().wkt("EPSG:4326")
    x, y = choose_backend().reproject(np.array([499_900.0]), np.array([5_800_100.0]), UTM_33N, wkt)
    return Grid(70, 60, (x[0], 1.4e-4, 0, y[0], 0, -0.9e-4), wkt)


@pytest.mark.parametrize(
    ("other", "pixel", "size"),
    [
        (lambda: Grid(40, 30, (500_030, 10, 0, 5_800_020, 0, -10), UTM_33N), 10, (37, 28)),
        (lambda: Grid(50, 40, (499_953, 10, 0, 5_800_046, 0, -10), UTM_33N), 10, (40, 30)),
        (lambda: Grid(10, 10, (500_000, 30, 0, 5_800_000, 0, -30), UTM_33N), 30, (10, 10)),
        (lambda: Grid(200, 150, (500_000, 2, 0, 5_800_000, 0, -2), UTM_33N), 10, (40, 30)),
        (lambda: Grid(90, 90, (499_650, *ROTATED[1:3], 5_799_950, *ROTATED[4:]), UTM_33N), 10, (40, 30)),
        (degrees, 10, (40, 30)),
    ],
    ids=["cut", "shifted", "coarser", "finer", "rotated", "degrees"],
)
def test_both_dates_give_the_same_ground_on_the_coarser_grid(other, pixel, size, monkeypatch):
    monkeypatch.setattr(overlay, "_MOST_VALUES", 1_500)
    grids = GRID, other()
    both = Overlay.of(*grids)
    assert (both.grid.transform[1], (both.grid.width, both.grid.height)) == (pixel, size)
    for grid, view in zip(grids, both.views):
        own, read = places(grid), np.full((2, size[1], size[0]), np.nan)
        for window in both.windows([[each.whole] for each in grids], 2):
            read[(..., *window.slices)] = view.read(lambda box, own=own: own[(..., *box.slices)], window)
        assert np.abs(read - places(both.grid)).max() < 0.5  # metres


def test_a_pixel_that_is_mostly_unknown_on_the_finer_grid_is_unknown():
    fine = Grid(80, 60, (500_000, 5, 0, 5_800_000, 0, -5), UTM_33N)
    values = np.ones((1, 60, 80), np.float32)
    values[0, :2, :3], values[0, 0, 2] = np.nan, 4
    read = Overlay.of(GRID, fine).views[1].read(lambda box: values[(..., *box.slices)], GRID.whole)
    assert read[0, 0, :3] == pytest.approx([np.nan, 2, 1], nan_ok=True)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (Grid(40, 30, NORTH_UP), "and the other no CRS"),
        (Grid(41, 30, None, UTM_33N), "no map grid"),
        (Grid(40, 30, (500_400, 10, 0, 5_800_000, 0, -10), UTM_33N), "do not overlap"),
        (
            Grid(40, 30, NORTH_UP, UTM_33N.replace('",15]', '",21]').replace("32633", "32634")),
            "do not overlap",
        ),
    ],
)
def test_grids_that_cannot_meet_are_refused_with_the_cause(other, cause):
    with pytest.raises(UnmixError, match=cause):
        Overlay.of(GRID, other)
