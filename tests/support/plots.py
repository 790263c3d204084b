"""The mouse on a pyqtgraph plot."""

import time

from blindunmix.plugin.qt import Qt, QtCore, QtGui, QtWidgets

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton


def drag(plot, *points):
    """Through (x, y) in the plot's units. With whole events, as the test library's moves carry no buttons."""
    kinds = QtCore.QEvent.Type
    moves = [(kinds.MouseMove, point, NONE, LEFT) for point in points[1:]]
    press, release = (
        (kinds.MouseButtonPress, points[0], LEFT, LEFT),
        (kinds.MouseButtonRelease, points[-1], LEFT, NONE),
    )
    plot.grab()
    for kind, point, button, held in (press, *moves, release):
        place = plot.mapFromScene(plot.plotItem.vb.mapViewToScene(QtCore.QPointF(*point)))
        places = QtCore.QPointF(place), QtCore.QPointF(plot.viewport().mapToGlobal(place))
        event = QtGui.QMouseEvent(kind, *places, button, held, Qt.KeyboardModifier.NoModifier)
        QtWidgets.QApplication.sendEvent(plot.viewport(), event)
        time.sleep(0.015)  # pyqtgraph drops moves that come too fast


def draw_around(plot, at, pixels=12):
    """A square around a point of the plot."""
    plot.grab()
    width, height = (pixels * size for size in plot.plotItem.vb.viewPixelSize())
    drag(plot, *((at[0] + x * width, at[1] + y * height) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))))
