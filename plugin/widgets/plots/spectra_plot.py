"""The plot of the endmembers, on which bands are excluded by dragging."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....solver.results import Result
from ....solver.spectra import continuum_removed, normalised
from ...qt import Qt, Signal, tr
from .axis import Axis
from .items import pg
from .plot import Curve, Plot

VIEWS = {"plain": "Spectra", "normalised": "Normalised", "continuum": "Continuum removed"}
_MANY = 12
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
        quantity = "" if view == "plain" else tr(VIEWS[view])
        self.draw(axis, _curves(result, view, selected), quantity)

    def set_selecting(self, selecting: bool) -> None:
        self.plotItem.vb.selecting = selecting
        self.plotItem.vb.setCursor(Qt.CursorShape.SplitHCursor if selecting else Qt.CursorShape.ArrowCursor)

    def shade(self, spans: Sequence[tuple[float, float]]) -> None:
        """Spare shades are hidden, as under QGIS only our own items can be removed."""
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


def _curves(result: Result, view: str, selected: tuple[int, ...]) -> list[Curve]:
    def shaped(spectrum: np.ndarray) -> np.ndarray:
        if view == "continuum":
            return continuum_removed(spectrum, result.wavelength_nm)
        return normalised(spectrum) if view == "normalised" else spectrum

    curves = []
    for index, endmember in enumerate(result.endmembers):
        values, spread = shaped(endmember.spectrum), endmember.spread
        if spread is not None and view != "plain":  # both views divide each band by some number
            spread = spread * np.abs(values / np.where(endmember.spectrum, endmember.spectrum, np.nan))
        faint = bool(selected) and index not in selected
        # Qt paints a line of width 1 many times faster than a wider one.
        width = 2.4 if index in selected else 1 if faint or len(result.endmembers) > _MANY else 1.6
        curves.append(Curve(endmember.name, values, endmember.colour, spread, width, faint=faint))
    if len(selected) != 1:
        return curves
    chosen = result.endmembers[selected[0]]
    for member in chosen.members:
        curves.append(Curve(member.name, shaped(member.spectrum), member.colour, width=1.4, dashed=True))
    if match := chosen.match:
        overlay = shaped(np.where(np.isfinite(chosen.spectrum), match.spectrum, np.nan))
        name = tr("Library: {}").format(match.name)
        curves.append(Curve(name, overlay, width=1.2, dashed=True, marks_nm=match.features_nm))
    return curves
