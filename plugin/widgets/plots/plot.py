"""A plot of spectra, with a read-out under the mouse."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...qt import Qt, QtCore, QtGui, QtWidgets, tr
from .axis import Axis
from .chart import Chart
from .curves import Curve
from .items import Dots, Line, Mark, pg
from .legend import Legend

_FEW_BANDS = 16  # up to here each band is marked
_LEGEND_ROW = 4  # of the PlotItem's layout, below its bottom axis
_NAME_PIXELS = 170  # at the end of a stacked curve


class Plot(Chart):
    def __init__(self, view_box: Any = None, titled: bool = True) -> None:
        super().__init__(view_box, titled)
        self.curves: Sequence[Curve] = ()
        self.axis = Axis(np.empty(0), np.empty(0, dtype=int))
        self.quantity = ""
        self._drawn: list[Any] = []
        self._cursor = pg.ScatterPlotItem(size=7)
        self._cursor.setZValue(10)
        self.plotItem.vb.addItem(self._cursor, ignoreBounds=True)
        self.scene().sigMouseMoved.connect(self._hover)

    def draw(self, axis: Axis, curves: Sequence[Curve], quantity: str = "") -> None:
        """The user's zoom is kept for as long as the axes mean the same."""
        if axis is not self.axis or quantity != self.quantity:
            self.plotItem.enableAutoRange()
        self.axis, self.curves, self.quantity = axis, curves, quantity
        self.set_titles(axis.label, quantity)
        self.plotItem.getAxis("bottom").wording = "{}" if self.titled else axis.tick_wording
        self.redraw()

    def as_figure(self, line_scale: float, width: int) -> Plot:
        figure = Plot()
        figure.on_paper, figure.line_scale = True, line_scale
        figure.draw(self.axis, self.curves, self.quantity or tr("Value"))
        named = [(c.name, figure._pen(c)) for c in self.curves if not c.named_at_end]
        if named:
            legend = Legend(named, figure.small, width - 16)
            figure.plotItem.layout.addItem(legend, _LEGEND_ROW, 0, 1, 3)
            figure.plotItem.layout.setRowFixedHeight(_LEGEND_ROW, legend.height)
        return figure

    def leaveEvent(self, event: QtCore.QEvent) -> None:
        super().leaveEvent(event)
        self._read_out_nothing()

    def redraw(self) -> None:
        super().redraw()
        plot, marks_nm = self.plotItem, sorted({nm for curve in self.curves for nm in curve.marks_nm})
        self.headline.marks_nm = marks_nm
        self.headline.key = [(c.name, self._pen(c)) for c in self.curves if c.keyed and not self.on_paper]
        self._read_out_nothing()
        self._name_the_ends()
        # While the range is automatic, every item that comes or goes has all the others measured again.
        automatic = plot.vb.autoRangeEnabled()
        plot.vb.disableAutoRange()
        for item in self._drawn:
            plot.removeItem(item)
        self._drawn = [
            *(self._line(curve) for curve in self.curves),
            *(self._dots(c) for c in self.curves if np.isfinite(c.values).sum() <= _FEW_BANDS),
            *(self._shade(c, *c.band) for c in self.curves if c.band is not None),
            *(self._mark(nm) for nm in marks_nm),
        ]
        for item in self._drawn:
            plot.addItem(item)
        plot.vb.enableAutoRange(x=automatic[0], y=automatic[1])

    def _colour(self, curve: Curve) -> QtGui.QColor:
        colour = QtGui.QColor(curve.colour) if curve.colour else self.colours()[1]
        colour.setAlpha(110 if curve.faint else 255)
        return colour

    def _pen(self, curve: Curve) -> QtGui.QPen:
        style = Qt.PenStyle.DashLine if curve.dashed else Qt.PenStyle.SolidLine
        return pg.mkPen(self._colour(curve), width=curve.width * self.line_scale, style=style)

    def _line(self, curve: Curve) -> Any:
        x, y = self.axis.broken(curve.values + curve.offset)
        return Line(x, y, name=curve.name, pen=self._pen(curve), connect="finite", antialias=True)

    def _dots(self, curve: Curve) -> Any:
        known = np.isfinite(curve.values)
        x, y = self.axis.x[known], curve.values[known] + curve.offset
        return Dots(x, y, size=5 * self.line_scale, pen=None, brush=self._colour(curve))

    def _shade(self, curve: Curve, lower: np.ndarray, upper: np.ndarray) -> QtWidgets.QGraphicsPathItem:
        (x, low), (_, high) = (self.axis.broken(edge + curve.offset) for edge in (lower, upper))
        known = np.flatnonzero(np.isfinite(low + high))
        path = QtGui.QPainterPath()
        path.setFillRule(Qt.FillRule.WindingFill)  # or it has a hole where two detectors overlap
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            if len(run) > 1:
                path.addPath(pg.arrayToQPath(np.r_[x[run], x[run][::-1]], np.r_[low[run], high[run][::-1]]))
        colour = self._colour(curve)
        colour.setAlpha(50)
        shade = QtWidgets.QGraphicsPathItem(path)
        shade.setPen(pg.mkPen(None))
        shade.setBrush(colour)
        shade.setZValue(-1)
        return shade

    def _mark(self, nm: float) -> Any:
        mark = Mark(nm, pen=pg.mkPen(self.colours()[1], width=self.line_scale, style=Qt.PenStyle.DotLine))
        mark.setZValue(-1)
        return mark

    def _name_the_ends(self) -> None:
        metrics, ticks = QtGui.QFontMetrics(self.small), []
        for curve in self.curves:
            if curve.named_at_end and len(known := np.flatnonzero(np.isfinite(curve.values))):
                end = curve.values[known[self.axis.x[known].argmax()]] + curve.offset
                ticks.append(
                    (end, metrics.elidedText(curve.name, Qt.TextElideMode.ElideMiddle, _NAME_PIXELS))
                )
        ruler = self.plotItem.getAxis("right")
        ruler.setTicks([ticks])
        ruler.setWidth(max((metrics.horizontalAdvance(name) + 12 for _, name in ticks), default=0))
        self.plotItem.showAxis("right", bool(ticks))

    def _hover(self, position: QtCore.QPointF) -> None:
        view = self.plotItem.vb
        point = view.mapSceneToView(position)
        drawn = np.array([curve.values + curve.offset for curve in self.curves], ndmin=2)
        used = np.flatnonzero(np.isfinite(drawn).any(axis=0))
        if not len(used) or not view.sceneBoundingRect().contains(position):
            self._read_out_nothing()
            return
        band = used[np.abs(self.axis.x[used] - point.x()).argmin()]
        nearest = int(np.nanargmin(np.abs(drawn[:, band] - point.y())))
        curve, place = self.curves[nearest], tr("band {}").format(band + 1)
        if self.axis.in_nm:
            place = f"{self.axis.x[band]:.0f} nm ({place})"
        self.headline.read_out(f"{curve.values[band]:.4g} · {place} · {curve.name}")
        self._cursor.setData([self.axis.x[band]], [drawn[nearest, band]], pen=self.colours()[1], brush=None)

    def _read_out_nothing(self) -> None:
        self.headline.read_out("")
        self._cursor.clear()
