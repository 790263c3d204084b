"""The inputs of the settings. Each holds text, and empty text is its default."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Callable, Union

from ....solver.results.model import RECORD
from ...qt import Qt, QtGui, QtWidgets, Signal, icon, tr
from ..parts import add_command, narrow
from .ticking import Ticks


class Text(QtWidgets.QLineEdit):
    changed = Signal()

    def __init__(self, default: str) -> None:
        super().__init__()
        self.setPlaceholderText(tr(default))
        self.setClearButtonEnabled(True)
        self.textChanged.connect(self.changed)

    def get(self) -> str:
        return self.text().strip()

    def set(self, value: str) -> None:
        self.setText(value)

    def brief(self) -> str:
        return self.get()


class PathField(Text):
    """A file that matches `files`, or without that a folder. `loaded` gives names to offer first, by path."""

    def __init__(
        self, default: str, files: str | None = None, loaded: Callable[[], dict[str, str]] = dict
    ) -> None:
        super().__init__(default)
        self._files, self._loaded = files, loaded
        self.menu = QtWidgets.QMenu(self)
        browse = self.addAction(icon("folder"), self.ActionPosition.TrailingPosition)
        browse.setToolTip(tr("Browse…"))
        browse.triggered.connect(self.offer)

    def get(self) -> str:
        return super().get().strip('"')  # as Windows copies a path

    def brief(self) -> str:
        path = Path(self.get())
        return path.parent.name if path.name == RECORD else path.name

    def offer(self) -> None:
        self.menu.clear()
        for path, name in self._loaded().items():
            add_command(self.menu, name, partial(self.set, path))
        if self.menu.isEmpty():
            self._browse()
        else:
            add_command(self.menu, tr("Browse…"), self._browse)
            self.menu.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _browse(self) -> None:
        if self._files:
            title = tr("Choose a file")
            path = QtWidgets.QFileDialog.getOpenFileName(self, title, self.get(), self._files)[0]
        else:
            path = QtWidgets.QFileDialog.getExistingDirectory(self, tr("Choose a folder"), self.get())
        if path:
            self.set(path)


class Number(QtWidgets.QSpinBox):
    changed = Signal()

    def __init__(self, most: int, default: str = "") -> None:
        super().__init__()
        self.setMaximum(most)
        self.setSpecialValueText(tr(default))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.valueChanged.connect(self.changed)

    def get(self) -> str:
        return str(self.value() or "")

    def set(self, value: str) -> None:
        self.setValue(min(int(value), self.maximum()) if value.isdecimal() else 0)

    def brief(self) -> str:
        return self.get()

    def wheelEvent(self, event: QtGui.QWheelEvent) -> None:
        event.ignore()  # scrolling the dock must not change a setting


class Choice(QtWidgets.QComboBox):
    changed = Signal()

    def __init__(self, labels: dict[str, str]) -> None:
        super().__init__()
        narrow(self).setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for value, label in labels.items():
            self.addItem(tr(label), value)
        self.currentIndexChanged.connect(self.changed)

    def get(self) -> str:
        return self.currentData()

    def set(self, value: str) -> None:
        self.setCurrentIndex(max(self.findData(value), 0))

    def brief(self) -> str:
        return self.currentText().lower()

    def wheelEvent(self, event: QtGui.QWheelEvent) -> None:
        event.ignore()


class OpenChoice(Choice):
    """Its choices come later than its value may, and never take that away."""

    def set(self, value: str) -> None:
        self.offer([value])
        super().set(value)

    def offer(self, values: Sequence[str]) -> None:
        for value in values:
            if self.findData(value) < 0:
                self.addItem(value, value)

    def forget(self) -> None:
        self.set("")
        while self.count() > 1:
            self.removeItem(1)

    def brief(self) -> str:
        return self.get()


Field = Union[Text, Number, Choice, Ticks]
