import numpy as np

from blindunmix.plugin.widgets.plots.magnifier import edges_of
from support import stripes


def test_the_edges_of_a_pixel_are_its_four_sides():
    inside = np.zeros((3, 4), bool)
    inside[1, 2] = True
    assert sorted(edges_of(inside).tolist()) == [[2, 1, 2, 2], [2, 1, 3, 1], [2, 2, 3, 2], [3, 1, 3, 2]]


def test_each_call_steps_to_another_pure_place_and_comes_round(with_result, settle):
    places, overlay = [], with_result.host.overlay
    while len(set(places)) == len(places):
        with_result.results.spectra.magnify(1)
        settle()
        places.append(tuple(overlay.drawing.dots[0, ::-1].astype(int)))
    assert len(places) > 2
    assert places[-1] == places[0]
    assert min(stripes.fractions()[1][place] for place in places) > 0.85


def test_the_outline_follows_the_stripe(with_result, settle):
    with_result.results.spectra.magnify(1)
    settle()
    edges = with_result.host.overlay.drawing.edges
    assert set(edges[edges[:, 3] < 10, 0]) == set(stripes.FIRST_COLUMNS[1:3])
