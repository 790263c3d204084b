"""Shows what a material is: the scene itself around its purest places, with the material outlined."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....solver.errors import UnmixError
from ....solver.naming import purest_places, true_colour
from ....solver.pipeline.workflow import reopen
from ....solver.raster import Window, read_map
from ....solver.results import Result
from ....solver.results.model import ABUNDANCES
from ...maps import percent
from ...qt import QtCore, QtGui, tr
from ...worker import Runner, Worker
from ..session import Session
from .overlay import Drawing

_REACH = 80  # pixels each way that are drawn
_IN_VIEW = 30  # and that the map is zoomed to
_DIMMED = 0.75  # the ground outside the outline, so that it is plain which side is the material


class _Sight(NamedTuple):
    places: Sequence[tuple[int, int]]  # (row, column)
    step: int  # which of them this is
    fraction: float  # of the material there
    drawing: Drawing | None  # None if the scene cannot be read
    problem: UnmixError | None = None


class Magnifier(QtCore.QObject):
    def __init__(self, session: Session, parent: QtCore.QObject) -> None:
        super().__init__(parent)
        self._session, self._overlay = session, session.host.overlay
        self.index: int | None = None  # of the material that is being looked at
        self._places: Sequence[tuple[int, int]] = ()
        self._step = 0
        self._runner = Runner(self)
        self._runner.failed.connect(session.report)
        self._overlay.dismissed.connect(self._on_dismissed)

    def show(self, index: int) -> None:
        """The material's best place, or its next if it is being looked at already."""
        if index != self.index:
            self.index, self._places, self._step = index, (), -1
        self._go(1)

    def close(self) -> None:
        self._on_dismissed(self)
        if self._overlay.owner is self:
            self._overlay.clear()

    def _go(self, steps: int) -> None:
        result, index, places = self._session.result, self.index, self._places
        if result is None or index is None:
            return
        step = self._step = (self._step + steps) % len(places) if places else 0
        self._runner.start(
            lambda job: _sight(result, index, places, step, job),
            lambda sight: self._show(result.endmembers[index].name, sight),
        )

    def _show(self, name: str, sight: _Sight) -> None:
        self._places, (row, column) = sight.places, sight.places[sight.step]
        if sight.drawing is None:  # the place is still worth seeing, on the map or over a base map
            self._session.host.mark(row, column, zoom=True)
            self._session.host.report(str(sight.problem), "warning")
            return
        caption = tr("{}, place {} of {}: {} here").format(
            name, sight.step + 1, len(sight.places), percent(sight.fraction)
        )
        steps = {tr("Previous"): lambda: self._go(-1), tr("Next"): lambda: self._go(1)}
        self._overlay.show(self, sight.drawing, caption, steps if len(sight.places) > 1 else {})
        side = 2 * _IN_VIEW + 1
        self._overlay.zoom_to(QtCore.QRectF(column - _IN_VIEW, row - _IN_VIEW, side, side))

    def _on_dismissed(self, owner: object) -> None:
        if owner is self:
            self._runner.abandon()
            self.index = None


def _sight(result: Result, index: int, places: Sequence[tuple[int, int]], step: int, job: Worker) -> _Sight:
    places = places or purest_places(result, index)
    if not places:
        raise UnmixError(f"No pixel holds any {result.endmembers[index].name}, so there is no place to show.")
    row, column = places[step]
    ends = np.array([-_REACH, _REACH])
    try:
        with reopen(result, result.folder, job.cancelled) as scene:
            rows, columns = (row + ends).clip(0, scene.grid.height - 1), column + ends
            window = Window.around(rows, columns.clip(0, scene.grid.width - 1))
            rgba = true_colour(scene, result, window)
    except UnmixError as problem:
        return _Sight(places, step, 0, None, problem)
    fractions = np.nan_to_num(read_map(result.folder / ABUNDANCES, window=window)[index])
    fraction = float(fractions[row - window.row, column - window.col])
    inside = fractions > fractions.max() / 2
    rgba[~inside, :3] = _DIMMED * rgba[~inside, :3]
    image = QtGui.QImage(
        rgba.tobytes(), window.width, window.height, 4 * window.width, QtGui.QImage.Format.Format_RGBA8888
    ).copy()
    box = QtCore.QRectF(window.col, window.row, window.width, window.height)
    edges = edges_of(inside) + [window.col, window.row] * 2
    return _Sight(places, step, fraction, Drawing(box, image, edges, np.array([[column + 0.5, row + 0.5]])))


def edges_of(inside: np.ndarray) -> np.ndarray:
    """(lines, 4): x and y of both ends of each side that parts a pixel inside from one outside."""
    upright = np.argwhere(inside[:, 1:] != inside[:, :-1])[:, [1, 0, 1, 0]] + [1, 0, 1, 1]
    level = np.argwhere(inside[1:] != inside[:-1])[:, [1, 0, 1, 0]] + [0, 1, 1, 1]
    return np.vstack([upright, level]).astype(float)
