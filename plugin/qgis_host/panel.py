"""The dock in the QGIS window, and its state in the project."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject

from ..qt import Qt, QtWidgets, tr
from ..widgets.dock import Dock
from ..widgets.parts import column
from . import state
from .host import QgisHost
from .layers import front, groups
from .natural_colour import NaturalColourOffer


class QgisDock(Dock):
    host: QgisHost

    def __init__(self, iface: Any) -> None:
        super().__init__(QgisHost(iface), iface.mainWindow())
        self._iface, self._project = iface, QgsProject.instance()
        self.colour_offer = NaturalColourOffer(self.host.picker)
        holder = column(self.colour_offer)  # a result's map covers the scene, and its panel needs the room
        self.scene.layout().addWidget(holder)
        self.results.shown.connect(holder.setHidden)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        iface.mainWindow().restoreDockWidget(self)  # to where the user last had it
        self.hide()
        self._project.writeProject.connect(self._save)

    def remove(self) -> None:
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

    def restore(self) -> None:
        stored, project = state.read(self._project), self._project
        self.settings.set_scene_settings(stored.get("settings", {}))
        layers = [project.mapLayer(str(stored.get("layer"))), *project.mapLayers().values()]
        layer = next((layer for layer in layers if groups.key_of(layer) and layer.isValid()), None)
        if layer is not None:
            view = self.results.spectra.view
            view.setCurrentIndex(max(view.findData(stored.get("view")), 0))
            self.session.open_result(front.result_on_top(project, groups.folder_of(layer)), on_top=False)
        if stored.get("open"):
            self.open()

    def _save(self) -> None:
        """The result's path is not stored: a layer has it, and QGIS keeps that relative to the project."""
        result, stored = self.session.result, dict[str, Any]()
        for node in groups.nodes_of(self._project, result.folder)[:1] if result else []:
            view = self.results.spectra.view.currentData()
            stored = {"layer": node.layerId(), "view": view, "open": not self.isHidden()}
        if settings := self.settings.scene_settings():
            stored["settings"] = settings
        state.write(self._project, stored)
