"""Choose a reference, check the suggested pairs, and get the page of accuracy."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsRasterLayer

from ....solver.results import Result
from ...qt import QtWidgets, tr
from ...widgets.parts import plain_label
from ..enums import REFERENCE_FILTER
from ..toolbox.algorithms import Assess
from .pairs_dialog import PairsDialog


class AssessDialog(PairsDialog):
    ALGORITHM, LAYERS = Assess, REFERENCE_FILTER
    TITLE, LAYER, BUTTON = "Accuracy of {}", "Reference", "Assess"
    CHOOSE = "Choose a layer of reference fractions or classes: a raster, points or polygons."
    FITTED = "⚠ The ticks were suggested from this same reference, which flatters the figures; check them."

    def __init__(self, result: Result, source: QgsMapLayer | str, parent: Any) -> None:
        self.trained, self.leave_out = (
            plain_label(),
            QtWidgets.QCheckBox(tr("Leave out what it was trained on")),
        )
        super().__init__(result, source, parent, self.trained, self.leave_out)

    def inputs(self, layer: QgsMapLayer) -> dict[str, Any]:
        values = {"LEAVE_OUT_TRAINING": self.leave_out.isChecked()}
        if isinstance(layer, QgsRasterLayer):
            return {**values, "REFERENCE": layer.id()}
        return {**values, "FEATURES": layer.id(), "FIELD": self.fields.checkedItems()}

    def show_suggestion(self, outputs: dict[str, Any]) -> None:
        super().show_suggestion(outputs)
        overlap = outputs.get("TRAINED")
        self.trained.setText(f"⚠ {overlap}")
        self.leave_out.setChecked(False)
        for widget in (self.trained, self.leave_out):
            widget.setVisible(bool(overlap))
