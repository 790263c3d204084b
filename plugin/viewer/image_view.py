"""One image to pan and zoom, in the coordinates of the scene's pixels."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..qt import Qt, QtCore, QtWidgets, Signal
from ..widgets.plots.items import pg

_ZOOMED_PIXELS = 30


class ImageView(pg.GraphicsView):
    clicked = Signal(int, int)  # row and column

    def __init__(self) -> None:
        super().__init__(background="#2b2d31")
        self.setObjectName("imageView")
        self.box = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self.setCentralItem(self.box)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.outline = QtWidgets.QGraphicsRectItem(0, 0, 1, 1)
        self.outline.setPen(pg.mkPen("w", width=2))
        self.outline.hide()
        self.box.addItem(self.image)
        self.box.addItem(self.outline, ignoreBounds=True)
        self.scene_size = (1, 1)  # width and height
        self.scene().sigMouseClicked.connect(self._on_click)

    def show_picture(self, rgba: np.ndarray, width: int, height: int) -> None:
        """The picture may be a thinned one of a scene of this size."""
        self.image.setImage(rgba, levels=(0, 255))
        self.image.setRect(QtCore.QRectF(0, 0, width, height))
        if self.scene_size != (width, height):
            self.scene_size = (width, height)
            self.outline.hide()
            self.box.enableAutoRange()

    def mark(self, row: int, column: int, zoom: bool) -> None:
        self.outline.setPos(column, row)
        self.outline.show()
        if zoom:
            half = _ZOOMED_PIXELS / 2
            self.box.setRange(QtCore.QRectF(column + 0.5 - half, row + 0.5 - half, 2 * half, 2 * half))

    def visible_ring(self) -> list[tuple[float, float]]:
        (left, right), (top, bottom) = self.box.viewRange()
        return [(left, top), (right, top), (right, bottom), (left, bottom)]

    def _on_click(self, event: Any) -> None:
        if event.double():
            self.box.enableAutoRange()
        elif event.button() == Qt.MouseButton.LeftButton:
            point = self.box.mapSceneToView(event.scenePos())
            self.clicked.emit(math.floor(point.y()), math.floor(point.x()))
