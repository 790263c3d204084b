from dataclasses import replace
from xml.dom import minidom

import numpy as np
import pytest

from blindunmix.plugin.qt import QtCore, QtGui, QtWidgets
from blindunmix.plugin.widgets.plots.axis import Axis
from blindunmix.plugin.widgets.plots.curves import Curve
from blindunmix.plugin.widgets.plots.export import export_plot
from blindunmix.plugin.widgets.plots.items import pg
from blindunmix.plugin.widgets.plots.plot import Plot
from blindunmix.plugin.widgets.plots.spectra_plot import SpectraPlot
from support import stripes
from support.plots import drag


def lines(dock):
    return dock.results.spectra.plot.plotItem.listDataItems()


def drag_across(plot, start, end):
    drag(plot, (start, 0.4), ((start + end) / 2, 0.4), (end, 0.4))


def test_each_spectrum_is_drawn_against_wavelength_in_its_colour_with_gaps(with_result):
    endmembers = with_result.session.result.endmembers
    for line, endmember, truth in zip(lines(with_result), endmembers, stripes.SPECTRA):
        assert np.allclose(line.xData, stripes.WAVELENGTH_NM)
        assert np.flatnonzero(np.isnan(line.yData)).tolist() == stripes.EMPTY_BANDS
        assert np.nanmax(np.abs(line.yData - truth)) < 0.03
        assert line.opts["pen"].color().name() == endmember.colour
    plot = with_result.results.spectra.plot
    assert sum(isinstance(item, QtWidgets.QGraphicsPathItem) for item in plot.plotItem.items) == 4


@pytest.mark.parametrize(
    ("wavelengths", "pieces"),
    [
        (np.r_[400:1000:10], 1),
        (np.r_[1000:400:-10], 1),
        (np.r_[400:1000:6, 900:1300:10, 1450:1800:10], 3),
        (np.array([480, 560, 660, 2200, 830, 1650]), 1),
    ],
)
def test_a_line_breaks_where_wavelengths_jump_or_start_over(wavelengths, pieces):
    axis = Axis(wavelengths.astype(float), np.arange(len(wavelengths)))
    assert np.isnan(axis.broken(np.ones(len(wavelengths)))[1]).sum() + 1 == pieces


@pytest.mark.parametrize("view", ["normalised", "continuum"])
def test_the_shaped_views_peak_at_one(with_result, view):
    combo = with_result.results.spectra.view
    combo.setCurrentIndex(combo.findData(view))
    assert [np.nanmax(line.yData) for line in lines(with_result)] == pytest.approx([1] * 4)


def test_hovering_reads_out_the_nearest_curve(with_result):
    plot, endmember = with_result.results.spectra.plot, with_result.session.result.endmembers[1]
    plot.grab()
    plot.scene().sigMouseMoved.emit(plot.plotItem.vb.mapViewToScene(QtCore.QPointF(1055, 0.6)))
    assert plot.headline.readout == f"{endmember.spectrum[16]:.4g} · 1050 nm (band 17) · {endmember.name}"


def test_the_plot_follows_the_theme_and_leaves_pyqtgraphs_options_alone(with_result, window):
    plot = with_result.results.spectra.plot
    for background, dark in (("#303030", True), ("#efefef", False)):
        window.setPalette(QtGui.QPalette(QtGui.QColor(background)))
        assert (plot.backgroundBrush().color().lightness() < 128) == dark
        assert (plot.plotItem.getAxis("left").textPen().color().lightness() > 128) == dark
    options = [
        pg.getConfigOption(name) for name in ("background", "foreground", "antialias", "imageAxisOrder")
    ]
    assert options == ["k", "d", False, "col-major"]


def test_bands_dragged_over_are_left_out_of_the_next_fit(with_result, settle):
    panel = with_result.results.spectra
    panel.exclude.click()
    drag_across(panel.plot, 790, 950)
    drag_across(panel.plot, 2070, 1990)
    assert with_result.settings.value("exclude_nm") == "810-930,2010-2050"
    assert [shade.getRegion() for shade in panel.plot.shades] == [(810, 930), (2010, 2050)]
    assert "Press Unmix" in panel.hint.text()
    with_result.scene.button.click()
    assert sorted(settle().bands_left_out) == [10, 11, 12, 13, 24, 25, 40, 41]
    assert not panel.hint.isVisible()


def test_without_wavelengths_the_plot_and_the_drag_use_band_numbers(window, settle, tmp_path):
    window.open(str(stripes.write_stripes(tmp_path / "bare.tif", wavelengths=False)))
    settle()
    window.dock.scene.button.click()
    settle()
    panel = window.dock.results.spectra
    assert lines(window.dock)[0].xData.tolist() == list(range(1, 51))
    panel.exclude.click()
    drag_across(panel.plot, 4.5, 9.5)
    assert window.dock.settings.value("bands") == "1-4,10-24,27-50"


def test_the_plot_exports_as_png_and_svg(with_result, tmp_path):
    for name in ("plot.png", "plot.svg"):
        with_result.results.spectra.export(tmp_path / name)
    image, svg = QtGui.QImage(str(tmp_path / "plot.png")), minidom.parse(str(tmp_path / "plot.svg"))
    painted = {image.pixelColor(image.width() // 4, y).name() for y in range(image.height())}
    texts = [node.firstChild.data for node in svg.getElementsByTagName("text")]
    for endmember in with_result.session.result.endmembers:
        assert endmember.name in texts
        assert f'stroke="{endmember.colour}"' in svg.toxml()
    assert {"#ffffff", with_result.session.result.endmembers[1].colour} <= painted
    assert "nan" not in svg.toxml()


def test_a_plot_that_is_not_yet_painted_exports_its_curves(qtbot, tmp_path):
    plot = Plot()
    qtbot.addWidget(plot)
    plot.draw(Axis(np.arange(400.0, 900, 10), np.arange(50)), [Curve("a", np.linspace(2, 3, 50), "#e69f00")])
    export_plot(plot, tmp_path / "plot.png")
    image = QtGui.QImage(str(tmp_path / "plot.png"))
    assert "#e69f00" in {image.pixelColor(image.width() // 2, y).name() for y in range(image.height())}


def test_an_export_to_nowhere_gets_a_sentence(with_result, tmp_path):
    with_result.results.spectra.export(tmp_path / "missing" / "plot.png")
    assert "cannot be written" in with_result.host.message.text()


def test_at_its_smallest_the_plot_has_160_pixels_for_the_data(with_result, qtbot):
    plot = SpectraPlot()
    qtbot.addWidget(plot)
    plot.show_result(with_result.session.result, "plain", ())
    plot.resize(380, 1)
    plot.show()
    plot.grab()
    assert plot.plotItem.vb.height() >= 160


def test_close_marks_are_labelled_apart_and_above_the_curves(qtbot):
    plot, marks = Plot(titled=False), (410.0, 2160.0, 2170.0, 2205.0, 2480.0)
    qtbot.addWidget(plot)
    nm = np.arange(400.0, 2500, 10)
    plot.draw(Axis(nm, np.arange(len(nm))), [Curve("a", np.sin(nm), marks_nm=marks)])
    plot.resize(380, 200)
    plot.show()
    plot.grab()
    _, boxes, texts = zip(*plot.headline.labels())
    assert texts == ("410", "2160", "2170", "2205", "2480")
    assert all(left.right() <= right.left() + 1e-6 for left, right in zip(boxes, boxes[1:]))
    on_scene = [plot.headline.mapRectToScene(box) for box in boxes]
    assert max(box.bottom() for box in on_scene) <= plot.plotItem.vb.sceneBoundingRect().top()
    assert all(plot.sceneRect().contains(box) for box in on_scene)


def test_a_rare_find_is_drawn_only_when_it_is_selected(with_result):
    result, plot = with_result.session.result, with_result.results.spectra.plot
    result = replace(result, endmembers=(*result.endmembers[:3], replace(result.endmembers[3], rare=True)))
    plot.show_result(result, "plain", ())
    assert [curve.name for curve in plot.curves] == result.names[:3]
    plot.show_result(result, "plain", (3,))
    assert [curve.name for curve in plot.curves] == result.names
