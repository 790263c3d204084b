"""The project's results: choose one, rename it, open its files or delete it."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

from ....solver.results import Result
from ....solver.results.model import REPORT
from ...qt import Qt, QtWidgets, tr
from ..parts import add_command, button_box, fill, menu_button, narrow, open_outside, plain_label, tip
from ..session import Session
from . import folders
from .answers import of_same_scene


class ResultList(QtWidgets.QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._host = session, session.host
        self._folders: list[Path] = []
        self.combo = narrow(QtWidgets.QComboBox())
        self.combo.setObjectName("resultList")
        self.combo.activated.connect(self._on_choice)
        self.button = menu_button("resultButton", tr("Result"), tr("Its report, folder and name."), {})
        commands = {
            tr("Open the report"): lambda: self._open(REPORT),
            tr("Open the folder"): lambda: self._open(""),
            tr("Rename…"): self._ask_for_name,
            tr("Delete…"): self._ask_to_delete,
        }
        for label, command in commands.items():
            add_command(self.button.menu(), label, command)
        fill(QtWidgets.QHBoxLayout(self), self.combo, self.button, grow=self.combo)
        host = session.host
        for changed in (host.results_changed, host.source_changed, session.busy_changed, session.displayed):
            changed.connect(self._refresh)
        self._refresh()

    def delete(self, result: Result, files: list[Path]) -> None:
        """Unload a result and delete the folders in `files`. The next of its scene is then shown."""
        self._host.remove_result(result.folder)
        for kept in [path for path in files if not folders.discard(path)]:
            why = tr("{} was not deleted: it holds a file of your own, is in use, or cannot be changed.")
            self._host.report(why.format(kept), "warning")
        if following := next(of_same_scene(result, self._host.results()), None):
            self._session.open_result(following.folder)

    def _refresh(self) -> None:
        session, titles = self._session, self._host.results()
        result = session.result
        current = result.folder if result and self._host.is_chosen(result) else None
        self._folders = list(titles)
        self.combo.clear()
        self.combo.addItems(list(titles.values()))
        for index, folder in enumerate(titles):
            self.combo.setItemData(index, tip(str(folder)), Qt.ItemDataRole.ToolTipRole)
        if current not in titles:
            self.combo.addItem(tr("Choose a result"))
            self.combo.setCurrentIndex(len(titles))
        else:
            self.combo.setCurrentIndex(self._folders.index(current))
        self.combo.setToolTip(tip(tr("Saved in {}").format(current)) if current else "")
        self.button.setEnabled(current in titles)
        self.setVisible(bool(titles) and not session.busy)

    def _on_choice(self, index: int) -> None:
        if index < len(self._folders):
            self._session.open_result(self._folders[index])

    def _open(self, name: str) -> None:
        if self._session.result:
            self._session.keep()
            open_outside(self._session.result.folder / name)

    def _ask_for_name(self) -> None:
        folder, name = self._folders[self.combo.currentIndex()], QtWidgets.QLineEdit(self.combo.currentText())
        name.selectAll()

        def rename() -> None:
            if title := " ".join(name.text().split()):
                self._host.rename_result(folder, title)

        self._ask(tr("Rename the result"), tr("Rename"), [name], rename)

    def _ask_to_delete(self) -> None:
        if (result := self._session.result) is None:
            return
        folder = result.folder
        run = folders.run_folder(folder)
        files = [folder, *([run] if run != folder and run.is_dir() and not self._host.needs(run) else [])]
        question = plain_label(tr("Remove “{}” and its maps from the list?").format(self.combo.currentText()))
        too = QtWidgets.QCheckBox(tr("Delete its files too, for good:"))
        parts = [question, too, plain_label("\n".join(map(str, files)))]
        self._ask(
            tr("Delete the result"), tr("Delete"), parts, lambda: self.delete(result, files * too.isChecked())
        )

    def _ask(self, title: str, verb: str, parts: list[QtWidgets.QWidget], agreed: Callable[[], None]) -> None:
        dialog = QtWidgets.QDialog(self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle(title)
        dialog.setMinimumWidth(60 * self.fontMetrics().averageCharWidth())
        layout = QtWidgets.QVBoxLayout(dialog)
        for part in (*parts, button_box(dialog, verb)):
            layout.addWidget(part)
        dialog.accepted.connect(agreed)
        dialog.open()
