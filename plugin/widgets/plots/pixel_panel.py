"""One clicked pixel: its spectrum, the reconstruction, the residual and its fractions."""

from __future__ import annotations

from ....solver.pipeline import PixelFit, inspect_pixel
from ....solver.results import Result
from ...maps import percent
from ...messages import sentence
from ...qt import Qt, QtCore, QtGui, QtWidgets, Signal, tr
from ...worker import Runner
from ..parts import fill, plain_label, row, tip, tool_button
from ..results import edits
from ..session import Session
from .axis import Axis
from .curves import Curve
from .plot import Plot


class FractionBar(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("fractionBar")
        self.parts: list[tuple[str, str, float]] = []  # name, colour and fraction, largest first
        self.setFixedHeight(self.fontMetrics().height() + 6)

    def show_parts(self, parts: list[tuple[str, str, float]]) -> None:
        self.parts = sorted((part for part in parts if part[2] > 0), key=lambda part: -part[2])
        self.setToolTip(tip(*(f"{percent(fraction)} {name}" for name, _, fraction in self.parts)))
        self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        painter, left = QtGui.QPainter(self), 0.0
        total = sum(fraction for _, _, fraction in self.parts)
        for name, code, fraction in self.parts:
            box = QtCore.QRectF(left, 0, self.width() * fraction / total, self.height())
            colour = QtGui.QColor(code)
            painter.fillRect(box, colour)
            painter.setPen(QtGui.QColor("black" if QtGui.qGray(colour.rgb()) > 125 else "white"))
            for text in (f"{percent(fraction)} {name}", percent(fraction)):
                if self.fontMetrics().horizontalAdvance(text) < box.width():
                    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
                    break
            left = box.right()


class PixelPanel(QtWidgets.QWidget):
    inspected = Signal(object)  # a PixelFit

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.fit: PixelFit | None = None
        self._runner = Runner(self)
        self._runner.failed.connect(self._on_failure)
        self.plot, self.bar, self.caption = Plot(titled=False), FractionBar(), plain_label()
        self.plot.setObjectName("pixelPlot")
        self.plot.setMinimumHeight(120 + self.plot.margin_height)
        hint = tr("Make an endmember of this pixel and the like ones around it, and map again.")
        self.add_button = tool_button("addPixelButton", tr("Add as endmember"), hint, self._add)
        footer = row(self.caption, self.add_button, grow=self.caption)
        fill(QtWidgets.QVBoxLayout(self), self.plot, self.bar, footer, grow=self.plot)
        self._show_nothing(tr("Click a pixel on the map."))
        session.host.pixel_clicked.connect(self.inspect)

    def inspect(self, row: int, column: int) -> None:
        result = self._session.result
        if result:
            self._runner.start(
                lambda job: inspect_pixel(result, row, column), lambda fit: self._show(result, fit)
            )

    def follow(self, same_scene: bool) -> None:
        """The result has changed."""
        if self.fit and same_scene:
            self.inspect(self.fit.row, self.fit.column)
        else:
            self._runner.abandon()
            self._show_nothing(tr("Click a pixel on the map."))

    def _show(self, result: Result, fit: PixelFit) -> None:
        self.fit = fit
        curves = [
            Curve(tr("Pixel"), fit.spectrum, keyed=True),
            Curve(tr("Reconstruction"), fit.reconstruction, "#d55e00", dashed=True, keyed=True),
            Curve(tr("Residual"), fit.residual, "#8c8c8c", width=1, keyed=True),
        ]
        self.plot.draw(Axis(result.wavelength_nm, result.used_bands), curves)
        self.bar.show_parts([(e.name, e.colour, float(f)) for e, f in zip(result.endmembers, fit.abundances)])
        caption = tr("Row {}, column {}: RMSE {:.2g}, {:.1f}°")
        self.caption.setText(caption.format(fit.row, fit.column, fit.rmse, fit.angle_deg))
        self.add_button.setEnabled(True)
        self.inspected.emit(fit)

    def _show_nothing(self, why: str) -> None:
        self.fit = None
        self.plot.draw(self.plot.axis, [])
        self.bar.show_parts([])
        self.caption.setText(why)
        self.add_button.setEnabled(False)

    def _on_failure(self, error: Exception) -> None:
        self._show_nothing(sentence(error))

    def _add(self) -> None:
        if not self.fit:
            return
        self._session.edit(edits.add_pixel(self.fit.row, self.fit.column))
        if self.fit.explained:
            parts = ", ".join(
                f"{percent(share)} {name}" for name, _, share in self.bar.parts if share >= 0.05
            )
            doubt = tr("Only a mixture of what is already there: {}. Undo takes it back.")
            self._session.host.report(doubt.format(parts), "warning")
