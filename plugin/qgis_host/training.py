"""Training areas from a layer of points or polygons."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeature,
    QgsFields,
    QgsPointXY,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox

from ...solver.analysis.references import text_of
from ...solver.errors import UnmixError
from ...solver.limits import MAX_ENDMEMBERS
from ...solver.pipeline.given.training import TrainingAreas
from ..qt import Qt, QtWidgets, tr
from ..widgets.parts import button_box, plain_label
from .enums import POINT, TRAINING_FILTER
from .pixels import pixel_polygons, to_pixel
from .tables.references import is_blank


def training_areas(
    scene: QgsRasterLayer,
    features: Iterable[QgsFeature],
    fields: QgsFields,
    field: str,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> TrainingAreas:
    """In the scene's pixels, by class. Values that differ only in case are one class, as in a library."""
    column = fields.lookupField(field)
    if column < 0:
        listed = ", ".join(fields.names()) or "none"
        raise UnmixError(f'The training areas have no field "{field}"; their fields are: {listed}.')
    spellings: dict[str, str] = {}
    shapes: dict[str, list[Any]] = {}
    for feature in features:
        if feature.hasGeometry() and not is_blank(feature[column]):
            name = " ".join(text_of(feature[column]).split())
            shapes.setdefault(spellings.setdefault(name.casefold(), name), []).append(feature.geometry())
        if len(shapes) > MAX_ENDMEMBERS:
            raise UnmixError(f'The field "{field}" has over {MAX_ENDMEMBERS} values; choose one of classes.')
    if not shapes:
        raise UnmixError(f'No training area has a value in "{field}"; choose another field.')
    transform, areas = QgsCoordinateTransform(crs, scene.crs(), context), {}
    for name, group in shapes.items():
        areas[name] = pixel_polygons(scene, group, crs, context)
        for point in (point for shape in group if shape.type() == POINT for point in shape.vertices()):
            with suppress(QgsCsException):  # too far away for the scene's projection
                areas[name].append([[to_pixel(scene, transform.transform(QgsPointXY(point)))]])
    return areas


class TrainingDialog(QtWidgets.QDialog):
    """`use` gets a function that places the areas on a raster, and whether to map them alone."""

    def __init__(
        self,
        use: Callable[[Callable[[QgsRasterLayer], TrainingAreas], bool], None],
        can_add: bool,
        parent: Any,
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("Materials from training areas"))
        self._use = use
        self.layer, self.field = QgsMapLayerComboBox(), QgsFieldComboBox()
        self.layer.setFilters(TRAINING_FILTER)
        self.selected = QtWidgets.QCheckBox(tr("Selected features only"))
        self.alone = QtWidgets.QRadioButton(tr("Map these classes alone: best if they cover the scene"))
        self.add = QtWidgets.QRadioButton(tr("Add them to the materials found: for what was missed"))
        self.alone.setChecked(True)
        self.add.setEnabled(can_add)
        self.status = plain_label()
        buttons = button_box(self, tr("Map"))
        self.ok = buttons.button(buttons.StandardButton.Ok)
        form = QtWidgets.QFormLayout(self)
        form.addRow(tr("Points or polygons"), self.layer)
        form.addRow(tr("Class field"), self.field)
        form.addRow("", self.selected)
        for widget in (self.alone, self.add, self.status, buttons):
            form.addRow(widget)
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.layer.layerChanged.connect(self._on_layer)
        self.field.fieldChanged.connect(self._on_field)
        self._on_layer(self.layer.currentLayer())

    def accept(self) -> None:
        layer, field = self.layer.currentLayer(), self.field.currentField()
        features = layer.getSelectedFeatures() if self.selected.isChecked() else layer.getFeatures()

        def on(scene: QgsRasterLayer) -> TrainingAreas:
            return training_areas(
                scene, features, layer.fields(), field, layer.crs(), layer.transformContext()
            )

        try:
            self._use(on, self.alone.isChecked())
        except UnmixError as error:
            self.status.setText(f"⚠ {error}")
        else:
            super().accept()

    def _on_layer(self, layer: QgsVectorLayer | None) -> None:
        self.field.setLayer(layer)
        self.selected.setChecked(False)
        self.selected.setEnabled(layer is not None and layer.selectedFeatureCount() > 0)
        fields = [] if layer is None else list(layer.fields())
        for likely in sorted(fields, key=lambda f: ("class" not in f.name().lower(), f.isNumeric()))[:1]:
            self.field.setField(likely.name())
        self._on_field()

    def _on_field(self) -> None:
        layer, field = self.layer.currentLayer(), self.field.currentField()
        column = -1 if layer is None else layer.fields().lookupField(field)
        self.ok.setEnabled(column >= 0)
        if column < 0:
            self.status.setText(tr("Add a layer of points or polygons that has a field of classes."))
            return
        values = sorted(text_of(v) for v in layer.uniqueValues(column, MAX_ENDMEMBERS + 1) if not is_blank(v))
        listed = self.fontMetrics().elidedText(", ".join(values), Qt.TextElideMode.ElideRight, 600)
        self.status.setText(tr("Classes: {}").format(listed))
