"""All that appears with a result."""

from __future__ import annotations

from functools import partial
from html import escape
from pathlib import Path

from ....solver.errors import UnmixError
from ....solver.naming import ranked_matches, short_name
from ....solver.raster.validity.clouds import CAUSES
from ....solver.results import Endmember, Result
from ....solver.results.model import REPORT
from ....solver.spectra import Match
from ...maps import OVERVIEW, endmember_key, percent
from ...messages import without_flags
from ...qt import Qt, QtGui, QtWidgets, tr
from ...worker import Runner
from ..parts import (
    add_command,
    fill,
    link_label,
    menu_button,
    open_outside,
    plain_label,
    row,
    tip,
    tool_button,
)
from ..plots.export import ask_where_to_save
from ..plots.spectra_panel import SpectraPanel
from ..scene.settings_panel import SettingsPanel
from ..session import Session, is_partial
from . import edits, table, table_text
from .count import CountControl


class ResultPanel(QtWidgets.QWidget):
    def __init__(self, session: Session, settings: SettingsPanel) -> None:
        super().__init__()
        self._session, self._host = session, session.host
        self._result: Result | None = None
        self._map = OVERVIEW
        self._ranked: list[list[Match]] = []
        self._ranker = Runner(self)
        self.count = CountControl()
        doubt = tr('Some ground still fits badly. <a href="zoom">Zoom to it</a>')
        self.unexplained = link_label(doubt, lambda _: self._zoom_to_unexplained())
        self.unexplained.setToolTip(tip(tr("It may be one more material, which you can then add.")))
        self.spectra = SpectraPanel(session, settings)
        self.table = table.EndmemberTable()
        self.warnings = plain_label()
        hint = tr("Show every material: the dominant-material map and all the spectra.")
        self._show_all = tool_button(
            "showAllButton", tr("Show all"), hint, lambda: self._host.show_map(OVERVIEW)
        )
        self._edit = menu_button("editButton", tr("Edit"), tr("Change, merge or add materials."), {})
        self._undo = tool_button("undoButton", tr("Undo"), tr("Take back the last change."), session.undo)
        hint = tr("Map the whole scene with the endmembers that were found in the area.")
        self._whole = tool_button("wholeSceneButton", tr("Map whole scene"), hint, session.map_whole_scene)
        scope = plain_label(tr("These figures are for a part of the scene."))
        self._partial = row(scope, self._whole, grow=scope)
        hint = tr("Open the maps, spectra and settings as one web page.")
        self._report = tool_button("reportButton", tr("Report"), hint, lambda: self._open(REPORT))
        self.where = link_label("", lambda _: self._open(""))
        self.where.setObjectName("folderLabel")
        self.where.setWordWrap(False)
        copies = {
            tr("Copy the table"): self.copy_table,
            tr("Save the table as CSV…"): self._choose_table_file,
        }
        self.tables = menu_button("tablesButton", tr("Tables"), tr("Get the answers as tables."), copies)
        self.tables.menu().addSeparator()
        self.tables.menu().addActions(self._host.table_actions(lambda: session.result, self))
        self.heading = plain_label()
        self.heading.setObjectName("resultHeading")
        buttons = row(self._show_all, self._edit, self._undo, None, self.tables, self._report)
        parts = (
            self.heading,
            self.count,
            self.unexplained,
            self.spectra,
            self.table,
            self._partial,
            buttons,
            self.warnings,
            self.where,
        )
        fill(QtWidgets.QVBoxLayout(self), *parts, grow=self.spectra)
        self.hide()

        self.menu = self._edit.menu()
        self.menu.aboutToShow.connect(self._fill_menu)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.table.customContextMenuRequested.connect(lambda _: self.menu.popup(QtGui.QCursor.pos()))
        self.table.itemSelectionChanged.connect(self._on_selection)
        self.table.cellClicked.connect(self._on_click)
        self.table.renamed.connect(lambda index, name: self._relabel(index, name=name, named_by="user"))
        self.table.copied.connect(self.copy_table)
        self._host.source_changed.connect(self._follow_scene)
        self.count.chosen.connect(lambda count: session.edit(edits.set_count(count)))
        self._host.map_shown.connect(self._on_map_shown)
        session.displayed.connect(self._show_result)
        session.busy_changed.connect(self._enable)

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        super().resizeEvent(event)
        self._say_where()

    def copy_table(self) -> None:
        if self._session.result:
            QtWidgets.QApplication.clipboard().setText(table_text.for_clipboard(self._session.result))

    def save_table(self, path: Path) -> None:
        try:
            if self._session.result:
                table_text.save_csv(self._session.result, path)
                self._host.report(tr("Saved the table as {}.").format(path), "info")
        except UnmixError as error:
            self._session.report(error)

    def _choose_table_file(self) -> None:
        result = self._session.result
        if result and (path := ask_where_to_save(self, tr("Save the table"), result, "materials", "csv")):
            self.save_table(path)

    def _show_result(self, result: Result | None) -> None:
        self._result, self._ranked = None, []  # deaf to the table while it is refilled
        self._ranker.abandon()
        if result:
            self.count.show_result(result)
            self.unexplained.setVisible(_unexplained(result) is not None)
            if len(self.table.selected) > 1:
                self.table.clearSelection()
            self.table.show_endmembers(result.endmembers)
            self._select_shown(len(result.endmembers) if result is self._session.result else 0)
            lines = [*_clouded(result), *(f"⚠ {without_flags(text)}" for text in result.warnings)]
            self.warnings.setText("\n".join(lines))
            self.warnings.setVisible(bool(lines))
            self._partial.setVisible(is_partial(result))
            if result.options.library:
                self._ranker.start(lambda job: _ranked(result), self._on_ranked)
        self._result = result
        self.spectra.show_result(result, self.table.selected)
        self._say_where()
        self._enable()
        self._follow_scene()

    def _follow_scene(self) -> None:
        """A result stands only under the name of its own scene."""
        result = self._result
        shown = result is not None and self._host.is_chosen(result)
        self.heading.setText(tr("Materials of {}").format(result.scene_name) if result else "")
        self.heading.setVisible(not self._host.picker.currentText())
        self.setVisible(shown)
        if not shown:
            self.spectra.inspect.setChecked(False)

    def _say_where(self) -> None:
        if self._result is None or self._result is not self._session.result:
            self.where.setText(tr("The maps are being written…"))
            return
        folder = str(self._result.folder)
        room = self.width() - self.fontMetrics().horizontalAdvance(tr("Saved in   "))
        short = self.fontMetrics().elidedText(folder, Qt.TextElideMode.ElideLeft, room)
        self.where.setText(tr("Saved in {}").format(f'<a href="folder">{escape(short)}</a>'))
        self.where.setToolTip(tip(folder))

    def _enable(self) -> None:
        session = self._session
        for control in (self.count, self.unexplained, self.table, self.spectra.library, self._edit):
            control.setEnabled(session.takes_edits)
        for control in (self._whole, self.tables, self._report):
            control.setEnabled(not session.busy)
        self._undo.setEnabled(session.can_undo)
        self._show_all.setEnabled(self._map != OVERVIEW and session.takes_edits)

    def _on_map_shown(self, key: str) -> None:
        self._map = key
        if self._result and not self._session.busy:
            result, self._result = self._result, None
            self._select_shown(len(result.endmembers))
            self._result = result
            self.spectra.show_result(result, self.table.selected)
            self._enable()

    def _select_shown(self, count: int) -> None:
        index = next((i for i in range(count) if endmember_key(i) == self._map), None)
        if index is None:
            self.table.clearSelection()
        elif index not in self.table.selected:
            self.table.selectRow(index)

    def _on_selection(self) -> None:
        if self._result:
            selected = self.table.selected
            self.spectra.show_result(self._result, selected)
            self._host.show_map(endmember_key(selected[-1]) if selected else OVERVIEW)

    def _on_click(self, index: int, column: int) -> None:
        if column == table.COLOUR:
            self._recolour(index)
        elif column == table.ZOOM:
            self._zoom(index)

    def _on_ranked(self, ranked: list[list[Match]]) -> None:
        self._ranked = ranked

    def _fill_menu(self) -> None:
        self.menu.clear()
        rows = self.table.selected if self._result else ()
        chosen, edit = [self._endmember(index) for index in rows], self._session.edit
        if len(rows) == 1:
            (index,) = rows
            add_command(
                self.menu, tr("Rename"), lambda: self.table.editItem(self.table.item(index, table.NAME))
            )
            add_command(self.menu, tr("Change the colour…"), lambda: self._recolour(index))
            add_command(self.menu, tr("Zoom to the purest pixel"), lambda: self._zoom(index))
            if chosen[0].members:
                add_command(self.menu, tr("Split"), lambda: edit(edits.split_up(chosen[0])))
        if not rows:
            add_command(self.menu, tr("Select a material in the table to change it"), lambda: None, False)
        else:
            label = tr("Merge") if len(rows) > 1 else tr("Merge (Ctrl-click another first)")
            add_command(self.menu, label, lambda: self._merge(rows), len(rows) > 1)
            add_command(
                self.menu, tr("Remove"), lambda: edit(edits.remove(chosen)), len(rows) < self.table.rowCount()
            )
        self.menu.addSeparator()
        add_command(
            self.menu, tr("Add a material from a pixel"), lambda: self.spectra.inspect.setChecked(True)
        )
        for label, command in self._host.additions().items():
            add_command(self.menu, label, command)
        if len(rows) == 1:
            self._offer_matches(rows[0])

    def _merge(self, rows: tuple[int, ...]) -> None:
        """The largest one's layer becomes the whole's, so the whole is then shown with its members."""
        chosen = {index: self._endmember(index) for index in rows}
        self._host.show_map(endmember_key(max(rows, key=lambda index: chosen[index].share or 0)))
        self._session.edit(edits.merge(list(chosen.values())))

    def _offer_matches(self, index: int) -> None:
        if self._ranked and self._ranked[index]:
            self.menu.addSection(tr("Name after a match"))
            for match in self._ranked[index]:
                take = partial(
                    self._relabel, index, name=short_name(match.name), named_by="user", match=match
                )
                add_command(self.menu, table.match_text(match), take)

    def _endmember(self, index: int) -> Endmember:
        return (self._result.endmembers if self._result else ())[index]

    def _relabel(self, index: int, **labels: object) -> None:
        self._session.edit(edits.relabel(self._endmember(index), **labels))

    def _recolour(self, index: int) -> None:
        endmember = self._endmember(index)
        colour = QtWidgets.QColorDialog.getColor(QtGui.QColor(endmember.colour), self, endmember.name)
        if colour.isValid() and colour.name() != endmember.colour:
            self._session.edit(edits.relabel(endmember, colour=colour.name()))

    def _zoom(self, index: int) -> None:
        if pixel := self._endmember(index).purest_pixel:
            self._zoom_to(pixel)

    def _zoom_to_unexplained(self) -> None:
        if self._result and (pixel := _unexplained(self._result)):
            self.spectra.inspect.setChecked(True)
            self._zoom_to(pixel)

    def _zoom_to(self, pixel: tuple[int, int]) -> None:
        self._host.mark(*pixel, zoom=True)
        self.spectra.pixel.inspect(*pixel)

    def _open(self, name: str) -> None:
        if self._session.result:
            self._session.keep()
            open_outside(self._session.result.folder / name)


def _clouded(result: Result) -> list[str]:
    hidden = sum(result.pixels_left_out.get(cause, 0) for cause in CAUSES.values())
    text = tr("Clouds and their shadows hide {} of the ground.")
    return [text.format(percent(hidden / (hidden + result.pixels_mapped)))] if hidden else []


def _unexplained(result: Result) -> tuple[int, int] | None:
    """It was found for the fit's own materials, so it no longer holds once there are more."""
    count = result.count
    if not count or len(result.leaves) > count.found or any(leaf.added for leaf in result.leaves):
        return None
    return count.unexplained


def _ranked(result: Result) -> list[list[Match]]:
    library = edits.library_at(str(result.options.library))
    return ranked_matches(result, library)
