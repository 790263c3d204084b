import os
import subprocess
import sys

import numpy as np
import pytest

from blindunmix.plugin.qt import QtCore, QtGui, QtWidgets
from blindunmix.plugin.viewer import open_viewer
from blindunmix.plugin.widgets.results import table
from blindunmix.solver.errors import UnmixError
from support import stripes


def colour_at(window, row, column):
    return QtGui.QColor(*window.host.view.image.image[row, column].tolist())


def test_every_map_is_listed_and_drawn_in_the_materials_colours(with_result, window, settle):
    layers, result = window.host.layers, with_result.session.result
    titles = ["Scene", "Dominant material", "Top three composite", *result.names, "Residual (angle)"]
    assert [layers.item(row).text() for row in range(layers.count())] == titles
    assert [colour_at(window, 2, c).name() for c in stripes.FIRST_COLUMNS] == [
        e.colour for e in result.endmembers
    ]
    pictures = set()
    for row in range(layers.count()):
        layers.setCurrentRow(row)
        settle()
        pictures.add(window.host.view.image.image.tobytes())
    assert len(pictures) == len(titles)
    with_result.results.table.selectRow(1)
    settle()
    assert np.allclose(
        colour_at(window, 2, 20).getRgb(), QtGui.QColor(result.endmembers[1].colour).getRgb(), atol=10
    )


def test_zoom_goes_to_the_purest_pixel(with_result, window, settle):
    with_result.results.table.cellClicked.emit(3, table.ZOOM)
    settle()
    centre = window.host.view.box.viewRect().center()
    assert stripes.fractions()[3, int(centre.y()), int(centre.x())] == 1


def test_the_visible_extent_is_an_area(with_scene, window, settle):
    window.host.view.box.setAspectLocked(False)
    window.host.view.box.setRange(QtCore.QRectF(10, 0, 20, 25), padding=0)
    with_scene.settings.fields["area"].set("view")
    with_scene.scene.button.click()
    assert settle().pixels_mapped == 500


def test_a_file_that_is_no_scene_gets_a_sentence(window, settle, tmp_path):
    (tmp_path / "notes.txt").write_text("not a raster")
    window.open(str(tmp_path / "notes.txt"))
    settle()
    assert "notes.txt" in window.host.message.text()


def test_closing_in_mid_run_stops_the_run(with_scene, window, qtbot, monkeypatch, tmp_path):
    hold = stripes.Hold(monkeypatch)
    with_scene.scene.button.click()
    qtbot.waitUntil(hold.reached.is_set, timeout=60_000)
    window.close()
    assert hold.ended.is_set() and not (tmp_path / "results").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="the others always have a display")
def test_without_a_display_there_is_a_sentence(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(UnmixError, match="no display"):
        open_viewer(None)


@pytest.mark.skipif(sys.platform != "linux", reason="only there does Qt fail to find its platform")
def test_a_qt_that_cannot_open_a_window_gives_a_sentence_rather_than_an_abort(tmp_path):
    environment = {**os.environ, "QT_QPA_PLATFORM": "absent"}
    command = [sys.executable, "-m", "blindunmix", "view"]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=60, env=environment, cwd=tmp_path)
    assert ran.returncode == 2 and "cannot open a window" in ran.stderr and ran.stderr.count("\n") == 1


def test_without_pyqtgraph_there_is_a_sentence(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyqtgraph", None)
    with pytest.raises(UnmixError, match=r"\[viewer\]"):
        open_viewer(None)


def test_the_command_opens_a_result_and_exits_cleanly(home, tmp_path):
    script = f"""
import sys
from {QtWidgets.QWidget.__module__.partition(".")[0]} import QtCore, QtWidgets
from blindunmix.__main__ import main

def look():
    for window in application.topLevelWidgets():
        if hasattr(window, "dock") and window.dock.session.result:
            print(len(window.dock.results.spectra.plot.curves))
            timer.stop()
            window.close()

application = QtWidgets.QApplication([])
timer = QtCore.QTimer(timeout=look)
timer.start(50)
sys.exit(main())
"""
    command = [sys.executable, "-c", script, "view", str(home / "result")]
    environment = {**os.environ, "XDG_CONFIG_HOME": str(tmp_path)}
    ran = subprocess.run(command, capture_output=True, text=True, timeout=60, env=environment, cwd=tmp_path)
    assert (ran.returncode, ran.stdout.strip()) == (0, "4"), ran.stderr


def test_a_coarse_map_is_drawn_before_the_full_one(with_result, window, settle, monkeypatch):
    monkeypatch.setattr("blindunmix.solver.pipeline.coarse._MOST_PIXELS", 70)
    image, heights = window.host.view.image, []
    image.sigImageChanged.connect(lambda: heights.append(len(image.image)))
    with_result.results.count.spin.stepDown()
    settle()
    assert heights[0] < stripes.HEIGHT / 3
    assert heights[-1] == stripes.HEIGHT
