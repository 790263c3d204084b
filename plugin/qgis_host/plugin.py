"""What QGIS loads. The methods in camel case are the ones that it calls."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import Qgis, QgsApplication, QgsMapLayerType

from ...solver.errors import UnmixError
from ..dependencies import how_to_add, import_pyqtgraph, is_installed
from ..qt import TITLE, QtGui, QtWidgets, icon, tr
from .provider import Provider

if TYPE_CHECKING:
    from .panel import QgisDock

QAction = getattr(QtGui, "QAction", None) or QtWidgets.QAction  # Qt 6 moved it


class BlindUnmixingPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.dock: QgisDock | None = None
        self._provider: Provider | None = None
        self._actions: list[Any] = []

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        window = self.iface.mainWindow()
        show, unmix = self._actions = [QAction(icon("icon"), text, window) for text in (TITLE, tr("Unmix"))]
        show.setObjectName("blindunmixAction")
        show.triggered.connect(self.open_dock)
        unmix.setObjectName("blindunmixLayerAction")
        unmix.triggered.connect(self.unmix_selection)
        self.iface.addToolBarIcon(show)
        self.iface.addPluginToRasterMenu(TITLE, show)
        self.iface.addCustomActionForLayerType(unmix, "", QgsMapLayerType.RasterLayer, True)
        try:
            import_pyqtgraph()
        except UnmixError:
            return  # Processing works without it, and the button says how to add it
        from .panel import QgisDock

        self.dock = QgisDock(self.iface)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.remove()
            self.dock = None
        if self._actions:
            show, unmix = self._actions
            self.iface.removeCustomActionForLayerType(unmix)
            self.iface.removePluginRasterMenu(TITLE, show)
            self.iface.removeToolBarIcon(show)
        while self._actions:
            self._actions.pop().deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            self._provider = None

    def open_dock(self) -> None:
        if self.dock is None or not is_installed("scipy"):
            advice = how_to_add("scipy" if self.dock else "pyqtgraph")
            self.iface.messageBar().pushMessage(TITLE, advice, Qgis.MessageLevel.Warning, 0)
        if self.dock is not None:
            self.dock.open()

    def unmix_selection(self) -> None:
        self.open_dock()
        if self.dock is not None:
            self.dock.unmix_selection()
