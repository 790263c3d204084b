"""The dock's plot of the endmembers, on which bands are excluded by dragging. The table is its legend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ....solver.results import Result
from ...qt import Qt, Signal
from .axis import Axis
from .curves import Curve, View
from .items import pg
from .plot import Plot

_DATA_HEIGHT = 160  # pixels, at the least
_SHADE = (128, 128, 128, 70)


class _DragBox(pg.ViewBox):
    dragged = Signal(float, float, bool)  # from, to, and whether the drag has ended
    selecting = False

    def mouseDragEvent(self, event: Any, axis: Any = None) -> None:
        if not self.selecting or axis is not None or event.button() != Qt.MouseButton.LeftButton:
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        ends = (self.mapToView(point).x() for point in (event.buttonDownPos(), event.pos()))
        self.dragged.emit(*sorted(ends), event.isFinish())


class SpectraPlot(Plot):
    span_dragged = Signal(float, float)  # in the units of the axis

    def __init__(self) -> None:
        box = _DragBox(enableMenu=False)
        super().__init__(box, titled=False)
        self.setMinimumHeight(_DATA_HEIGHT + self.margin_height)
        self.setObjectName("spectraPlot")
        self.shades: list[Any] = []
        self._result: Result | None = None
        self._look: tuple[str, tuple[int, ...]] = ("", ())
        self._dragging = self._add_shade()
        self._dragging.hide()
        box.dragged.connect(self._on_drag)

    def show_result(self, result: Result, view: str, selected: tuple[int, ...]) -> None:
        if result is self._result and (view, selected) == self._look:
            return
        axis = self.axis if result is self._result else Axis(result.wavelength_nm, result.used_bands)
        self._result, self._look = result, (view, selected)
        shown = View(result, view)
        self.draw(axis, _curves(shown, selected), shown.quantity)

    def set_selecting(self, selecting: bool) -> None:
        self.plotItem.vb.selecting = selecting
        self.plotItem.vb.setCursor(Qt.CursorShape.SplitHCursor if selecting else Qt.CursorShape.ArrowCursor)

    def shade(self, spans: Sequence[tuple[float, float]]) -> None:
        """Spare shades are only hidden: in QGIS, removing a plain pyqtgraph item fails (see items.py)."""
        self.shades += [self._add_shade() for _ in spans[len(self.shades) :]]
        for index, shade in enumerate(self.shades):
            shade.setVisible(index < len(spans))
        for shade, span in zip(self.shades, spans):
            shade.setRegion(span)

    def _add_shade(self) -> Any:
        shade = pg.LinearRegionItem(movable=False, brush=_SHADE, pen=pg.mkPen(None))
        shade.setZValue(-2)
        self.plotItem.vb.addItem(shade, ignoreBounds=True)
        return shade

    def _on_drag(self, low: float, high: float, ended: bool) -> None:
        self._dragging.setRegion((low, high))
        self._dragging.setVisible(not ended)
        if ended:
            self.span_dragged.emit(low, high)


def _curves(view: View, selected: tuple[int, ...]) -> list[Curve]:
    """Rare finds are drawn only when they are selected, or they would set the scale."""
    endmembers, curves = view.result.endmembers, []
    for index, endmember in enumerate(endmembers):
        if index in selected or not endmember.rare:
            curve = view.material(index, selected)
            curves.append(curve if curve.faint else replace(curve, band=view.spread(endmember)))
    if len(selected) == 1:
        chosen = endmembers[selected[0]]
        curves += view.members(chosen) + ([view.match(chosen, chosen.match)] if chosen.match else [])
    return curves
