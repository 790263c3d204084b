"""A dialog that reads a reference, has the user check the suggested pairs, and then runs an algorithm."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable, ClassVar

from qgis.core import QgsMapLayer, QgsProcessing, QgsProject, QgsVectorLayer
from qgis.gui import QgsCheckableComboBox, QgsFileWidget, QgsMapLayerComboBox

from ....solver.analysis.pairing import were_fitted
from ....solver.results import Result
from ....solver.results.cover import without_shade
from ...qt import Qt, QtCore, QtWidgets, tr
from ...widgets.parts import open_outside, plain_label
from ..layers import groups
from ..sources import layers_of
from ..toolbox.algorithm import Algorithm
from ..toolbox.keeping import new_path
from .areas.layer import LABEL, is_sample
from .background import Background
from .pair_table import PairTable
from .pairing import FITTED, ONLY_SUGGEST


class PairsDialog(QtWidgets.QDialog):
    ALGORITHM: ClassVar[type[Algorithm]]
    LAYERS: ClassVar[Any]  # the filter of those that are offered
    TITLE: ClassVar[str]
    LAYER: ClassVar[str]
    BUTTON: ClassVar[str]
    CHOOSE: ClassVar[str]  # shown until a layer is chosen
    FITTED: ClassVar[str]  # shown with pairs that the names alone did not decide

    def __init__(
        self, result: Result, source: QgsMapLayer | str, parent: Any, *own: QtWidgets.QWidget
    ) -> None:
        """A subclass's `own` widgets go under the pairs."""
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr(self.TITLE).format(result.scene_name))
        self.mapped, self._source = without_shade(result), source if isinstance(source, str) else source.id()
        self._run: Background | None = None
        self._fitted: set[tuple[int, int]] = set()

        self.reference, self.fields = self._reference_picker(), QgsCheckableComboBox()
        self.fields.setDefaultText(tr("One of classes, or one of fractions for each class"))
        self.pairs = PairTable(self.mapped)
        self.caution, self.status = plain_label(tr(self.FITTED)), plain_label()
        self.progress = QtWidgets.QProgressBar()
        self.page = QgsFileWidget()
        self.page.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.page.setFilter(tr("HTML files (*.html)"))
        self.page.lineEdit().setPlaceholderText(tr("A new file, kept with the results"))
        buttons = QtWidgets.QDialogButtonBox(QtWidgets.QDialogButtonBox.StandardButton.Close)
        self.button = buttons.addButton(tr(self.BUTTON), QtWidgets.QDialogButtonBox.ButtonRole.AcceptRole)
        self.stop = buttons.addButton(tr("Cancel"), QtWidgets.QDialogButtonBox.ButtonRole.ActionRole)

        self._form = form = QtWidgets.QFormLayout()
        form.addRow(tr(self.LAYER), self.reference)
        form.addRow(tr("Field"), self.fields)
        form.addRow(tr("Save page as"), self.page)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addLayout(form)
        for widget in (self.pairs, self.caution, *own, self.status, self.progress, buttons):
            layout.addWidget(widget)
        self.resize(680, 480)

        self.reference.layerChanged.connect(self._choose_reference)
        self.fields.checkedItemsChanged.connect(self._suggest)
        self.pairs.itemChanged.connect(self._show_state)
        self.stop.clicked.connect(lambda: self._finish(tr("Cancelled.")))
        buttons.accepted.connect(self._compare)
        buttons.rejected.connect(self.reject)
        self.finished.connect(lambda: self._finish(""))
        self._choose_reference()

    def inputs(self, layer: QgsMapLayer) -> dict[str, Any]:
        """The algorithm's values that name the reference."""
        raise NotImplementedError

    def outputs(self, page: Path) -> dict[str, Any]:
        return {"OUTPUT": str(page)}

    def likely_layer(self, layers: list[QgsMapLayer]) -> QgsMapLayer | None:
        """Of several, none is chosen for the user."""
        return layers[0] if len(layers) == 1 else None

    def _likely_fields(self, layer: QgsVectorLayer) -> list[str]:
        """A sample's labels, or the field that the layer is coloured by, or else the first of text."""
        coloured_by = LABEL if is_sample(layer) else getattr(layer.renderer(), "classAttribute", str)()
        texts = [
            field.name() for field in layer.fields() if not field.isNumeric() and not field.isDateOrTime()
        ]
        return [coloured_by] if coloured_by in layer.fields().names() else texts[:1]

    def show_suggestion(self, outputs: dict[str, Any]) -> None:
        """With no outputs, it clears the last one."""
        classes, pairs = outputs.get("CLASSES", []), outputs.get("PAIRS", [])
        self._fitted = {(m, c) for m, c in pairs if were_fitted([(m, c)], self.mapped.names, classes)}
        self.pairs.show_pairs(classes, pairs)

    def show_answer(self, outputs: dict[str, Any]) -> str:
        open_outside(outputs["OUTPUT"])
        return tr("The page opens in your browser. It is {}").format(outputs["OUTPUT"])

    def _reference_picker(self) -> QgsMapLayerComboBox:
        """Without the scene and the results' own maps."""
        picker, project = QgsMapLayerComboBox(), QgsProject.instance()
        picker.setFilters(self.LAYERS)
        picker.setExcludedProviders(["wms", "wcs", "arcgismapserver"])
        maps = [layer for layer in project.mapLayers().values() if groups.key_of(layer)]
        picker.setExceptedLayerList([*maps, *layers_of(project, self.mapped.sources)])
        likely = self.likely_layer([picker.layer(index) for index in range(picker.count())])
        picker.setAllowEmptyLayer(True)
        picker.setLayer(likely)
        return picker

    def _choose_reference(self) -> None:
        layer = self.reference.currentLayer()
        is_vector = isinstance(layer, QgsVectorLayer)
        for widget in (self.fields, self._form.labelForField(self.fields)):
            widget.setVisible(is_vector)
        with QtCore.QSignalBlocker(self.fields):
            self.fields.clear()
            if is_vector:
                self.fields.addItems(layer.fields().names())
                self.fields.setCheckedItems(self._likely_fields(layer))
        self._suggest()

    def _suggest(self) -> None:
        self.show_suggestion({})
        layer = self.reference.currentLayer()
        if layer is None:
            self._finish(tr(self.CHOOSE))
        elif isinstance(layer, QgsVectorLayer) and not self.fields.checkedItems():
            self._finish(tr("Choose the field."))
        else:
            values = {ONLY_SUGGEST: True, "OUTPUT": QgsProcessing.TEMPORARY_OUTPUT}
            self._start(values, tr("Reading {}…").format(layer.name()), self._suggested)

    def _suggested(self, outputs: dict[str, Any]) -> str:
        self.show_suggestion(outputs)
        return f"{tr('Tick several in a row or a column to count them together.')} {outputs['NOTES']}"

    def _compare(self) -> None:
        page = Path(self.page.filePath() or new_path(self.ALGORITHM.NAME, ".html"))
        values = {"PAIRS": self.pairs.cells(), FITTED: self._flatters(), **self.outputs(page)}
        self._start(values, tr("Comparing…"), self.show_answer)

    def _flatters(self) -> bool:
        return not self._fitted.isdisjoint(self.pairs.ticked())

    def _start(self, values: dict[str, Any], doing: str, then: Callable[[Any], str]) -> None:
        self._finish(doing)
        source = self._source if QgsProject.instance().mapLayer(self._source) else str(self.mapped.folder)
        values = {**values, **self.inputs(self.reference.currentLayer()), "INPUT": source}
        self._run = Background(self.ALGORITHM(), values, self)
        self._run.progressed.connect(self.progress.setValue)
        self._run.answered.connect(lambda outputs: self._finish(then(outputs)))
        self._run.failed.connect(self._finish)
        self.progress.setValue(0)
        self._show_state()

    def _finish(self, text: str) -> None:
        if self._run is not None:
            self._run.abandon()
        self._run = None
        self.status.setText(text)
        self._show_state()

    def _show_state(self) -> None:
        for widget in (self.progress, self.stop):
            widget.setVisible(self._run is not None)
        self.caution.setVisible(self._flatters())
        self.button.setEnabled(self._run is None and bool(self.pairs.cells()))
