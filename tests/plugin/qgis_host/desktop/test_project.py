"""Edits reach the layers, and a project brings everything back."""

import shutil

import pytest
from qgis.core import QgsPointXY, QgsProject, QgsRasterLayer
from qgis.utils import iface

from blindunmix.plugin.widgets.results import edits, libraries
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import run
from support import stripes
from support.desktop import (
    add_raster,
    canvas_colour,
    groups,
    layer_names,
    legend,
    messages,
    rename,
    settle,
    step_to,
    ticked,
    unmix,
)


def test_an_edit_keeps_the_users_group_and_the_map_that_is_shown(dock, scene):
    first = unmix(scene)
    (group,) = groups()
    group.setName("Mine")
    group.addLayer(QgsProject.instance().addMapLayer(QgsRasterLayer(str(scene), "kept"), False))
    dock.results.table.selectRow(1)
    dock.session.edit(edits.relabel(first.endmembers[0], colour="#123456"))
    dock.session.edit(edits.remove([first.endmembers[3]]))
    settle()
    assert [each.name() for each in groups()] == ["Mine"] and ticked(group) == [first.names[1]]
    assert layer_names(group)[2:] == [*first.names[:3], "Residual (angle)", "kept"]
    dock.results.table.clearSelection()
    assert canvas_colour(QgsPointXY(500_025, 5_799_975)) == "#123456"


def test_the_count_control_and_a_library_change_the_layers(dock, scene):
    unmix(scene)
    libraries.name_from(dock.session, str(stripes.write_library(scene.with_name("library.csv"))))
    settle()
    dock.results.count.spin.stepDown()
    assert len(settle().names) == len(layer_names(groups()[0])) - 3 == 3
    dock.results.count.spin.stepUp()
    settle()
    assert sorted(layer_names(groups()[0])[2:6]) == stripes.NAMES


def test_an_edit_that_a_saved_project_refers_to_is_kept(dock, scene):
    unmix(scene)
    saved = step_to(dock, 3)
    QgsProject.instance().write(str(scene.with_name("project.qgz")))
    passing, last = step_to(dock, 2), step_to(dock, 4)
    assert [result.folder.exists() for result in (saved, passing, last)] == [True, False, True]


def test_a_map_that_the_user_duplicated_survives_the_next_edit(dock, scene):
    unmix(scene)
    rename(dock, 0, "First")
    first = step_to(dock, 3)
    iface.setActiveLayer(groups()[0].children()[2].layer())
    iface.actionDuplicateLayer().trigger()
    step_to(dock, 4)
    rename(dock, 0, "Second")
    assert {"First copy", "Second"} <= set(layer_names(groups()[0])) and first.folder.exists()


def test_a_project_that_moves_with_its_results_restores_layers_styles_and_panel(dock, scene, tmp_path):
    add_raster(scene)
    QgsProject.instance().write(str(scene.with_name("project.qgz")))
    unmix()
    shown = rename(dock, 1, "Borax")
    unmix()  # a later result that is not the one in the panel
    QgsProject.instance().layerTreeRoot().children()[0].setItemVisibilityChecked(False)
    iface.setActiveLayer(groups()[1].findLayers()[0].layer())
    settle()
    dock.results.table.selectRow(1)
    dock.results.spectra.view.setCurrentIndex(2)
    colour, composite = canvas_colour(QgsPointXY(500_205, 5_799_975)), legend(groups()[1].children()[1])
    QgsProject.instance().write()
    iface.newProject()
    assert settle() is None
    dock.results.spectra.view.setCurrentIndex(0)
    dock.hide()

    moved = shutil.move(scene.parent, tmp_path / "elsewhere")
    iface.addProject(str(moved / "project.qgz"))
    result = settle()
    assert result.folder == moved / "Blind Unmixing" / shown.folder.name and result.names == shown.names
    assert (
        dock.isVisible()
        and dock.results.table.selected == (1,)
        and dock.results.spectra.view.currentIndex() == 2
    )
    assert canvas_colour(QgsPointXY(500_205, 5_799_975)) == colour
    assert legend(groups()[1].children()[1]) == composite
    assert not QgsProject.instance().isDirty()
    dock.results.count.spin.stepDown()  # this needs the scene, which has moved too
    assert len(settle().names) == 3 and len(groups()) == 2


@pytest.mark.parametrize("state", ['{"version": 99, "layer": []}', "not json"])
def test_a_panel_state_that_is_not_understood_still_opens_the_result(dock, scene, state):
    folder, path = unmix(scene).folder, scene.with_name("project.qgs")
    QgsProject.instance().write(str(path))
    head, _, rest = path.read_text("utf-8").partition('<panel type="QString">')
    assert rest.startswith('{"version": 1')
    path.write_text(f'{head}<panel type="QString">{state}{rest[rest.index("</panel>") :]}', "utf-8")
    iface.addProject(str(path))
    assert settle().folder == folder


def test_open_result_loads_the_command_lines_folder_once(dock, scene, tmp_path):
    written = run([str(scene)], tmp_path / "from the shell", Options())
    for _ in range(2):
        dock.session.open_result(written.folder)
        assert settle().names == written.names == layer_names(groups()[0])[2:-1]
    assert len(groups()) == 1
    assert canvas_colour(QgsPointXY(500_025, 5_799_975)) == written.endmembers[0].colour
    dock.session.open_result(scene.parent)
    assert settle().folder == written.folder and "has no run.json" in messages()
