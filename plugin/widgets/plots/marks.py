"""Wavelengths marked on a plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...qt import Qt, QtCore, QtGui, QtWidgets


class Marks(QtWidgets.QGraphicsWidget):
    """Each line ends at its label, a row below the last, so that close wavelengths stay legible."""

    def __init__(self, view_box: Any) -> None:
        super().__init__(view_box)
        self.wavelength_nm: Sequence[float] = ()
        self._box, self._paper, self._ink = view_box, QtGui.QColor(), QtGui.QColor()
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.setZValue(5)
        view_box.sigResized.connect(self._fit)

    def show_marks(self, wavelength_nm: Sequence[float], paper: QtGui.QColor, ink: QtGui.QColor) -> None:
        self.wavelength_nm, self._paper, self._ink = sorted(wavelength_nm), paper, ink
        self._fit()

    def paint(self, painter: QtGui.QPainter, *_: Any) -> None:
        metrics = QtGui.QFontMetrics(self.font())
        painter.setFont(self.font())
        top = self.size().height() - len(self.wavelength_nm) * metrics.height()
        for row, nm in enumerate(self.wavelength_nm):
            x, text = self._box.mapFromView(QtCore.QPointF(nm, 0)).x(), f"{nm:.0f}"
            width = metrics.horizontalAdvance(text) + 4
            label = QtCore.QRectF(max(x - width, 0), top + row * metrics.height(), width, metrics.height())
            if 0 <= x <= self.size().width():
                painter.fillRect(label, self._paper)
                painter.setPen(QtGui.QPen(self._ink, 1, Qt.PenStyle.DotLine))
                painter.drawLine(QtCore.QLineF(x, 0, x, label.bottom()))
                painter.drawText(label, Qt.AlignmentFlag.AlignCenter, text)

    def _fit(self) -> None:
        self.resize(self._box.size())
        self.update()
