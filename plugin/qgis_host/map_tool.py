"""Clicking a pixel on the canvas, and outlining one."""

from __future__ import annotations

import math
from contextlib import suppress

from qgis.core import QgsGeometry, QgsPointXY, QgsRasterLayer
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint, QgsRubberBand

from ..qt import Qt, QtGui
from .pixels import to_map, to_pixel

_ZOOMED_PIXELS = 30  # across the canvas


class PixelTool(QgsMapToolEmitPoint):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._before = None
        self.outline: QgsRubberBand | None = None

    def take_over(self) -> None:
        if self.canvas().mapTool() is not self:
            self._before = self.canvas().mapTool()
            self.canvas().setMapTool(self)

    def hand_back(self) -> None:
        self.unmark()
        if self.canvas().mapTool() is self:
            self.canvas().unsetMapTool(self)
            if self._before is not None:
                with suppress(RuntimeError):  # its plugin has deleted it
                    self.canvas().setMapTool(self._before)

    def pixel_at(self, layer: QgsRasterLayer, point: QgsPointXY) -> tuple[int, int]:
        """The (row, column) under a point of the canvas."""
        place = to_pixel(layer, self.canvas().mapSettings().mapToLayerCoordinates(layer, point))
        column, row = (math.floor(at) if abs(at) < 2**30 else -1 for at in place)
        return row, column

    def mark(self, layer: QgsRasterLayer, row: int, column: int, zoom: bool) -> None:
        self.unmark()
        corners = [to_map(layer, column + x, row + y) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
        corners = [self.canvas().mapSettings().layerToMapCoordinates(layer, corner) for corner in corners]
        ring = QgsGeometry.fromPolylineXY(corners)
        self.outline = QgsRubberBand(self.canvas())
        self.outline.setStrokeColor(QtGui.QColor("white"))
        self.outline.setSecondaryStrokeColor(QtGui.QColor("black"))
        self.outline.setWidth(2)
        self.outline.setToGeometry(ring, None)
        if zoom:
            around = ring.boundingBox()
            around.scale(_ZOOMED_PIXELS)
            self.canvas().setExtent(around)
            self.canvas().refresh()

    def unmark(self) -> None:
        if self.outline is not None:
            self.canvas().scene().removeItem(self.outline)
            self.outline = None
