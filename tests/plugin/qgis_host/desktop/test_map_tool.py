import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject
from qgis.utils import iface

from blindunmix.plugin.widgets.results import table
from blindunmix.solver.naming import purest_places
from blindunmix.solver.raster import ControlPoint
from support import stripes
from support.desktop import add_raster, canvas_colour, click, groups, layer_names, settle, unmix

CORNERS = [(0, 0), (40, 0), (0, 30), (40, 30)]
POINTS = tuple(ControlPoint(*at, *gdal.ApplyGeoTransform(stripes.ROTATED, *at)) for at in CORNERS)


@pytest.mark.parametrize(
    ("grid", "drawn_by", "project_crs"),
    [
        ({}, stripes.NORTH_UP, "EPSG:4326"),
        ({"transform": stripes.ROTATED}, stripes.ROTATED, "EPSG:3857"),
        ({"transform": None, "gcps": POINTS}, stripes.ROTATED, "EPSG:32633"),
        ({"transform": None, "crs": None}, (0, 1, 0, 0, 0, -1), ""),
    ],
)
def test_the_result_lies_on_the_source_and_a_click_finds_its_pixel(
    dock, tmp_path, grid, drawn_by, project_crs
):
    def place(row, column):
        point = QgsPointXY(*gdal.ApplyGeoTransform(drawn_by, column + 0.5, row + 0.5))
        return iface.mapCanvas().mapSettings().layerToMapCoordinates(layer, point)

    layer = add_raster(stripes.write_stripes(tmp_path / "scene.tif", **grid))
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(project_crs))
    iface.zoomToActiveLayer()
    result = unmix()
    assert all(node.layer().extent() == layer.extent() for node in groups()[0].findLayers())
    assert canvas_colour(place(4, 31)) == result.endmembers[2].colour
    dock.results.spectra.inspect.click()
    click(place(22, 31))
    assert np.allclose(dock.results.spectra.pixel.fit.spectrum, stripes.cube()[:, 22, 31], equal_nan=True)
    dock.results.table.cellClicked.emit(3, table.ZOOM)
    settle()
    centre, purest = iface.mapCanvas().center(), place(*purest_places(result, 3)[0])
    assert centre.distance(purest) < 0.1 * place(0, 0).distance(place(0, 1))


def test_the_tool_gives_way_to_others_and_hands_back(dock, scene):
    unmix(scene)
    iface.actionZoomIn().trigger()
    button, before = dock.results.spectra.inspect, iface.mapCanvas().mapTool()
    button.click()
    assert iface.mapCanvas().mapTool() is dock.host.tool
    button.click()
    assert iface.mapCanvas().mapTool() is before
    button.click()
    iface.actionPan().trigger()
    assert not button.isChecked()
    assert iface.actionPan().isChecked()


def test_a_clicked_pixel_becomes_a_layer(dock, scene):
    unmix(scene)
    dock.results.spectra.inspect.click()
    click(QgsPointXY(500_315, 5_799_775))
    dock.results.spectra.pixel.add_button.click()
    settle()
    assert "Pixel 22, 31" in layer_names(groups()[0])
