"""The dock's drawings on QGIS's canvas."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsGeometry, QgsPointXY, QgsRasterLayer
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem

from ..qt import QtCore, QtGui
from ..widgets.plots.overlay import MapOverlay
from .pixels import to_map, to_pixel


class CanvasOverlay(MapOverlay):
    def __init__(self, canvas: QgsMapCanvas, layer: Callable[[], QgsRasterLayer | None]) -> None:
        """`layer` gives any layer of the current result, whose grid places the drawings."""
        super().__init__(canvas)
        self._canvas, self._layer = canvas, layer
        self._item: _Item | None = None

    def close(self) -> None:
        self.clear()
        self.bar.deleteLater()
        self.deleteLater()

    def repaint(self) -> None:
        if self._item is not None:
            self._canvas.scene().removeItem(self._item)
        self._item = _Item(self._canvas, self._paint) if self.drawing else None

    def zoom_to(self, box: QtCore.QRectF) -> None:
        if (layer := self._layer()) is not None:
            corners = [self._on_map(layer, at.x(), at.y()) for at in _corners(box)]
            self._canvas.setExtent(QgsGeometry.fromMultiPointXY(corners).boundingBox())
            self._canvas.refresh()

    def _on_map(self, layer: QgsRasterLayer, column: float, row: float) -> QgsPointXY:
        return self._canvas.mapSettings().layerToMapCoordinates(layer, to_map(layer, column, row))

    def _paint(self, painter: QtGui.QPainter) -> None:
        layer, view = self._layer(), self._canvas.mapSettings()
        if layer is None or self.drawing is None:
            return

        def place(column: float, row: float) -> QtCore.QPointF:
            return view.mapToPixel().transform(self._on_map(layer, column, row)).toQPointF()

        # A view of the whole world may be beyond the layer's projection, so it is cut to the layer first.
        seen = view.visibleExtent().intersect(view.layerExtentToOutputExtent(layer, layer.extent()))
        if not seen.isEmpty():
            corners = _corners(view.outputExtentToLayerExtent(layer, seen).toRectF())
            pixels = [QtCore.QPointF(*to_pixel(layer, QgsPointXY(corner))) for corner in corners]
            self.drawing.paint(painter, QtGui.QPolygonF(pixels).boundingRect(), place)


class _Item(QgsMapCanvasItem):
    """As large as the canvas, above the map and below the outline of a clicked pixel."""

    def __init__(self, canvas: QgsMapCanvas, paint: Callable[[QtGui.QPainter], None]) -> None:
        super().__init__(canvas)
        self._canvas, self._paint = canvas, paint
        self.setZValue(-1)

    def boundingRect(self) -> QtCore.QRectF:
        return QtCore.QRectF(self._canvas.rect())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QtGui.QPainter, *_: Any) -> None:
        self._paint(painter)


def _corners(box: QtCore.QRectF) -> list[QtCore.QPointF]:
    return [box.topLeft(), box.topRight(), box.bottomRight(), box.bottomLeft()]
