"""All that the dock knows of the program around it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

from ...solver.errors import UnmixError
from ...solver.options import Options
from ...solver.pipeline.given.training import TrainingAreas
from ...solver.raster import map_grid, open_scene
from ...solver.results import Result
from ..qt import QtCore, QtWidgets, Signal
from .plots.overlay import MapOverlay


@dataclass(frozen=True)
class Source:
    """A scene to unmix, with what the host knows of it and the file does not."""

    name: str
    paths: tuple[str, ...]
    variable: str | None = None
    nodata: tuple[Any, ...] = ()
    area: tuple[Any, ...] = ()  # as in Options
    area_on: str | None = None  # the file in whose pixels, as GDAL draws them, the area is; else the scene's

    def applied_to(self, options: Options) -> Options:
        """May open the scene, so it belongs on a worker."""
        options = replace(options, variable=self.variable or options.variable)
        area = self.placed({"": self.area}, options)[""] if self.area else ()
        return replace(options, nodata=(*options.nodata, *self.nodata), area=area)

    def placed(self, areas: TrainingAreas, options: Options) -> TrainingAreas:
        """From the pixels that are drawn to those that are read."""
        if not self.area_on:
            return areas
        drawn = map_grid(self.area_on)
        with open_scene(self.paths, variable=options.variable, keep_clouds=True) as scene:
            read, upright = scene.grid, scene.as_drawn
        if upright and (read.width, read.height) == (drawn.width, drawn.height):
            return areas
        if upright and len(self.paths) > 1 and read.transform and drawn.transform:  # bands of several sizes
            return {
                name: [
                    [[read.to_pixel(*drawn.to_map(*at)) for at in ring] for ring in rings] for rings in group
                ]
                for name, group in areas.items()
            }
        raise UnmixError(
            f"{self.name} is not drawn the way it is read, so an area on it would be wrong; "
            "add it with Open product… and choose the area there."
        )


class Host(QtCore.QObject):
    source_changed = Signal()
    pixel_clicked = Signal(int, int)  # row and column in the current result
    inspecting_ended = Signal()  # the user took another map tool
    map_shown = Signal(str)  # the key of a map of the current result
    result_chosen = Signal(object)  # the folder of another result that the host is showing
    results_changed = Signal()  # what `results` gives
    result_closed = Signal()  # the current result's maps are gone
    areas_to_map = Signal(object)  # TrainingAreas on the chosen scene, to be mapped alone
    areas_to_add = Signal(object)  # TrainingAreas on the current result
    cleared = Signal()  # everything is gone, as when a project closes

    picker: QtWidgets.QComboBox  # where the user chooses the scene
    settings: QtCore.QSettings
    overlay: MapOverlay  # drawings over the map

    def areas(self) -> dict[str, str]:
        """The kinds of area that `source` can cut to, and their labels."""
        return {"view": "Visible extent"}

    def commands(self) -> dict[str, Callable[[], None]]:
        """Further ways to choose a scene, by label."""
        return {}

    def tasks(self) -> dict[str, Callable[[], None]]:
        """Further ways to map the chosen scene, by label."""
        return {}

    def additions(self) -> dict[str, Callable[[], None]]:
        """Ways to take materials from the map, by label."""
        return {}

    def masks(self) -> dict[str, str]:
        """The names of the loaded rasters that could be a mask, by path."""
        return {}

    def scenes(self) -> dict[str, str]:
        """The names of the loaded scenes, by path."""
        return {}

    def home(self) -> Path | None:
        """The folder that the user is working in."""
        return None

    def source(self, area: str = "") -> Source | None:
        """The chosen scene. Raises UnmixError if it cannot be unmixed."""
        raise NotImplementedError

    def scene_key(self) -> str:
        """What tells the chosen scene from the others, in a saved project too. Empty if none is chosen."""
        raise NotImplementedError

    def scene_adder(
        self, source: Source, folder: Path | None, cancelled: Callable[[], bool]
    ) -> Callable[[], None]:
        """On a worker, prepare to draw a scene; calling the answer shows it and chooses it.

        A picture of the scene may be written in `folder`. Without one, the file is small and plain.
        """
        raise NotImplementedError

    def choose(self, paths: Sequence[str]) -> None:
        """Put the picker on this scene, if it is there."""
        raise NotImplementedError

    def is_chosen(self, result: Result) -> bool:
        """False while the picker names another scene than the result's."""
        return True

    def table_actions(self, result: Callable[[], Result | None], parent: QtWidgets.QWidget) -> list[Any]:
        """The QActions that make tables from the current result."""
        return []

    def change_actions(self, result: Callable[[], Result | None], parent: QtWidgets.QWidget) -> list[Any]:
        """The QActions that compare two dates."""
        return []

    def results(self) -> dict[Path, str]:
        """The title of each result that is loaded, by its folder."""
        raise NotImplementedError

    def rename_result(self, folder: Path, title: str) -> None:
        raise NotImplementedError

    def remove_result(self, folder: Path) -> None:
        """Unload it, and let go of its files."""
        raise NotImplementedError

    def show_coarse(self, coarse: Result | None) -> None:
        """Lay a coarse result's overview over the maps, or take it away."""
        raise NotImplementedError

    def show_result(self, result: Result, replacing: Result | None) -> Iterator[None]:
        """Make this the current result and add its maps, unless they are there. Yields between steps."""
        raise NotImplementedError

    def show_map(self, key: str) -> None:
        """Make this map of the current result the one that the user sees."""
        raise NotImplementedError

    def needs(self, folder: Path) -> bool:
        """Whether a layer or a saved project refers to this result."""
        return False

    def set_inspecting(self, inspecting: bool) -> None:
        raise NotImplementedError

    def mark(self, row: int, column: int, zoom: bool = False) -> None:
        raise NotImplementedError

    def report(self, text: str, level: str = "error", log: str = "") -> None:
        """Show plain text. `level` is "info", "warning" or "error"."""
        raise NotImplementedError
