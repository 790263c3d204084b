"""The plots, and the tools above them."""

from __future__ import annotations

from pathlib import Path

from ....solver.results import Result
from ...qt import QtWidgets, tr
from ..parts import column, fill, link_label, row, tool_button
from ..scene.settings_panel import SettingsPanel
from ..session import Session
from . import exclusion
from .curves import view_combo
from .export import ask_where_to_save, export_and_report, export_button
from .magnifier import Magnifier
from .pixel_panel import PixelPanel
from .spectra_plot import SpectraPlot
from .window.window import SpectraWindow


class SpectraPanel(QtWidgets.QWidget):
    def __init__(self, session: Session, settings: SettingsPanel) -> None:
        super().__init__()
        self._session, self._settings = session, settings
        self._result: Result | None = None
        self._selected: tuple[int, ...] = ()
        self.plot, self.pixel = SpectraPlot(), PixelPanel(session)
        self.view = view_combo()
        self.view.setObjectName("viewCombo")
        self.magnifier, self.explorer = Magnifier(session, self), SpectraWindow(session, self)
        self.inspect = tool_button("inspectButton", tr("Inspect"), tr("Click the map to see a pixel's fit."))
        self.exclude = tool_button("excludeButton", tr("Exclude"), tr("Drag on the plot to leave out bands."))
        self.inspect.setCheckable(True)
        self.exclude.setCheckable(True)
        hint = tr("Open the spectra in a window, with their variation, library matches and a scatter plot.")
        explore = tool_button("spectraWindowButton", tr("Explore…"), hint, self.open_window)
        self.hint = link_label("", lambda _: self._exclusion_field().set(""))
        self._spectra_page = column(self.plot, self.hint, grow=self.plot)
        pages = column(self._spectra_page, self.pixel)
        export = export_button(self._export)
        tools = row(self.view, self.inspect, self.exclude, export, explore, grow=self.view)
        fill(QtWidgets.QVBoxLayout(self), tools, pages, grow=pages)
        self.pixel.hide()

        self.view.currentIndexChanged.connect(lambda _: self._draw())
        self.inspect.toggled.connect(self._on_inspect)
        self.exclude.toggled.connect(self._on_exclude)
        self.explorer.pick.toggled.connect(self.inspect.setChecked)
        self.explorer.pixel_wanted.connect(self._inspect_pixel)
        self.pixel.inspected.connect(self.explorer.pixels.add)
        self.plot.scene().sigMouseClicked.connect(
            lambda event: self.open_window() if event.double() else None
        )
        self.plot.span_dragged.connect(self._on_span)
        settings.changed.connect(lambda _: self._show_exclusions())
        session.host.inspecting_ended.connect(lambda: self.inspect.setChecked(False))

    def show_result(self, result: Result | None, selected: tuple[int, ...]) -> None:
        if result is not self._result or (selected != self._selected and selected != (self.magnifier.index,)):
            self.magnifier.close()
        before, self._result, self._selected = self._result, result, selected
        self.explorer.show_result(result, selected)
        mapped = result is not None and result is self._session.result
        if result is not before:
            self.pixel.follow(
                same_scene=bool(mapped and result and before and before.sources == result.sources)
            )
        if not mapped:
            self.inspect.setChecked(False)
            self.exclude.setChecked(False)
        self.inspect.setEnabled(mapped)
        self._draw()

    def export(self, path: Path) -> None:
        plot = self.pixel.plot if self.inspect.isChecked() and self.pixel.fit else self.plot
        export_and_report(plot, path, self._session)

    def open_window(self) -> None:
        self.explorer.open()

    def magnify(self, index: int) -> None:
        """Show the scene where this material is purest. Each further call steps to another place."""
        if self._result is self._session.result:  # or it has no maps yet
            self.magnifier.show(index)

    def _inspect_pixel(self, row: int, column: int) -> None:
        self._session.host.mark(row, column)
        self.pixel.inspect(row, column)

    def _draw(self) -> None:
        if self._result:
            self.plot.show_result(self._result, self.view.currentData(), self._selected)
            self._show_exclusions()

    def _on_inspect(self, inspecting: bool) -> None:
        self._spectra_page.setVisible(not inspecting)
        self.pixel.setVisible(inspecting)
        self.view.setEnabled(not inspecting)
        self.explorer.pick.setChecked(inspecting)
        if inspecting:
            self.exclude.setChecked(False)
        self._session.host.set_inspecting(inspecting)

    def _on_exclude(self, excluding: bool) -> None:
        if excluding:
            self.inspect.setChecked(False)
        self.plot.set_selecting(excluding)
        self._show_exclusions()

    def _exclusion_field(self) -> QtWidgets.QWidget:
        return self._settings.fields[exclusion.setting_for(self.plot.axis)]

    def _on_span(self, low: float, high: float) -> None:
        field = self._exclusion_field()
        field.set(exclusion.with_excluded(self.plot.axis, field.get(), low, high))
        if self._result:
            self._session.host.choose(self._result.sources)

    def _show_exclusions(self) -> None:
        if not self._result:
            return
        axis = self.plot.axis
        spans = exclusion.excluded_spans(axis, self._exclusion_field().get())
        used = axis.x[self._result.used_bands]
        self.plot.shade(spans)
        if any(((low <= used) & (used <= high)).any() for low, high in spans):
            self.hint.setText(tr('Press Unmix to fit without the shaded bands. <a href="clear">Clear</a>'))
        else:
            self.hint.setText(tr("Drag across the bands to leave out.") if self.exclude.isChecked() else "")
        self.hint.setVisible(bool(self.hint.text()))

    def _export(self, kind: str) -> None:
        if self._result and (
            path := ask_where_to_save(self, tr("Export the plot"), self._result, "spectra", kind)
        ):
            self.export(path)
