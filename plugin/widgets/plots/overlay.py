"""Pictures laid over the map in a result's pixels, with a bar that says what they are. No layer changes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Callable

import numpy as np

from ...qt import Qt, QtCore, QtGui, QtWidgets, Signal, tr
from ..parts import paper_and_ink, plain_label, tool_button

LIT = "#ffee33"
_CELL_PIXELS, _MOST_CELLS = 500, 4  # a map projection is about linear within a cell of this mesh
_MARGIN = 8  # screen pixels around the bar

Placer = Callable[[float, float], QtCore.QPointF]  # from (column, row) to the painter's coordinates


@dataclass(frozen=True, eq=False)
class Drawing:
    """All places are in the result's pixels, with x the column and y the row."""

    box: QtCore.QRectF
    image: QtGui.QImage  # stretched over the box
    edges: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))  # (lines, 4): x and y of both ends
    dots: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # (dots, 2), visible at any scale

    def paint(self, painter: QtGui.QPainter, visible: QtCore.QRectF, place: Placer) -> None:
        part = self.box.intersected(QtCore.QRectF(visible.toAlignedRect()))
        if part.isEmpty():
            return
        cuts = 1 + min(int(max(part.width(), part.height()) / _CELL_PIXELS), _MOST_CELLS - 1)
        across = np.linspace(part.left(), part.right(), cuts + 1).round()
        down = np.linspace(part.top(), part.bottom(), cuts + 1).round()
        for (left, right), (top, bottom) in product(zip(across, across[1:]), zip(down, down[1:])):
            corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
            cell = QtGui.QPolygonF([QtCore.QPointF(*corner) for corner in corners])
            on_screen, transform = QtGui.QPolygonF([place(*at) for at in corners]), QtGui.QTransform()
            if QtGui.QTransform.quadToQuad(cell, on_screen, transform):
                painter.save()
                painter.setTransform(transform, True)
                self._paint_cell(painter, cell.boundingRect())
                painter.restore()

    def _paint_cell(self, painter: QtGui.QPainter, cell: QtCore.QRectF) -> None:
        def within(points: np.ndarray) -> list[list[float]]:
            low, high = (cell.left(), cell.top()), (cell.right(), cell.bottom())
            return points[((low <= points[:, :2]) & (points[:, :2] <= high)).all(axis=1)].tolist()

        scale = QtGui.QTransform.fromScale(
            self.image.width() / self.box.width(), self.image.height() / self.box.height()
        )
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing, False)
        painter.setRenderHint(QtGui.QPainter.RenderHint.SmoothPixmapTransform, False)
        painter.drawImage(cell, self.image, scale.mapRect(cell.translated(-self.box.topLeft())))
        lines = [QtCore.QLineF(*ends) for ends in within(self.edges)]
        dots = QtGui.QPolygonF([QtCore.QPointF(*dot) for dot in within(self.dots)])
        if lines:
            painter.setPen(_pen(1))
            painter.drawLines(lines)
        painter.setPen(_pen(3))
        painter.drawPoints(dots)


class MapOverlay(QtCore.QObject):
    """Shows one drawing at a time. Each host supplies the item that paints it."""

    dismissed = Signal(object)  # the owner of the drawing that was closed or replaced

    def __init__(self, view: QtWidgets.QWidget) -> None:
        super().__init__(view)
        self.drawing: Drawing | None = None
        self.owner: object = None
        self.bar = QtWidgets.QFrame(view)
        self.bar.setObjectName("overlayBar")
        self.bar.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.bar.setCursor(Qt.CursorShape.ArrowCursor)
        self.bar.hide()
        self.caption = plain_label()
        self.caption.setWordWrap(False)
        self._row = QtWidgets.QHBoxLayout(self.bar)
        self._row.setContentsMargins(8, 2, 2, 2)
        self._row.addWidget(self.caption)
        self.buttons: dict[str, QtWidgets.QToolButton] = {}
        self._commands: Mapping[str, Callable[[], Any]] = {}

    def show(
        self, owner: object, drawing: Drawing, caption: str, commands: Mapping[str, Callable[[], Any]]
    ) -> None:
        """The bar gets a button for each command, and one that closes it."""
        if self.owner is not owner:
            self.clear()
        self.owner, self.drawing = owner, drawing
        self._commands = {**commands, tr("Close"): self.clear}
        if list(self.buttons) != list(self._commands):
            for button in self.buttons.values():
                button.hide()
                button.deleteLater()
            self.buttons = {label: self._add_button(label) for label in self._commands}
        room = self.parent().width() - sum(b.sizeHint().width() + _MARGIN for b in self.buttons.values())
        metrics = self.caption.fontMetrics()
        self.caption.setText(metrics.elidedText(caption, Qt.TextElideMode.ElideMiddle, room - 4 * _MARGIN))
        self.caption.setMinimumWidth(self.caption.sizeHint().width())
        paper = paper_and_ink(self.bar.window())[0].name()  # a dark theme leaves a frame transparent
        self.bar.setStyleSheet(f"#overlayBar {{ background: {paper}; border: 1px solid gray }}")
        self.bar.move(_MARGIN, _MARGIN)
        self.bar.show()
        self.bar.adjustSize()
        self.repaint()

    def clear(self) -> None:
        if self.drawing is not None:
            owner, self.owner, self.drawing = self.owner, None, None
            self.bar.hide()
            self.repaint()
            self.dismissed.emit(owner)

    def repaint(self) -> None:
        raise NotImplementedError

    def zoom_to(self, box: QtCore.QRectF) -> None:
        raise NotImplementedError

    def _add_button(self, label: str) -> QtWidgets.QToolButton:
        button = tool_button("", label, "", lambda: self._commands[label]())
        button.setToolTip("")
        self._row.addWidget(button)
        button.show()
        return button


class ViewOverlay(MapOverlay):
    """Over a pyqtgraph view whose coordinates are the scene's pixels."""

    def __init__(self, view: QtWidgets.QWidget, view_box: Any) -> None:
        super().__init__(view)
        self._box, self._item = view_box, _ViewItem(view_box)
        view_box.addItem(self._item, ignoreBounds=True)

    def repaint(self) -> None:
        self._item.drawing = self.drawing
        self._item.setRect(self.drawing.box if self.drawing else QtCore.QRectF())
        self._item.update()

    def zoom_to(self, box: QtCore.QRectF) -> None:
        self._box.setRange(box, padding=0)


class _ViewItem(QtWidgets.QGraphicsRectItem):
    def __init__(self, view_box: Any) -> None:
        super().__init__()
        self._box = view_box
        self.drawing: Drawing | None = None

    def paint(self, painter: QtGui.QPainter, *_: Any) -> None:
        if self.drawing:
            self.drawing.paint(painter, self._box.viewRect(), QtCore.QPointF)


def _pen(width: int) -> QtGui.QPen:
    pen = QtGui.QPen(QtGui.QColor(LIT), width)
    pen.setCosmetic(True)
    return pen
