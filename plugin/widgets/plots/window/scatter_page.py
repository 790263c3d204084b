"""The scatter plot with its axes and commands. What is outlined there is lit on the map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .....solver.pipeline import PixelFit
from .....solver.pipeline.given.training import TrainingAreas
from .....solver.pipeline.scatter import Outline, PixelSet, Scatter, in_plane, pixels_within, scatter_of
from .....solver.results import Endmember, Result
from ....maps import percent
from ....messages import sentence
from ....qt import QtCore, QtGui, QtWidgets, Signal, tr
from ....worker import Runner
from ...parts import fill, narrow, plain_label, row, tip, tool_button
from ...results import edits
from ...session import Session
from ..overlay import LIT, Drawing
from .scatter_plot import Marker, ScatterPlot

_VEIL = QtGui.QColor(0, 0, 0, 150)  # over the pixels that are not lit
_MOST_DOTS = 3_000  # on the map while the scene is searched
_FEW_DOTS = 200  # so few stay there, since single pixels vanish from a view of a large scene
_MOST_PIXELS = 500  # that a new material is the mean of


class ScatterPage(QtWidgets.QWidget):
    chosen = Signal(object)  # the (points, used bands) spectra inside the outline, or None
    pixel_clicked = Signal(int, int)  # row and column

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._overlay = session, session.host.overlay
        self._result: Result | None = None
        self._plotted: Result | None = None  # which `scatter` is of
        self.scatter: Scatter | None = None
        self.inside: np.ndarray | None = None
        self._selected: tuple[int, ...] = ()
        self._shown: Sequence[int] = ()
        self._picks: Sequence[tuple[PixelFit, str, str]] = ()
        self._loader, self._lighter = Runner(self), Runner(self)
        self.plot, self.status = ScatterPlot(), plain_label()
        hint = tr("Scroll to zoom, drag with the right button to pan, and double-click to see it all.")
        self.status.setToolTip(tip(hint, tr("Click a point to pick its pixel.")))
        self.across, self.up = narrow(QtWidgets.QComboBox(), 12), narrow(QtWidgets.QComboBox(), 12)
        hint = tr("Add the mean of the outlined points to the materials, and map again.")
        self.add = tool_button("addOutlinedButton", tr("Make a material"), hint, self._add)
        self.swap = tool_button("replaceWithOutlinedButton", tr("Replace the selected"), "", self._replace)
        self.tools = row(QtWidgets.QLabel(tr("Across")), self.across, QtWidgets.QLabel(tr("Up")), self.up)
        for combo in (self.across, self.up):
            self.tools.layout().setStretchFactor(combo, 1)
            combo.currentIndexChanged.connect(self._on_axes)
        footer = row(self.status, self.add, self.swap, grow=self.status)
        footer.setMinimumHeight(
            2 * self.fontMetrics().lineSpacing()
        )  # or the plot would jump under the mouse
        fill(QtWidgets.QVBoxLayout(self), self.tools, self.plot, footer, grow=self.plot)

        self.plot.outlined.connect(self.choose)
        self.plot.point_clicked.connect(self._on_click)
        self._loader.failed.connect(self._on_failure)
        self._lighter.failed.connect(self._on_failure)
        self._lighter.progressed.connect(self._on_progress)
        self._overlay.dismissed.connect(self._on_dismissed)
        session.busy_changed.connect(self._enable)

    @property
    def plane(self) -> np.ndarray:
        """(used bands, 2)."""
        axes = self.scatter.axes if self.scatter else np.empty((0, 0))
        places = [combo.currentIndex() - axes.shape[1] for combo in (self.across, self.up)]
        return np.column_stack([axes[:, at] if at < 0 else np.arange(len(axes)) == at for at in places]) * 1.0

    def show_result(
        self,
        result: Result | None,
        selected: tuple[int, ...],
        shown: Sequence[int],
        picks: Sequence[tuple[PixelFit, str, str]],
    ) -> None:
        """`result` is None while it has no maps. A pick is a pixel, its name and its colour."""
        self._selected, self._shown, self._picks = selected, shown, picks
        if result is not self._result:
            self._result = result
            self._loader.abandon()
            self.choose(None)
        self._update()

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        super().showEvent(event)
        self._update()

    def choose(self, corners: np.ndarray | None) -> None:
        """The points within an outline of (corners, 2); or none."""
        self._lighter.abandon()
        result, scatter = self._result, self.scatter
        if corners is not None and result and scatter and result is self._plotted:
            plane, outline = self.plane, Outline(corners)
            inside = outline.holds(*self.plot.sheet.points.T)
            if inside.any():
                self.inside = inside
                self.plot.show_outline(corners, inside)
                self.chosen.emit(scatter.spectra[inside])
                self._light(scatter)
                self._lighter.start(
                    lambda job: pixels_within(result, plane, outline, job.progress, job.cancelled),
                    lambda pixels: self._light(scatter, pixels, result.pixels_mapped),
                )
                self._enable()
                return
        self.inside = None
        self.plot.show_outline(None, None)
        self.chosen.emit(None)
        if self._overlay.owner is self:
            self._overlay.clear()
        self.status.setText(tr("Draw around points to light their pixels on the map."))
        self._enable()

    def _update(self) -> None:
        result = self._result
        if result is self._plotted:
            self._mark()
        elif result and self.isVisible() and not self._loader.busy:
            self.status.setText(tr("Reading the sample…"))
            self._loader.start(lambda job: scatter_of(result, job.cancelled), self._on_loaded)
        self.plot.setEnabled(result is not None and result is self._plotted)
        self._enable()

    def _on_loaded(self, scatter: Scatter) -> None:
        result, before = self._result, self.scatter
        if result is None:
            return
        self._plotted, self.scatter = result, scatter
        same_sample = before is not None and np.array_equal(before.axes, scatter.axes)
        if not same_sample:
            names = [
                tr("Principal axis {} ({})").format(number, percent(share))
                for number, share in enumerate(scatter.variance, 1)
            ] + [_band_name(result, band) for band in result.used_bands]
            for place, combo in enumerate((self.across, self.up)):
                with QtCore.QSignalBlocker(combo):
                    combo.clear()
                    combo.addItems(names)
                    combo.setCurrentIndex(place)
        self._draw(keep_view=same_sample)
        self._update()

    def _on_axes(self) -> None:
        self._draw(keep_view=False)

    def _draw(self, keep_view: bool) -> None:
        if self._plotted and self.scatter:
            colours = np.array([QtGui.QColor(e.colour).getRgb()[:3] for e in self._plotted.endmembers])
            titles = (self.across.currentText(), self.up.currentText())
            points = in_plane(self.scatter.spectra, self.plane)
            self.plot.show_points(points, colours[self.scatter.dominant], titles)
            self.choose(None)
            self._mark()
            if not keep_view:
                self.plot.show_all()

    def _mark(self) -> None:
        result = self._plotted
        if result is None or result is not self._result:
            return
        plane, used = self.plane, result.used_bands

        def place(spectrum: np.ndarray) -> tuple[float, float]:
            x, y = spectrum[used] @ plane
            return float(x), float(y)

        # Cover types lie among the pixels, so they are no corners.
        markers = [
            Marker(
                e.name, e.colour, place(e.spectrum), not (e.cover or e.rare), selected=index in self._selected
            )
            for index in self._shown
            for e in result.endmembers[index].leaves
        ]
        markers += [
            Marker(name, colour, place(fit.spectrum), is_pixel=True) for fit, name, colour in self._picks
        ]
        self.plot.show_markers(markers)

    def _places(self, most: int) -> np.ndarray:
        """(points, 2) of x and y on the map: the centres of at most so many of the outlined pixels."""
        if self.scatter is None or self.inside is None:
            return np.empty((0, 2))
        places = self.scatter.places[self.inside]
        return places[:: 1 + (len(places) - 1) // most, ::-1] + 0.5

    def _light(self, scatter: Scatter, pixels: PixelSet | None = None, mapped: int = 0) -> None:
        """At once the sample's pixels, and then all that the search of the scene has found."""
        dots, (height, width) = self._places(_MOST_DOTS), scatter.shape
        if pixels is None:
            image, caption = (
                _lit_image(np.zeros((1, 4), np.uint8), 1),
                tr("The outlined points of the sample"),
            )
            self._on_progress("", 0)
        else:
            image, share = _lit_image(pixels.bits, width), percent(pixels.count / max(mapped, 1))
            caption = tr("Lit: {:,} pixels, {} of the ground").format(pixels.count, share)
            dots = dots if len(dots) <= _FEW_DOTS else dots[:0]
            self.status.setText(caption)
        self._overlay.show(self, Drawing(QtCore.QRectF(0, 0, width, height), image, dots=dots), caption, {})

    def _on_progress(self, _: str, fraction: float) -> None:
        self.status.setText(tr("Finding all such pixels… {:.0%}").format(fraction))

    def _on_failure(self, error: Exception) -> None:
        self.status.setText(sentence(error))

    def _on_dismissed(self, owner: object) -> None:
        if owner is self and self.inside is not None:
            self.choose(None)

    def _on_click(self, point: int) -> None:
        if self.inside is not None:
            self.choose(None)
        elif self.scatter and point >= 0:
            self.pixel_clicked.emit(*self.scatter.places[point].tolist())

    def _enable(self) -> None:
        ready, target = self.inside is not None and self._session.takes_edits, self._target()
        # A cover type spans all its pixels, so a few outlined ones would only shrink it.
        is_cover = self._result is not None and self._result.options.find == "cover"
        self.swap.setVisible(not is_cover)
        self.add.setText(tr("Make a cover type") if is_cover else tr("Make a material"))
        self.add.setEnabled(ready)
        self.swap.setEnabled(ready and target is not None)
        hint = tr("Take the spectrum of {} from the outlined points, and map again.")
        self.swap.setToolTip(tip(hint.format(target.name if target else tr("the selected material"))))

    def _target(self) -> Endmember | None:
        return (
            self._result.endmembers[self._selected[0]] if self._result and len(self._selected) == 1 else None
        )

    def _areas(self) -> TrainingAreas:
        return {"": [[[tuple(place)]] for place in self._places(_MOST_PIXELS).tolist()]}

    def _add(self) -> None:
        self._session.edit(edits.add_areas(self._areas()))

    def _replace(self) -> None:
        if target := self._target():
            self._session.edit(_taken_from(self._areas(), target))


def _taken_from(areas: TrainingAreas, target: Endmember) -> edits.Edit:
    """The material keeps its name and colour, and gets the spectrum of the areas."""

    def edit(result: Result) -> Result:
        grown = edits.add_areas(areas)(result)
        new = next(e for e in grown.endmembers if not any(edits.same(e, old) for old in result.endmembers))
        new = replace(new, name=target.name, named_by=target.named_by, colour=target.colour, rare=target.rare)
        return replace(
            grown, endmembers=tuple(new if edits.same(e, target) else e for e in result.endmembers)
        )

    return edit


def _band_name(result: Result, band: int) -> str:
    nm = result.wavelength_nm[band]
    return tr("Band {}").format(band + 1) + (f" ({nm:.0f} nm)" if np.isfinite(nm) else "")


def _lit_image(bits: np.ndarray, width: int) -> QtGui.QImage:
    image = QtGui.QImage(
        bits.tobytes(), width, len(bits), bits.shape[1], QtGui.QImage.Format.Format_Mono
    ).copy()
    image.setColorTable([_VEIL.rgba(), QtGui.QColor(LIT).rgba()])
    return image
