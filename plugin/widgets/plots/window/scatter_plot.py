"""Points in a plane with the materials among them. Dragging draws an outline around points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ....qt import Qt, QtCore, QtGui, QtWidgets, Signal
from ..chart import Chart
from ..items import pg

_CLEAR = 0.5  # how much of the paper shows through one point
_FADED = 0.35  # the opacity of the points outside an outline
_FEW = 4_000  # so few points are drawn larger
_MARKER = 6  # pixels of radius
_NEAR = 6  # pixels from a click to the point that it takes
_NAME_PIXELS = 200
_SHOWN_PERCENT = (0.1, 99.9)  # a few wild pixels must not squeeze the rest into a corner


@dataclass(frozen=True)
class Marker:
    name: str
    colour: str
    at: tuple[float, float]
    is_corner: bool = False  # the other corners' mixtures lie within the line that joins them
    is_pixel: bool = False  # picked on the map
    selected: bool = False


class _LassoBox(pg.ViewBox):
    traced = Signal(object, bool)  # the (corners, 2) so far, and whether the drag has ended
    clicked = Signal(object, bool)  # where, in the box's own pixels, and whether twice

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self._corners: list[QtCore.QPointF] = []

    def mouseDragEvent(self, event: Any, axis: Any = None) -> None:
        if axis is not None:
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        if event.button() != Qt.MouseButton.LeftButton:
            self.translateBy(self.mapToView(event.lastPos()) - self.mapToView(event.pos()))
            return
        if event.isStart():
            self._corners = [self.mapToView(event.buttonDownPos())]
        self._corners.append(self.mapToView(event.pos()))
        self.traced.emit(np.array([(at.x(), at.y()) for at in self._corners]), event.isFinish())

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self.clicked.emit(np.array([event.pos().x(), event.pos().y()]), event.double())


class ScatterPlot(Chart):
    outlined = Signal(object)  # (corners, 2)
    point_clicked = Signal(int)  # its index, or -1 for a click on the paper

    def __init__(self) -> None:
        box = _LassoBox()
        super().__init__(box)
        self.setObjectName("scatterPlot")
        self.titles = ("", "")
        self.sheet = _Sheet(self)
        self.plotItem.hideButtons()
        box.setCursor(Qt.CursorShape.CrossCursor)
        box.traced.connect(self._on_trace)
        box.clicked.connect(self._on_click)
        self.redraw()

    def show_points(self, points: np.ndarray, colours: np.ndarray, titles: tuple[str, str]) -> None:
        """(points, 2), and (points, 3) of red, green and blue."""
        self.sheet.points, self.sheet.colours, self.titles = points, colours, titles
        self.set_titles(*titles)
        self.show_outline(None, None)

    def show_markers(self, markers: Sequence[Marker]) -> None:
        self.sheet.markers = markers
        self.sheet.refresh()

    def show_outline(self, corners: np.ndarray | None, inside: np.ndarray | None) -> None:
        self.sheet.outline, self.sheet.inside = corners, inside
        self.sheet.refresh()

    def show_all(self) -> None:
        sheet = self.sheet
        if len(sheet.points):
            most = np.percentile(sheet.points, _SHOWN_PERCENT, axis=0)
            x, y = np.vstack([most, *(marker.at for marker in sheet.markers)]).T
            self.plotItem.vb.setRange(xRange=(x.min(), x.max()), yRange=(y.min(), y.max()), padding=0.09)

    def as_figure(self, line_scale: float, width: int) -> ScatterPlot:
        figure = ScatterPlot()
        figure.on_paper, figure.line_scale = True, line_scale
        figure.show_points(self.sheet.points, self.sheet.colours, self.titles)
        figure.show_markers(self.sheet.markers)
        figure.show_outline(self.sheet.outline, self.sheet.inside)
        figure.redraw()
        return figure

    def _on_trace(self, corners: np.ndarray, ended: bool) -> None:
        self.sheet.outline = corners
        self.sheet.update()
        if ended:
            self.outlined.emit(corners)

    def _on_click(self, place: np.ndarray, twice: bool) -> None:
        if twice:
            self.show_all()
        elif len(self.sheet.points):
            distances = np.hypot(*(self.sheet.on_screen(self.sheet.points) - place).T)
            self.point_clicked.emit(int(distances.argmin()) if distances.min() <= _NEAR else -1)


class _Sheet(QtWidgets.QGraphicsWidget):
    """Paints in the view box's own pixels. The points are one picture, made anew only when the view moves."""

    def __init__(self, chart: Chart) -> None:
        super().__init__(chart.plotItem.vb)
        self._chart, self._box = chart, chart.plotItem.vb
        self.points, self.colours = np.empty((0, 2)), np.empty((0, 3))
        self.markers: Sequence[Marker] = ()
        self.outline: np.ndarray | None = None
        self.inside: np.ndarray | None = None
        self.labels: list[QtCore.QRectF] = []  # one a marker
        self._picture: QtGui.QImage | None = None
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self._box.sigResized.connect(self.refresh)
        self._box.sigRangeChanged.connect(self.refresh)

    def refresh(self, *_: Any) -> None:
        self._picture = None
        self.resize(self._box.size())
        self.update()

    def on_screen(self, points: np.ndarray) -> np.ndarray:
        (left, right), (bottom, top) = self._box.viewRange()
        size = self.size()
        return (points - (left, top)) * (size.width() / (right - left), size.height() / (bottom - top))

    def paint(self, painter: QtGui.QPainter, *_: Any) -> None:
        paper, ink = self._chart.colours()
        places = self.on_screen(np.array([marker.at for marker in self.markers]).reshape(-1, 2))
        metrics = QtGui.QFontMetrics(self._chart.small)
        names = [metrics.elidedText(m.name, Qt.TextElideMode.ElideMiddle, _NAME_PIXELS) for m in self.markers]
        if self._picture is None:
            rgba = self._dots()
            height, width = rgba.shape[:2]
            form = QtGui.QImage.Format.Format_RGBA8888
            self._picture = QtGui.QImage(rgba.tobytes(), width, height, 4 * width, form).copy()
            sizes = [(metrics.horizontalAdvance(name) + 4, metrics.height()) for name in names]
            self.labels = _placed_labels(places, sizes, rgba[..., 3] / 255)
        painter.drawImage(0, 0, self._picture)
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        painter.setPen(QtGui.QPen(QtGui.QColor("gray"), 1, Qt.PenStyle.DashLine))
        painter.drawPolygon(_polygon(_hull(places[[marker.is_corner for marker in self.markers]])))
        painter.setPen(QtGui.QPen(ink, 1.5))
        if self.outline is not None:
            painter.drawPolygon(_polygon(self.on_screen(self.outline)))
        painter.setFont(self._chart.small)
        paper.setAlpha(170)
        for marker, place, name, label in zip(self.markers, places, names, self.labels):
            if not self.rect().contains(centre := QtCore.QPointF(*place)):
                continue
            radius = _MARKER * (1.4 if marker.selected else 0.7 if marker.is_pixel else 1)
            box = QtCore.QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
            painter.setBrush(QtGui.QColor(marker.colour))
            # The rim of paper parts it from its own points, which have its colour.
            for rim in (QtGui.QPen(paper, 7), QtGui.QPen(ink, 2.5 if marker.selected else 1.2)):
                painter.setPen(rim)
                (painter.drawRect if marker.is_pixel else painter.drawEllipse)(box)
            painter.fillRect(label, paper)
            painter.drawText(label, Qt.AlignmentFlag.AlignCenter, name)

    def _dots(self) -> np.ndarray:
        """(rows, columns, 4) RGBA. Where points pile up, the colour gets more solid."""
        width, height = max(int(self.size().width()), 1), max(int(self.size().height()), 1)
        side, places = 3 if len(self.points) < _FEW else 2, self.on_screen(self.points)
        shown = np.flatnonzero(((places >= 1) & (places < (width - side, height - side))).all(axis=1))
        column, row = (places[shown] - (side - 1) / 2).astype(int).T
        steps = [down * width + across for down, across in product(range(side), repeat=2)]
        cells, owners = ((row * width + column)[:, None] + steps).ravel(), np.repeat(shown, len(steps))
        opacity = 1 - _CLEAR ** np.bincount(cells, minlength=1)[cells]
        if self.inside is not None:
            opacity = np.where(self.inside[owners], 1, _FADED * opacity)
        rgba = np.zeros((height * width, 4), np.uint8)
        rgba[cells, :3], rgba[cells, 3] = self.colours[owners], 255 * opacity
        return rgba.reshape(height, width, 4)


def _placed_labels(
    places: np.ndarray, sizes: Sequence[tuple[int, int]], opacity: np.ndarray
) -> list[QtCore.QRectF]:
    """Each beside its marker, on the side where it hides the fewest points and no marker or other label."""
    page, reach = QtCore.QRectF(0, 0, opacity.shape[1], opacity.shape[0]), _MARKER + 3
    markers = [QtCore.QRectF(x - _MARKER, y - _MARKER, 2 * _MARKER, 2 * _MARKER) for x, y in places]
    labels: list[QtCore.QRectF] = []

    def hidden(box: QtCore.QRectF) -> float:
        seen = box.intersected(page).toRect()
        covered = sum(_area(box.intersected(other)) for other in markers + labels)
        points = opacity[seen.top() : seen.bottom() + 1, seen.left() : seen.right() + 1].sum()
        return float(points + 10 * (covered + _area(box) - _area(box.intersected(page))))

    for (x, y), (width, height) in zip(places, sizes):
        lefts = (x + reach, x - reach - width, x - width / 2)
        tops = (y - height / 2, y - reach - height, y + reach)
        labels.append(min((QtCore.QRectF(a, b, width, height) for b in tops for a in lefts), key=hidden))
    return labels


def _area(box: QtCore.QRectF) -> float:
    return float(box.width() * box.height())


def _hull(points: np.ndarray) -> np.ndarray:
    """The corners of the convex hull in order: the points that lie furthest in each direction in turn."""
    turns = np.radians(np.arange(0.25, 360, 0.5))
    reach = points[:, :1] * np.cos(turns) + points[:, 1:] * np.sin(turns)
    return points[list(dict.fromkeys(reach.argmax(axis=0)))] if len(points) else points


def _polygon(points: np.ndarray) -> QtGui.QPolygonF:
    return QtGui.QPolygonF([QtCore.QPointF(x, y) for x, y in points.tolist()])
