"""The panel that draws a sample and labels it. It takes the dock's place, so no answer of ours shows."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox

from .....solver.results import Result
from ....qt import Qt, QtCore, QtWidgets, tr
from ....widgets.parts import column, menu_button, narrow, plain_label, row
from ...enums import TRAINING_FILTER
from ...layers import groups
from ...toolbox.algorithms import Sample
from ...toolbox.keeping import new_path
from ...toolbox.parameters import MOST_SAMPLES, SAMPLES
from ..background import Background
from .labeller import Labeller
from .layer import Labels, dress, is_sample
from .view import BlindView

_INTRODUCTION = (
    "A map's areas are never quite right. Label some random pixels by eye, over the scene or a basemap, and "
    "each class gets a corrected area with a 95% interval.\n\nThe result's maps are hidden while you label, "
    "and you can stop at any pixel."
)
_TEMPORARY = "⚠ This layer is temporary, so its labels may be lost; export it and label the copy."
_KEY_EVENTS = (QtCore.QEvent.Type.ShortcutOverride, QtCore.QEvent.Type.KeyPress)


class SamplePanel(QtWidgets.QDockWidget):
    def __init__(
        self, iface: Any, result: Callable[[], Result | None], estimate: Callable[[QgsVectorLayer], None]
    ) -> None:
        super().__init__(tr("Label a sample"), iface.mainWindow())
        self.setObjectName("blindunmixSamplePanel")
        self._iface, self._result, self._view = iface, result, BlindView(iface.mapCanvas())
        self._run: Background | None = None
        self._in_front = False
        self._watched: set[str] = set()  # the layers whose edits are followed

        self.samples, self.labeller = narrow(QgsMapLayerComboBox()), Labeller()
        self.samples.setFilters(TRAINING_FILTER)
        commands = {
            tr("Add pixels to this sample…"): self._enlarge,
            tr("Draw a new sample"): self._start_anew,
        }
        self._chooser = row(
            self.samples, menu_button("sampleMenu", tr("Sample"), "", commands), grow=self.samples
        )
        self.size = QtWidgets.QSpinBox()
        self.size.setRange(1, MOST_SAMPLES)
        self.size.setValue(SAMPLES)
        self.size.setSuffix(tr(" pixels"))
        self.draw = QtWidgets.QPushButton(tr("Draw a sample"))
        self._drawer = column(plain_label(tr(_INTRODUCTION)), row(self.size, self.draw, grow=self.draw))
        self.progress, self.status = QtWidgets.QProgressBar(), plain_label()
        self.stop = QtWidgets.QPushButton(tr("Cancel"))
        self._drawing = row(self.progress, self.stop, grow=self.progress)
        self.estimate = QtWidgets.QPushButton(tr("Estimate areas…"))
        self.estimate.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        parts = self._chooser, self._drawer, self._drawing, self.status, self.labeller, None, self.estimate
        content, scroller = column(*parts), QtWidgets.QScrollArea()
        content.layout().setContentsMargins(6, 4, 6, 4)
        scroller.setWidget(content)
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        scroller.setFocusProxy(self.labeller)
        scroller.setMinimumWidth(self.labeller.minimumSizeHint().width() + 30)
        self.setWidget(scroller)

        self.draw.clicked.connect(lambda: self._draw(self.size.value()))
        self.stop.clicked.connect(lambda: self._finish(tr("Cancelled.")))
        self.estimate.clicked.connect(lambda: estimate(self.samples.currentLayer()))
        self.samples.layerChanged.connect(self._open_sample)
        self.labeller.stepped.connect(self._show_pixel)
        self.visibilityChanged.connect(self._on_visibility)
        QgsProject.instance().layersAdded.connect(self._list_samples)
        for widget in (self.labeller, iface.mapCanvas()):  # panning the map takes the keyboard there
            widget.installEventFilter(self)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self._list_samples()
        self._open_sample()

    def open(self) -> None:
        window = self._iface.mainWindow()
        dock = window.findChild(QtWidgets.QDockWidget, "blindunmixDock")
        if dock is not None and dock.isVisible() and not (dock.isFloating() or self.isFloating()):
            window.tabifyDockWidget(dock, self)
        self.show()
        self.raise_()

    def remove(self) -> None:
        self._finish("")
        self._iface.removeDockWidget(self)
        self._view.restore()
        self.deleteLater()

    def eventFilter(self, watched: QtCore.QObject, event: Any) -> bool:
        if event.type() not in _KEY_EVENTS or not self._in_front:
            return False
        if (command := self.labeller.command(event)) is None:
            return False
        event.accept()  # so that it is not taken for one of QGIS's shortcuts
        if event.type() == QtCore.QEvent.Type.KeyPress and not event.isAutoRepeat():
            command()
        return True

    def _list_samples(self) -> None:
        layers = QgsProject.instance().mapLayers().values()
        self.samples.setExceptedLayerList([layer for layer in layers if not is_sample(layer)])

    def _open_sample(self) -> None:
        """Read anew each time, since the layer may have been edited meanwhile."""
        layer = self.samples.currentLayer()
        labels = Labels(layer) if is_sample(layer) else None
        if labels is not None and layer.id() not in self._watched:
            self._watched.add(layer.id())
            layer.editingStopped.connect(self._open_sample)
        self.labeller.setVisible(bool(labels and labels.texts))
        self.labeller.start(labels if labels and labels.texts else None, _likely_classes(self._result()))
        is_temporary = labels is not None and layer.isTemporary()
        self._finish(tr(_TEMPORARY) if is_temporary else "")

    def _show_pixel(self) -> None:
        if self._in_front and (labels := self.labeller.labels) is not None:
            self._view.show(labels.outline(self.labeller.place), labels.layer)
        else:
            self._view.restore()

    def _on_visibility(self, in_front: bool) -> None:
        if in_front != self._in_front:
            self._in_front = in_front
            (self._open_sample if in_front else self._show_pixel)()

    def _start_anew(self) -> None:
        self.samples.setLayer(None)

    def _enlarge(self) -> None:
        if (labels := self.labeller.labels) is not None:
            size = len(labels.texts)
            question = tr("How many more? The labels so far are kept.")
            more, agreed = QtWidgets.QInputDialog.getInt(
                self, self.windowTitle(), question, size, 1, MOST_SAMPLES - size
            )
            if agreed:
                self._draw(size + more, labels.layer)

    def _draw(self, size: int, earlier: QgsVectorLayer | None = None) -> None:
        if (result := self._result()) is None:
            self._finish(tr("Unmix a scene or open a result first."))
            return
        self._finish("")
        values = {"INPUT": str(result.folder), "SIZE": size, "EARLIER": earlier and earlier.id()}
        values["SEED"] = self.samples.count()  # so that a second sample has other pixels
        values["OUTPUT"] = str(new_path(f"{Path(result.scene_name).stem[:30]}-sample", ".gpkg"))
        name = groups.layer_name(tr("Sample of {:,} [{}]").format(size, result.scene_name))
        self._run = Background(Sample(), values, self)
        self._run.progressed.connect(self.progress.setValue)
        self._run.answered.connect(lambda outputs: self._add(outputs["OUTPUT"], name, earlier is not None))
        self._run.failed.connect(self._finish)
        self.progress.setValue(0)
        self._show_state()

    def _add(self, path: str, name: str, enlarged: bool) -> None:
        options = QgsVectorLayer.LayerOptions()
        options.skipCrsValidation = True
        layer, classes = QgsVectorLayer(path, name, "ogr", options), self.labeller.classes.text()
        QgsProject.instance().layerTreeRoot().insertLayer(0, QgsProject.instance().addMapLayer(layer, False))
        dress(layer)
        self.samples.setLayer(layer)
        self._open_sample()
        if enlarged:
            self.labeller.classes.setText(classes)  # each keeps its key

    def _finish(self, text: str) -> None:
        if self._run is not None:
            self._run.abandon()
        self._run = None
        self.status.setText(text)
        self._show_state()

    def _show_state(self) -> None:
        has_sample = self.labeller.labels is not None
        self._chooser.setVisible(self.samples.count() > 0)
        self._drawer.setVisible(not has_sample)
        self.estimate.setVisible(has_sample)
        self._drawing.setVisible(self._run is not None)
        self.draw.setEnabled(self._run is None)
        self.status.setVisible(bool(self.status.text()))


def _likely_classes(result: Result | None) -> list[str]:
    """The names that mean something to a person, with a guess such as "Vegetation, dense" cut to its kind."""
    names = []
    for each in result.endmembers if result else ():
        if each.named_by != "default" and not (each.rare or each.shade):
            name = (
                re.sub(r"(,.*| \d+)?( \(guess\))?$", "", each.name) if each.named_by == "guess" else each.name
            )
            names.append(re.sub("[,;]", "", name))
    return list(dict.fromkeys(names))
