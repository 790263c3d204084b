"""Several results in one project: the dock describes the one that the canvas shows."""

from dataclasses import replace

import pytest
from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QLineEdit
from qgis.utils import iface

from blindunmix.plugin.widgets.results import edits
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import revise, run
from blindunmix.solver.results import load_result
from support import stripes
from support.desktop import (
    add_raster,
    canvas_colour,
    choose_result,
    command,
    groups,
    layer_called,
    layer_names,
    messages,
    rename,
    reopen,
    settle,
    step_to,
    ticked,
    unmix,
)

IN_FIRST_STRIPE = QgsPointXY(500_025, 5_799_975)
FIRST, SECOND = "Materials of stripes", "Materials of stripes (2)"
RED, BLUE = "#cc0000", "#0000cc"


def add_result(dock, scene, colour, rare=0):
    """Of known spectra, with the first in this colour and the last few as rare finds."""
    library, folder = stripes.write_library(scene.with_name("library.csv")), scene.with_name(colour[1:])
    found = run([str(scene)], folder, Options(use_endmembers=str(library)))
    first, *others = (replace(e, rare=index >= 4 - rare) for index, e in enumerate(found.endmembers))
    dock.session.open_result(
        revise(found, [replace(first, colour=colour), *others], f"{folder}-edit1").folder
    )
    return settle()


@pytest.fixture
def two(dock, scene):
    add_raster(scene)
    return add_result(dock, scene, RED), add_result(dock, scene, BLUE)


def titles(dock):
    return [dock.result_list.combo.itemText(row) for row in range(dock.result_list.combo.count())]


def ask(dock, words):
    command(dock.result_list.button.menu(), words)
    return dock.result_list.findChild(QDialog)


def test_choosing_a_result_shows_it_on_the_canvas(two, dock):
    assert titles(dock) == [SECOND, FIRST]
    for title, result, colour in ((FIRST, two[0], RED), (SECOND, two[1], BLUE)):
        assert choose_result(dock, title).folder == result.folder
        assert canvas_colour(IN_FIRST_STRIPE) == colour


def test_the_dock_follows_the_result_that_the_user_ticks_or_uncovers(two, dock):
    groups()[1].setItemVisibilityChecked(True)
    assert settle().folder == two[1].folder
    groups()[0].setItemVisibilityChecked(False)
    assert settle().folder == two[0].folder
    groups()[0].setItemVisibilityChecked(True)
    assert settle().folder == two[1].folder
    assert dock.result_list.combo.currentText() == SECOND


def test_selecting_a_material_uncovers_its_map_but_leaves_a_translucent_layer(dock, scene):
    add_raster(scene)
    add_result(dock, scene, RED)
    nodes = []
    for name, opacity in (("reference", 1), ("shading", 0.5)):
        iface.setActiveLayer(layer_called("Alum"))  # so that it is added above the group
        layer = add_raster(stripes.write_stripes(scene.with_name(f"{name}.tif"), stripes.fractions()))
        layer.setOpacity(opacity)
        settle()
        nodes.append(QgsProject.instance().layerTreeRoot().findLayer(layer))
    assert [node.isVisible() for node in nodes] == [True, True]
    dock.results.table.selectRow(1)
    assert [node.isVisible() for node in nodes] == [False, True]


def test_undo_survives_a_look_at_another_result(two, dock):
    dock.session.edit(edits.remove(two[1].endmembers[3:]))
    settle()
    rename(dock, 0, "Potash")
    choose_result(dock, FIRST)
    assert not dock.session.can_undo
    choose_result(dock, SECOND)
    for names in (stripes.NAMES[:3], stripes.NAMES):
        dock.session.undo()
        assert settle().names == names


def test_a_result_is_renamed_with_its_group_and_keeps_the_name(two, dock, scene):
    dialog = ask(dock, "Rename")
    dialog.findChild(QLineEdit).setText("<b>June</b>")
    dialog.accept()
    assert groups()[0].name() == "<b>June</b>"
    groups()[1].setName("May")
    reopen(scene.with_name("project.qgz"))
    assert titles(dock) == ["<b>June</b>", "May"]


@pytest.mark.parametrize("files_too", [False, True])
def test_a_result_is_deleted_and_the_next_is_shown(two, dock, scene, files_too):
    dialog = ask(dock, "Delete")
    dialog.findChild(QCheckBox).setChecked(files_too)
    dialog.accept()
    assert settle().folder == two[0].folder
    assert [group.name() for group in groups()] == titles(dock) == [FIRST]
    assert canvas_colour(IN_FIRST_STRIPE) == RED
    assert [folder.exists() for folder in (two[1].folder, scene.with_name(BLUE[1:]))] == [not files_too] * 2


def test_a_folder_with_a_file_of_the_users_is_not_deleted(two, dock):
    (two[1].folder / "notes.txt").write_text("mine")
    dock.result_list.delete(two[1], [two[1].folder])
    settle()
    assert load_result(two[1].folder).names == stripes.NAMES
    assert "was not deleted" in messages()


def test_selecting_a_material_whose_layer_was_deleted_brings_the_layer_back(dock, scene):
    add_result(dock, scene, RED)
    names = layer_names(groups()[0])
    QgsProject.instance().removeMapLayer(layer_called("Borax"))
    settle()
    dock.results.table.selectRow(1)
    assert layer_names(groups()[0]) == names
    assert ticked(groups()[0]) == ["Borax"]


def test_a_name_given_after_the_project_was_saved_reaches_its_layers(dock, scene):
    add_result(dock, scene, RED)
    QgsProject.instance().write(str(scene.with_name("project.qgz")))
    rename(dock, 0, "Potash")
    QgsProject.instance().setDirty(False)
    iface.addProject(str(scene.with_name("project.qgz")))
    settle()
    assert layer_names(groups()[0])[2] == "Potash"
    assert "replaced" not in messages()


def test_rare_finds_are_folded_away_until_one_is_chosen(dock, scene):
    add_result(dock, scene, RED, rare=2)
    table, (group,) = dock.results.table, groups()
    (fold,) = group.findGroups()
    assert layer_names(group)[2:] == ["Alum", "Borax", "Rare finds", "Residual (angle)"]
    assert layer_names(fold) == ["Chalk", "Dolomite"]
    assert not fold.isExpanded()
    assert [table.isRowHidden(row) for row in range(4)] == [False, False, True, True]
    assert dock.results.rare.text() == "2 rare finds"
    fold.children()[1].setItemVisibilityChecked(True)
    settle()
    assert (ticked(group), ticked(fold)) == (["Rare finds"], ["Dolomite"])
    assert table.selected == (3,)
    assert not table.isRowHidden(3)
    table.selectRow(0)
    assert (ticked(group), ticked(fold)) == (["Alum"], [])


def test_the_fold_of_rare_finds_goes_and_comes_back_with_them(dock, scene):
    result = add_result(dock, scene, RED, rare=1)
    layer, names = layer_called("Dolomite"), layer_names(groups()[0])
    dock.session.edit(edits.remove(result.endmembers[3:]))
    settle()
    assert not groups()[0].findGroups()
    dock.session.undo()
    settle()
    assert layer_names(groups()[0]) == names
    assert [node.layer() for node in groups()[0].findGroups()[0].children()] == [layer]


def test_the_switch_gives_cover_and_each_answer_keeps_its_edits(dock, scene):
    unmix(scene)
    materials, answers = rename(dock, 0, "Alum"), dock.results.count.answers
    answers["cover"].click()
    assert settle().options.find == "cover"
    cover = rename(dock, 0, "Salt flat")
    for find, result, visible in (("materials", materials, [False, True]), ("cover", cover, [True, False])):
        answers[find].click()
        assert (settle().folder, settle().names) == (result.folder, result.names)
        assert [group.isVisible() for group in groups()] == visible
    assert titles(dock) == ["Cover of stripes", FIRST]
    reopen(scene.with_name("project.qgz"))
    answers["materials"].click()
    assert settle().folder == materials.folder
    assert len(step_to(dock, 3).names) == 3
