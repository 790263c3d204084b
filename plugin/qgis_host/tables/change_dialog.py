"""Choose two dates, and get the maps of what changed."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingFeedback, QgsProject, QgsRasterLayer

from ....solver.analysis.change import Change as Comparison
from ....solver.analysis.change.model import PAGE
from ....solver.options import FINDS
from ....solver.results import Result
from ...messages import without_flags
from ...qt import Qt, QtCore, QtGui, QtWidgets, tr
from ...widgets.parts import plain_label
from ..layers import groups
from ..state import KEY
from ..toolbox.job import Call, Job
from ..toolbox.keeping import new_path
from ..toolbox.parameters import find
from .background import Background
from .change import ChangeJob
from .change_algorithm import Change
from .change_layers import add_group

_IS_RESULT = Qt.ItemDataRole.UserRole + 1


class _HandedOverJob(ChangeJob):
    def run(self, call: Call, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        return {"CHANGE": self.compared(call, feedback)}


class _HandedOver(Change):
    """Gives the comparison itself, which the dialog then shows."""

    def job(self, call: Call) -> Job:
        return _HandedOverJob(call)


class ChangeDialog(QtWidgets.QDialog):
    def __init__(self, current: Result | None, parent: Any) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("Compare dates"))
        self._run: Background | None = None
        self.change: Comparison | None = None

        self.before, self.after, self.answer = (QtWidgets.QComboBox() for _ in range(3))
        self.answer.addItems(find().options())
        self.status, self.progress = plain_label(""), QtWidgets.QProgressBar()
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        box = QtWidgets.QDialogButtonBox
        buttons = box(box.StandardButton.Close)
        self.button = buttons.addButton(tr("Compare"), box.ButtonRole.AcceptRole)
        self.stop = buttons.addButton(tr("Cancel"), box.ButtonRole.ActionRole)
        self.page = buttons.addButton(tr("Open report"), box.ButtonRole.ActionRole)

        layout, form = QtWidgets.QVBoxLayout(self), QtWidgets.QFormLayout()
        for label, combo in (("Earlier", self.before), ("Later", self.after), ("Find", self.answer)):
            combo.setSizeAdjustPolicy(combo.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            combo.setMinimumContentsLength(44)
            form.addRow(tr(label), combo)
        layout.addLayout(form)
        for widget in (self.status, self.progress):
            layout.addWidget(widget)
        layout.addStretch()
        layout.addWidget(buttons)

        self._list_dates()
        self._suggest(current)
        for combo in (self.before, self.after):
            combo.activated.connect(self._advise)
        for signal in (QgsProject.instance().layersAdded, QgsProject.instance().layersRemoved):
            signal.connect(self._follow_project, Qt.ConnectionType.QueuedConnection)
        self.stop.clicked.connect(lambda: self._finish(tr("Cancelled.")))
        self.page.clicked.connect(self._open_page)
        buttons.accepted.connect(self._compare)
        buttons.rejected.connect(self.reject)
        self.finished.connect(lambda: self._finish(""))
        self._advise()

    def _list_dates(self) -> None:
        """The scenes by name, which mostly sorts them by date, and then the results."""
        project = QgsProject.instance()
        scenes = sorted(filter(_is_scene, project.mapLayers().values()), key=lambda layer: layer.name())
        dates = [(layer.name(), layer.id(), False) for layer in scenes]
        for folder in reversed(groups.result_folders(project)):
            dates.append((tr("Result: {}").format(groups.result_title(project, folder)), str(folder), True))
        for combo in (self.before, self.after):
            chosen = combo.currentData()
            combo.clear()
            for row, (label, value, is_result) in enumerate(dates):
                combo.addItem(label, value)
                combo.setItemData(row, is_result, _IS_RESULT)
            combo.setCurrentIndex(combo.findData(chosen))

    def _suggest(self, current: Result | None) -> None:
        """A result that was mapped with another's endmembers is the later of the two. Else two scenes."""
        given = Path(current.options.use_endmembers or "") if current else Path()
        rows = [self.before.findData(str(path)) for path in (given, given.parent)]
        if current and max(rows) >= 0 and given != current.folder:
            first, second = max(rows), self.after.findData(str(current.folder))
        else:
            first, second = 0, 1
            self.answer.setCurrentIndex(FINDS.index(current.options.find) if current else 0)
        if self.before.count() > 1:
            self.before.setCurrentIndex(first)
            self.after.setCurrentIndex(second)

    def _follow_project(self, *_: object) -> None:
        self._list_dates()
        self._show_state()

    def _advise(self, *_: object) -> None:
        if self.before.count() < 2:
            text = "Add two scenes of one place to the project, and choose them here."
        elif self._has_result():
            text = "A result keeps its materials, and a scene is mapped with the same ones."
        else:
            text = "Both dates get one set of maps. Differences in light and haze are taken out."
        self._finish(tr(text))

    def _has_result(self) -> bool:
        return any(combo.currentData(_IS_RESULT) for combo in (self.before, self.after))

    def _compare(self) -> None:
        values = {"BEFORE": self.before.currentData(), "AFTER": self.after.currentData()}
        values |= {"FIND": self.answer.currentIndex(), "OUTPUT": str(new_path("change"))}
        self.change = None
        self._finish(tr("Comparing…"))
        self._run = Background(_HandedOver(), values, self)
        self._run.progressed.connect(self.progress.setValue)
        self._run.answered.connect(self._compared)
        self._run.failed.connect(self._finish)
        self.progress.setValue(0)
        self._show_state()

    def _compared(self, outputs: dict[str, Any]) -> None:
        self.change = change = outputs["CHANGE"]
        add_group(change)
        flows = [f"{old} → {new}: {change.area_text(area)}" for old, new, area in change.flows[:3]]
        warnings = (f"⚠ {without_flags(warning)}" for warning in change.warnings)
        kept = tr("It is kept in {}").format(change.folder)
        self._finish("\n\n".join(["\n".join([change.headline(), *flows]), *warnings, *change.notes, kept]))

    def _open_page(self) -> None:
        if self.change:
            QtGui.QDesktopServices.openUrl(QtCore.QUrl.fromLocalFile(str(self.change.folder / PAGE)))

    def _finish(self, text: str) -> None:
        if self._run is not None:
            self._run.abandon()
        self._run = None
        self.status.setText(text)
        self._show_state()
        self.resize(self.width() if self.isVisible() else 520, 0)
        self.resize(self.width(), self.layout().totalHeightForWidth(self.width()))

    def _show_state(self) -> None:
        is_idle, chosen = self._run is None, {self.before.currentData(), self.after.currentData()} - {None}
        for widget in (self.progress, self.stop):
            widget.setVisible(not is_idle)
        for combo in (self.before, self.after):
            combo.setEnabled(is_idle)
        self.answer.setEnabled(is_idle and not self._has_result())
        self.page.setVisible(self.change is not None)
        self.button.setEnabled(is_idle and len(chosen) == 2)


def _is_scene(layer: QgsMapLayer) -> bool:
    is_file = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
    return (
        is_file
        and layer.bandCount() > 1
        and not layer.customProperty(KEY)
        and not groups.reads_a_result(layer)
    )
