"""The plot of the endmembers, on which bands are excluded by dragging."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...solver.results import Result
from ...solver.spectra import continuum_removed, normalised
from ..qt import Qt, Signal, tr
from .axis import Axis
from .plot import Curve, Plot, pg

VIEWS = {"plain": "Spectra", "normalised": "Normalised", "continuum": "Continuum removed"}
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
        super().__init__(box)
        self.setObjectName("spectraPlot")
        self.shaded: list[Any] = []
        self._result: Result | None = None
        self._dragging = self._add_shade(0, 0)
        self._dragging.hide()
        box.dragged.connect(self._on_drag)

    def show_result(self, result: Result, view: str, selected: int | None) -> None:
        axis = self.axis if result is self._result else Axis(result.wavelength_nm, result.used_bands)
        self._result = result
        quantity = "" if view == "plain" else tr(VIEWS[view])
        self.draw(axis, _curves(result, view, selected), quantity)

    def set_selecting(self, selecting: bool) -> None:
        self.plotItem.vb.selecting = selecting
        self.plotItem.vb.setCursor(Qt.CursorShape.SplitHCursor if selecting else Qt.CursorShape.ArrowCursor)

    def shade(self, spans: Sequence[tuple[float, float]]) -> None:
        for shade in self.shaded:
            self.plotItem.vb.removeItem(shade)
        self.shaded = [self._add_shade(*span) for span in spans]

    def _add_shade(self, low: float, high: float) -> Any:
        shade = pg.LinearRegionItem((low, high), movable=False, brush=_SHADE, pen=pg.mkPen(None))
        shade.setZValue(-2)
        self.plotItem.vb.addItem(shade, ignoreBounds=True)
        return shade

    def _on_drag(self, low: float, high: float, ended: bool) -> None:
        self._dragging.setRegion((low, high))
        self._dragging.setVisible(not ended)
        if ended:
            self.span_dragged.emit(low, high)


def _curves(result: Result, view: str, selected: int | None) -> list[Curve]:
    def shaped(spectrum: np.ndarray) -> np.ndarray:
        if view == "continuum":
            return continuum_removed(spectrum, result.wavelength_nm)
        return normalised(spectrum) if view == "normalised" else spectrum

    curves = []
    for index, endmember in enumerate(result.endmembers):
        values, spread = shaped(endmember.spectrum), endmember.spread
        if spread is not None and view != "plain":  # both views divide each band by some number
            spread = spread * np.abs(values / np.where(endmember.spectrum, endmember.spectrum, np.nan))
        width, faint = (2.4, False) if index == selected else (1.6, selected is not None)
        curves.append(Curve(endmember.name, values, endmember.colour, spread, width, faint=faint))
    if selected is not None and (match := result.endmembers[selected].match):
        overlay = shaped(np.where(np.isfinite(result.endmembers[selected].spectrum), match.spectrum, np.nan))
        curves.append(Curve(tr("Library: {}").format(match.name), overlay, width=1.2, dashed=True))
    return curves
