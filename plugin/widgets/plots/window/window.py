"""The window: lists on the left, and on the right the spectra or the scatter plot."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .....solver.naming import match_label, ranked_matches
from .....solver.pipeline.fitting import on_all_bands
from .....solver.results import Result
from .....solver.spectra import Match
from ....maps import OVERVIEW, endmember_key
from ....messages import sentence
from ....qt import Qt, QtCore, QtGui, QtWidgets, Signal, tr
from ....worker import Runner
from ...parts import column, fill, plain_label, row, tip, tool_button
from ...results import edits, libraries
from ...session import Session
from ..axis import Axis
from ..curves import Curve, View, stacked, view_combo
from ..export import ask_where_to_save, export_and_report, export_button
from ..plot import Plot
from .lists import MatchList, MaterialList, PickList
from .scatter_page import ScatterPage

_GEOMETRY = "BlindUnmixing/spectra-window-v1"
_SIZE = QtCore.QSize(760, 540)
_MATCHES = 10


class SpectraWindow(QtWidgets.QWidget):
    pixel_wanted = Signal(int, int)  # row and column, to be inspected

    def __init__(self, session: Session, parent: QtWidgets.QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setObjectName("spectraWindow")
        self._session, self._host = session, session.host
        self._result: Result | None = None
        self._selected: tuple[int, ...] = ()
        self._ranked: list[list[Match]] | None = None
        self._outlined: np.ndarray | None = None
        self._axis = Axis(np.empty(0), np.empty(0, dtype=int))
        self._ranker = Runner(self)
        self._placed = False

        self.materials, self.matches, self.pixels = MaterialList(), MatchList(), PickList()
        self.advice = plain_label()
        hint = tr("Name the materials from a spectral library, and rank its matches.")
        choose = partial(libraries.ask_for_file, session, self)
        self.library = tool_button("windowLibraryButton", tr("Match with a library…"), hint, choose)
        hint = tr("Name the material after the selected match.")
        self.take_name = tool_button("takeNameButton", tr("Use this name"), hint, self._take_name)
        self.pick = tool_button(
            "pickButton", tr("Pick pixels"), tr("Click the map to add a pixel's spectrum.")
        )
        self.pick.setCheckable(True)
        hint = tr("Forget the picked pixels.")
        self.forget = tool_button("forgetButton", tr("Clear"), hint, lambda: self.pixels.set_picks([]))
        lists = (self.materials, self.matches, self.take_name, self.advice, self.library, self.pixels)
        side = column(*lists, row(self.pick, self.forget, None))
        for listing, stretch in ((self.materials, 5), (self.matches, 4), (self.pixels, 3)):
            side.layout().setStretchFactor(listing, stretch)

        self.plot, self.view = Plot(), view_combo()
        self.plot.setObjectName("windowPlot")
        self.variation, self.stack = QtWidgets.QCheckBox(tr("Variation")), QtWidgets.QCheckBox(tr("Stack"))
        self.variation.setChecked(True)
        hint = tr(
            "Shade the range of a class's members, or one standard deviation of a material's variation."
        )
        self.variation.setToolTip(tip(hint))
        self.stack.setToolTip(tip(tr("Draw the spectra one above the other.")))
        self.scatter, self.tabs = ScatterPage(session), QtWidgets.QTabWidget()
        tools = row(self.view, self.variation, self.stack, export_button(self._export), grow=self.view)
        self.scatter.tools.layout().addWidget(export_button(self._export))
        for page, title in (
            (column(tools, self.plot, grow=self.plot), "Spectra"),
            (self.scatter, "Scatter plot"),
        ):
            page.layout().setContentsMargins(4, 4, 4, 4)
            self.tabs.addTab(page, tr(title))
        splitter = QtWidgets.QSplitter()
        splitter.addWidget(side)
        splitter.addWidget(self.tabs)
        splitter.setStretchFactor(1, 1)
        fill(QtWidgets.QVBoxLayout(self), splitter)
        self.layout().setContentsMargins(6, 6, 6, 6)

        self.materials.itemSelectionChanged.connect(self._on_selection)
        self.pixels.itemClicked.connect(self._show_pick)
        self._ranker.failed.connect(self._on_library_failure)
        self.scatter.chosen.connect(self._on_outlined)
        self.scatter.pixel_clicked.connect(self.pixel_wanted)
        for changed in (
            self.materials.itemChanged,
            self.matches.itemSelectionChanged,
            self.pixels.changed,
            self.view.currentIndexChanged,
            self.variation.toggled,
            self.stack.toggled,
            self.tabs.currentChanged,
        ):
            changed.connect(self._draw)
        session.busy_changed.connect(self._enable)

    def open(self) -> None:
        """Where the user left it; or else over the dock, to hide as little of the map as it can."""
        stored = self._host.settings.value(_GEOMETRY)
        if not self._placed and not (isinstance(stored, QtCore.QByteArray) and self.restoreGeometry(stored)):
            panel, screen = self.parentWidget(), self.parentWidget().screen().availableGeometry()
            place = QtCore.QRect(QtCore.QPoint(), _SIZE.boundedTo(screen.size()))
            place.moveCenter(panel.mapToGlobal(panel.rect().center()))
            place.moveLeft(min(max(place.left(), screen.left()), screen.right() - place.width()))
            place.moveTop(min(max(place.top(), screen.top() + 40), screen.bottom() - place.height()))
            self.setGeometry(place)
        self._placed = True
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        self.show()
        self.raise_()
        self.activateWindow()
        self._list_matches()
        self._draw()

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        if self._placed:  # it is also closed with a result, and has no size until it has been opened
            self._host.settings.setValue(_GEOMETRY, self.saveGeometry())
        self.scatter.choose(None)
        super().closeEvent(event)

    def show_result(self, result: Result | None, selected: tuple[int, ...]) -> None:
        before = self._result
        if (result, selected) == (before, self._selected) and self._is_mapped == self.pick.isEnabled():
            return
        self._result, self._selected = result, selected
        if result is None:
            self.close()
        elif result is not before:
            same_bands = before is not None and _same_bands(before, result)
            self.setWindowTitle(tr("Spectra of {}").format(result.scene_name))
            self.materials.show_endmembers(result.endmembers, keep_ticks=same_bands)
            self._ranked, self._outlined = None, None
            self._ranker.abandon()
            if not same_bands:
                self._axis = Axis(result.wavelength_nm, result.used_bands)
                with QtCore.QSignalBlocker(self.pixels):
                    self.pixels.set_picks([])
        self.pick.setEnabled(self._is_mapped)
        self.materials.select(selected)
        self._list_matches()
        self._draw()

    @property
    def _is_mapped(self) -> bool:
        return self._result is not None and self._result is self._session.result

    def _list_matches(self) -> None:
        result, matches, first = self._result, [], ""
        library = result.options.library if result else None
        if not (result and library):
            advice = ""
        elif self._ranked is None:
            advice = tr("Searching the library…")
            if self.isVisible() and not self._ranker.busy:
                self._ranker.start(
                    lambda job: ranked_matches(result, edits.library_at(library), _MATCHES), self._on_ranked
                )
        elif len(self._selected) != 1:
            advice = tr("Select a material to see its library matches.")
        else:
            own = result.endmembers[self._selected[0]].match
            matches, first = self._ranked[self._selected[0]], own.name if own else ""
            advice = "" if matches else tr("Nothing in the library is like this material.")
        self.matches.show_matches(matches, first)
        self.advice.setText(advice)
        self.library.setVisible(not library)
        for widget, shown in ((self.advice, advice), (self.matches, matches), (self.take_name, matches)):
            widget.setVisible(bool(shown))

    def _on_ranked(self, ranked: list[list[Match]]) -> None:
        self._ranked = ranked
        self._list_matches()
        self._draw()

    def _on_library_failure(self, error: Exception) -> None:
        self.advice.setText(sentence(error))

    def _on_outlined(self, spectra: np.ndarray | None) -> None:
        if spectra is not self._outlined:
            self._outlined = spectra
            self._draw_spectra()

    def _draw(self, *_: object) -> None:
        mapped = self._result if self._is_mapped else None
        self.scatter.show_result(mapped, self._selected, self.materials.shown, self.pixels.picks)
        self.pixels.setVisible(bool(self.pixels.picks))
        self.forget.setVisible(bool(self.pixels.picks))
        self._enable()
        self._draw_spectra()

    def _draw_spectra(self) -> None:
        if self._result is None or not self.plot.isVisible():
            return
        view = View(self._result, self.view.currentData())
        groups = [self._material_curves(view, index) for index in self.materials.shown]
        groups += [
            [Curve(name, view.shaped(fit.spectrum), colour, width=1)]
            for fit, name, colour in self.pixels.picks
        ]
        if self._outlined is not None:
            groups.append([self._outlined_curve(view, self._outlined)])
        if self.stack.isChecked():
            self.plot.draw(
                self._axis, stacked(groups), tr("{} (offset)").format(view.quantity or tr("Value"))
            )
        else:
            self.plot.draw(self._axis, [curve for group in groups for curve in group], view.quantity)

    def _material_curves(self, view: View, index: int) -> list[Curve]:
        """Its own, and those that belong beside it."""
        endmember, curve = view.result.endmembers[index], view.material(index, self._selected)
        if self.variation.isChecked() and (self.stack.isChecked() or not curve.faint):
            curve = replace(curve, band=view.variation(endmember))
        if self._selected != (index,):
            return [curve]
        matches = [view.match(endmember, match, colour) for match, colour in self.matches.chosen]
        return [curve, *view.members(endmember), *matches]

    def _outlined_curve(self, view: View, spectra: np.ndarray) -> Curve:
        def whole(values: np.ndarray) -> np.ndarray:
            return on_all_bands(values, view.result.used_bands, len(view.result.wavelength_nm))

        band = (
            view.range_of(whole(spectra[:: 1 + len(spectra) // 1000])) if self.variation.isChecked() else None
        )
        mean = view.shaped(whole(spectra.mean(axis=0, dtype=float)))
        return Curve(tr("Outlined points"), mean, band=band, width=2, keyed=True)

    def _enable(self) -> None:
        self.library.setEnabled(self._session.takes_edits)
        self.take_name.setEnabled(self._session.takes_edits and len(self.matches.chosen) == 1)

    def _on_selection(self) -> None:
        """The dock and the map follow."""
        selected = self.materials.selected
        self.show_result(self._result, selected)
        if self._is_mapped:
            self._host.show_map(endmember_key(selected[0]) if selected else OVERVIEW)

    def _show_pick(self, item: QtWidgets.QTreeWidgetItem) -> None:
        fit = self.pixels.picks[self.pixels.indexOfTopLevelItem(item)][0]
        self._host.mark(fit.row, fit.column)

    def _take_name(self) -> None:
        if self._result and len(self._selected) == 1:
            target, match = self._result.endmembers[self._selected[0]], self.matches.chosen[0][0]
            self._session.edit(edits.relabel(target, name=match_label(match), named_by="user", match=match))

    def _export(self, kind: str) -> None:
        plot, what = (self.scatter.plot, "scatter") if self.scatter.isVisible() else (self.plot, "spectra")
        if self._result and (
            path := ask_where_to_save(self, tr("Export the plot"), self._result, what, kind)
        ):
            export_and_report(plot, path, self._session)


def _same_bands(one: Result, other: Result) -> bool:
    return (
        one.sources == other.sources
        and np.array_equal(one.used_bands, other.used_bands)
        and np.array_equal(one.wavelength_nm, other.wavelength_nm, equal_nan=True)
    )
