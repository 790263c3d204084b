"""The dock. From the top: the scene, the settings and tasks, the list of results, and the chosen one."""

from __future__ import annotations

from pathlib import Path

from ..qt import TITLE, QtCore, QtWidgets, tr
from ..worker import Runner, stop_all
from .host import Host
from .parts import column, menu_button
from .results.folders import results_root
from .results.result_list import ResultList
from .results.result_panel import ResultPanel
from .scene.scene_panel import ScenePanel
from .scene.settings_panel import SettingsPanel
from .session import Session
from .tasks import TaskMenu

_WIDTH_IN_LETTERS = 60


class Dock(QtWidgets.QDockWidget):
    def __init__(self, host: Host, parent: QtWidgets.QWidget | None = None) -> None:
        super().__init__(TITLE, parent)
        self.setObjectName("blindunmixDock")
        self.host = host
        host.setParent(self)
        self.settings = SettingsPanel(host)
        self.session = Session(host, self._results_root, self)
        self.scene = ScenePanel(self.session, self.settings)
        self.results = ResultPanel(self.session, self.settings)
        self.result_list = ResultList(self.session)
        self.tasks = TaskMenu(self.session, self.settings, self.scene, self.results)
        tasks = menu_button("tasksButton", tr("Tasks"), tr("All that the plugin can do with a scene."), {})
        tasks.setMenu(self.tasks)
        self.settings.header.layout().addWidget(tasks)
        # The progress bar and the list take turns at one height, so nothing moves from under the pointer.
        turns = self.scene.running, self.result_list
        for widget in turns:
            widget.setFixedHeight(max(each.sizeHint().height() for each in turns))
        content = column(self.scene, self.settings, *turns, self.results, None, grow=self.results)
        content.layout().setContentsMargins(6, 2, 6, 2)
        content.layout().setSpacing(2)
        scroller = QtWidgets.QScrollArea()
        scroller.setWidget(content)
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        # Wide enough for a result from the start, so that the map does not jump when one comes.
        needed = self.results.minimumSizeHint().width() + scroller.verticalScrollBar().sizeHint().width() + 12
        scroller.setMinimumWidth(max(needed, _WIDTH_IN_LETTERS * self.fontMetrics().averageCharWidth()))
        self.setWidget(scroller)
        self.results.shown.connect(self.scene.make_room)
        self.session.displayed.connect(self._make_room)
        QtCore.QCoreApplication.instance().aboutToQuit.connect(self.shut_down)

    def shut_down(self) -> None:
        """Before the dock is deleted."""
        for runner in self.findChildren(Runner):
            runner.abandon()
        stop_all()
        self.session.close()

    def _results_root(self) -> Path:
        return results_root(self.settings.value("folder"), self.host.home())

    def _make_room(self, result: object) -> None:
        if result:
            self.settings.fold.setChecked(False)
