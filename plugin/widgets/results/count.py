"""The count of materials, beside the evidence for each count."""

from __future__ import annotations

import math

from ....solver.results import Count, Result
from ...qt import Qt, QtCore, QtGui, QtWidgets, Signal, tr
from ..parts import fill, paper_and_ink, plain_label, tip
from .edits import same

_MOST_BARS = 9


class EvidencePlot(QtWidgets.QWidget):
    """A bar a count, on a log scale. A bar that reaches the line is a count that holds."""

    clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("evidencePlot")
        self.evidence: dict[int, float] = {}
        self._current = 0
        self.setFixedSize(135, 40)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        hint = tr(
            "How distinct the weakest material is at each count. A count holds if its bar passes the line."
        )
        self.setToolTip(tip(hint))

    def show_evidence(self, evidence: dict[int, float], current: int) -> None:
        nearest = sorted(evidence, key=lambda n: abs(n - current))[:_MOST_BARS]
        self.evidence, self._current = {n: evidence[n] for n in sorted(nearest)}, current
        self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        painter, font = QtGui.QPainter(self), self.font()
        font.setPixelSize(9)
        painter.setFont(font)
        ink, step, base = paper_and_ink(self)[1], self._step(), self.height() - 11
        painter.setPen(ink)
        for place, (count, score) in enumerate(self.evidence.items()):
            height = max(1, base * _height(score))
            colour = QtGui.QColor("#3b8fd4") if count == self._current else QtGui.QColor(ink)
            colour.setAlpha(255 if count == self._current else 130 if score >= 1 else 60)
            painter.fillRect(QtCore.QRectF(place * step + 2, base - height, step - 4, height), colour)
            painter.drawText(
                QtCore.QRectF(place * step, base, step, 11), Qt.AlignmentFlag.AlignCenter, str(count)
            )
        painter.setPen(QtGui.QPen(ink, 1, Qt.PenStyle.DotLine))
        line = round(base * (1 - _height(1)))
        painter.drawLine(0, line, self.width(), line)

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        for count in list(self.evidence)[int(event.pos().x() / self._step()) :][:1]:
            self.clicked.emit(count)

    def _step(self) -> float:
        return self.width() / max(len(self.evidence), 1)


class CountControl(QtWidgets.QWidget):
    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._counts: list[int] = []
        self._value = 0
        self.spin = QtWidgets.QSpinBox()
        self.spin.setObjectName("countSpin")
        self.spin.setKeyboardTracking(False)
        self.spin.setToolTip(tip(tr("Map with more or fewer materials. This needs no new fit.")))
        self.spin.valueChanged.connect(self._on_value)
        self.plot = EvidencePlot()
        self.plot.clicked.connect(self.spin.setValue)
        self.verdict = plain_label()
        parts = QtWidgets.QLabel(tr("Materials")), self.spin, self.plot, self.verdict
        fill(QtWidgets.QHBoxLayout(self), *parts, grow=self.verdict)

    def show_result(self, result: Result) -> None:
        self._counts, self._value = sorted(result.alternatives), _fit_size(result)
        reach = [*self._counts, self._value]
        with QtCore.QSignalBlocker(self.spin):
            self.spin.setRange(min(reach), max(reach))
            self.spin.setValue(self._value)
        self.setVisible(bool(result.count or len(self._counts) > 1))
        weighed = result.count.evidence if result.count else {}
        self.plot.show_evidence({n: weighed[n] for n in self._counts if n in weighed}, self._value)
        self.plot.setVisible(bool(self.plot.evidence))
        self.spin.setEnabled(len(set(reach)) > 1)
        verdict, size = _verdict(result.count, self._counts) if result.count else "", len(result.endmembers)
        own = tr("Mapped: {}, with your changes.").format(size) if size != self._value else ""
        self.verdict.setText(f"{verdict} {own}".strip())

    def _on_value(self, value: int) -> None:
        """Skip the counts for which no fit is stored."""
        onward = [n for n in self._counts if (n - self._value) * (value - self._value) > 0]
        before, self._value = self._value, min(onward, key=lambda n: abs(n - value), default=self._value)
        with QtCore.QSignalBlocker(self.spin):
            self.spin.setValue(self._value)
        if self._value != before:
            self.chosen.emit(self._value)


def _fit_size(result: Result) -> int:
    """The count of the stored fit that the materials came from, whatever was added or removed since."""
    size = len(result.endmembers)
    if result.fit_size:
        return result.fit_size
    fit = result.alternatives.get(size, ())
    if fit and all(any(same(e, stored) for stored in fit) for e in result.endmembers):
        return size  # version 1 did not record a step
    return result.options.endmembers or (result.count.found if result.count else size)


def _height(score: float) -> float:
    """From 0 to 1, for scores from a quarter to 16."""
    return (math.log2(min(max(score, 0.25), 16)) + 2) / 6


def _verdict(count: Count, reachable: list[int]) -> str:
    if count.clear:
        return tr("Found {}, clearly.").format(count.found)
    if others := [str(n) for n in count.plausible if n != count.found and n in reachable]:
        listed = tr(" or ").join(filter(None, [", ".join(others[:-1]), others[-1]]))
        return tr("Found {}; could be {}.").format(count.found, listed)
    return tr("Found {}, but not clearly.").format(count.found)
