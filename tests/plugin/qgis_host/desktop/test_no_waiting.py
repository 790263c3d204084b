"""A coarse map comes first, and a newer step cancels an older one. The small scene stands for a large one."""

import threading

import pytest
from qgis.core import QgsPointXY, QgsProject

from blindunmix.plugin.qgis_host.layers.groups import is_coarse
from blindunmix.plugin.widgets.results import edits
from blindunmix.solver.pipeline import coarse, workflow
from support.desktop import add_raster, canvas_colour, groups, settle, unmix, wait_until


class Pause:
    """Holds each mapping after its coarse map, until it is released or cancelled."""

    def __init__(self, monkeypatch):
        self.release, self.results = threading.Event(), []
        monkeypatch.setattr(coarse, "_MOST_PIXELS", 70)
        monkeypatch.setattr(workflow, "show_coarse", self._show_and_wait)

    def _show_and_wait(self, thinned, result, arrange, on_coarse, tick):
        coarse.show_coarse(thinned, result, arrange, lambda r: (self.results.append(r), on_coarse(r)), tick)
        while not self.release.wait(0.01):
            tick(0)

    def until_shown(self, number):
        def is_shown():
            folders = [result.folder.as_posix() for result in self.results[number - 1 :]]
            return any(folder in layer.source() for folder in folders for layer in coarse_layers())

        wait_until(is_shown)
        return self.results[-1]


def coarse_layers():
    return list(filter(is_coarse, QgsProject.instance().mapLayers().values()))


@pytest.fixture
def pause(monkeypatch):
    pauses = []
    yield lambda: pauses.append(Pause(monkeypatch)) or pauses[0]
    pauses[0].release.set()


def test_a_coarse_map_is_on_the_canvas_until_the_full_one_replaces_it(dock, scene, pause):
    layer, held = add_raster(scene), pause()
    dock.scene.button.click()
    first = held.until_shown(1)
    assert canvas_colour(QgsPointXY(500_025, 5_799_975)) == first.endmembers[0].colour
    assert dock.host.picker.currentLayer() is layer
    assert dock.results.isVisible()
    QgsProject.instance().write(str(scene.with_name("project.qgs")))
    saved = QgsProject()
    saved.read(str(scene.with_name("project.qgs")))
    assert list(saved.mapLayers()) == saved.layerTreeRoot().findLayerIds() == [layer.id()]
    held.release.set()
    assert settle().names == first.names
    assert not coarse_layers()
    assert not first.folder.exists()


def test_a_newer_step_cancels_an_older_one_and_keeps_the_edits_before_it(dock, scene, pause):
    result, held = unmix(scene), pause()
    dock.session.edit(edits.relabel(result.endmembers[0], name="Potash", named_by="user"))
    dock.session.edit(edits.relabel(result.endmembers[1], colour="#123456"))
    dock.results.count.spin.setValue(2)
    held.until_shown(1)
    dock.results.count.spin.setValue(3)
    assert len(held.until_shown(2).names) == 3
    assert dock.results.count.spin.value() == 3
    held.release.set()
    stepped = settle()
    assert (len(stepped.names), stepped.names[0]) == (3, "Potash")
    assert "#123456" in [endmember.colour for endmember in stepped.endmembers]
    assert sorted(result.folder.parent.glob(f"*{result.folder.name}*")) == [result.folder, stepped.folder]


def test_a_step_overtakes_the_first_run(dock, scene, pause):
    add_raster(scene)
    held = pause()
    dock.scene.button.click()
    held.until_shown(1)
    dock.results.count.spin.setValue(3)
    held.until_shown(2)
    held.release.set()
    assert len(settle().names) == 3
    assert len(groups()) == 1


@pytest.mark.parametrize("way_back", ["switch", "cancel"])
def test_a_switch_that_is_taken_back_leaves_the_result_as_it_was(dock, scene, pause, way_back):
    result, held, answers = unmix(scene), pause(), dock.results.count.answers
    answers["cover"].click()
    held.until_shown(1)
    (answers["materials"] if way_back == "switch" else dock.scene.cancel).click()
    assert settle() is result
    assert answers["materials"].isChecked()
    assert dock.result_list.combo.currentText() == "Materials of stripes"
    assert not coarse_layers()
