"""Mapping with a library: which one, by which classes, and with which of its spectra."""

from __future__ import annotations

from ...qt import QtGui, QtWidgets, tr
from ..parts import button_box, plain_label
from .settings_panel import LIBRARY_SETTINGS, SettingsPanel


class LibraryDialog(QtWidgets.QDialog):
    """It shows settings, which stay for the next scene. Cancel puts them back as they were."""

    def __init__(self, settings: SettingsPanel, parent: QtWidgets.QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Map with a library"))
        self.setMinimumWidth(70 * self.fontMetrics().averageCharWidth())
        self._fields = {name: settings.fields[name] for name in LIBRARY_SETTINGS}
        self._before: dict[str, str] = {}
        about = tr("Each spectrum of the library gets a map. With a class field, each class gets one.")
        buttons = button_box(self, tr("Map"))
        self.ok = buttons.button(buttons.StandardButton.Ok)
        self.ok.setEnabled(False)
        layout = QtWidgets.QVBoxLayout(self)
        for widget in (plain_label(about), settings.library_form):
            layout.addWidget(widget)
        layout.addStretch(1)
        layout.addWidget(buttons)
        library = self._fields["use_endmembers"]
        library.changed.connect(lambda: self.ok.setEnabled(bool(library.get())))

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        super().showEvent(event)
        if not event.spontaneous():
            self._before = {name: field.get() for name, field in self._fields.items()}

    def reject(self) -> None:
        for name, text in self._before.items():
            self._fields[name].set(text)
        super().reject()
