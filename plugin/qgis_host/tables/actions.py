"""The tables, opened from the dock with the current result filled in."""

from __future__ import annotations

from functools import partial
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

        AssessDialog(result, _as_input(result), parent).show()

    def estimate(result: Result, sample: QgsVectorLayer | None = None) -> None:
        from .areas.estimate_dialog import EstimateDialog

        dialog = EstimateDialog(result, _as_input(result), parent)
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

    def on_result(name: str, text: str, tip: str, show: Callable[[Result], None]) -> Any:
        return action(name, text, tip, partial(with_result, show))

    return [
        on_result("Zonal", "Materials by zone…", "Each material's fraction and area in each polygon", _zonal),
        on_result("Assess", "Assess accuracy…", "Compare the fractions with a reference", assess),
        action("Sample", "Label a sample…", "Draw random pixels and label them, to correct the areas", label),
        on_result("Estimate", "Estimate areas…", "Areas with 95% intervals, from a sample", estimate),
    ]


def _zonal(result: Result) -> None:
    """Processing itself offers zones only if they are the active layer."""
    layers = [utils.iface.activeLayer(), *_from_the_top()]
    zones = [each for each in layers if isinstance(each, QgsVectorLayer) and each.geometryType() == POLYGON]
    _open_dialog("zonal", {"INPUT": _as_input(result), **({"ZONES": zones[0]} if zones else {})})


def _open_dialog(algorithm: str, values: dict[str, Any]) -> None:
    import processing

    dialog = processing.createAlgorithmDialog(f"blindunmix:{algorithm}", values)
    _open_dialogs.add(dialog)
    dialog.destroyed.connect(lambda: _open_dialogs.discard(dialog))
    dialog.show()


def _as_input(result: Result) -> QgsMapLayer | str:
    own = groups.result_layers(QgsProject.instance(), result.folder)
    overviews = [layer for layer in _from_the_top() if groups.key_of(layer) == OVERVIEW]
    return next((layer for layer in (*overviews, *own) if layer in own), str(result.folder / ABUNDANCES))


def _from_the_top() -> list[QgsMapLayer]:
    return [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
