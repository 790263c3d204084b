"""Choose a labelled sample, check the suggested pairs, and get the page and the table of areas."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

from ....qt import tr
from ...enums import TRAINING_FILTER
from ...layers import groups
from ...toolbox.algorithms import Estimate
from ...toolbox.keeping import unused
from ..pairs_dialog import PairsDialog
from .layer import is_sample


class EstimateDialog(PairsDialog):
    ALGORITHM, LAYERS = Estimate, TRAINING_FILTER
    TITLE, LAYER, BUTTON = "Areas in {}", "Sample", "Estimate"
    CHOOSE = "Choose a labelled sample. To make one, use Label a sample."
    FITTED = (
        "⚠ The ticks say which materials are the map's own answer for each class. They were suggested from "
        "these labels, which flatters the map; check them."
    )

    def likely_layer(self, layers: list[QgsMapLayer]) -> QgsMapLayer | None:
        return super().likely_layer([layer for layer in layers if is_sample(layer)] or layers)

    def inputs(self, layer: QgsMapLayer) -> dict[str, Any]:
        return {"SAMPLE": layer.id(), "FIELD": self.fields.checkedItems()}

    def outputs(self, page: Path) -> dict[str, Any]:
        """Windows cannot replace a table that is loaded, so each gets a new name."""
        return {"OUTPUT": str(page), "TABLE": str(unused(page.with_suffix(".gpkg")))}

    def show_answer(self, outputs: dict[str, Any]) -> str:
        name = groups.layer_name(tr("Areas [{}]").format(self.mapped.scene_name))
        project = QgsProject.instance()
        project.layerTreeRoot().insertLayer(
            0, project.addMapLayer(QgsVectorLayer(outputs["TABLE"], name), False)
        )
        return f"{tr('The table is now a layer.')} {super().show_answer(outputs)}"
