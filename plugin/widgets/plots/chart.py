"""What every plot has: two rulers and a headline, in the colours of the theme."""

from __future__ import annotations

from typing import Any

from ...qt import QtCore, QtGui, QtWidgets
from ..parts import paper_and_ink, small_font
from .headline import Headline
from .items import Ruler, pg

_SIDES = ("left", "bottom", "right")
_TICK = 4  # pixels


class Chart(pg.PlotWidget):
    """pyqtgraph's options are shared with every other plugin, so all styling is done on the items."""

    on_paper = False  # it is a figure for a page, and white in any theme
    line_scale = 1.0  # lines keep their width in device pixels, however large the plot is painted

    def __init__(self, view_box: Any = None, titled: bool = True) -> None:
        """Without titles on its axes, it leaves the most room for the data."""
        rulers = {side: Ruler(side) for side in _SIDES}
        super().__init__(background=None, enableMenu=False, viewBox=view_box, axisItems=rulers)
        self.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        self.titled, self.small = titled, small_font(self)
        plot = self.plotItem
        plot.hideAxis("right")
        plot.layout.setContentsMargins(1, 1, 13, 0)
        for ruler in rulers.values():
            ruler.enableAutoSIPrefix(False)
            ruler.setStyle(tickFont=self.small, tickLength=_TICK, tickAlpha=255)
            ruler.label.setFont(self.small)
        ruler_height = (2 if titled else 1) * QtGui.QFontMetrics(self.small).height() + _TICK + 3
        rulers["bottom"].setHeight(ruler_height)
        rulers["bottom"].setStyle(hideOverlappingLabels=False)  # the last may reach into the margin
        self.headline = Headline(plot.vb, self.small)
        plot.layout.removeItem(plot.titleLabel)
        plot.layout.addItem(self.headline, 0, 1)
        plot.layout.setRowFixedHeight(0, self.headline.height)
        self.margin_height = self.headline.height + ruler_height + 2  # all but the data area

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(380, self.minimumHeight())

    def changeEvent(self, event: QtCore.QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QtCore.QEvent.Type.PaletteChange and "headline" in self.__dict__:
            self.redraw()

    def colours(self) -> tuple[QtGui.QColor, QtGui.QColor]:
        """The paper and the ink."""
        return (QtGui.QColor("white"), QtGui.QColor("black")) if self.on_paper else paper_and_ink(self)

    def set_titles(self, bottom: str, left: str) -> None:
        for side, title in (("bottom", bottom), ("left", left)):
            self.plotItem.setLabel(side, title)
            self.plotItem.getAxis(side).showLabel(self.titled and bool(title))

    def redraw(self) -> None:
        paper, ink = self.colours()
        self.setBackground(paper)
        self.headline.ink = ink
        for side in _SIDES:
            self.plotItem.getAxis(side).setPen(ink, width=self.line_scale)
            self.plotItem.getAxis(side).setTextPen(ink)
        self.plotItem.getAxis("right").setPen(None)

    def as_figure(self, line_scale: float, width: int) -> Chart:
        """A new chart with the same content, for a page."""
        raise NotImplementedError
