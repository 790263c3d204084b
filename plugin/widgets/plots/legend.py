"""A legend that flows under a plot like text. pyqtgraph's own would cover the curves in a narrow dock."""

from __future__ import annotations

from typing import Any

from ...qt import Qt, QtCore, QtGui, QtWidgets

_SAMPLE, _GAP = 16, 4  # pixels


class Legend(QtWidgets.QGraphicsWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries: list[tuple[QtCore.QPointF, str, QtGui.QPen]] = []
        self.is_cut = False
        self._ink = QtGui.QColor()

    def arrange(self, named: list[tuple[str, QtGui.QPen]], ink: QtGui.QColor, width: int, rows: int) -> int:
        """Returns the height. Entries that do not fit in `rows` are left out, and an ellipsis says so."""
        metrics = QtGui.QFontMetrics(self.font())
        self.entries, self.is_cut, self._ink = [], False, ink
        x, row = _GAP, 0
        for name, pen in named:
            text = metrics.elidedText(name, Qt.TextElideMode.ElideRight, width // 2)
            length = _SAMPLE + metrics.horizontalAdvance(text) + 3 * _GAP
            if x + length > width and row + 1 == rows:
                text, pen = "…", QtGui.QPen(Qt.PenStyle.NoPen)
                self.entries.append(
                    (QtCore.QPointF(x - _SAMPLE - 3 * _GAP, _GAP + row * metrics.height()), text, pen)
                )
                self.is_cut = True
                break
            if x + length > width:
                x, row = _GAP, row + 1
            self.entries.append((QtCore.QPointF(x, _GAP + row * metrics.height()), text, pen))
            x += length
        self.update()
        return (row + 1) * metrics.height() + _GAP + 2

    def paint(self, painter: QtGui.QPainter, *_: Any) -> None:
        metrics = QtGui.QFontMetrics(self.font())
        painter.setFont(self.font())
        for corner, text, pen in self.entries:
            middle = corner + QtCore.QPointF(0, metrics.height() / 2)
            painter.setPen(pen)
            painter.drawLine(middle, middle + QtCore.QPointF(_SAMPLE, 0))
            painter.setPen(self._ink)
            painter.drawText(corner + QtCore.QPointF(_SAMPLE + _GAP, metrics.ascent()), text)
