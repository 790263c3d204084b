"""What QGIS loads. The methods in camel case are the ones that it calls.

QGIS starts no slower for the plugin: whatever needs the solver or numpy is imported on first use.
"""

from __future__ import annotations

import threading
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import Qgis, QgsApplication, QgsProject

from ...solver import scratch
from ...solver.errors import UnmixError
from ..dependencies import how_to_add, import_pyqtgraph, is_installed
from ..qt import TITLE, QAction, QtCore, icon, tr
from . import enums, state
from .layers.printing import NewLegends
from .provider import Provider

if TYPE_CHECKING:
    from .panel import QgisDock


class BlindUnmixingPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self._dock: QgisDock | None = None
        self._provider: Provider | None = None
        self._actions: list[Any] = []

    @property
    def dock(self) -> QgisDock | None:
        """Built on first use. None without pyqtgraph."""
        if self._dock is None:
            try:
                import_pyqtgraph()
            except UnmixError:
                return None  # Processing works without it, and the button says how to add it
            from .panel import QgisDock

            self._dock = QgisDock(self.iface)
        return self._dock

    def initProcessing(self) -> None:
        if self._provider is None:
            threading.Thread(target=scratch.sweep, daemon=True).start()  # what a crash left may be large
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
        self.iface.addCustomActionForLayerType(unmix, "", enums.RASTER_LAYER, True)
        QgsProject.instance().readProject.connect(self._on_project_read)
        QgsProject.instance().legendLayersAdded.connect(self._on_layers_added)
        self._legends = NewLegends(QgsProject.instance())
        self._on_project_read()

    def unload(self) -> None:
        if self._dock is not None:
            self._dock.remove()
            self._dock = None
        if self._actions:
            self._legends.deleteLater()
            QgsProject.instance().legendLayersAdded.disconnect(self._on_layers_added)
            QgsProject.instance().readProject.disconnect(self._on_project_read)
            show, unmix = self._actions
            self.iface.removeCustomActionForLayerType(unmix)
            self.iface.removePluginRasterMenu(TITLE, show)
            self.iface.removeToolBarIcon(show)
        while self._actions:
            self._actions.pop().deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            self._provider = None
        scratch.clear()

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

    def _on_layers_added(self, layers: list[Any]) -> None:
        ids = [layer.id() for layer in layers]

        def lift() -> None:
            if state.has_maps(QgsProject.instance()):
                from .layers.groups import lift_out

                for layer in lift_out(QgsProject.instance(), ids)[:1]:
                    self.iface.setActiveLayer(layer)

        QtCore.QTimer.singleShot(0, lift)  # once QGIS has done with their nodes

    def _on_project_read(self) -> None:
        project = QgsProject.instance()
        if not (state.has_maps(project) or state.read(project)):
            return
        from .layers.updates import refresh_project

        news = tr("The result in {} has been replaced, and its layers now show the new one.")
        for folder in refresh_project(project):
            text = escape(news.format(folder), quote=False)
            self.iface.messageBar().pushMessage(TITLE, text, Qgis.MessageLevel.Warning, 0)
        if self.dock is not None:
            self.dock.restore()
