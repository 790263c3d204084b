"""Ticking the spectra to use out of a library, which may hold thousands."""

from __future__ import annotations

import json
from collections.abc import Collection
from contextlib import suppress
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from ....solver.limits import MAX_ENDMEMBERS
from ....solver.spectra import Library, read_library
from ...messages import sentence
from ...qt import Qt, QtCore, QtWidgets, Signal, tr
from ...worker import Runner
from ..parts import button_box, plain_label, row, tool_button


class Ticks(QtWidgets.QPushButton):
    """The setting. Its text is a JSON list of names, and empty for the whole library."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []
        self.set("")

    def get(self) -> str:
        return json.dumps(self.names) if self.names else ""

    def set(self, value: str) -> None:
        before, self.names = self.names, []
        with suppress(TypeError, ValueError):
            self.names = [str(name) for name in json.loads(value)]
        self.setText(f"{self.brief()}…")
        if self.names != before:
            self.changed.emit()

    def brief(self) -> str:
        return tr("{:,} ticked").format(len(self.names)) if self.names else tr("All")


class _Spectra(QtCore.QAbstractListModel):
    """The rows that pass the filter. A model, since a widget a row would take seconds to fill."""

    def __init__(self, parent: QtCore.QObject) -> None:
        super().__init__(parent)
        self.labels: list[str] = []
        self.shown: list[int] = []
        self.ticked: set[int] = set()

    def show(self, rows: list[int]) -> None:
        self.beginResetModel()
        self.shown = rows
        self.endResetModel()

    def tick(self, rows: Collection[int], ticked: bool) -> None:
        (self.ticked.update if ticked else self.ticked.difference_update)(rows)
        self.dataChanged.emit(self.index(0), self.index(len(self.shown) - 1))

    def rowCount(self, parent: Any = None) -> int:
        return len(self.shown)

    def flags(self, index: QtCore.QModelIndex) -> Any:
        return super().flags(index) | Qt.ItemFlag.ItemIsUserCheckable

    def data(self, index: QtCore.QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        row = self.shown[index.row()]
        if role == Qt.ItemDataRole.CheckStateRole:
            return Qt.CheckState.Checked if row in self.ticked else Qt.CheckState.Unchecked
        return self.labels[row] if role == Qt.ItemDataRole.DisplayRole else None

    def setData(self, index: QtCore.QModelIndex, value: Any, role: int = 0) -> bool:
        self.tick([self.shown[index.row()]], Qt.CheckState(value) == Qt.CheckState.Checked)
        return True


class TickDialog(QtWidgets.QDialog):
    def __init__(self, path: str, class_field: str, setting: Ticks) -> None:
        super().__init__(setting)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("Spectra of {}").format(Path(path).name))
        self._setting, self._by_class = setting, bool(class_field)
        self._names: list[str] = []
        self.spectra = _Spectra(self)
        self.filter = QtWidgets.QLineEdit()
        self.filter.setPlaceholderText(tr("Filter"))
        self.filter.setClearButtonEnabled(True)
        self.only_ticked = QtWidgets.QCheckBox(tr("Only the ticked"))
        self.list = QtWidgets.QListView()
        self.list.setUniformItemSizes(True)
        self.list.setLayoutMode(self.list.LayoutMode.Batched)
        self.list.setModel(self.spectra)
        hint = tr("Every spectrum that passes the filter.")
        self.tick_shown = tool_button("tickButton", tr("Tick these"), hint, lambda: self._tick(True))
        untick = tool_button("untickButton", tr("Untick these"), hint, lambda: self._tick(False))
        self.status = plain_label(tr("Reading…"))
        buttons = button_box(self)
        self.ok = buttons.button(buttons.StandardButton.Ok)
        self.ok.setEnabled(False)
        layout = QtWidgets.QVBoxLayout(self)
        tools = row(self.tick_shown, untick, None, self.only_ticked)
        for widget in (self.filter, self.list, tools, self.status, buttons):
            layout.addWidget(widget)
        self.resize(480, 500)

        self._reader = Runner(self)
        self._reader.failed.connect(lambda error: self.status.setText(sentence(error)))
        self._reader.start(lambda job: _listed(read_library(path, class_field or None)), self._on_read)

    def accept(self) -> None:
        self._setting.set(json.dumps([self._names[row] for row in sorted(self.spectra.ticked)]))
        super().accept()

    def _on_read(self, labels: dict[str, str]) -> None:
        self._names, self.spectra.labels, before = (
            list(labels),
            list(labels.values()),
            set(self._setting.names),
        )
        self.spectra.ticked = {row for row, name in enumerate(self._names) if name in before}
        self.filter.textChanged.connect(self._filter)
        self.only_ticked.toggled.connect(self._filter)
        self.spectra.dataChanged.connect(self._count)
        self._filter()

    def _filter(self) -> None:
        words, labels = self.filter.text().casefold().split(), self.spectra.labels
        rows = sorted(self.spectra.ticked) if self.only_ticked.isChecked() else range(len(labels))
        self.spectra.show([row for row in rows if all(word in labels[row].casefold() for word in words)])
        self._count()

    def _tick(self, ticked: bool) -> None:
        self.spectra.tick(self.spectra.shown, ticked)

    def _count(self) -> None:
        ticked, total = len(self.spectra.ticked), len(self._names)
        too_many = ticked > MAX_ENDMEMBERS and not self._by_class
        text = tr("{:,} of {:,} shown, {:,} ticked.").format(len(self.spectra.shown), total, ticked)
        if too_many:
            text += " " + tr("Without a class field, at most {} can be mapped.").format(MAX_ENDMEMBERS)
        elif not ticked:
            text += " " + tr("With none ticked, all are used.")
        self.status.setText(text)
        self.ok.setEnabled(not too_many)


def _listed(library: Library) -> dict[str, str]:
    """Labels by name. They give the range, since only the bands that all the spectra cover are mapped."""
    labels = {}
    for name, kind, values in zip(library.names, library.classes or repeat(""), library.values):
        covered = library.wavelength_nm[np.isfinite(values + library.wavelength_nm)]
        span = f"  ({covered.min():.0f}-{covered.max():.0f} nm)" if len(covered) else ""
        labels[name] = f"{kind}: {name}{span}" if kind else name + span
    return labels
