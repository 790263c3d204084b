"""QGIS's own tools on a result's layers, before and after an edit."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from qgis.analysis import QgsRasterCalculator, QgsRasterCalculatorEntry
from qgis.core import (
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsMapLayerLegendUtils,
    QgsMapThemeCollection,
    QgsPointXY,
    QgsPrintLayout,
    QgsProject,
    QgsRaster,
    QgsRasterFileWriter,
    QgsRasterPipe,
    QgsRasterRange,
    QgsRectangle,
    QgsSingleBandGrayRenderer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication, QPushButton
from qgis.utils import iface

from blindunmix.plugin.widgets.results import edits
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import run
from blindunmix.solver.raster import ControlPoint, read_map
from support import stripes
from support.desktop import (
    add_polygons,
    add_raster,
    canvas_colour,
    groups,
    layer_called,
    layer_names,
    legend,
    messages,
    rename,
    settle,
    ticked,
    unmix,
    zonal_mean,
)

IN_THIRD_STRIPE = QgsPointXY(500_305, 5_799_975)


@pytest.fixture
def result(dock, scene):
    """From known endmembers, whose names and order are fixed."""
    library = stripes.write_library(scene.with_name("library.csv"))
    written = run([str(scene)], scene.with_name("result"), Options(use_endmembers=str(library)))
    add_raster(scene)
    dock.session.open_result(written.folder)
    return settle()


def band(result, name):
    return read_map(result.folder / "abundances.tif")[result.names.index(name)]


def keep_unavailable_layers():
    if (dialog := QApplication.activeModalWidget()) is None:
        return QTimer.singleShot(20, keep_unavailable_layers)
    return next(button for button in dialog.findChildren(QPushButton) if "Keep" in button.text()).click()


def add_theme(name):
    project, model = QgsProject.instance(), iface.layerTreeView().layerTreeModel()
    theme = QgsMapThemeCollection.createThemeFromCurrentState(project.layerTreeRoot(), model)
    project.mapThemeCollection().insert(name, theme)


def new_layout(*layers):
    layout = QgsPrintLayout(QgsProject.instance())
    layout.initializeDefaults()
    QgsProject.instance().layoutManager().addLayout(layout)
    picture, key = QgsLayoutItemMap(layout), QgsLayoutItemLegend(layout)
    for item in (picture, key):
        layout.addLayoutItem(item)
    picture.setLayers(layers)
    picture.setKeepLayerSet(True)
    picture.setKeepLayerStyles(True)
    picture.storeCurrentLayerStyles()
    key.setAutoUpdateModel(False)
    return picture, key


def test_qgis_tools_read_a_materials_own_fractions(result, dock, tmp_path):
    layer, fractions = layer_called("Chalk"), band(result, "Chalk")
    assert layer.bandCount() == 1 and "Chalk" in layer.bandName(1)
    district = add_polygons(
        "EPSG:32633", QgsGeometry.fromRect(QgsRectangle(500_200, 5_799_800, 500_400, 5.8e6))
    )
    assert zonal_mean(layer, district) == pytest.approx(fractions[:20, 20:].mean(), abs=1e-6)
    found = layer.dataProvider().identify(IN_THIRD_STRIPE, QgsRaster.IdentifyFormatValue).results()
    assert found == {1: pytest.approx(fractions[2, 30])} and found[1] > 0.9

    saved, size = tmp_path / "saved.tif", (layer.width(), layer.height())
    raw, context = QgsRasterPipe(), QgsProject.instance().transformContext()
    raw.set(layer.dataProvider().clone())
    QgsRasterFileWriter(str(saved)).writeRaster(raw, *size, layer.extent(), layer.crs(), context)
    assert np.array_equal(read_map(saved), fractions[None])

    rename(dock, 1, 'Pipe 2"')
    entries = QgsRasterCalculatorEntry.rasterEntries()
    formula, output = '"Chalk [stripes]@1" + "Pipe 2” [stripes]@1"', str(tmp_path / "sum.tif")
    QgsRasterCalculator(
        formula, output, "GTiff", layer.extent(), *size, entries, context
    ).processCalculation()
    assert np.allclose(read_map(output)[0], fractions + band(result, "Borax"))


def test_the_residual_layer_is_the_angle_and_keeps_bright_patches_apart(dock, scene):
    cube = stripes.cube()
    cube[:, 2, 2] = 0.02 * (cube[:, 2, 2] + 0.3 * (np.arange(50) % 2))  # dark, so its RMSE is small
    cube[:, 2, 4] += 0.9 * (np.arange(50) % 2)
    add_raster(stripes.write_stripes(scene, cube))
    dock.settings.fields["use_endmembers"].set(str(stripes.write_library(scene.with_name("library.csv"))))
    angles = read_map(unmix().folder / "residual.tif")[1]
    layer = layer_called("Residual (angle)")
    assert layer.bandCount() == 1 and np.array_equal(read_map(layer.source())[0], angles)
    dock.host.show_map("misfit")
    good, poor, worse = (QColor(canvas_colour(QgsPointXY(500_005 + 10 * x, 5_799_975))) for x in (8, 2, 4))
    assert good.lightness() + 50 < poor.lightness() < worse.lightness() - 20


@pytest.mark.parametrize("place", ["rotated", "control points", "nowhere"])
def test_a_materials_layer_lies_where_the_other_maps_do(dock, tmp_path, place):
    corners = [(0, 0), (40, 0), (0, 30), (40, 30)]
    points = tuple(ControlPoint(*at, *gdal.ApplyGeoTransform(stripes.ROTATED, *at)) for at in corners)
    grids = {
        "rotated": {"transform": stripes.ROTATED},
        "control points": {"transform": None, "gcps": points},
        "nowhere": {"transform": None, "crs": None},
    }
    dock.settings.fields["use_endmembers"].set(str(stripes.write_library(tmp_path / "library.csv")))
    unmix(stripes.write_stripes(tmp_path / "placed.tif", **grids[place]))
    whole, one = layer_called("Top three composite"), layer_called("Borax")
    assert (one.extent(), one.crs()) == (whole.extent(), whole.crs())
    size = whole.extent(), whole.width(), whole.height()
    assert one.dataProvider().block(1, *size).data() == whole.dataProvider().block(2, *size).data()


def test_a_folder_that_takes_no_new_file_still_gives_one_band_layers(dock, scene):
    written = run([str(scene)], scene.with_name("shared"), Options())
    (written.folder / "abundances.band2.vrt").mkdir()  # since root may write anywhere
    dock.session.open_result(written.folder)
    settle()
    layer = layer_called(written.names[1])
    assert np.array_equal(read_map(layer.source()), read_map(written.folder / "abundances.tif")[1:2])
    rename(dock, 1, "Borax")
    assert layer_called("Borax") is layer


def test_the_layers_of_two_results_have_different_names(result, dock):
    dock.settings.fields["use_endmembers"].set(str(result.folder))
    unmix()
    names = [layer.name() for layer in QgsProject.instance().mapLayers().values()]
    assert len(set(names)) == len(names) == 15 and {"Alum [stripes]", "Alum [stripes (2)]"} <= set(names)


def test_a_layer_added_while_a_map_is_selected_is_seen_over_it(result):
    iface.setActiveLayer(layer_called("Borax"))
    districts = add_polygons("EPSG:32633")
    settle()
    top = QgsProject.instance().layerTreeRoot().children()[0]
    assert top.layer() is districts is iface.activeLayer() and top.isVisible()
    assert ticked(groups()[0]) == ["Dominant material"] and len(groups()[0].children()) == 7


def test_an_edit_keeps_the_layers_and_all_that_the_user_did_with_them(result, dock):
    project, overview = QgsProject.instance(), layer_called("Dominant material")
    borax, chalk, dolomite = map(layer_called, stripes.NAMES[1:])
    chalk.setName("My chalk")
    chalk.setRenderer(QgsSingleBandGrayRenderer(chalk.dataProvider(), 1))
    chalk.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 0)])
    chalk.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    shader = dolomite.renderer().shader().rasterShaderFunction()
    shader.setColorRampItemList([QgsColorRampShader.ColorRampItem(at, QColor("red")) for at in (0, 0.5)])
    overview.renderer().setLabel(3, "White rock")
    overview.setOpacity(0.9)
    overview.styleManager().addStyleFromLayer("Print")
    root = project.layerTreeRoot()
    add_theme("Theme")
    picture, key = new_layout(chalk, overview)
    in_layout = key.model().rootGroup().findLayer(overview)
    QgsMapLayerLegendUtils.setLegendNodeUserLabel(in_layout, 4, "Grey rock")
    ids = set(project.mapLayers()) - {layer_called("Alum").id()}

    dock.session.edit(edits.relabel(result.endmembers[1], name="Salt", colour="#123456"))
    dock.session.edit(edits.relabel(result.endmembers[2], name="Lime"))
    dock.session.edit(edits.remove([result.endmembers[0]]))  # so that every material moves to another band
    edited = settle()

    assert set(project.mapLayers()) == ids
    assert [layer.name() for layer in (borax, chalk)] == ["Salt [stripes]", "My chalk"]
    assert np.array_equal(read_map(chalk.source())[0], band(edited, "Lime"))
    assert chalk.renderer().type() == "singlebandgray" and chalk.crs().authid() == "EPSG:25833"
    assert chalk.dataProvider().userNoDataValues(1) == [QgsRasterRange(0, 0)]
    ramps = (layer.renderer().shader().rasterShaderFunction() for layer in (borax, dolomite))
    assert [ramp.colorRampItemList()[-1].color.name() for ramp in ramps] == ["#123456", "#ff0000"]
    rows = [row.partition(" · ")[0] for row in legend(root.findLayer(overview))]
    assert rows == ["Salt", "White rock", "Dolomite"] and overview.opacity() == 0.9
    assert sorted(legend(groups()[0].children()[1])) == sorted(edited.names)
    rows = [row.data(0).partition(" · ")[0] for row in key.model().layerLegendNodes(in_layout)]
    assert rows == ["Salt", "White rock", "Grey rock"]
    assert picture.layers() == [chalk, overview]
    assert overview in project.mapThemeCollection().mapThemeVisibleLayers("Theme")
    for stored in (
        picture.layerStyleOverrides()[overview.id()],
        overview.styleManager().style("Print").xmlData(),
    ):
        assert "Salt · " in stored and "White rock" in stored and "Alum" not in stored

    dock.session.undo()
    assert len(settle().names) == 4 and ids < set(project.mapLayers())
    assert np.array_equal(read_map(layer_called("Alum").source())[0], band(result, "Alum"))
    assert len(legend(root.findLayer(overview))) == len(key.model().layerLegendNodes(in_layout)) == 4


@pytest.mark.parametrize("edit", ["remove", "merge", "remove all but one"])
def test_a_material_that_comes_back_has_its_own_layer_again(result, dock, edit):
    project, overview = QgsProject.instance(), layer_called("Dominant material")
    root, chalk = project.layerTreeRoot(), layer_called("Chalk")
    chalk.setName("My chalk")
    chalk.setRenderer(QgsSingleBandGrayRenderer(chalk.dataProvider(), 1))
    chalk.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 0)])
    overview.renderer().setLabel(3, "White rock")
    dock.results.table.selectRow(2)
    add_theme("Theme")
    picture, key = new_layout(chalk, overview)
    ids, in_legend = root.findLayerIds(), key.model().rootGroup().findLayerIds()

    changes = {
        "remove": edits.remove(result.endmembers[2:3]),
        "merge": edits.merge(result.endmembers[1:]),
        "remove all but one": edits.remove(result.endmembers[1:]),
    }
    dock.session.edit(changes[edit])
    between = settle()
    assert chalk.id() not in {*project.mapLayers(), *key.model().rootGroup().findLayerIds()}
    assert picture.layers() == [overview]
    if edit == "merge":  # as when the group is dragged
        root.insertChildNode(0, groups()[0].clone())
        root.removeChildNode(groups()[1])
    dock.session.undo()
    undone = settle()

    assert root.findLayerIds() == ids and key.model().rootGroup().findLayerIds() == in_legend
    assert layer_called("My chalk") is chalk and chalk.renderer().type() == "singlebandgray"
    assert chalk.dataProvider().userNoDataValues(1) == [QgsRasterRange(0, 0)]
    assert np.array_equal(read_map(chalk.source())[0], band(undone, "Chalk"))
    assert (
        picture.layers() == [chalk, overview]
        and "singlebandgray" in picture.layerStyleOverrides()[chalk.id()]
    )
    assert chalk in project.mapThemeCollection().mapThemeVisibleLayers("Theme")
    assert legend(root.findLayer(overview))[2] == "White rock"
    assert sorted(legend(groups()[0].children()[1])) == stripes.NAMES[:3]
    assert ticked(groups()[0]) == ["Dominant material"] and not between.folder.exists()


def test_the_composite_never_asks_for_a_band_that_is_gone(result, dock):
    composite, complaints = layer_called("Top three composite"), []
    new_layout(composite)
    gdal.PushErrorHandler(lambda level, number, text: complaints.append(text))
    try:
        dock.session.edit(edits.remove(result.endmembers[:2]))
        settle()
        assert sorted(composite.renderer().usesBands()) == [1, 2]
        dock.session.undo()
        settle()
    finally:
        gdal.PopErrorHandler()
    assert sorted(composite.renderer().usesBands()) == [1, 2, 3]
    assert [text for text in complaints if "band" in text.lower()] == []


def test_a_style_pasted_from_another_material_does_not_change_which_the_layer_is(result, dock):
    for name, action in (("Alum", iface.actionCopyLayerStyle()), ("Chalk", iface.actionPasteLayerStyle())):
        iface.setActiveLayer(layer_called(name))
        action.trigger()
    chalk = layer_called("Chalk")
    assert np.array_equal(read_map(chalk.source())[0], band(rename(dock, 2, "Lime"), "Lime"))
    assert layer_called("Lime") is chalk


def test_a_project_follows_a_result_that_was_overwritten(result, scene):
    project = scene.with_name("project.qgz")
    QgsProject.instance().write(str(project))
    iface.newProject()
    settle()
    elsewhere = stripes.write_stripes(scene.with_name("east.tif"), transform=(600_000, 20, 0, 5.8e6, 0, -20))
    library = scene.with_name("three.csv")
    rows = (line.split(",") for line in scene.with_name("library.csv").read_text().splitlines())
    library.write_text("\n".join(",".join(row[i] for i in (0, 4, 3, 1)) for row in rows))
    again = run(
        [str(elsewhere)], result.folder, replace(result.options, use_endmembers=library), overwrite=True
    )
    iface.addProject(str(project))
    assert settle().names == again.names and "has been replaced" in messages()
    assert layer_names(groups()[0])[2:-1] == ["Alum", "Chalk", "Dolomite"]
    for name in again.names:
        value, _ = layer_called(name).dataProvider().sample(QgsPointXY(600_610, 5_799_950), 1)
        assert value == band(again, name)[2, 30]


def test_a_lost_band_file_is_written_again(result, scene):
    project, style = QgsProject.instance(), layer_called("Chalk").renderer().type()
    project.write(str(scene.with_name("project.qgz")))
    iface.newProject()
    settle()
    (result.folder / "abundances.band3.vrt").unlink()
    QTimer.singleShot(0, keep_unavailable_layers)
    iface.addProject(str(scene.with_name("project.qgz")))
    settle()
    chalk = layer_called("Chalk")
    assert chalk.dataProvider().sample(IN_THIRD_STRIPE, 1) == (band(result, "Chalk")[2, 30], True)
    assert chalk.renderer().type() == style
