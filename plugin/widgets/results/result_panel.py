"""All that appears with a result: the switch and the count, the plot, the table and its notes."""

from __future__ import annotations

from pathlib import Path

from ....solver.errors import UnmixError
from ....solver.results import Result
from ...maps import OVERVIEW, endmember_key
from ...qt import Qt, QtGui, QtWidgets, Signal, tr
from ..parts import fill, fold_button, menu_button, row, tool_button
from ..plots.export import ask_where_to_save
from ..plots.spectra_panel import SpectraPanel
from ..scene.settings_panel import SettingsPanel
from ..session import Session
from . import table_text
from .count import CountControl
from .edit_menu import EditMenu
from .notes import Notes, unexplained
from .table import EndmemberTable


class ResultPanel(QtWidgets.QWidget):
    shown = Signal(bool)

    def __init__(self, session: Session, settings: SettingsPanel) -> None:
        super().__init__()
        self._session, self._host, self._settings = session, session.host, settings
        self._result: Result | None = None
        self._map = OVERVIEW
        self.count, self.notes = CountControl(), Notes()
        self.spectra, self.table = SpectraPanel(session, settings), EndmemberTable()
        self.menu = EditMenu(session, self.table, self.spectra)
        self.rare = fold_button("rareButton", "", tr("Small finds, which are not counted as materials."))
        hint = tr("Show the map of the dominant ones, and all the spectra.")
        self._show_all = tool_button(
            "showAllButton", tr("Show all"), hint, lambda: self._host.show_map(OVERVIEW)
        )
        self._edit = menu_button("editButton", tr("Edit"), tr("Change, merge, add or name materials."), {})
        self._edit.setMenu(self.menu)
        self._undo = tool_button("undoButton", tr("Undo"), tr("Take back the last change."), session.undo)
        copies = {
            tr("Copy the table"): self.copy_table,
            tr("Save the table as CSV…"): self._choose_table_file,
        }
        self.tables = menu_button("tablesButton", tr("Tables"), tr("Get the answers as tables."), copies)
        self.tables.menu().addSeparator()
        self.tables.menu().addActions(self._host.table_actions(lambda: session.result, self))
        buttons = row(self.rare, None, self._show_all, self._edit, self._undo, self.tables)
        layout = QtWidgets.QVBoxLayout(self)
        fill(layout, self.count, self.spectra, self.table, self.notes, buttons, grow=self.table)
        layout.setStretchFactor(self.spectra, 1)  # it takes what is left once the table shows every row
        layout.setSpacing(3)
        self.hide()

        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.table.customContextMenuRequested.connect(lambda _: self.menu.popup(QtGui.QCursor.pos()))
        self.table.itemSelectionChanged.connect(self._on_selection)
        self.table.colour_clicked.connect(self.menu.recolour)
        self.table.magnified.connect(self.spectra.magnify)
        self.table.renamed.connect(lambda index, name: self.menu.relabel(index, name=name, named_by="user"))
        self.table.copied.connect(self.copy_table)
        self.rare.toggled.connect(self.table.unfold)
        self.count.chosen.connect(session.step)
        self.notes.followed.connect(self._follow_link)
        self._host.source_changed.connect(self._follow_scene)
        self._host.map_shown.connect(self._on_map_shown)
        session.displayed.connect(self._show_result)
        session.busy_changed.connect(self._enable)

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
        self._result = None  # deaf to the table while it is refilled
        self.menu.follow(result)
        if result:
            self.count.show_result(result)
            self.notes.show_result(result)
            if len(self.table.selected) > 1:
                self.table.clearSelection()
            self.table.show_endmembers(result.endmembers)
            rare = sum(endmember.rare for endmember in result.endmembers)
            self.rare.setText(tr("1 rare find") if rare == 1 else tr("{} rare finds").format(rare))
            self.rare.setVisible(bool(rare))
            self._select_shown(len(result.endmembers) if result is self._session.result else 0)
        self._result = result
        self.spectra.show_result(result, self.table.selected)
        self._enable()
        self._follow_scene()

    def _follow_scene(self) -> None:
        """A result stands only under the name of its own scene."""
        shown = self._result is not None and self._host.is_chosen(self._result)
        self.setVisible(shown)
        self.shown.emit(shown)
        if not shown:
            self.spectra.inspect.setChecked(False)

    def _enable(self) -> None:
        session = self._session
        for control in (self.notes.offers, self.table, self._edit):
            control.setEnabled(session.takes_edits)
        self.count.setEnabled(session.takes_steps)
        self.tables.setEnabled(not session.busy)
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
            if self.table.endmembers[index].rare:
                self.rare.setChecked(True)
            self.table.selectRow(index)

    def _on_selection(self) -> None:
        if self._result:
            selected = self.table.selected
            self.spectra.show_result(self._result, selected)
            if self._result.folder in self._host.results():  # a coarse result has no layers to choose
                self._host.show_map(endmember_key(selected[-1]) if selected else OVERVIEW)

    def _follow_link(self, link: str) -> None:
        if link == "whole":
            self._session.map_whole_scene()
        elif link == "wavelengths":
            self._settings.ask_for("wavelengths")
        elif self._result and (pixel := unexplained(self._result)):
            self.spectra.inspect.setChecked(True)
            self._host.mark(*pixel, zoom=True)
            self.spectra.pixel.inspect(*pixel)
