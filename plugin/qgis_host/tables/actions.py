"""The tables, opened from the dock with the current result filled in."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis import utils
from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

from ....solver.results import Result
from ....solver.results.model import ABUNDANCES
from ...maps import OVERVIEW
from ...qt import TITLE, QAction, tr
from ..enums import POLYGON
from ..layers import groups

_open_dialogs: set[Any] = set()  # else Python forgets its half of a dialog, and Run does nothing


def table_actions(current_result: Callable[[], Result | None], parent: Any) -> list[Any]:
    def action(name: str, text: str, tip: str, show: Callable[[Result], None]) -> Any:
        def triggered() -> None:
            if (result := current_result()) is None:
                utils.iface.messageBar().pushInfo(TITLE, tr("Unmix a scene or open a result first."))
            else:
                show(result)

        made = QAction(tr(text), parent)
        made.setObjectName(f"blindunmix{name}Action")
        made.setToolTip(tr(tip))
        made.triggered.connect(triggered)
        return made

    def assess(result: Result) -> None:
        from .assess_dialog import AssessDialog  # qgis_process has no use for widgets

        AssessDialog(result, as_input(result), parent).show()

    return [
        action("Zonal", "Materials by zone…", "Each material's fraction and area in each polygon", _zonal),
        action("Assess", "Assess accuracy…", "Compare the fractions with a reference", assess),
        action("Change", "Change between two results…", "Map what each material gained and lost", _change),
    ]


def _zonal(result: Result) -> None:
    """Processing itself offers zones only if they are the active layer."""
    layers = [utils.iface.activeLayer(), *_from_the_top()]
    zones = [each for each in layers if isinstance(each, QgsVectorLayer) and each.geometryType() == POLYGON]
    open_dialog("zonal", {"INPUT": as_input(result), **({"ZONES": zones[0]} if zones else {})})


def _change(result: Result) -> None:
    """The current result is mostly the later: it was just mapped with the earlier one's endmembers."""
    given = Path(result.options.use_endmembers or "")
    others = [layer for layer in overviews() if groups.folder_of(layer) != result.folder]
    others.sort(key=lambda layer: groups.folder_of(layer) not in (given, given.parent))
    open_dialog("change", {"AFTER": as_input(result), **({"BEFORE": others[0]} if others else {})})


def open_dialog(algorithm: str, values: dict[str, Any]) -> None:
    import processing

    dialog = processing.createAlgorithmDialog(f"blindunmix:{algorithm}", values)
    _open_dialogs.add(dialog)
    dialog.destroyed.connect(lambda: _open_dialogs.discard(dialog))
    dialog.show()


def as_input(result: Result) -> QgsMapLayer | str:
    own = groups.result_layers(QgsProject.instance(), result.folder)
    return next((layer for layer in (*overviews(), *own) if layer in own), str(result.folder / ABUNDANCES))


def overviews() -> list[QgsMapLayer]:
    """A layer for each result."""
    return [layer for layer in _from_the_top() if groups.key_of(layer) == OVERVIEW]


def _from_the_top() -> list[QgsMapLayer]:
    return [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
