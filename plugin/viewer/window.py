"""The viewer's window."""

from __future__ import annotations

from pathlib import Path

from ...solver.results.model import RECORD
from ..qt import TITLE, Qt, QtCore, QtGui, QtWidgets, icon
from ..widgets.dock import Dock
from ..widgets.parts import column, row
from .host import ViewerHost


class Window(QtWidgets.QMainWindow):
    def __init__(self, settings: QtCore.QSettings | None = None) -> None:
        super().__init__()
        self.setWindowTitle(TITLE)
        self.setWindowIcon(icon("icon"))
        host = self.host = ViewerHost(settings or QtCore.QSettings("blindunmix", "viewer"))
        self.dock = Dock(host, self)
        self.dock.setFeatures(self.dock.DockWidgetFeature.DockWidgetMovable)
        self.dock.toggleViewAction().setVisible(False)
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        host.layers.setFixedWidth(25 * self.fontMetrics().averageCharWidth())
        host.layers.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        picture = column(host.message, host.view, host.legend, grow=host.view)
        self.setCentralWidget(row(host.layers, picture, grow=picture))
        self.centralWidget().layout().setContentsMargins(4, 4, 0, 4)
        self.dock.session.busy_changed.connect(self._on_busy)
        self.resize(QtCore.QSize(1280, 720).boundedTo(self.screen().availableSize()))

    def open(self, path: str) -> None:
        """A result's folder or record, or a scene."""
        if Path(path).name == RECORD or (Path(path) / RECORD).is_file():
            self.dock.session.open_result(path)
        else:
            self.dock.scene.open_product([str(Path(path).absolute()) if Path(path).exists() else path])

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        self.dock.shut_down()
        super().closeEvent(event)

    def _on_busy(self, busy: bool) -> None:
        self.host.picker.setEnabled(not busy)
        if busy:
            self.host.message.hide()
