import numpy as np
import pytest

from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import run
from blindunmix.solver.pipeline.scatter import Outline, in_plane, pixels_within, scatter_of
from blindunmix.solver.raster import Scene, Window
from support import stripes


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    home, values = tmp_path_factory.mktemp("scatter"), stripes.cube()
    values[:, 2, 3] = np.nan
    return run([str(stripes.write_stripes(home / "scene.tif", values))], home / "result", Options())


def test_an_outline_holds_what_is_inside_it_though_it_is_not_convex():
    corners = np.array([(0, 0), (4, 0), (4, 400), (2, 100), (0, 400)], float)
    x, y = np.array([(2, 50), (3.8, 300), (2, 300), (5, 50), (2, -1e30), (np.nan, 50), (np.inf, 50)]).T
    assert Outline(corners).holds(x, y).tolist() == [True, True, False, False, False, False, False]


def test_three_principal_axes_span_four_materials(result):
    assert scatter_of(result).variance[:3].sum() == pytest.approx(1, abs=1e-3)


def test_each_point_knows_its_place_and_its_main_material(result):
    scatter = scatter_of(result)
    truth = stripes.fractions()[:, scatter.places[:, 0], scatter.places[:, 1]]
    clear = truth.max(axis=0) > 0.6
    assert np.array_equal(scatter.dominant[clear], truth.argmax(axis=0)[clear])


@pytest.mark.parametrize("bands", [None, (3, 30), (30, 3)])
def test_the_pixels_within_an_outline_are_its_points_wherever_blocks_begin(result, monkeypatch, bands):
    blocks = [Window(row, col, 15, width) for row in (0, 15) for col, width in ((0, 13), (13, 27))]
    scatter = scatter_of(result)
    monkeypatch.setattr(Scene, "windows", lambda _: blocks)
    plane = np.eye(len(scatter.axes))[:, bands] if bands else scatter.axes[:, :2]
    points = in_plane(scatter.spectra, plane)
    (left, bottom), (right, top) = points.min(axis=0) - 1, points.mean(axis=0) + np.array([0, 1])
    outline = Outline(np.array([(left, bottom), (right, bottom), (right, top), (left, top)]))
    found = pixels_within(result, plane, outline)
    expected = sorted(scatter.places[points[:, 0] < right].tolist())
    assert np.argwhere(np.unpackbits(found.bits, axis=1)).tolist() == expected
    assert found.count == len(expected)
