"""Whatever goes away in mid-run, QGIS lives on. Last in order, since it reloads the plugin."""

import pytest
import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QAction, QDockWidget
from qgis.utils import iface

from support.desktop import (
    add_raster,
    current_dock,
    groups,
    messages,
    settle,
    turn_event_loop,
    unmix,
    wait_until,
)
from support.stripes import Hold


@pytest.fixture
def hold(dock, scene, monkeypatch):
    add_raster(scene)
    QgsProject.instance().setPresetHomePath(str(scene.parent))
    hold = Hold(monkeypatch)
    dock.scene.button.click()
    wait_until(hold.reached.is_set)
    return hold


def test_the_run_outlives_its_layer(hold):
    QgsProject.instance().removeAllMapLayers()
    turn_event_loop()
    hold.release.set()
    assert len(settle().names) == 4 and len(groups()) == 1


def test_closing_the_project_stops_the_run(dock, hold, scene):
    QgsProject.instance().clear()
    wait_until(hold.ended.is_set)
    assert settle() is None and not groups() and messages() == ""
    assert dock.scene.button.isEnabled() and not dock.results.isVisible()
    assert [path.name for path in scene.parent.iterdir() if path.is_dir()] == []


def test_unloading_stops_the_run_and_leaves_nothing_behind(hold, scene):
    qgis.utils.unloadPlugin("blindunmix")
    assert hold.ended.is_set()
    turn_event_loop()
    assert iface.mainWindow().findChild(QDockWidget, "blindunmixDock") is None
    assert iface.mainWindow().findChild(QAction, "blindunmixAction") is None
    assert QgsApplication.processingRegistry().providerById("blindunmix") is None
    add_raster(scene)
    assert qgis.utils.loadPlugin("blindunmix") and qgis.utils.startPlugin("blindunmix")
    result = unmix()
    current_dock().results.spectra.inspect.click()
    qgis.utils.reloadPlugin("blindunmix")
    assert settle().folder == result.folder
