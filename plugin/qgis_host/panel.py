"""The dock in the QGIS window, and its state in the project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject

from ..qt import Qt, QtWidgets, tr
from ..widgets.dock import Dock
from . import groups
from .host import QgisHost

_ENTRY = ("blindunmix", "panel")
_VERSION = 1


class QgisDock(Dock):
    host: QgisHost

    def __init__(self, iface: Any) -> None:
        super().__init__(QgisHost(iface), iface.mainWindow())
        self._iface, self._project = iface, QgsProject.instance()
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self.hide()
        self._project.writeProject.connect(self._save)
        self._project.readProject.connect(self._restore)
        self._restore()

    def remove(self) -> None:
        self._project.readProject.disconnect(self._restore)
        self._project.writeProject.disconnect(self._save)
        self.shut_down()
        self.host.close()
        self._iface.removeDockWidget(self)
        self.setObjectName("")  # a reloaded plugin has a new dock before this one is deleted
        self.deleteLater()

    def open(self) -> None:
        """As a tab if its side is taken: a laptop has no height for two panels."""
        window = self._iface.mainWindow()
        if self.isHidden() and not self.isFloating():
            docks = window.findChildren(QtWidgets.QDockWidget)
            beside = (d for d in docks if d.isVisible() and not d.isFloating() and d.parent() is window)
            for other in [d for d in beside if window.dockWidgetArea(d) == window.dockWidgetArea(self)][:1]:
                window.tabifyDockWidget(other, self)
        self.show()
        self.raise_()

    def unmix_selection(self) -> None:
        if self.host.picker.choose(self.host.selection()):
            self.scene.unmix()
        else:
            self.host.report(tr("This layer is a map of a result; choose the scene itself."))

    def _save(self) -> None:
        """No path is stored: a layer has the result's, and QGIS keeps that relative to the project."""
        layers = (
            groups.result_layers(self._project, self.session.result.folder) if self.session.result else []
        )
        if layers:
            view = self.results.spectra.view.currentData()
            state = {"version": _VERSION, "layer": layers[0].id(), "view": view, "open": not self.isHidden()}
            self._project.writeEntry(*_ENTRY, json.dumps(state))
        elif self._project.readEntry(*_ENTRY)[1]:
            self._project.removeEntry(*_ENTRY)

    def _restore(self) -> None:
        state = self._stored()
        layers = [self._project.mapLayer(str(state.get("layer"))), *self._project.mapLayers().values()]
        layer = next((layer for layer in layers if groups.key_of(layer) and layer.isValid()), None)
        if layer is None:
            return
        view = self.results.spectra.view
        view.setCurrentIndex(max(view.findData(state.get("view")), 0))
        self.session.open_result(groups.folder_of(layer))
        if state.get("open"):
            self.open()

    def _stored(self) -> dict[str, Any]:
        """Empty if it is absent, damaged or from a newer version: the layers alone are enough to go on."""
        try:
            state = json.loads(self._project.readEntry(*_ENTRY)[0])
            return state if state["version"] == _VERSION else {}
        except (KeyError, TypeError, ValueError):
            return {}
