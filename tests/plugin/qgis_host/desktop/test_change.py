from pathlib import Path

import processing
import pytest
from qgis.core import QgsPointXY, QgsProcessingException, QgsProject
from qgis.utils import iface

from blindunmix.plugin.qgis_host.tables.change_dialog import ChangeDialog
from blindunmix.plugin.qt import QAction
from blindunmix.solver.raster import Grid
from support import dates, stripes
from support.desktop import add_raster, groups, layer_names, reopen, settle, unmix, wait_for_tasks, wait_until

GRID = Grid(dates.SIZE, dates.SIZE, dates.NORTH_UP)


def open_dialog(dock):
    dock.findChild(QAction, "blindunmixChangeAction").trigger()
    return next(dialog for dialog in iface.mainWindow().findChildren(ChangeDialog) if dialog.isVisible())


def value(layer, column, row):
    return layer.dataProvider().sample(QgsPointXY(*GRID.to_map(column + 0.5, row + 0.5)), 1)[0]


def test_two_scenes_are_compared_from_the_dock_and_kept_beside_the_project(dock, tmp_path):
    dialog = open_dialog(dock)
    assert not dialog.button.isEnabled()
    dialog.close()
    for scene in reversed(dates.write_dates(tmp_path)[:2]):
        add_raster(Path(scene))
    settle()
    QgsProject.instance().write(str(tmp_path / "study.qgz"))
    dialog = open_dialog(dock)
    assert (dialog.before.currentText(), dialog.after.currentText()) == ("2020-06-01", "2024-06-01")
    dialog.button.click()
    wait_until(dialog.stop.isHidden)
    assert dialog.status.text().startswith("2.4 ha changed")
    assert "brought to the radiometry of 2020-06-01.tif" in dialog.status.text()
    assert dialog.change.folder.parent == tmp_path / "Blind Unmixing"
    dialog.close()
    settle()
    reopen(tmp_path / "study.qgz")
    assert [group.isVisible() for group in groups()] == [True, False, False]
    changed, *_, areas, flows = (node.layer() for node in groups()[0].findLayers())
    assert (value(changed, 40, 15), value(changed, 5, 50)) == (1, 0)
    assert max(row["gained_m2"] for row in areas.getFeatures()) == pytest.approx(24_000, rel=0.03)
    assert sum(row["area_m2"] for row in flows.getFeatures()) == pytest.approx(24_000, rel=0.03)


def test_a_comparison_that_is_cancelled_or_refused_says_so_and_leaves_nothing(dock, tmp_path):
    earlier = dates.write_dates(tmp_path)[0]
    far = dates.write(tmp_path / "far.tif", dates.cube(dates.fractions()), (600_000, 10, 0, 5e6, 0, -10))
    for scene in (earlier, far):
        add_raster(Path(scene))
    settle()
    QgsProject.instance().write(str(tmp_path / "study.qgz"))
    dialog = open_dialog(dock)
    dialog.button.click()
    wait_until(dialog.stop.isHidden)
    assert "do not overlap" in dialog.status.text()
    add_raster(tmp_path / "2024-06-01.tif")
    wait_until(lambda: dialog.after.count() == 3)
    dialog.after.setCurrentText("2024-06-01")
    dialog.button.click()
    dialog.stop.click()
    wait_for_tasks()
    assert dialog.status.text() == "Cancelled."
    assert not (tmp_path / "Blind Unmixing").exists()
    dialog.close()


def test_two_results_are_offered_and_their_difference_is_drawn_on_one_scale(dock, scene, tmp_path):
    before = unmix(scene)
    later = stripes.write_stripes(tmp_path / "later.tif", stripes.cube()[:, :, ::-1])
    after = str(tmp_path / "after")
    values = {"INPUT": str(later), "USE_ENDMEMBERS": str(before.folder / "run.json"), "OUTPUT": after}
    processing.runAndLoadResults("blindunmix:mapknown", values)
    wait_until(lambda: len(groups()) == 2 and settle().folder == Path(after))
    dialog = open_dialog(dock)
    assert (dialog.before.currentData(), dialog.after.currentData()) == (str(before.folder), after)
    dialog.close()

    values = {"BEFORE": str(before.folder), "AFTER": after, "OUTPUT": str(tmp_path / "change")}
    outputs = processing.runAndLoadResults("blindunmix:change", values)
    wait_until(lambda: len(groups()) == 3)
    assert all(Path(outputs[name]).is_file() for name in ("TABLE", "CHANGED", "FROM_TO", "REPORT"))
    maps = [f"Change in {name}" for name in before.names]
    assert layer_names(groups()[0]) == ["Changed ground", *maps, "Area gained and lost", "What became what"]
    assert [group.isVisible() for group in groups()] == [True, False, False]
    layer = groups()[0].findLayers()[1].layer()
    lost, gained, shade = value(layer, 2, 2), value(layer, 38, 2), layer.renderer().shader().shade
    assert (lost, gained) == pytest.approx((-1, 1), abs=0.03)
    assert shade(0)[1:4] == (247, 247, 247)
    assert [shade(step)[1] > shade(step)[3] for step in (lost, gained)] == [True, False]
    with pytest.raises(QgsProcessingException, match="open in this project"):
        processing.run("blindunmix:change", {**values, "OVERWRITE": True})
