import numpy as np
import pytest

from blindunmix.plugin.qt import Qt, QtWidgets
from blindunmix.solver.raster import read_map
from support import stripes


def test_the_first_view_is_a_scene_a_button_and_the_demo_offer(window):
    dock = window.findChild(QtWidgets.QDockWidget, "blindunmixDock")
    buttons = [b.text() for b in dock.findChildren(QtWidgets.QAbstractButton) if b.isVisible() and b.text()]
    assert sorted(buttons) == ["Advanced", "Open", "Tasks", "Unmix"]
    assert dock.scene.offer.isVisible()
    assert not dock.findChild(QtWidgets.QWidget, "spectraPlot").isVisible()


def test_a_line_says_what_was_understood(with_scene, qtbot):
    line = with_scene.scene.understood
    qtbot.waitUntil(
        lambda: line.text() == "40 × 30 pixels, 50 bands (48 usable), 410-2370 nm", timeout=60_000
    )
    assert "25-26" in line.toolTip()
    with_scene.settings.fields["bands"].set("1-10")
    qtbot.waitUntil(lambda: "(10 usable)" in line.text(), timeout=60_000)


def test_one_click_unmixes_into_a_new_folder_and_says_where(with_scene, qtbot, settle, tmp_path):
    qtbot.mouseClick(with_scene.findChild(QtWidgets.QPushButton, "unmixButton"), Qt.MouseButton.LeftButton)
    first = settle()
    assert np.abs(read_map(first.folder / "abundances.tif") - stripes.fractions()).mean() < 0.02
    assert first.folder.parent == tmp_path / "results"
    assert first.folder.name in with_scene.result_list.combo.toolTip()
    with_scene.scene.button.click()
    assert settle().folder != first.folder
    assert (first.folder / "run.json").exists()


def test_the_spectra_appear_before_the_maps(with_scene, qtbot, settle, monkeypatch):
    hold = stripes.Hold(monkeypatch)
    with_scene.scene.button.click()
    qtbot.waitUntil(with_scene.results.spectra.plot.isVisible, timeout=60_000)
    assert len(with_scene.results.spectra.plot.curves) == 4
    assert with_scene.session.result is None
    assert with_scene.scene.progress.text().startswith("Finding the materials")
    assert not with_scene.scene.button.isEnabled() and not with_scene.results.table.isEnabled()
    hold.release.set()
    assert settle() and with_scene.results.table.isEnabled()


def test_cancel_writes_nothing_and_brings_the_earlier_result_back(
    with_result, qtbot, settle, monkeypatch, tmp_path
):
    before, hold = with_result.session.result, stripes.Hold(monkeypatch)
    with_result.settings.fields["endmembers"].set("2")
    with_result.scene.button.click()
    qtbot.waitUntil(
        lambda: hold.reached.is_set() and with_result.results.table.rowCount() == 2, timeout=60_000
    )
    with_result.scene.cancel.click()
    assert settle() is before
    assert with_result.results.table.rowCount() == 4
    assert sorted(path.name for path in tmp_path.iterdir() if path.is_dir()) == ["home"]
    assert with_result.scene.button.isEnabled() and not with_result.host.message.isVisible()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"bands": "many"}, "not a list of ranges"),
        ({"endmembers": "9", "max_endmembers": "3"}, "more than the maximum"),
        ({"method": "paper", "delta": "big"}, "must be a number"),
        ({"use_endmembers": "missing.sli"}, "does not exist"),
    ],
)
def test_an_impossible_setting_gets_a_sentence(with_scene, settle, settings, words):
    for name, value in settings.items():
        with_scene.settings.fields[name].set(value)
    with_scene.scene.button.click()
    assert settle() is None
    assert words in with_scene.host.message.text()
    assert with_scene.scene.button.isEnabled()


def test_unmix_without_a_scene_says_what_to_do(window):
    window.dock.scene.button.click()
    assert "demo scene" in window.host.message.text()


def test_the_demo_offer_opens_the_demo_scene(window, settle, qtbot):
    window.dock.scene.offer.linkActivated.emit("demo")
    settle()
    assert window.host.picker.currentText() == "Demo scene"
    qtbot.waitUntil(lambda: " nm" in window.dock.scene.understood.text(), timeout=60_000)
    assert not window.dock.scene.offer.isVisible()


def test_a_container_asks_for_its_variable(window, settle, tmp_path, monkeypatch):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "two.h5", "w") as file:
        file["first"] = file["second"] = np.nan_to_num(stripes.cube())
    offered = []

    def answer(parent, title, question, variables, *rest):
        offered.extend(variables)
        return variables[-1], True

    monkeypatch.setattr(QtWidgets.QInputDialog, "getItem", answer)
    window.open(str(tmp_path / "two.h5"))
    settle()
    assert {"first", "second"} <= set(offered)
    assert window.host.source().variable == offered[-1]
