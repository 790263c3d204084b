from dataclasses import replace
from xml.dom import minidom

import numpy as np
import pytest

from blindunmix.plugin.qt import Qt, QtCore, QtGui
from blindunmix.plugin.widgets.plots.curves import View
from blindunmix.plugin.widgets.plots.export import export_plot
from blindunmix.plugin.widgets.results import edits
from blindunmix.solver.core.material import Variation
from support import stripes
from support.plots import draw_around


@pytest.fixture
def explorer(with_result, settle):
    with_result.results.spectra.open_window()
    settle()
    return with_result.results.spectra.explorer


@pytest.fixture
def scatter(explorer, settle):
    explorer.tabs.setCurrentWidget(explorer.scatter)
    settle()
    return explorer.scatter


def click_row(qtbot, listing, row):
    qtbot.mouseClick(
        listing.viewport(), Qt.MouseButton.LeftButton, pos=listing.visualItemRect(listing.rows[row]).center()
    )


def lit_pixels(dock):
    image = dock.host.overlay.drawing.image
    return np.array(
        [[image.pixelIndex(x, y) for x in range(stripes.WIDTH)] for y in range(stripes.HEIGHT)], bool
    )


def test_a_window_that_was_closed_unseen_opens_at_full_size(with_result):
    explorer = with_result.results.spectra.explorer
    explorer.close()
    explorer.open()
    assert explorer.plot.height() > 400


def test_a_material_that_is_selected_in_the_window_is_selected_in_the_dock(with_result, explorer, qtbot):
    click_row(qtbot, explorer.materials, 2)
    assert with_result.results.table.selected == (2,)
    with_result.results.table.selectRow(1)
    assert explorer.materials.selected == (1,)
    qtbot.mouseClick(explorer.materials.viewport(), Qt.MouseButton.LeftButton)  # below the rows
    assert with_result.results.table.selected == ()


def test_an_unticked_material_is_not_drawn(with_result, explorer):
    explorer.materials.rows[0].setCheckState(0, Qt.CheckState.Unchecked)
    assert [curve.name for curve in explorer.plot.curves] == with_result.session.result.names[1:]


def test_stacked_spectra_do_not_touch_and_are_named_beside_the_plot(with_result, explorer, tmp_path):
    explorer.stack.click()
    lines = np.array([line.yData for line in explorer.plot.plotItem.listDataItems()])
    assert np.nanmin(lines[:-1] - lines[1:]) > 0
    export_plot(explorer.plot, tmp_path / "stack.svg")
    texts = [
        node.firstChild.data
        for node in minidom.parse(str(tmp_path / "stack.svg")).getElementsByTagName("text")
    ]
    assert [texts.count(name) for name in with_result.session.result.names] == [1] * 4


def test_a_band_is_one_standard_deviation_or_the_range_of_the_members(with_result):
    result = with_result.session.result
    one, other = result.endmembers[:2]
    varying = replace(one, variation=Variation(np.full((1, 50), 0.03), 0.1, 0.5))
    assert View(result, "plain").variation(varying)[1] == pytest.approx(
        one.spectrum + np.hypot(0.03, 0.1 * one.spectrum), nan_ok=True
    )
    lower, upper = View(result, "plain").variation(replace(one, examples=result.spectra[:2]))
    assert lower == pytest.approx(np.minimum(one.spectrum, other.spectrum), nan_ok=True)
    assert upper == pytest.approx(np.maximum(one.spectrum, other.spectrum), nan_ok=True)


def test_picked_pixels_gather_until_they_are_cleared(with_result, explorer, settle):
    explorer.pick.click()
    assert with_result.results.spectra.inspect.isChecked()
    for pixel in ((22, 31), (3, 4), (22, 31)):
        with_result.host.view.clicked.emit(*pixel)
        settle()
    picked = np.array([curve.values for curve in explorer.plot.curves[4:]])
    assert picked == pytest.approx(stripes.cube()[:, [3, 22], [4, 31]].T, nan_ok=True)
    explorer.forget.click()
    assert len(explorer.plot.curves) == 4


def test_a_ranked_match_plots_on_a_click_and_lends_its_name(with_result, explorer, settle, qtbot, tmp_path):
    with_result.session.edit(edits.match_library(str(stripes.write_class_library(tmp_path / "library.csv"))))
    settle()
    click_row(qtbot, explorer.materials, 2)
    names = [row.text(0) for row in explorer.matches.rows]
    assert {name.split()[0] for name in names} == {"Chalk"}
    click_row(qtbot, explorer.matches, 1)
    assert [curve.name for curve in explorer.plot.curves if curve.dashed] == [f"Library: {names[1]}"]
    explorer.take_name.click()
    assert settle().endmembers[2].match.name == names[1]


def test_two_bands_plot_each_pixel_at_its_values(scatter):
    for combo, name in ((scatter.across, "Band 4 (530 nm)"), (scatter.up, "Band 33 (1690 nm)")):
        combo.setCurrentText(name)
    rows, columns = scatter.scatter.places.T
    assert scatter.plot.sheet.points == pytest.approx(stripes.cube()[[3, 32]][:, rows, columns].T)
    corners = np.array([marker.at for marker in scatter.plot.sheet.markers])
    assert corners == pytest.approx(stripes.SPECTRA[:, [3, 32]], abs=0.01)


def test_drawing_around_a_corner_lights_its_pure_ground(with_result, scatter, settle):
    draw_around(scatter.plot, scatter.plot.sheet.markers[1].at)
    settle()
    lit, truth = lit_pixels(with_result), stripes.fractions()[1]
    assert lit[truth == 1].all()
    assert truth[lit].min() > 0.8
    assert f"{lit.sum()} pixels" in with_result.host.overlay.caption.text()
    with_result.host.overlay.buttons["Close"].click()
    assert not scatter.add.isEnabled()


def test_outlined_points_become_a_material(with_result, scatter, settle):
    scatter.up.setCurrentText("Band 46 (2210 nm)")
    corner = scatter.plot.sheet.markers[3].at
    with_result.session.edit(edits.remove(with_result.session.result.endmembers[3:]))
    settle()
    draw_around(scatter.plot, corner)
    scatter.add.click()
    result = settle()
    assert np.nanmax(np.abs(result.spectra[3] - stripes.SPECTRA[3])) < 0.02
    assert with_result.host.overlay.drawing is None
    assert [marker.name for marker in scatter.plot.sheet.markers] == result.names


def test_outlined_points_correct_the_selected_material(with_result, scatter, settle):
    before = with_result.session.result
    with_result.results.table.selectRow(0)
    draw_around(scatter.plot, scatter.plot.sheet.markers[0].at, pixels=20)
    mean = scatter.scatter.spectra[scatter.inside].mean(axis=0)
    scatter.swap.click()
    after = settle()
    assert after.names == before.names
    assert after.spectra[0, after.used_bands] == pytest.approx(mean, abs=1e-5)


def test_a_click_on_a_point_picks_its_pixel(explorer, scatter, settle, qtbot):
    plot, point = scatter.plot, np.flatnonzero(scatter.scatter.places[:, 0] >= 10)[0]
    x, y = plot.sheet.points[point]
    plot.plotItem.vb.setRange(xRange=(x - 0.01, x + 0.01), yRange=(y - 0.01, y + 0.01))
    plot.grab()
    place = plot.mapFromScene(plot.plotItem.vb.mapViewToScene(QtCore.QPointF(x, y)))
    qtbot.mouseClick(plot.viewport(), Qt.MouseButton.LeftButton, pos=place)
    settle()
    assert [[fit.row, fit.column] for fit, _, _ in explorer.pixels.picks] == [
        scatter.scatter.places[point].tolist()
    ]


def test_the_scatter_plot_exports_with_its_materials(with_result, scatter, tmp_path):
    export_plot(scatter.plot, tmp_path / "scatter.png")
    image = QtGui.QImage(str(tmp_path / "scatter.png"))
    painted = {
        image.pixelColor(x, y).name()
        for x in range(0, image.width(), 12)
        for y in range(0, image.height(), 12)
    }
    assert {endmember.colour for endmember in with_result.session.result.endmembers} <= painted


def test_without_its_scene_the_scatter_plot_says_why(with_result, scatter, settle):
    result = with_result.session.result
    gone = replace(result, sources=(str(result.folder / "gone.tif"),))
    scatter.show_result(gone, (), [], [])
    settle()
    assert "gone.tif" in scatter.status.text()


def test_the_window_closes_with_its_result(with_result, explorer):
    with_result.session.clear()
    assert not explorer.isVisible()
