"""The menu in which a newcomer finds each task by its name."""

from __future__ import annotations

from ..qt import QtWidgets, tr
from .parts import add_command
from .results.result_panel import ResultPanel
from .scene.library_dialog import LibraryDialog
from .scene.scene_panel import ScenePanel
from .scene.settings_panel import SettingsPanel
from .session import Session


class TaskMenu(QtWidgets.QMenu):
    def __init__(
        self, session: Session, settings: SettingsPanel, scene: ScenePanel, results: ResultPanel
    ) -> None:
        super().__init__(scene)
        self._session, self._settings, self._scene = session, settings, scene
        self.library_dialog = LibraryDialog(settings, scene)
        self.library_dialog.accepted.connect(scene.unmix)
        add_command(self, tr("Find the materials blindly"), lambda: self._find(""))
        add_command(self, tr("Find the cover types blindly"), lambda: self._find("cover"))
        self.addSeparator()
        add_command(self, tr("Map with a library…"), self.library_dialog.open)
        for label, command in session.host.tasks().items():
            add_command(self, label, command)
        reuse = add_command(self, tr("Map another scene with this result"), self._reuse_endmembers)
        self.addSeparator()
        tables, comparing = results.tables.menu(), session.host.change_actions(lambda: session.result, self)
        self.addActions(comparing)
        self.addMenu(tr("Get tables")).addActions(tables.actions())
        tables.addActions(comparing)
        self._of_a_result = [reuse, *tables.actions()[:2]]  # the host's own actions say what they lack
        session.displayed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        for action in self._of_a_result:
            action.setEnabled(self._session.result is not None)

    def _find(self, find: str) -> None:
        self._settings.fields["use_endmembers"].set("")
        self._settings.fields["find"].set(find)
        self._scene.unmix()

    def _reuse_endmembers(self) -> None:
        if self._session.result:
            self._session.keep()
            self._settings.fields["use_endmembers"].set(str(self._session.result.folder))
            advice = tr("Choose the other scene and press Unmix. Reset goes back to finding the materials.")
            self._session.host.report(advice, "info")
