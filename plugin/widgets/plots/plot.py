"""A plot of spectra with a legend and a hover read-out, in the colours of the theme."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...qt import Qt, QtCore, QtGui, QtWidgets, tr
from ..parts import paper_and_ink, small_font
from .axis import Axis
from .items import Dots, Line, Ruler, pg
from .legend import Legend
from .marks import Marks

_FEW_BANDS = 16  # up to here each band is marked
_LEGEND_ROW = 4  # of the PlotItem's layout, below its bottom axis


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    values: np.ndarray  # a value a band, NaN in the unused ones
    colour: str | None = None  # None for the theme's text colour
    spread: np.ndarray | None = None
    width: float = 1.6
    dashed: bool = False
    faint: bool = False
    marks_nm: tuple[float, ...] = ()


class Plot(pg.PlotWidget):
    """pyqtgraph's options are shared with every other plugin, so all styling is done on the items."""

    legend_rows = 3
    line_scale = 1.0  # lines keep their width in device pixels, however large the plot is painted

    def __init__(self, view_box: Any = None) -> None:
        rulers = {side: Ruler(side) for side in ("left", "bottom")}
        super().__init__(background=None, enableMenu=False, viewBox=view_box, axisItems=rulers)
        self.curves: Sequence[Curve] = ()
        self.axis = Axis(np.empty(0), np.empty(0, dtype=int))
        self._drawn: list[Any] = []
        plot = self.plotItem
        plot.layout.setContentsMargins(1, 6, 8, 0)
        small = small_font(self)
        for axis in rulers.values():
            axis.enableAutoSIPrefix(False)
            axis.setStyle(tickFont=small, tickLength=4, tickAlpha=255)
            axis.label.setFont(small)
        rulers["bottom"].setHeight(2 * QtGui.QFontMetrics(small).height() + 7)
        self.legend = Legend()
        self.legend.setFont(small)
        plot.layout.addItem(self.legend, _LEGEND_ROW, 0, 1, 3)
        self.marks = Marks(plot.vb)
        self.marks.setFont(small)
        self.readout = QtWidgets.QGraphicsSimpleTextItem(plot.vb)
        self.readout.setFont(small)
        self.readout.setPos(4, 0)
        self.readout.setZValue(10)
        self._cursor = pg.ScatterPlotItem(size=7)
        self._cursor.setZValue(10)
        plot.vb.addItem(self._cursor, ignoreBounds=True)
        self.scene().sigMouseMoved.connect(self._hover)
        self.setMinimumHeight(170)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(380, self.minimumHeight())

    def draw(self, axis: Axis, curves: Sequence[Curve], quantity: str = "") -> None:
        if axis is not self.axis or quantity != self.plotItem.getAxis("left").labelText:
            self.plotItem.enableAutoRange()
        self.axis, self.curves = axis, curves
        self.plotItem.setLabel("bottom", axis.label)
        self.plotItem.setLabel("left", quantity)
        self.plotItem.getAxis("left").showLabel(bool(quantity))
        self._redraw()

    def changeEvent(self, event: QtCore.QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QtCore.QEvent.Type.PaletteChange and self.__dict__.get("curves"):
            self._redraw()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if self.__dict__.get("curves"):
            self._fill_legend()

    def leaveEvent(self, event: QtCore.QEvent) -> None:
        super().leaveEvent(event)
        self.readout.setText("")
        self._cursor.clear()

    def colours(self) -> tuple[QtGui.QColor, QtGui.QColor]:
        return paper_and_ink(self)

    def _redraw(self) -> None:
        paper, ink = self.colours()
        self.setBackground(paper)
        self.readout.setBrush(ink)
        self.marks.show_marks([nm for curve in self.curves for nm in curve.marks_nm], paper, ink)
        for side in ("left", "bottom"):
            self.plotItem.getAxis(side).setPen(ink, width=self.line_scale)
            self.plotItem.getAxis(side).setTextPen(ink)
        # While the range is automatic, every item that comes or goes has all the others measured again.
        automatic = self.plotItem.vb.autoRangeEnabled()
        self.plotItem.vb.disableAutoRange()
        for item in self._drawn:
            self.plotItem.removeItem(item)
        self._drawn = [
            *(self._line(curve) for curve in self.curves),
            *(self._dots(c) for c in self.curves if np.isfinite(c.values).sum() <= _FEW_BANDS),
            *(self._shade(c) for c in self.curves if c.spread is not None and not c.faint),
        ]
        for item in self._drawn:
            self.plotItem.addItem(item)
        self._fill_legend()
        self.plotItem.vb.enableAutoRange(x=automatic[0], y=automatic[1])

    def _colour(self, curve: Curve) -> QtGui.QColor:
        colour = QtGui.QColor(curve.colour) if curve.colour else self.colours()[1]
        colour.setAlpha(110 if curve.faint else 255)
        return colour

    def _line(self, curve: Curve) -> Any:
        style = Qt.PenStyle.DashLine if curve.dashed else Qt.PenStyle.SolidLine
        pen = pg.mkPen(self._colour(curve), width=curve.width * self.line_scale, style=style)
        x, y = self.axis.broken(curve.values)
        return Line(x, y, name=curve.name, pen=pen, connect="finite", antialias=True)

    def _dots(self, curve: Curve) -> Any:
        known = np.isfinite(curve.values)
        x, y = self.axis.x[known], curve.values[known]
        return Dots(x, y, size=5 * self.line_scale, pen=None, brush=self._colour(curve))

    def _shade(self, curve: Curve) -> QtWidgets.QGraphicsPathItem:
        x, low = self.axis.broken(curve.values - curve.spread)
        high = self.axis.broken(curve.values + curve.spread)[1]
        known = np.flatnonzero(np.isfinite(low))
        path = QtGui.QPainterPath()
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            if len(run) > 1:
                path.addPath(pg.arrayToQPath(np.r_[x[run], x[run][::-1]], np.r_[low[run], high[run][::-1]]))
        colour = self._colour(curve)
        colour.setAlpha(60)
        shade = QtWidgets.QGraphicsPathItem(path)
        shade.setPen(pg.mkPen(None))
        shade.setBrush(colour)
        shade.setZValue(-1)
        return shade

    def _fill_legend(self) -> None:
        def arrange(lines: list[tuple[Curve, Any]]) -> int:
            named = [(curve.name, line.opts["pen"]) for curve, line in lines]
            return self.legend.arrange(named, self.colours()[1], self.width() - 16, self.legend_rows)

        height = arrange(lines := list(zip(self.curves, self._drawn)))
        if self.legend.is_cut:  # so those in focus go first
            height = arrange(sorted(lines, key=lambda line: line[0].faint))
        self.plotItem.layout.setRowFixedHeight(_LEGEND_ROW, height)
        self.plotItem.layout.activate()

    def _hover(self, position: QtCore.QPointF) -> None:
        view = self.plotItem.vb
        point = view.mapSceneToView(position)
        values = np.array([curve.values for curve in self.curves], ndmin=2)
        used = np.flatnonzero(np.isfinite(values).any(axis=0))
        if not len(used) or not view.sceneBoundingRect().contains(position):
            self.readout.setText("")
            self._cursor.clear()
            return
        band = used[np.abs(self.axis.x[used] - point.x()).argmin()]
        curve = self.curves[int(np.nanargmin(np.abs(values[:, band] - point.y())))]
        place = tr("band {}").format(band + 1)
        if self.axis.in_nm:
            place = f"{self.axis.x[band]:.0f} nm ({place})"
        self.readout.setText(f"{curve.values[band]:.4g} · {place} · {curve.name}")
        self._cursor.setData([self.axis.x[band]], [curve.values[band]], pen=self.colours()[1], brush=None)
