import csv
from dataclasses import replace

import numpy as np
import pytest

from blindunmix.plugin.qt import Qt, QtGui, QtWidgets
from blindunmix.plugin.widgets.results import edits, libraries, table
from blindunmix.solver.pipeline import count_of, revise
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import load_result
from blindunmix.solver.results.wording import made_of_text
from blindunmix.solver.spectra import Match
from support import stripes


def labels(result):
    return {e.name: e.colour for e in result.endmembers}


def rename(dock, row, name):
    dock.results.table.item(row, table.NAME).setText(name)


def choose(dock, row, start):
    dock.results.table.selectRow(row)
    dock.results.menu.aboutToShow.emit()
    next(action for action in dock.results.menu.actions() if start in action.text()).trigger()


def test_the_table_states_each_material(with_result):
    cells, truth = with_result.results.table, stripes.fractions().mean(axis=(1, 2))
    for row, endmember in enumerate(with_result.session.result.endmembers):
        assert cells.item(row, table.NAME).text() == endmember.name
        assert float(cells.item(row, table.SHARE).text().rstrip("%")) == pytest.approx(
            100 * truth[row], abs=2
        )
        assert float(cells.item(row, table.AREA).text().rstrip(" ha")) == pytest.approx(
            12 * truth[row], abs=0.2
        )
        assert (
            cells.item(row, table.COLOUR).icon().pixmap(8).toImage().pixelColor(4, 4).name()
            == endmember.colour
        )
    assert cells.isColumnHidden(table.MATCH)


def test_selecting_a_material_shows_its_map_and_the_other_way_round(with_result):
    layers, names = with_result.host.layers, with_result.session.result.names
    with_result.results.table.selectRow(2)
    assert layers.currentItem().text() == names[2]
    layers.setCurrentItem(layers.findItems(names[1], Qt.MatchFlag.MatchExactly)[0])
    assert with_result.results.table.selected == (1,)
    with_result.findChild(QtWidgets.QToolButton, "showAllButton").click()
    assert layers.currentItem().text() == "Dominant material"
    assert with_result.results.table.selected == ()


def test_renaming_and_recolouring_reach_the_files_and_make_no_copy(with_result, settle, monkeypatch, home):
    monkeypatch.setattr(QtWidgets.QColorDialog, "getColor", lambda *_: QtGui.QColor("#123456"))
    rename(with_result, 0, " Gypsum  crust ")
    choose(with_result, 1, "colour")  # while the first edit is still being written
    stored = load_result(settle().folder)
    assert (stored.names[0], stored.endmembers[1].colour) == ("Gypsum crust", "#123456")
    assert "Gypsum crust" in (stored.folder / "endmembers.csv").read_text(encoding="utf-8")
    assert with_result.results.table.selected == (1,)
    assert sorted(path.name for path in home.iterdir()) == ["result", "stripes.tif"]


def test_an_empty_name_is_no_edit(with_result, settle):
    before = with_result.session.result
    rename(with_result, 0, "  ")
    assert settle() is before
    assert with_result.results.table.item(0, table.NAME).text() == before.names[0]


def test_removing_remaps_and_undo_brings_it_back(with_result, settle):
    before = with_result.session.result
    choose(with_result, 3, "Remove")
    assert sorted(settle().names) == sorted(before.names[:3])
    assert read_map(with_result.session.result.folder / "abundances.tif").sum(axis=0) == pytest.approx(
        1, abs=1e-4
    )
    with_result.findChild(QtWidgets.QToolButton, "undoButton").click()
    assert labels(settle()) == labels(before)
    assert not with_result.session.can_undo


def test_stepping_the_count_down_and_up_restores_every_name_and_colour(with_result, settle):
    rename(with_result, 0, "Alum")
    before, spin = labels(settle()), with_result.results.count.spin
    spin.stepDown()
    assert len(settle().names) == 3
    assert labels(with_result.session.result).items() <= before.items()
    spin.stepUp()
    assert labels(settle()) == before


def test_a_step_that_would_drop_a_named_material_is_refused_and_the_count_stays_true(with_result, settle):
    for row, name in enumerate(stripes.NAMES):
        rename(with_result, row, name)
    settle()
    with_result.results.count.spin.stepDown()
    assert settle().names == stripes.NAMES
    assert with_result.results.count.spin.value() == 4
    assert "named" in with_result.host.message.text()


def test_the_count_is_that_of_the_table_after_an_edit(with_result, settle):
    choose(with_result, 3, "Remove")
    settle()
    assert with_result.results.count.spin.value() == 3
    with_result.results.count.spin.stepUp()
    assert len(settle().names) == 4


def test_the_count_goes_beyond_the_stored_fits(with_result, settle):
    beyond = max(with_result.session.result.alternatives) + 1
    with_result.results.count.spin.setValue(beyond)
    assert count_of(settle()) == beyond
    assert with_result.results.count.spin.minimum() == 2


def test_only_superseded_edits_that_nobody_touched_are_tidied_away(with_result, settle, home):
    for number in range(1, 6):
        with_result.results.count.spin.setValue(2 + number % 2)
        folder = settle().folder
        if number == 2:
            (folder / "my notes.txt").write_text("mine")
        elif number == 3:
            with_result.session.keep()
    names = ["result", "result-edit2", "result-edit3", "result-edit5", "stripes.tif"]
    assert sorted(path.name for path in home.iterdir()) == names


def test_a_library_names_the_materials_and_overlays_its_match(with_result, settle, tmp_path):
    rename(with_result, 3, "Mine")
    libraries.name_from(with_result.session, str(stripes.write_library(tmp_path / "library.csv")))
    assert settle().names == [*stripes.NAMES[:3], "Mine"]
    assert with_result.results.table.item(3, table.MATCH).text().endswith("° Dolomite")
    with_result.results.table.selectRow(1)
    assert with_result.results.spectra.plot.curves[-1].name == "Library: Borax"
    choose(with_result, 3, "Dolomite")
    assert settle().names == stripes.NAMES


def test_a_broken_library_changes_nothing(with_result, settle, tmp_path):
    before = with_result.session.result
    (tmp_path / "broken.sli").write_bytes(b"\0\1")
    libraries.name_from(with_result.session, str(tmp_path / "broken.sli"))
    assert settle() is before
    assert "broken.sli" in with_result.host.message.text()


def test_names_stay_text(with_result, settle):
    rename(with_result, 0, "<b>A & B</b>")
    settle()
    assert "&lt;b&gt;A &amp; B" in with_result.results.table.item(0, table.NAME).toolTip()
    assert "&lt;b&gt;A&nbsp;&amp;" in with_result.host.legend.text()


def test_another_scene_is_mapped_with_these_endmembers(with_result, window, settle, tmp_path):
    rename(with_result, 0, "Alum")
    first = settle()
    next(action for action in with_result.tasks.actions() if "another scene" in action.text()).trigger()
    window.open(str(stripes.write_stripes(tmp_path / "later.tif", stripes.cube()[:, :, ::-1])))
    settle()
    with_result.scene.button.click()
    second = settle()
    assert second.names == first.names and second.count is None
    mirrored = read_map(first.folder / "abundances.tif")[:, :, ::-1]
    assert np.allclose(read_map(second.folder / "abundances.tif"), mirrored, atol=1e-3)
    assert not with_result.results.count.spin.isVisible()
    assert with_result.results.count.caption.text() == "4 materials from result"


def test_endmembers_of_a_masked_area_map_the_whole_scene(with_scene, settle, tmp_path):
    mask = np.zeros((1, stripes.HEIGHT, stripes.WIDTH), np.float32)
    mask[:, :15] = 1
    with_scene.settings.fields["mask"].set(str(stripes.write_stripes(tmp_path / "mask.tif", mask)))
    with_scene.scene.button.click()
    part, offers = settle(), with_scene.results.notes.offers
    assert part.pixels_mapped == 600
    assert "whole scene" in offers.text()
    offers.linkActivated.emit("whole")
    assert settle().pixels_mapped == 1200
    assert "whole scene" not in offers.text()
    assert labels(with_scene.session.result) == labels(part)


def test_a_result_whose_scene_is_gone_can_be_renamed_but_not_remapped(
    with_result, settle, home, _unmixed_once
):
    record = home / "result" / "run.json"
    record.write_text(record.read_text().replace(_unmixed_once.name, "gone"))
    (home / "stripes.tif").unlink()
    with_result.session.open_result(record)
    settle()
    rename(with_result, 0, "Alum")
    renamed = settle()
    assert renamed.names[0] == "Alum"
    with_result.results.count.spin.stepDown()
    assert settle() is renamed and with_result.results.count.spin.value() == 4
    assert "stripes.tif" in with_result.host.message.text()


def test_mapping_the_whole_scene_is_undone_and_so_is_the_edit_before_it(with_scene, settle, tmp_path):
    mask = np.zeros((1, stripes.HEIGHT, stripes.WIDTH), np.float32)
    mask[:, :15] = 1
    with_scene.settings.fields["mask"].set(str(stripes.write_stripes(tmp_path / "mask.tif", mask)))
    with_scene.scene.button.click()
    first = settle()
    rename(with_scene, 0, "Alum")
    settle()
    with_scene.session.map_whole_scene()
    assert settle().pixels_mapped == 1200
    for name in ("Alum", first.names[0]):
        with_scene.session.undo()
        result = settle()
        assert result.names[0] == name and result.options.mask
        assert np.array_equal(np.isfinite(read_map(result.folder / "abundances.tif")[:1]), mask)


def test_a_name_that_is_taken_stays_with_its_material(with_result, settle):
    taken = with_result.session.result.names[1]
    rename(with_result, 0, taken)
    assert settle().names[:2] == [f"{taken} (2)", taken]


def test_the_table_is_copied_and_saved_with_names_as_text(with_result, settle, tmp_path):
    for row, name in enumerate(["=1+1", "3-4", 'Grün, "hell"']):
        rename(with_result, row, name)
    result = settle()
    with_result.results.save_table(tmp_path / "table.csv")
    with_result.results.copy_table()
    saved = list(csv.DictReader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines()))
    copied = csv.DictReader(QtWidgets.QApplication.clipboard().text().splitlines(), delimiter="\t")
    for rows in (saved, copied):
        assert [row["material"] for row in rows] == ["'=1+1", "'3-4", 'Grün, "hell"', result.names[3]]
    for row, endmember in zip(saved, result.endmembers):
        assert float(row["share_percent"]) == pytest.approx(100 * endmember.share, abs=1e-4)
        assert float(row["area_m2"]) == pytest.approx(endmember.area_m2)
    with_result.results.save_table(tmp_path / "missing" / "table.csv")
    assert "cannot be written" in with_result.host.message.text()


def test_a_match_shows_its_short_name_its_features_and_its_doubt(with_result, settle):
    first, panel = with_result.session.result.endmembers[0], with_result.results
    match = Match("Alunite GDS84 Na03 BECKa AREF", 12.0, first.spectrum, False, (1472.0, 2170.0))
    with_result.session.edit(edits.relabel(first, name="Alunite (guess)", named_by="guess", match=match))
    settle()
    name, cell = (panel.table.item(0, column) for column in (table.NAME, table.MATCH))
    assert cell.text() == "Alunite?" and f"{match.name} at 1472, 2170 nm" in cell.toolTip()
    assert name.font().italic() and cell.font().italic()
    panel.table.selectRow(0)
    assert panel.spectra.plot.headline.marks_nm == [1472, 2170] and not panel.grab().isNull()
    panel.table.selectRow(1)
    assert panel.spectra.plot.headline.marks_nm == []


def test_ground_that_fits_badly_can_be_zoomed_to_and_added(window, home, settle):
    values = stripes.cube()
    values[:, 14:17, 20:23] = np.linspace(0.7, 0.05, 50)[:, None, None] + values[:, :3, :3] / 100
    found = load_result(home / "result")
    found = replace(found, count=replace(found.count, unexplained=(15, 21)))
    stripes.write_stripes(home / "stripes.tif", values)
    window.open(str(revise(found, found.endmembers, home / "patched").folder))
    settle()
    panel = window.dock.results
    assert "fits badly" in panel.notes.offers.text()
    panel.notes.offers.linkActivated.emit("misfit")
    settle()
    fit = panel.spectra.pixel.fit
    assert (fit.row, fit.column, fit.explained) == (15, 21, False) and panel.spectra.pixel.isVisible()
    panel.spectra.pixel.add_button.click()
    assert settle().endmembers[-1].pure_pixels == 9
    assert "fits badly" not in panel.notes.offers.text()
    assert "mixture" not in window.dock.host.message.text()


def test_a_merge_that_was_renamed_and_recoloured_splits_into_its_members(with_result, settle):
    before = with_result.session.result
    with_result.session.edit(edits.merge(before.endmembers[2:]))
    whole = next(e for e in settle().endmembers if e.members)
    with_result.session.edit(edits.relabel(whole, name="Both", named_by="user", colour="#123456"))
    choose(with_result, settle().names.index("Both"), "Split")
    assert labels(settle()) == {**labels(before), before.names[2]: "#123456"}
    with_result.session.undo()
    assert "Both" in settle().names


def remark(cells, row):
    return cells.item(row, table.NAME).data(Qt.ItemDataRole.AccessibleDescriptionRole)


def test_the_material_in_doubt_is_marked(with_result):
    cells, endmembers = with_result.results.table, with_result.session.result.endmembers
    cells.show_endmembers(tuple(replace(e, doubtful=row == 2) for row, e in enumerate(endmembers)))
    assert [remark(cells, row) for row in range(4)] == ["", "", "in doubt", ""]


def test_a_cover_type_shows_its_picture_and_what_it_is_made_of(with_result, settle):
    with_result.results.count.answers["cover"].click()
    first, cells = settle().endmembers[0], with_result.results.table
    assert "%" in made_of_text(first)
    assert remark(cells, 0) == made_of_text(first)
    drawn = cells.item(0, table.PICTURE).icon().pixmap(160).toImage()
    assert drawn.pixelColor(0, 0) == QtGui.QImage.fromData(first.picture).pixelColor(0, 0)
    with_result.results.copy_table()
    rows = csv.DictReader(QtWidgets.QApplication.clipboard().text().splitlines(), delimiter="\t")
    assert next(rows)["made_of"] == made_of_text(first)


def test_a_scene_without_wavelengths_is_told_that_they_would_name_its_maps(window, settle, tmp_path):
    window.open(str(stripes.write_stripes(tmp_path / "bare.tif", wavelengths=False)))
    settle()
    window.dock.scene.button.click()
    settle()
    offers = window.dock.results.notes.offers
    assert "get names" in offers.text()
    offers.linkActivated.emit("wavelengths")
    assert window.dock.settings.fields["wavelengths"].isVisible()


def test_long_warnings_wait_whole_behind_a_link(with_result):
    notes, warnings = with_result.results.notes, tuple(f"{word} " * 30 for word in ("first", "second"))
    notes.show_result(replace(with_result.session.result, warnings=warnings))
    assert notes.warnings.text() == f"⚠ {warnings[0]}"
    notes.more.linkActivated.emit("more")
    assert warnings[1] in notes.warnings.text()


def test_a_row_that_was_folded_away_gets_the_height_of_the_others(with_result):
    cells, endmembers = with_result.results.table, with_result.session.result.endmembers
    cells.show_endmembers((*endmembers[:3], replace(endmembers[3], rare=True)))
    cells.show_endmembers(tuple(replace(e, made_of={"soil": 1.0}) for e in endmembers))
    assert cells.rowHeight(3) == cells.rowHeight(0)
