"""A legend that flows under an exported figure like text. pyqtgraph's own would cover the curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...qt import Qt, QtCore, QtGui, QtWidgets

_SAMPLE, _GAP = 16, 4  # pixels


def entry_width(metrics: QtGui.QFontMetrics, text: str) -> int:
    return int(_SAMPLE + metrics.horizontalAdvance(text) + 3 * _GAP)


def draw_entry(
    painter: QtGui.QPainter, corner: QtCore.QPointF, text: str, pen: QtGui.QPen, ink: QtGui.QColor
) -> None:
    metrics = QtGui.QFontMetrics(painter.font())
    middle = corner + QtCore.QPointF(0, metrics.height() / 2)
    painter.setPen(pen)
    painter.drawLine(middle, middle + QtCore.QPointF(_SAMPLE, 0))
    painter.setPen(ink)
    painter.drawText(corner + QtCore.QPointF(_SAMPLE + _GAP, metrics.ascent()), text)


class Legend(QtWidgets.QGraphicsWidget):
    def __init__(self, named: Sequence[tuple[str, QtGui.QPen]], font: QtGui.QFont, width: int) -> None:
        super().__init__()
        self.setFont(font)
        metrics = QtGui.QFontMetrics(font)
        self._entries: list[tuple[QtCore.QPointF, str, QtGui.QPen]] = []
        x = y = _GAP
        for name, pen in named:
            text = metrics.elidedText(name, Qt.TextElideMode.ElideRight, width // 2)
            if x + entry_width(metrics, text) > width:
                x, y = _GAP, y + metrics.height()
            self._entries.append((QtCore.QPointF(x, y), text, pen))
            x += entry_width(metrics, text)
        self.height = y + metrics.height() + 2

    def paint(self, painter: QtGui.QPainter, *_: Any) -> None:
        painter.setFont(self.font())
        for entry in self._entries:
            draw_entry(painter, *entry, QtGui.QColor("black"))
