"""From a new installation to a styled group of layers."""

import os
import sys
from pathlib import Path

import pytest
import qgis.utils
from osgeo import gdal
from qgis.core import QgsApplication, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QPushButton
from qgis.utils import iface

from support import stripes
from support.desktop import (
    add_raster,
    canvas_colour,
    groups,
    layer_names,
    legend,
    messages,
    settle,
    ticked,
    turn_event_loop,
    unmix,
    wait_until,
)


def test_the_dock_is_built_on_first_use_with_the_zips_own_pyqtgraph():
    assert "profiles" in Path(sys.modules["blindunmix"].__file__).parts
    assert iface.mainWindow().findChild(QDockWidget, "blindunmixDock") is None
    assert "blindunmix.vendor.pyqtgraph" not in sys.modules
    iface.mainWindow().findChild(QAction, "blindunmixAction").trigger()
    assert iface.mainWindow().findChild(QDockWidget, "blindunmixDock").isVisible()
    assert "blindunmix.vendor.pyqtgraph" in sys.modules
    assert sys.modules["pyqtgraph"] is None and sys.modules["rasterio"] is None


def test_qgis_starts_without_loading_the_solver():
    assert QgsApplication.processingRegistry().algorithmById("blindunmix:zonal")
    loaded = {name.removeprefix("blindunmix.") for name in os.environ["LOADED_AT_START"].split()}
    heavy = {name for name in loaded if name.startswith(("solver.", "plugin.worker", "plugin.widgets"))}
    assert heavy == {f"solver.{name}" for name in ("addresses", "errors", "limits", "options", "scratch")}


def test_the_toolbar_button_and_the_raster_menu_open_the_dock():
    dock = iface.mainWindow().findChild(QDockWidget, "blindunmixDock")
    action = iface.mainWindow().findChild(QAction, "blindunmixAction")
    assert action in iface.pluginToolBar().actions() and not action.icon().pixmap(24).isNull()
    assert any(entry.menu() and action in entry.menu().actions() for entry in iface.rasterMenu().actions())
    dock.hide()
    action.trigger()
    assert dock.isVisible() and dock.findChild(QPushButton, "unmixButton").isVisible()


def test_the_picker_follows_the_active_layer_but_not_to_a_result(dock, scene):
    first, second = add_raster(scene), add_raster(stripes.write_stripes(scene.with_name("other.tif")))
    assert dock.host.picker.currentLayer() is second
    iface.setActiveLayer(first)
    unmix()
    iface.setActiveLayer(groups()[0].findLayers()[0].layer())
    assert dock.host.picker.currentLayer() is first
    assert dock.host.picker.count() == 2


def test_unmix_in_the_context_menu_gives_a_group_that_explains_itself(dock, scene):
    add_raster(scene)
    menu = iface.layerTreeView().menuProvider().createContextMenu()
    next(action for action in menu.actions() if action.text() == "Unmix").trigger()
    result, (group,) = settle(), groups()
    assert layer_names(group) == [
        "Dominant material",
        "Top three composite",
        *result.names,
        "Residual (angle)",
    ]
    assert ticked(group) == ["Dominant material"]
    view = iface.layerTreeView()
    assert view.isExpanded(view.node2index(group)) and view.isExpanded(view.node2index(group.children()[0]))
    assert [row.partition(" · ")[0] for row in legend(group.children()[0])] == result.names
    assert sorted(legend(group.children()[1])) == sorted(result.names[:3])
    assert result.folder.parent.name == "Blind Unmixing" and Path.home() in result.folder.parents
    assert messages() == ""


def test_each_material_is_on_the_canvas_in_its_own_colour(dock, scene):
    result = unmix(scene)
    for row, endmember in enumerate(result.endmembers):
        pure = QgsPointXY(500_025 + 10 * stripes.FIRST_COLUMNS[row], 5_799_975)
        dock.results.table.clearSelection()
        assert canvas_colour(pure) == endmember.colour
        dock.results.table.selectRow(row)
        assert ticked(groups()[0]) == [endmember.name]
        drawn, own = (bytes.fromhex(colour[1:]) for colour in (canvas_colour(pure), endmember.colour))
        assert max(abs(a - b) for a, b in zip(drawn, own)) < 12


def test_ticking_a_layer_selects_its_material(dock, scene):
    result = unmix(scene)
    groups()[0].children()[4].setItemVisibilityChecked(True)
    turn_event_loop()
    assert dock.results.table.selected == (2,) and ticked(groups()[0]) == [result.names[2]]


def test_a_second_run_gets_its_own_folder_and_the_panel_follows_the_active_layer(dock, scene):
    first, second = unmix(scene), unmix()
    assert first.folder != second.folder
    assert [group.name() for group in groups()] == ["Materials of stripes (2)", "Materials of stripes"]
    assert [group.itemVisibilityChecked() for group in groups()] == [True, False]
    iface.setActiveLayer(groups()[1].findLayers()[0].layer())
    assert settle().folder == first.folder


def test_removing_the_group_clears_the_panel_and_keeps_the_files(dock, scene):
    result = unmix(scene)
    QgsProject.instance().layerTreeRoot().removeChildNode(groups()[0])
    wait_until(lambda: not dock.results.isVisible())
    assert (result.folder / "abundances.tif").exists()


def test_the_demo_offer_leads_to_a_result_and_leaves_gdal_as_it_was(dock):
    def gdal_state():
        names = ("GDAL_NUM_THREADS", "GDAL_CACHEMAX", "GDAL_PAM_ENABLED", "GTIFF_DIRECT_IO")
        return gdal.GetUseExceptions(), gdal.GetCacheMax(), [gdal.GetConfigOption(name) for name in names]

    before = gdal_state()
    wait_until(dock.scene.offer.isVisible)
    dock.scene.offer.linkActivated.emit("demo")
    settle()
    assert iface.activeLayer().bandCount() > 100 and iface.activeLayer().crs().isValid()
    assert len(unmix().endmembers) >= 4
    assert gdal_state() == before


@pytest.mark.parametrize("find", ["materials", "cover"])
def test_a_real_scene_fits_a_laptops_screen(dock, real, find):
    dock.settings.fields["find"].set(find)
    unmix(real("cover/amazon_tm.tif"))
    turn_event_loop()
    scroller, table = dock.widget(), dock.results.table
    assert iface.mainWindow().size().boundedTo(QSize(1366, 728)) == iface.mainWindow().size()
    assert not scroller.horizontalScrollBar().isVisible()
    assert not scroller.verticalScrollBar().isVisible()
    assert dock.results.spectra.plot.plotItem.vb.height() >= 160
    assert table.viewport().height() >= min(4, dock.results.count.spin.value()) * table.rowHeight(0)


def test_each_task_is_in_the_menu_by_its_name(dock):
    texts = " ".join(action.text() for action in dock.tasks.actions())
    tasks = ("blindly", "with a library", "from training areas", "Compare dates", "Get tables")
    assert [task for task in tasks if task not in texts] == []


def test_missing_scipy_gets_advice(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    qgis.utils.plugins["blindunmix"].open_dock()
    assert "python3-scipy" in messages()
