"""The menu of changes to the selected materials, and of ways to add and name others."""

from __future__ import annotations

from functools import partial

from ....solver.naming import match_label, ranked_matches
from ....solver.results import Result
from ....solver.spectra import Match
from ...maps import endmember_key
from ...qt import QtGui, QtWidgets, tr
from ...worker import Runner
from ..parts import add_command
from ..plots.spectra_panel import SpectraPanel
from ..session import Session
from . import edits, libraries
from .table import NAME, EndmemberTable, match_text


class EditMenu(QtWidgets.QMenu):
    def __init__(self, session: Session, table: EndmemberTable, spectra: SpectraPanel) -> None:
        super().__init__(table)
        self._session, self._table, self._spectra = session, table, spectra
        self._ranked: list[list[Match]] = []
        self._ranker = Runner(self)
        self.aboutToShow.connect(self._fill)

    def follow(self, result: Result | None) -> None:
        self._ranked = []
        self._ranker.abandon()
        if result and result.options.library:
            self._ranker.start(lambda job: _ranked(result), self._on_ranked)

    def relabel(self, index: int, **labels: object) -> None:
        self._session.edit(edits.relabel(self._table.endmembers[index], **labels))

    def recolour(self, index: int) -> None:
        endmember = self._table.endmembers[index]
        colour = QtWidgets.QColorDialog.getColor(QtGui.QColor(endmember.colour), self._table, endmember.name)
        if colour.isValid() and colour.name() != endmember.colour:
            self._session.edit(edits.relabel(endmember, colour=colour.name()))

    def _on_ranked(self, ranked: list[list[Match]]) -> None:
        self._ranked = ranked

    def _fill(self) -> None:
        self.clear()
        table, session, rows = self._table, self._session, self._table.selected
        chosen = [table.endmembers[index] for index in rows]
        if len(rows) == 1:
            (index,) = rows
            add_command(self, tr("Rename"), lambda: table.editItem(table.item(index, NAME)))
            add_command(self, tr("Change the colour…"), lambda: self.recolour(index))
            add_command(self, tr("Show it in the scene"), lambda: table.magnified.emit(index))
            if chosen[0].members:
                add_command(self, tr("Split"), lambda: session.edit(edits.split_up(chosen[0])))
        if rows:
            label = tr("Merge") if len(rows) > 1 else tr("Merge (Ctrl-click another first)")
            add_command(self, label, lambda: self._merge(rows), len(rows) > 1)
            some_stay = len(rows) < len(table.endmembers)
            add_command(self, tr("Remove"), lambda: session.edit(edits.remove(chosen)), some_stay)
        else:
            add_command(self, tr("Select a row of the table to change it"), lambda: None, False)
        self.addSeparator()
        add_command(self, tr("Add a material from a pixel"), lambda: self._spectra.inspect.setChecked(True))
        for label, command in session.host.additions().items():
            add_command(self, label, command)
        self.addSeparator()
        add_command(self, tr("Name from a library file…"), lambda: libraries.ask_for_file(session, table))
        add_command(
            self, tr("Name from a folder of spectra…"), lambda: libraries.ask_for_folder(session, table)
        )
        if len(rows) == 1 and self._ranked and self._ranked[rows[0]]:
            self.addSection(tr("Name after a match"))
            for match in self._ranked[rows[0]]:
                take = partial(self.relabel, rows[0], name=match_label(match), named_by="user", match=match)
                add_command(self, match_text(match), take)

    def _merge(self, rows: tuple[int, ...]) -> None:
        """The largest one's layer becomes the whole's, so the whole is then shown with its members."""
        chosen = {index: self._table.endmembers[index] for index in rows}
        self._session.host.show_map(endmember_key(max(rows, key=lambda index: chosen[index].share or 0)))
        self._session.edit(edits.merge(list(chosen.values())))


def _ranked(result: Result) -> list[list[Match]]:
    return ranked_matches(result, edits.library_at(str(result.options.library)))
