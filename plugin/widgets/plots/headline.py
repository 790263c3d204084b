"""The line of text above a plot's data area. Every label goes here, so that none can cover a curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...qt import Qt, QtCore, QtGui, QtWidgets
from .legend import draw_entry, entry_width

_LEADER, _GAP = 4, 6  # pixels: the slanting line under a label, and between labels


class Headline(QtWidgets.QGraphicsWidget):
    """Shows the read-out under the mouse; or else the marked wavelengths, and a key where they leave room."""

    def __init__(self, view_box: Any, font: QtGui.QFont) -> None:
        super().__init__()
        self.setFont(font)
        self.height = QtGui.QFontMetrics(font).height() + _LEADER
        self.readout = ""
        self.ink = QtGui.QColor()
        self.marks_nm: Sequence[float] = ()
        self.key: Sequence[tuple[str, QtGui.QPen]] = ()
        self._box = view_box
        view_box.sigXRangeChanged.connect(self._on_range)

    def read_out(self, text: str) -> None:
        self.readout = text
        self.update()

    def labels(self) -> list[tuple[float, QtCore.QRectF, str]]:
        """For each mark in view: its x, and its label's box and text. Close labels are pushed apart."""
        metrics, width = QtGui.QFontMetrics(self.font()), self.size().width()
        places = {f"{nm:.0f}": self._box.mapFromView(QtCore.QPointF(nm, 0)).x() for nm in self.marks_nm}
        marks = sorted((x, text) for text, x in places.items() if 0 <= x <= width)
        if not marks:
            return []
        step = max(metrics.horizontalAdvance(text) for _, text in marks) + _GAP
        marks = marks[: max(int(width // step), 1)]
        # Less its own place in a packed row, each label must lie no further left than the one before.
        packed = step * np.arange(len(marks))
        slack = np.array([x for x, _ in marks]) - step / 2 - packed
        slack = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
        lefts = slack.clip(0, max(width - step * len(marks), 0)) + packed
        return [
            (x, QtCore.QRectF(left, 0, step, metrics.height()), text) for (x, text), left in zip(marks, lefts)
        ]

    def paint(self, painter: QtGui.QPainter, *_: Any) -> None:
        painter.setFont(self.font())
        painter.setPen(self.ink)
        metrics, width = painter.fontMetrics(), self.size().width()
        if self.readout:
            text = metrics.elidedText(self.readout, Qt.TextElideMode.ElideRight, int(width))
            painter.drawText(QtCore.QPointF(0, metrics.ascent()), text)
            return
        labels = self.labels()
        for x, box, text in labels:
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
            painter.drawLine(QtCore.QLineF(box.center().x(), box.bottom() - 1, x, self.height))
        edges = [0, *(edge for _, box, _ in labels for edge in (box.left(), box.right())), width]
        left, right = max(zip(edges[::2], edges[1::2]), key=lambda span: span[1] - span[0])
        for name, pen in self.key:
            room = int(right - left - entry_width(metrics, ""))
            text = metrics.elidedText(name, Qt.TextElideMode.ElideRight, room)
            if len(text) < min(len(name), 4):
                break
            draw_entry(painter, QtCore.QPointF(left, 0), text, pen, self.ink)
            left += entry_width(metrics, text)

    def _on_range(self, *_: Any) -> None:
        self.update()
