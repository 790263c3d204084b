"""QGIS as the dock's host."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    Qgis,
    QgsGeometry,
    QgsMapLayer,
    QgsMessageLog,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsSettings,
)

from ...solver.errors import UnmixError
from ...solver.pipeline.given.training import TrainingAreas
from ...solver.results import Result
from ..maps import OVERVIEW
from ..qt import TITLE, QtCore, QtWidgets, tr
from ..widgets.host import Host, Source
from . import scenes
from .following import Follower
from .layers import coarse, front, groups, rare, updates
from .layers.shelf import Shelved
from .map_tool import PixelTool, RegionTool
from .overlay import CanvasOverlay
from .picker import LayerPicker
from .pixels import chosen_area, pixel_polygons
from .sources import file_of, layers_of, name_of, source_of
from .tables.actions import table_actions
from .tables.change_action import change_actions
from .training import TrainingDialog

_LEVELS = {
    "info": (Qgis.MessageLevel.Info, 8),  # and how many seconds it stays
    "warning": (Qgis.MessageLevel.Warning, 15),
    "error": (Qgis.MessageLevel.Critical, 30),
}


class QgisHost(Host):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface, self._project = iface, QgsProject.instance()
        self.settings = QgsSettings()
        self.picker = LayerPicker(self._project)
        self.tool = PixelTool(iface.mapCanvas())
        self.region_tool = RegionTool(iface.mapCanvas())
        self.overlay = CanvasOverlay(iface.mapCanvas(), self._result_layer)
        self._result: Result | None = None  # the current one
        self._shown: str | None = None
        self._saved: set[Path] = set()
        self._follower = Follower(self._project, self.picker)
        self._shelves: dict[Path, list[Shelved]] = {}  # of the results that have been edited, by folder
        self._scene_changed = False
        self._settled = QtCore.QTimer(self)  # layers come, go and are ticked in bursts
        self._settled.setSingleShot(True)
        self._settled.timeout.connect(self._follow_project)
        self.picker.currentIndexChanged.connect(self.source_changed)
        self.picker.currentIndexChanged.connect(self._on_scene_changed)
        self.tool.canvasClicked.connect(self._on_click)
        self.tool.deactivated.connect(self.inspecting_ended)
        self.region_tool.drawn.connect(self._on_region)
        self._links = [
            (iface.currentLayerChanged, self._follow_selection),
            (iface.layerTreeView().selectionModel().selectionChanged, self._follow_selection),
            (self._project.layersAdded, self._on_layers_changed),
            (self._project.layersRemoved, self._on_layers_changed),
            (self._project.layerTreeRoot().visibilityChanged, self._on_layers_changed),
            (self._project.layerTreeRoot().visibilityChanged, rare.follow_tick),
            (self._project.layerTreeRoot().nameChanged, self._on_layers_changed),
            (self._project.layerTreeRoot().layerOrderChanged, self._on_layers_changed),
            (self._project.writeProject, self._on_writing),
            (self._project.writeMapLayer, coarse.leave_out_layer),
            (self._project.cleared, self._on_cleared),
            (self._project.projectSaved, self._on_saved),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self.picker.refresh()
        self.picker.choose(self.selection())
        self._on_scene_changed()

    @property
    def folder(self) -> Path | None:
        """Of the current result."""
        return self._result.folder if self._result else None

    def close(self) -> None:
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._settled.stop()
        self.overlay.close()
        self._shelves.clear()  # no layer may outlive QGIS
        for tool in (self.region_tool, self.tool):
            tool.hand_back()
            tool.deleteLater()

    def areas(self) -> dict[str, str]:
        return {**super().areas(), "selection": "Selected polygons"}

    def commands(self) -> dict[str, Callable[[], None]]:
        return {tr("Stack layers…"): self.picker.ask_for_stack}

    def tasks(self) -> dict[str, Callable[[], None]]:
        return {tr("Map from training areas…"): self._ask_for_areas}

    def additions(self) -> dict[str, Callable[[], None]]:
        return {
            tr("Add a material from a drawn region"): self._draw_region,
            tr("Add materials from training areas…"): lambda: self._ask_for_areas(adding=True),
        }

    def masks(self) -> dict[str, str]:
        return self._files(one_band=True)

    def scenes(self) -> dict[str, str]:
        return self._files(one_band=False)

    def home(self) -> Path | None:
        return Path(self._project.homePath()) if self._project.homePath() else None

    def source(self, area: str = "") -> Source | None:
        layers = self.picker.layers()
        if not layers:
            return None
        source = source_of(layers)
        return (
            replace(source, area=tuple(chosen_area(layers[0], area, self._iface.mapCanvas())))
            if area
            else source
        )

    def scene_key(self) -> str:
        return " ".join(sorted(layer.id() for layer in self.picker.layers()))

    def scene_adder(
        self, source: Source, folder: Path | None, cancelled: Callable[[], bool]
    ) -> Callable[[], None]:
        make_layer = scenes.prepare(source, folder, cancelled)

        def add() -> None:
            layer = next(iter(layers_of(self._project, source.paths)), None) if folder is None else None
            if layer is None:
                layer = self._project.addMapLayer(make_layer(), False)
                self._project.layerTreeRoot().insertLayer(0, layer).setExpanded(False)
            self._iface.setActiveLayer(layer)
            self.picker.choose([layer])
            self._bring_into_view(layer)

        return add

    def choose(self, paths: Sequence[str]) -> None:
        """The picker is left empty if the scene is not in the project."""
        if not self.picker.holds(paths) and not self.picker.choose(layers_of(self._project, paths)):
            self.picker.setCurrentIndex(-1)

    def is_chosen(self, result: Result) -> bool:
        return not self.picker.layers() or self.picker.holds(result.sources)

    def table_actions(self, result: Callable[[], Result | None], parent: QtWidgets.QWidget) -> list[Any]:
        return table_actions(result, parent)

    def change_actions(self, result: Callable[[], Result | None], parent: QtWidgets.QWidget) -> list[Any]:
        return change_actions(result, parent)

    def results(self) -> dict[Path, str]:
        return {
            folder: groups.result_title(self._project, folder)
            for folder in groups.result_folders(self._project)
        }

    def rename_result(self, folder: Path, title: str) -> None:
        groups.rename_result(self._project, folder, title)
        self.results_changed.emit()

    def remove_result(self, folder: Path) -> None:
        self._iface.mapCanvas().stopRendering()  # a map that is being drawn holds its file
        self._shelves.pop(folder, None)
        groups.remove_result(self._project, folder)
        self._follow_project()

    def show_coarse(self, result: Result | None) -> None:
        coarse.show(self._project, result)

    def show_result(self, result: Result, replacing: Result | None) -> Iterator[None]:
        if replacing and groups.result_layers(self._project, replacing.folder):
            shelf = self._shelves[result.folder] = self._shelves.pop(replacing.folder, [])
            yield from updates.revise_layers(self._project, result, replacing, shelf)
        elif not groups.result_layers(self._project, result.folder):
            yield from groups.add_result(self._project, result)
            self._bring_into_view(groups.result_layers(self._project, result.folder)[0])
        else:
            updates.refresh_layers(self._project, result.folder)
        self._result, self._follower.sources[result.folder] = result, result.sources
        if not replacing:
            self.tool.unmark()
            self.choose(result.sources)
            if front.result_on_top(self._project, result.folder) != result.folder:
                front.bring_forward(self._project, result.folder, over_all=False)
        self._follow_project()
        self._settled.start(0)  # again, for the dock is still too busy to turn to another result

    def show_map(self, key: str) -> None:
        if self._result:
            updates.restore_layer(self._project, self._result, key)
            groups.show_map(self._project, self._result.folder, key)
            front.bring_forward(self._project, self._result.folder, over_all=True)
            if (layer := self._result_layer()) is not None:
                self._bring_into_view(layer)
            self.map_shown.emit(key)

    def needs(self, folder: Path) -> bool:
        return folder in self._saved or folder in map(groups.folder_of, self._project.mapLayers().values())

    def set_inspecting(self, inspecting: bool) -> None:
        (self.tool.take_over if inspecting else self.tool.hand_back)()

    def mark(self, row: int, column: int, zoom: bool = False) -> None:
        if (layer := self._result_layer()) is not None:
            self.tool.mark(layer, row, column, zoom)

    def report(self, text: str, level: str = "error", log: str = "") -> None:
        if log:
            QgsMessageLog.logMessage(log, TITLE, Qgis.MessageLevel.Critical)
        self._iface.messageBar().pushMessage(TITLE, escape(text, quote=False), *_LEVELS[level])

    def selection(self) -> list[QgsMapLayer | None]:
        """The selected layers if they are the bands of a stack, else the active layer."""
        selected = self._iface.layerTreeView().selectedLayers()
        bands = [layer for layer in selected if isinstance(layer, QgsRasterLayer) and layer.bandCount() == 1]
        return bands if len(bands) == len(selected) > 1 else [self._iface.activeLayer()]

    def _files(self, one_band: bool) -> dict[str, str]:
        names = {}
        for layer in self.picker.scenes():
            with suppress(UnmixError):  # a map service is no file
                if (layer.bandCount() == 1) == one_band:
                    names[file_of(layer)] = name_of(layer)
        return names

    def _ask_for_areas(self, adding: bool = False) -> None:
        can_add = self._result is not None and (adding or self.picker.holds(self._result.sources))
        dialog = TrainingDialog(self._use_areas, can_add, self.parent())
        dialog.add.setChecked(adding)
        dialog.open()

    def _use_areas(self, placed_on: Callable[[QgsRasterLayer], TrainingAreas], alone: bool) -> None:
        layer = next(iter(self.picker.layers()), None) if alone else self._result_layer()
        if layer is None:
            raise UnmixError("There is no scene to map; choose one in the panel first.")
        (self.areas_to_map if alone else self.areas_to_add).emit(placed_on(layer))

    def _draw_region(self) -> None:
        self.tool.hand_back()
        self.region_tool.take_over()
        self._iface.mapCanvas().setFocus()
        self.report(tr("Click the corners; right-click to finish."), "info")

    def _on_region(self, shape: QgsGeometry) -> None:
        view = self._iface.mapCanvas().mapSettings()
        if (layer := self._result_layer()) is not None:
            try:
                polygons = pixel_polygons(layer, [shape], view.destinationCrs(), view.transformContext())
            except UnmixError as error:
                self.report(str(error))
            else:
                self.areas_to_add.emit({"": polygons})

    def _result_layer(self) -> QgsRasterLayer | None:
        layers = groups.result_layers(self._project, self.folder) if self.folder else []
        return next((layer for layer in layers if layer.isValid()), None)

    def _bring_into_view(self, layer: QgsMapLayer) -> None:
        canvas = self._iface.mapCanvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        # QGIS zooms to a first layer itself.
        if canvas.layerCount() and not canvas.extent().intersects(extent):
            canvas.setExtent(extent)
            canvas.refresh()

    def _follow_selection(self) -> None:
        self._follower.select(self.selection(), self._result)
        active = self._iface.activeLayer()
        if groups.key_of(active) and active.isValid():
            if self._result and groups.folder_of(active) == self.folder:
                self.choose(self._result.sources)
            else:
                self.result_chosen.emit(groups.folder_of(active))

    def _on_scene_changed(self) -> None:
        self._scene_changed = True
        self._settled.start(0)

    def _on_layers_changed(self) -> None:
        self._settled.start(0)

    def _follow_project(self) -> None:
        self.picker.refresh()
        if self.folder and not groups.result_layers(self._project, self.folder):
            self._result = None
            self.tool.unmark()
            self.result_closed.emit()
        elif self.folder:
            key = groups.shown_key(self._project, self.folder)
            if key != self._shown:
                groups.open_legend(self._project, self.folder, key)
            self._shown = key
            self.map_shown.emit(key or OVERVIEW)
        self.results_changed.emit()
        wanted, self._scene_changed = self._follower.wanted(self._result, self._scene_changed), False
        if wanted not in (None, self.folder):
            self.result_chosen.emit(wanted)

    def _on_click(self, point: QgsPointXY) -> None:
        if (layer := self._result_layer()) is not None:
            row, column = self.tool.pixel_at(layer, point)
            self.mark(row, column)
            self.pixel_clicked.emit(row, column)

    def _on_cleared(self) -> None:
        self._follower.sources.clear()
        self._shelves.clear()
        self.region_tool.hand_back()
        self._result = None
        self.tool.unmark()
        self.cleared.emit()

    def _on_writing(self, document: Any) -> None:
        coarse.leave_out_node(self._project, document)

    def _on_saved(self) -> None:
        self._saved.update(map(groups.folder_of, self._project.mapLayers().values()))
