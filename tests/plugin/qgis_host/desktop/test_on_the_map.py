"""What the plots draw on the canvas, the offer of natural colour, and legends in print."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsPointXY,
    QgsPrintLayout,
    QgsProject,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QWidget
from qgis.utils import iface

from blindunmix.plugin.widgets.plots.overlay import LIT
from support import stripes
from support.desktop import add_raster, canvas_colour, groups, select, settle, ticked, unmix
from support.plots import draw_around


def place(layer, drawn_by, row, column):
    point = QgsPointXY(*gdal.ApplyGeoTransform(drawn_by, column + 0.5, row + 0.5))
    return iface.mapCanvas().mapSettings().layerToMapCoordinates(layer, point)


@pytest.mark.parametrize(
    ("grid", "drawn_by", "project_crs"),
    [
        ({}, stripes.NORTH_UP, "EPSG:4326"),
        ({"transform": stripes.ROTATED}, stripes.ROTATED, "EPSG:3857"),
        ({"transform": None, "crs": None}, (0, 1, 0, 0, 0, -1), ""),
    ],
)
def test_outlined_points_light_their_own_ground(dock, tmp_path, grid, drawn_by, project_crs):
    layer = add_raster(stripes.write_stripes(tmp_path / "scene.tif", **grid))
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(project_crs))
    iface.zoomToActiveLayer()
    result, explorer = unmix(), dock.results.spectra.explorer
    explorer.open()
    explorer.tabs.setCurrentWidget(explorer.scatter)
    settle()
    draw_around(explorer.scatter.plot, explorer.scatter.plot.sheet.markers[1].at)
    settle()
    assert explorer.scatter.status.text().startswith("Lit: ")
    lit = [canvas_colour(place(layer, drawn_by, 8, column)) == LIT for column in (15, 16, 26, 27)]
    assert lit == [False, True, True, False]
    explorer.close()
    assert canvas_colour(place(layer, drawn_by, 8, 16)) == result.endmembers[1].colour


def test_the_magnifier_shows_the_scene_steps_on_and_changes_no_layer(dock, scene):
    layer, result, overlay = add_raster(scene), unmix(), dock.host.overlay
    select(dock, 1)
    before, inside = ticked(groups()[0]), place(layer, stripes.NORTH_UP, 6, 21)
    on_the_map = canvas_colour(inside)
    dock.results.spectra.magnify(1)
    settle()
    first = iface.mapCanvas().center()
    assert overlay.caption.text().startswith(f"{result.names[1]}, place 1 of")
    assert canvas_colour(inside) == overlay.drawing.image.pixelColor(21, 6).name()
    assert QColor(canvas_colour(place(layer, stripes.NORTH_UP, 6, 8))).hue() != QColor(on_the_map).hue()
    overlay.buttons["Next"].click()
    settle()
    assert iface.mapCanvas().center().distance(first) > 10
    assert ticked(groups()[0]) == before
    select(dock, 2)
    assert not overlay.bar.isVisible()


def test_one_click_draws_a_hyperspectral_layer_in_natural_colour(dock, scene):
    layer, offer = add_raster(scene), dock.findChild(QWidget, "naturalColourOffer")
    settle()
    assert offer.isVisible()
    offer.link.linkActivated.emit("colour")
    shown_nm = stripes.WAVELENGTH_NM[np.array(layer.renderer().usesBands()) - 1]
    assert shown_nm == pytest.approx([640, 550, 470], abs=21)
    assert QColor(canvas_colour(place(layer, stripes.NORTH_UP, 4, 8))).lightness() > 230
    assert not offer.isVisible()


def new_legend():
    """As the designer adds one, beside a map."""
    project = QgsProject.instance()
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(f"Layout {len(project.layoutManager().layouts())}")
    project.layoutManager().addLayout(layout)
    frame, legend = QgsLayoutItemMap(layout), QgsLayoutItemLegend(layout)
    frame.attemptSetSceneRect(QRectF(10, 10, 150, 150))
    frame.zoomToExtent(iface.mapCanvas().extent())
    layout.addLayoutItem(frame)
    layout.addLayoutItem(legend)
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=20)
    return legend


def test_a_new_print_legend_has_only_the_map_that_is_shown_with_a_wide_ramp(dock, scene):
    unmix(scene)
    select(dock, 1)
    model = new_legend().model()
    rows = {node.name(): model.layerLegendNodes(node) for node in groups()[0].findLayers()}
    assert [name for name in rows if rows[name]] == [groups()[0].checkedLayers()[0].name()]
    assert [row.userPatchSize().width() for own in rows.values() for row in own] == [55]


def test_a_legend_of_a_project_without_results_is_left_alone(dock, scene):
    add_raster(scene)
    assert not new_legend().legendFilterByMapEnabled()
