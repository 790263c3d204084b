"""The panel neither applies nor shows what belongs to another project or scene."""

import shutil

from qgis.core import QgsGeometry, QgsProject, QgsRasterLayer, QgsRectangle, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

from blindunmix.solver.options import Options
from support import stripes
from support.desktop import (
    add_polygons,
    add_raster,
    choose_result,
    groups,
    layer_called,
    rename,
    settle,
    unmix,
)


def test_the_settings_of_a_scene_stay_with_their_project(dock, scene, tmp_path):
    library = stripes.write_library(scene.with_name("library.csv"))
    chosen = {"use_endmembers": str(library), "mask": str(scene), "exclude_nm": "400-500", "seed": "7"}
    for name, value in chosen.items():
        dock.settings.fields[name].set(value)
    QgsProject.instance().write(str(scene.with_name("project.qgz")))
    iface.newProject()
    assert dock.settings.options() == Options(seed=7)
    assert not QgsSettings().value("BlindUnmixing/settings-v1/use_endmembers")
    moved = shutil.move(scene.parent, tmp_path / "elsewhere")
    iface.addProject(str(moved / "project.qgz"))
    files = {"use_endmembers": moved / library.name, "mask": moved / scene.name}
    assert dock.settings.options() == Options(seed=7, exclude_nm="400-500", **files)


def test_each_scene_keeps_its_own_wavelengths_in_a_project_that_moves(dock, scene, tmp_path):
    field, picker = dock.settings.fields["wavelengths"], dock.host.picker
    given = {"stripes": str(scene.with_name("nm.txt")), "other": "450,550"}
    scene.with_name("nm.txt").write_text("450 550")
    for name, text in given.items():
        add_raster(stripes.write_stripes(scene.with_name(f"{name}.tif")))
        assert field.get() == ""
        field.set(text)
    for stack in "ab", "cd":
        files = [stripes.write_stripes(scene.with_name(f"{n}.tif"), stripes.fractions()[:1]) for n in stack]
        picker.choose([QgsProject.instance().addMapLayer(QgsRasterLayer(str(f)), False) for f in files])
        assert field.get() == ""
        field.set("650,750")
    QgsProject.instance().write(str(scene.with_name("project.qgz")))
    iface.newProject()
    moved = shutil.move(scene.parent, tmp_path / "elsewhere")
    iface.addProject(str(moved / "project.qgz"))
    for name, text in (given | {"stripes": str(moved / "nm.txt")}).items():
        picker.choose(QgsProject.instance().mapLayersByName(name))
        assert field.get() == text


def test_a_result_stands_only_under_the_name_of_its_scene(dock, scene):
    layer = add_raster(scene)
    first = unmix()
    dock.results.spectra.inspect.click()
    other = add_raster(stripes.write_stripes(scene.with_name("other.tif")))
    settle()
    assert dock.host.picker.currentLayer() is other and not dock.results.isVisible()
    assert iface.mapCanvas().mapTool() is not dock.host.tool
    second = unmix()
    dock.host.picker.setLayer(layer)
    assert settle().folder == first.folder and dock.results.isVisible()
    iface.setActiveLayer(layer_called("Dominant material"))
    assert settle().folder == second.folder and dock.host.picker.currentLayer() is other

    QgsProject.instance().removeMapLayer(other)
    iface.setActiveLayer(layer_called("Top three composite"))
    assert settle().folder == second.folder and dock.host.picker.currentText() == ""
    assert dock.result_list.combo.currentText() == "Materials of other"
    assert len(groups()) == 2


def test_a_reference_or_a_mask_does_not_lose_the_result(dock, scene):
    layer, _ = add_raster(scene), unmix()
    add_raster(stripes.write_stripes(scene.with_name("mask.tif"), stripes.fractions()[:1]))
    assert dock.host.picker.currentLayer() is layer
    reference = add_raster(stripes.write_stripes(scene.with_name("cover.tif"), stripes.fractions()))
    settle()
    assert dock.host.picker.currentLayer() is layer
    assert dock.results.isVisible()
    dock.host.picker.setLayer(reference)
    settle()
    assert not dock.results.isVisible()
    choose_result(dock, "Materials of stripes")
    assert dock.host.picker.currentLayer() is layer
    assert dock.results.isVisible()


def test_edits_are_undone_back_through_the_mapping_of_the_whole_scene(dock, scene):
    add_raster(scene)
    top = QgsGeometry.fromRect(QgsRectangle(500_000, 5_799_850, 500_400, 5_800_000))
    add_polygons("EPSG:32633", top).selectAll()
    dock.settings.fields["area"].set("selection")
    steps = [unmix(), rename(dock, 0, "First"), rename(dock, 0, "Second")]
    dock.session.map_whole_scene()
    assert settle().pixels_mapped == 1200
    for step in reversed(steps):
        dock.session.undo()
        assert (settle().names, settle().pixels_mapped) == (step.names, 600)


def test_the_copy_key_takes_the_table(dock, scene):
    result = unmix(scene)
    dock.results.table.setFocus()
    QTest.keyClick(dock.results.table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClick(dock.results.table, Qt.Key.Key_Escape)  # or Qt takes Ctrl to be held down still
    assert [row.split("\t")[0] for row in QApplication.clipboard().text().splitlines()[1:]] == result.names
