"""The canvas while a sample is labelled: one pixel outlined, and none of our maps in sight."""

from __future__ import annotations

from contextlib import suppress

from qgis.core import QgsGeometry, QgsLayerTreeLayer, QgsLayerTreeNode, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsRubberBand

from ....qt import QtGui
from ...enums import POINT
from ...layers import groups
from ...state import is_ours

_PIXELS_ACROSS = 25


class BlindView:
    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self._hidden: list[QgsLayerTreeNode] = []
        self._outline: QgsRubberBand | None = None
        self._extent = canvas.extent()  # the user's, to go back to

    def show(self, pixel: QgsGeometry, layer: QgsVectorLayer) -> None:
        """The first pixel sets the scale, and from then on it is the user's."""
        self._hide_maps(QgsProject.instance().layerTreeRoot(), layer)
        is_first, is_point = self._outline is None, pixel.type() == POINT
        self._extent = self._canvas.extent() if is_first else self._extent
        self._unmark()
        self._outline = QgsRubberBand(self._canvas, pixel.type())
        self._outline.setStrokeColor(QtGui.QColor("yellow"))
        self._outline.setSecondaryStrokeColor(QtGui.QColor("black"))
        self._outline.setFillColor(QtGui.QColor(0, 0, 0, 0))
        self._outline.setWidth(2)
        self._outline.setToGeometry(pixel, layer)
        box = self._outline.asGeometry().boundingBox()
        if is_first and not is_point:
            box.scale(_PIXELS_ACROSS)
            self._canvas.setExtent(box)
        else:
            self._canvas.setCenter(box.center())
        self._canvas.refresh()

    def restore(self) -> None:
        if self._outline is not None:
            self._canvas.setExtent(self._extent)
            self._canvas.refresh()
        self._unmark()
        while self._hidden:
            with suppress(RuntimeError):  # it has been removed from the project
                self._hidden.pop().setItemVisibilityChecked(True)

    def _hide_maps(self, group: QgsLayerTreeNode, sample: QgsVectorLayer) -> None:
        """As whole groups where it can, since the ticks inside a result's group choose its map."""
        for node in filter(QgsLayerTreeNode.itemVisibilityChecked, group.children()):
            leaves = [node] if isinstance(node, QgsLayerTreeLayer) else node.findLayers()
            layers = [leaf.layer() for leaf in leaves if leaf.layer() is not None]
            if layers and all(
                each is sample or is_ours(each) or groups.reads_a_result(each) for each in layers
            ):
                node.setItemVisibilityChecked(False)
                self._hidden.append(node)
            else:
                self._hide_maps(node, sample)

    def _unmark(self) -> None:
        if self._outline is not None:
            self._canvas.scene().removeItem(self._outline)
            self._outline = None
