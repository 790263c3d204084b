"""Which scene and which result the dock should turn to, by what the user selects, picks and ticks."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer

from ...solver.errors import UnmixError
from ...solver.limits import MAX_ENDMEMBERS
from ...solver.results import Result, load_result
from .layers import front, groups
from .picker import LayerPicker
from .sources import canonical, files_behind


class Follower:
    def __init__(self, project: QgsProject, picker: LayerPicker) -> None:
        self._project, self._picker = project, picker
        self.sources: dict[Path, tuple[str, ...]] = {}  # of the results that have been looked at, by folder

    def select(self, selection: list[QgsMapLayer | None], current: Result | None) -> None:
        """Move the picker to the selected layers, unless that would hide a result for its own reference."""
        is_shown = current is not None and self._picker.holds(current.sources)
        if not (is_shown and len(selection) == 1 and self._may_be_reference(selection[0])):
            self._picker.follow(selection)

    def wanted(self, current: Result | None, scene_changed: bool) -> Path | None:
        """The folder of the result to describe.

        For a scene that was just picked, that is its topmost result. Otherwise it is the result that is
        seen on the current one's ground.
        """
        if current and (self._picker.holds(current.sources) or not self._picker.layers()):
            return front.result_on_top(self._project, current.folder)
        folders = groups.result_folders(self._project) if scene_changed else []
        own = [folder for folder in folders if self._picker.holds(self._sources_of(folder))]
        on_top = [folder for folder in own if front.result_on_top(self._project, folder) == folder]
        return next(iter(on_top or own), None)

    def _may_be_reference(self, layer: QgsMapLayer | None) -> bool:
        """A raster on the scene's ground, with few bands that are not the scene's, and no result."""
        if not isinstance(layer, QgsRasterLayer) or not layer.isValid() or groups.key_of(layer):
            return False
        scene, folders = self._picker.layers()[0], groups.result_folders(self._project)
        unmixed = {canonical(path) for folder in folders for path in self._sources_of(folder)}
        return (
            layer.bandCount() <= MAX_ENDMEMBERS
            and _bands_of(layer) != _bands_of(scene)
            and unmixed.isdisjoint(files_behind(layer))
            and front.same_ground(self._project, scene, layer)
        )

    def _sources_of(self, folder: Path) -> tuple[str, ...]:
        if folder not in self.sources:
            with suppress(UnmixError):
                self.sources[folder] = load_result(folder).sources
        return self.sources.get(folder, ())


def _bands_of(layer: QgsRasterLayer) -> list[tuple[str, Any]]:
    """Two dates of one sensor agree in these."""
    bands = range(1, layer.bandCount() + 1)
    return [(layer.bandName(band), layer.dataProvider().sourceDataType(band)) for band in bands]
