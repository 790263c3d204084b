"""What the layer picker can be given, and where in it to unmix."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRectangle,
    QgsSettings,
)
from qgis.PyQt.QtCore import QItemSelectionModel, QTimer
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

from blindunmix.solver.raster import read_map
from support import stripes
from support.desktop import (
    add_polygons,
    add_raster,
    groups,
    messages,
    settle,
    turn_event_loop,
    unmix,
    wait_until,
)


def mapped(result):
    return np.isfinite(read_map(result.folder / "abundances.tif")[0])


@pytest.fixture
def band_layers(tmp_path):
    bands = enumerate(stripes.cube()[[3, 9, 16, 20, 30, 33, 38, 42, 45, 49]], 1)
    paths = [
        stripes.write_stripes(tmp_path / f"B{n}.tif", band[None], wavelengths=False) for n, band in bands
    ]
    return [add_raster(path) for path in paths]


def test_selected_layers_are_a_stack_in_natural_order(dock, band_layers):
    view = iface.layerTreeView()
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        view.selectionModel().select(view.node2index(node), QItemSelectionModel.SelectionFlag.Select)
    assert dock.host.picker.currentText() == "Stack of 10 layers"
    assert list(unmix().sources) == [layer.source() for layer in band_layers]
    assert dock.host.picker.currentText() == "Stack of 10 layers"


def test_a_stack_is_chosen_in_a_dialog_and_ends_when_a_layer_goes(dock, band_layers):
    assert unmix() is None and "only one band" in messages() and "--" not in messages()
    QTimer.singleShot(0, lambda: QApplication.activeModalWidget().accept())
    dock.host.commands()["Stack layers…"]()
    wait_until(lambda: "10 bands" in dock.scene.understood.text())
    QgsProject.instance().removeMapLayer(band_layers[0])
    turn_event_loop()
    assert dock.host.picker.findText("Stack of 10 layers") == -1


def test_a_tile_service_is_refused_with_the_reason(dock, tmp_path):
    layer = QgsRasterLayer(f"type=xyz&url=file://{tmp_path}/{{z}}/{{x}}/{{y}}.png", "<b>tiles</b>", "wms")
    iface.setActiveLayer(QgsProject.instance().addMapLayer(layer))
    wait_until(lambda: "map service" in dock.scene.understood.text())
    assert unmix() is None
    assert "<b>tiles</b> is a map service" in messages()


def test_nodata_set_on_the_layer_is_left_out(dock, tmp_path):
    cube = stripes.cube()
    cube[:, 12:14], cube[:, 20] = 3, np.linspace(5, 6, 50)[:, None]
    cube[stripes.EMPTY_BANDS] = np.nan
    layer = add_raster(stripes.write_stripes(tmp_path / "fill.tif", cube))
    for band in range(1, 51):
        layer.dataProvider().setUserNoDataValue(band, [QgsRasterRange(3, 3), QgsRasterRange(4.5, np.nan)])
    assert np.flatnonzero(~mapped(unmix()).any(axis=1)).tolist() == [12, 13, 20]


def test_a_crs_assigned_to_the_layer_carries_over(dock, tmp_path):
    add_raster(stripes.write_stripes(tmp_path / "bare.tif", crs=None)).setCrs(
        QgsCoordinateReferenceSystem("EPSG:32632")
    )
    unmix()
    assert {node.layer().crs().authid() for node in groups()[0].findLayers()} == {"EPSG:32632"}


def test_a_truncated_file_gets_a_sentence_and_no_layers(dock, scene):
    short = scene.with_name("short.img")
    gdal.Translate(str(short), str(scene), format="ENVI")
    short.write_bytes(short.read_bytes()[:200_000])
    assert unmix(short) is None
    assert "short.img" in messages() and not groups()


def test_a_product_gets_a_colour_layer_that_unmixes_as_the_product(dock, real):
    dock.scene.open_product([str(real("formats/neon_h5/ex.h5"))])
    settle()
    layer = iface.activeLayer()
    assert (layer.width(), layer.height(), layer.crs().authid()) == (30, 30, "EPSG:32611")
    assert len(unmix().wavelength_nm) == 426
    assert groups()[0].findLayers()[0].layer().extent() == layer.extent()


def test_a_product_that_qgis_draws_on_its_side_is_unmixed_upright_but_has_no_area(dock, real):
    path = real("formats/neon_h5/ex.h5")
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), "sideways"))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    iface.mapCanvas().setExtent(layer.extent())
    dock.settings.fields["area"].set("view")
    assert unmix() is None and "Open product" in messages()
    dock.settings.reset()
    unmix()
    drawn = groups()[0].findLayers()[0].layer()
    assert (drawn.width(), drawn.height(), drawn.crs().authid()) == (30, 30, "EPSG:32611")
    assert (
        iface.mapCanvas()
        .extent()
        .intersects(iface.mapCanvas().mapSettings().layerExtentToOutputExtent(drawn, drawn.extent()))
    )


def test_a_container_offers_its_variables(dock, tmp_path):
    path = tmp_path / "two.nc"
    root = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path)).GetRootGroup()
    axes = [
        root.CreateDimension(name, None, None, n) for name, n in zip(("band", "y", "x"), stripes.cube().shape)
    ]
    for name, factor in (("dim", 1), ("bright", 10)):
        array = root.CreateMDArray(name, axes, gdal.ExtendedDataType.Create(gdal.GDT_Float32))
        array.Write(factor * stripes.cube())
    del root, axes, array
    QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), "two"))
    wait_until(dock.scene.variable.isVisible)
    assert unmix() is None and "Variable" in messages()
    dock.scene.variable.setCurrentText("bright")
    assert np.nanmax(unmix().spectra) > 5


def test_the_visible_extent_is_an_area_and_its_endmembers_map_the_whole(dock, scene):
    add_raster(scene)
    canvas = iface.mapCanvas()
    canvas.setExtent(QgsRectangle(499_900, 5_799_850, 500_500, 5_800_500))
    rows = round((5_800_000 - canvas.extent().yMinimum()) / 10)
    dock.settings.fields["area"].set("view")
    assert np.flatnonzero(mapped(unmix()).all(axis=1)).tolist() == list(range(rows)) and rows < 30
    dock.session.map_whole_scene()
    assert mapped(settle()).all() and len(groups()) == 1
    layer = groups()[0].findLayers()[2].layer()
    dock.session.undo()
    assert mapped(settle()).sum() == np.isfinite(read_map(layer.source())).sum() == 40 * rows


def test_a_view_of_the_whole_world_holds_the_whole_scene(dock, scene):
    add_raster(scene)
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    iface.mapCanvas().setExtent(QgsRectangle(-180, -90, 180, 90))
    dock.settings.fields["area"].set("view")
    assert mapped(unmix()).all()


def test_selected_polygons_in_another_crs_are_an_area_on_a_rotated_grid(dock, tmp_path):
    def box(left, top, right, bottom):
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        shape = QgsGeometry.fromPolygonXY(
            [[QgsPointXY(*gdal.ApplyGeoTransform(stripes.ROTATED, *c)) for c in corners]]
        )
        shape.transform(
            QgsCoordinateTransform(
                layer.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance()
            )
        )
        return shape

    layer = add_raster(stripes.write_stripes(tmp_path / "rotated.tif", transform=stripes.ROTATED))
    holed = box(-5, 2, 38, 20).difference(box(10, 12, 14, 15))
    areas = add_polygons("EPSG:4326", holed, box(0, 18, 5, 22), box(0, 25, 40, 30))
    dock.settings.fields["area"].set("selection")
    assert unmix() is None and "No selected polygon" in messages()
    areas.selectByIds([1, 2])
    expected = np.zeros((30, 40), bool)
    expected[2:20, :38], expected[18:22, :5], expected[12:15, 10:14] = True, True, False
    assert np.array_equal(mapped(unmix()), expected)


def test_a_loaded_raster_is_offered_as_the_mask(dock, scene):
    mask = np.zeros((1, 30, 40), np.float32)
    mask[:, 5:] = 1
    add_raster(stripes.write_stripes(scene.with_name("land.tif"), mask))
    add_raster(scene)
    field = dock.settings.fields["mask"]
    field.actions()[-1].trigger()
    assert [action.text() for action in field.menu.actions()] == ["land", "Browse…"]
    field.menu.actions()[0].trigger()
    field.menu.close()
    assert np.array_equal(mapped(unmix()), mask[0])


def test_the_maps_of_a_scene_without_a_crs_are_given_none(dock, tmp_path):
    add_raster(stripes.write_stripes(tmp_path / "bare.tif", crs=None))
    QgsSettings().setValue("app/projections/unknownCrsBehavior", "UseDefaultCrs")
    unmix()
    QgsSettings().remove("app/projections/unknownCrsBehavior")
    assert [node.layer().crs().isValid() for node in groups()[0].findLayers()] == [False] * 7
