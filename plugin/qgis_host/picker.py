"""The layer picker. It follows the Layers panel, and can hold several layers as a stack."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox

from ..qt import Qt, QtWidgets, tr
from ..widgets.parts import button_box, narrow, plain_label
from . import enums
from .layers.groups import key_of
from .sources import canonical, files_behind
from .state import is_ours


class LayerPicker(QgsMapLayerComboBox):
    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self._project = project
        self._stack: list[str] = []  # layer ids
        narrow(self).setObjectName("layerPicker")
        self.setFilters(enums.RASTER_FILTER)

    def scenes(self) -> list[QgsRasterLayer]:
        return sorted(filter(_is_scene, self._project.mapLayers().values()), key=lambda layer: layer.name())

    def layers(self) -> list[QgsRasterLayer]:
        if self.currentLayer() is not None:
            return [self.currentLayer()]
        return self._stacked() if self.currentIndex() >= 0 else []

    def holds(self, paths: Sequence[str]) -> bool:
        """Whether the picked layers draw any of these files."""
        picked = {file for layer in self.layers() for file in files_behind(layer)}
        return not picked.isdisjoint(map(canonical, paths))

    def choose(self, layers: Sequence[QgsMapLayer | None]) -> bool:
        """False if none of them is a scene."""
        scenes: list[QgsRasterLayer] = list(filter(_is_scene, layers))
        if len(scenes) == 1:
            self.setLayer(scenes[0])
        elif scenes:
            row, before = self.currentIndex(), self._stack
            self._stack = [layer.id() for layer in scenes]
            self.setAdditionalItems([tr("Stack of {} layers").format(len(scenes))])
            self.setCurrentIndex(self.count() - 1)
            if row == self.currentIndex() and before != self._stack:  # another stack in the same row
                self.currentIndexChanged.emit(self.currentIndex())
        return bool(scenes)

    def follow(self, selected: Sequence[QgsMapLayer | None]) -> None:
        """A lone band, such as a mask, a class map or a base map, does not take the place of a scene."""
        if _bands(selected) > 1 or _bands(self.layers()) <= 1:
            self.choose(selected)

    def refresh(self) -> None:
        """After layers have come or gone."""
        self.setExceptedLayerList([layer for layer in self._project.mapLayers().values() if _is_map(layer)])
        if len(self._stacked()) < len(self._stack):
            self._stack = []
            self.setAdditionalItems([])

    def ask_for_stack(self) -> None:
        dialog, listing = QtWidgets.QDialog(self), QtWidgets.QListWidget()
        dialog.setWindowTitle(tr("Stack layers"))
        for layer in self.scenes():
            item = QtWidgets.QListWidgetItem(layer.name(), listing)
            item.setData(Qt.ItemDataRole.UserRole, layer.id())
            ticked = layer.id() in self._stack if self._stack else layer.bandCount() == 1
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        buttons = button_box(dialog)
        layout = QtWidgets.QVBoxLayout(dialog)
        for widget in (plain_label(tr("Tick the layers that are the bands of one scene.")), listing, buttons):
            layout.addWidget(widget)
        if dialog.exec():
            items = (listing.item(row) for row in range(listing.count()))
            ids = (i.data(Qt.ItemDataRole.UserRole) for i in items if i.checkState() == Qt.CheckState.Checked)
            self.choose([self._project.mapLayer(layer_id) for layer_id in ids])
        dialog.deleteLater()

    def _stacked(self) -> list[QgsRasterLayer]:
        return [layer for layer in map(self._project.mapLayer, self._stack) if layer is not None]


def _bands(layers: Sequence[Any]) -> int:
    return sum(layer.bandCount() for layer in layers if _is_scene(layer))


def _is_scene(layer: QgsMapLayer | None) -> bool:
    return isinstance(layer, QgsRasterLayer) and not _is_map(layer)


def _is_map(layer: QgsMapLayer) -> bool:
    return is_ours(layer) or bool(key_of(layer))
