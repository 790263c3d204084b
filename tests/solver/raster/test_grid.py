import pytest

from blindunmix.solver.raster import Grid

ROTATED = Grid(8, 6, (1000, 3, 4, 2000, 4, -3))


def test_map_and_pixel_positions_on_a_rotated_grid():
    assert ROTATED.to_map(2, 1) == (1010, 2005)
    assert ROTATED.to_pixel(1010, 2005) == pytest.approx((2, 1))


def test_with_no_georeference_rows_run_down_from_zero():
    assert (Grid(8, 6).to_map(2, 1), Grid(8, 6).to_pixel(2, -1)) == ((2, -1), (2, 1))
