"""A plot as a figure for a page: the same size and on white, whatever the dock's size and theme."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Callable

from ....solver.errors import UnmixError
from ....solver.results import Result
from ...qt import BINDING, Qt, QtCore, QtGui, QtWidgets, tr
from ..parts import menu_button
from .chart import Chart

if TYPE_CHECKING:
    from ..session import Session

_WIDTH, _HEIGHT = 760, 460
_PNG_SCALE = 3


def ask_where_to_save(
    parent: QtWidgets.QWidget, title: str, result: Result, what: str, kind: str
) -> Path | None:
    """Offers a name beside the result's folder, which a later edit may tidy away."""
    start = result.folder.parent / f"{result.folder.name}-{what}.{kind}"
    dialog = QtWidgets.QFileDialog(parent, title, str(start), f"{kind.upper()} (*.{kind})")
    dialog.setAcceptMode(dialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(kind)
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return path


@contextmanager
def saving(path: Path) -> Iterator[QtCore.QIODevice]:
    """An earlier file stays until the new one is whole."""
    file = QtCore.QSaveFile(str(path))
    if file.open(QtCore.QIODevice.OpenModeFlag.WriteOnly):
        yield file
        if file.commit():
            return
    raise UnmixError(f"{path} cannot be written ({file.errorString()}); choose another place.")


def export_button(save: Callable[[str], None]) -> QtWidgets.QToolButton:
    """`save` gets the kind of file."""
    formats = {tr("Plot as PNG…"): lambda: save("png"), tr("Plot as SVG…"): lambda: save("svg")}
    return menu_button("exportButton", tr("Export"), tr("Save the plot as a figure."), formats)


def export_and_report(plot: Chart, path: Path, session: Session) -> None:
    try:
        export_plot(plot, path)
    except (UnmixError, ImportError) as error:
        session.report(error)
    else:
        session.host.report(tr("Saved the plot as {}.").format(path), "info")


def export_plot(plot: Chart, path: Path) -> None:
    """SVG if the name ends so, else PNG."""
    vector = path.suffix.lower() == ".svg"
    figure = plot.as_figure(1 if vector else _PNG_SCALE, _WIDTH)
    figure.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    figure.resize(_WIDTH, _HEIGHT)
    plot.plotItem.vb.updateAutoRange()  # which pyqtgraph puts off until the next paint
    figure.plotItem.setRange(plot.plotItem.vb.viewRect(), padding=0)
    figure.plotItem.hideButtons()
    figure.show()
    for _ in range(2):  # an axis finds its width as it is painted, and the layout then follows
        figure.grab()
        QtCore.QCoreApplication.sendPostedEvents(None, QtCore.QEvent.Type.LayoutRequest)
    try:
        with saving(path) as file:
            (_write_svg if vector else _write_png)(figure, file)
    finally:
        figure.hide()
        figure.deleteLater()


def _write_png(figure: Chart, file: QtCore.QIODevice) -> None:
    image = QtGui.QImage(_WIDTH * _PNG_SCALE, _HEIGHT * _PNG_SCALE, QtGui.QImage.Format.Format_RGB32)
    _paint(figure, image)
    image.save(file, "PNG", 70)  # lighter compression, so that the interface does not stall


def _write_svg(figure: Chart, file: QtCore.QIODevice) -> None:
    svg = import_module(f"{BINDING}.QtSvg").QSvgGenerator()
    svg.setOutputDevice(file)
    svg.setResolution(figure.logicalDpiX())
    svg.setSize(QtCore.QSize(_WIDTH, _HEIGHT))
    svg.setViewBox(QtCore.QRect(0, 0, _WIDTH, _HEIGHT))
    svg.setTitle("Spectra")
    _paint(figure, svg)


def _paint(figure: Chart, device: QtGui.QPaintDevice) -> None:
    page = QtCore.QRectF(0, 0, device.width(), device.height())
    painter = QtGui.QPainter(device)
    painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
    painter.fillRect(page, figure.colours()[0])
    figure.scene().render(painter, page, QtCore.QRectF(0, 0, _WIDTH, _HEIGHT))
    painter.end()
