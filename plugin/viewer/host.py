"""The viewer as the dock's host: a list of the scene and its maps, and the one that is chosen."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Callable

import numpy as np

from ...solver.raster import map_grid, natural_colour, open_scene
from ...solver.results import Result
from ..maps import OVERVIEW, Map, maps_of, overview_of, successors, title_of
from ..messages import sentence
from ..qt import Qt, QtCore, QtWidgets, tr
from ..widgets.host import Host, Source
from ..widgets.parts import link_label, narrow, plain_label, swatch
from ..widgets.plots.overlay import ViewOverlay
from ..worker import Runner
from .image_view import ImageView
from .pictures import MAX_SIDE, legend, picture

_Picture = tuple[np.ndarray, int, int]  # RGBA, and the scene's width and height
_MESSAGE_COLOURS = {"info": "#d6e9f8", "warning": "#fcefc7", "error": "#f8d7d4"}


class ViewerHost(Host):
    def __init__(self, settings: QtCore.QSettings) -> None:
        super().__init__()
        self.settings = settings
        self.picker = narrow(QtWidgets.QComboBox())
        self.view, self.layers = ImageView(), QtWidgets.QListWidget()
        self.overlay = ViewOverlay(self.view, self.view.box)
        self.layers.setObjectName("layerList")
        self.legend, self.message = link_label("", lambda _: None), plain_label()
        self.message.hide()
        self._sources: list[Source] = []  # as in the picker
        self._shown: Source | None = None  # the scene that the list is of
        self._colour: dict[Source, _Picture] = {}
        self._result: Result | None = None
        self._maps: list[Map] = []  # in the list, after the scene
        self._titles: dict[Path, str] = {}  # of the results that were opened, the newest first
        self._inspecting = False
        self._drawer = Runner(self)
        self._drawer.failed.connect(lambda error: self.report(sentence(error)))
        self.picker.currentIndexChanged.connect(self.source_changed)
        self.picker.activated.connect(lambda index: self._show_scene(self._sources[index]))
        self.layers.currentRowChanged.connect(self._draw)
        self.view.clicked.connect(self._on_click)

    def source(self, area: str = "") -> Source | None:
        if self._shown and area:
            return replace(self._shown, area=([self.view.visible_ring()],))
        return self._shown

    def scene_key(self) -> str:
        return repr((self._shown.paths, self._shown.variable)) if self._shown else ""

    def scene_adder(
        self, source: Source, folder: Path | None, cancelled: Callable[[], bool]
    ) -> Callable[[], None]:
        colour = _natural_colour(source, cancelled)

        def add() -> None:
            self._colour = {source: colour}
            self._show_scene(source)

        return add

    def choose(self, paths: Sequence[str]) -> None:
        """The scene of the current result is always the chosen one."""

    def results(self) -> dict[Path, str]:
        return dict(self._titles)

    def rename_result(self, folder: Path, title: str) -> None:
        self._titles[folder] = title
        self.results_changed.emit()

    def remove_result(self, folder: Path) -> None:
        del self._titles[folder]
        if self._shown and self._result and self._result.folder == folder:
            self._list(self._shown, None, [])
            self.layers.setCurrentRow(0)
            self.result_closed.emit()
        self.results_changed.emit()

    def show_coarse(self, coarse: Result | None) -> None:
        if coarse:  # it is small, and its folder may be gone before a worker has read it
            shown, scene = overview_of(coarse), self.view.scene_size
            self._drawer.abandon()
            self.view.show_picture(picture(coarse.folder, shown), *scene)
            self.legend.setText(legend(shown))
        else:
            self._draw(self.layers.currentRow())

    def show_result(self, result: Result, replacing: Result | None) -> Iterator[None]:
        maps, row = maps_of(result), self.layers.currentRow()
        heir = successors(self._maps, maps).get(self._maps[row - 1].key) if replacing and row > 0 else None
        source = Source(Path(result.scene_name).stem, result.sources, result.options.variable)
        if replacing:
            self._titles = {result.folder if f == replacing.folder else f: t for f, t in self._titles.items()}
        elif result.folder not in self._titles:
            titles = (title_of(result, source.name + f" ({n})" * (n > 1)) for n in count(1))
            title = next(title for title in titles if title not in self._titles.values())
            self._titles = {result.folder: title, **self._titles}
        self._list(
            next((s for s in self._sources if replace(s, name=source.name) == source), source), result, maps
        )
        self.show_map(heir.key if heir else OVERVIEW)
        yield

    def show_map(self, key: str) -> None:
        self.layers.setCurrentRow(1 + [shown.key for shown in self._maps].index(key))

    def set_inspecting(self, inspecting: bool) -> None:
        self._inspecting = inspecting
        self.view.box.setCursor(Qt.CursorShape.CrossCursor if inspecting else Qt.CursorShape.ArrowCursor)
        self.view.outline.hide()

    def mark(self, row: int, column: int, zoom: bool = False) -> None:
        self.view.mark(row, column, zoom)

    def report(self, text: str, level: str = "error", log: str = "") -> None:
        print(log, end="", file=sys.stderr)
        self.message.setStyleSheet(f"background: {_MESSAGE_COLOURS[level]}; color: black; padding: 6px")
        self.message.setText(text)
        self.message.show()

    def _show_scene(self, source: Source) -> None:
        if source != self._shown:
            self._list(source, None, [])
            self.result_closed.emit()
        self.layers.setCurrentRow(0)

    def _list(self, source: Source, result: Result | None, maps: list[Map]) -> None:
        self._shown, self._result, self._maps = source, result, maps
        if source not in self._sources:
            self._sources.append(source)
            self.picker.addItem(source.name)
        self.picker.setCurrentIndex(self._sources.index(source))
        self.source_changed.emit()
        with QtCore.QSignalBlocker(self.layers):
            self.layers.clear()
            self.layers.addItems([tr("Scene"), *(shown.title for shown in maps)])
        for row, shown in enumerate(maps, 1):
            if shown.is_fraction:
                self.layers.item(row).setIcon(swatch(shown.colours[-1]))

    def _draw(self, row: int) -> None:
        source, result = self._shown, self._result
        if row > 0 and result:
            shown = self._maps[row - 1]
            self.legend.setText(legend(shown))
            self._drawer.start(lambda job: _map_picture(result, shown), self._show_picture)
            self.map_shown.emit(shown.key)
        elif source:
            self.legend.setText(tr("Drag to pan, scroll to zoom, and double-click to see it all."))
            ready = self._colour.get(source)
            self._drawer.start(
                lambda job: ready or _natural_colour(source, job.cancelled), self._show_picture
            )
            self.map_shown.emit("")

    def _show_picture(self, drawn: _Picture) -> None:
        self.view.show_picture(*drawn)

    def _on_click(self, row: int, column: int) -> None:
        if self._inspecting:
            self.mark(row, column)
            self.pixel_clicked.emit(row, column)


def _natural_colour(source: Source, cancelled: Callable[[], bool]) -> _Picture:
    with open_scene(source.paths, variable=source.variable, keep_clouds=True, cancelled=cancelled) as scene:
        return natural_colour(scene, MAX_SIDE, cancelled), scene.grid.width, scene.grid.height


def _map_picture(result: Result, shown: Map) -> _Picture:
    grid = map_grid(result.folder / shown.file)
    return picture(result.folder, shown), grid.width, grid.height
