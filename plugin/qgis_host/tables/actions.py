"""The tables, opened from the dock with the current result filled in."""

from __future__ import annotations

from functools import partial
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
    """The widgets are imported on use, since qgis_process has no use for them."""
    panels: list[Any] = []  # the one for labelling, once it has been opened

    def with_result(show: Callable[[Result], None]) -> None:
        if (result := current_result()) is None:
            utils.iface.messageBar().pushInfo(TITLE, tr("Unmix a scene or open a result first."))
        else:
            show(result)

    def action(name: str, text: str, tip: str, show: Callable[[], None]) -> Any:
        made = QAction(tr(text), parent)
        made.setObjectName(f"blindunmix{name}Action")
        made.setToolTip(tr(tip))
        made.triggered.connect(lambda: show())
        return made

    def assess(result: Result) -> None:
        from .assess_dialog import AssessDialog

        AssessDialog(result, as_input(result), parent).show()

    def estimate(result: Result, sample: QgsVectorLayer | None = None) -> None:
        from .areas.estimate_dialog import EstimateDialog

        dialog = EstimateDialog(result, as_input(result), parent)
        if sample is not None:
            dialog.reference.setLayer(sample)
        dialog.show()

    def label() -> None:
        from .areas.panel import SamplePanel

        if not panels:
            panels.append(
                SamplePanel(
                    utils.iface, current_result, lambda layer: with_result(partial(estimate, sample=layer))
                )
            )
            parent.destroyed.connect(panels[0].remove)
        panels[0].open()

    return [
        action(
            "Zonal",
            "Materials by zone…",
            "Each material's fraction and area in each polygon",
            partial(with_result, _zonal),
        ),
        action(
            "Assess",
            "Assess accuracy…",
            "Compare the fractions with a reference",
            partial(with_result, assess),
        ),
        action("Sample", "Label a sample…", "Draw random pixels and label them, to correct the areas", label),
        action(
            "Estimate",
            "Estimate areas…",
            "Areas with 95% intervals, from a labelled sample",
            partial(with_result, estimate),
        ),
        action(
            "Change",
            "Change between two results…",
            "Map what each material gained and lost",
            partial(with_result, _change),
        ),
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
