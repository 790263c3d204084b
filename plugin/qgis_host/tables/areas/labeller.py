"""Steps through a sample's pixels, and takes each one's label from the keyboard or from buttons."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from string import ascii_uppercase
from typing import Callable

from .....solver.analysis.labels import label_parts, label_text
from .....solver.errors import UnmixError
from ....qt import Qt, QtGui, QtWidgets, Signal, tr
from ....widgets.parts import column, fill, plain_label, row, tool_button
from .layer import Labels

_KEYS = "1234567890" + ascii_uppercase
_CLASSES, _FRACTIONS = "blindunmix/classes-v1", "blindunmix/fractions-v1"  # properties of the sample's layer
_WHOLE_HINT = "Press the key of the class that covers most of the outlined pixel."
_PARTS_HINT = "Press a class's key once for each part that it covers, then Enter: 1 1 1 2 is 75% and 25%."


class Labeller(QtWidgets.QWidget):
    stepped = Signal()  # to another pixel

    def __init__(self) -> None:
        super().__init__()
        self.labels: Labels | None = None
        self.place = 0
        self._names: list[str] = []
        self._parts: Counter[str] = Counter()  # pressed so far for this pixel
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

        self.classes = QtWidgets.QLineEdit()
        self.classes.setPlaceholderText(tr("As in vegetation, built, water"))
        self.fractions = QtWidgets.QCheckBox(tr("Give fractions: slower, for narrower intervals"))
        self.progress, self.current, self.hint = QtWidgets.QProgressBar(), plain_label(), plain_label()
        self.current.setStyleSheet("font-weight: bold")
        self._keys = QtWidgets.QGridLayout()
        keypad = QtWidgets.QWidget()
        keypad.setLayout(self._keys)
        self._keys.setContentsMargins(0, 0, 0, 0)
        self.save = tool_button("saveLabel", tr("Save"), tr("Enter"), self._save_parts)
        steps = (
            tool_button("previousPixel", tr("← Back"), tr("Left arrow"), lambda: self._step(-1)),
            tool_button("nextPixel", tr("Skip →"), tr("Right arrow"), lambda: self._step(1)),
            tool_button("clearLabel", tr("Clear"), tr("Delete"), self._clear),
        )
        for widget in (*steps, self.save, self.fractions):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        named = row(QtWidgets.QLabel(tr("Classes")), self.classes, grow=self.classes)
        pixel = column(self.progress, self.current, keypad, row(*steps, None, self.save), self.hint)
        pixel.layout().setContentsMargins(0, 10, 0, 0)
        fill(QtWidgets.QVBoxLayout(self), named, self.fractions, pixel)

        self.classes.textChanged.connect(self._offer_classes)
        self.classes.returnPressed.connect(self.setFocus)
        self.fractions.toggled.connect(self._offer_classes)

    def start(self, labels: Labels | None, suggested: Sequence[str]) -> None:
        """At the first pixel with no label. The `suggested` classes are for a sample that has none yet."""
        self.labels = None  # while the controls are set
        if labels is not None:
            given = [label_parts(text) for text in labels.texts if text]
            used = dict.fromkeys(name for parts in given for name in parts)
            stored = _names(labels.layer.customProperty(_CLASSES, ""))
            self.classes.setText(", ".join(dict.fromkeys([*stored, *used]) or suggested))
            in_parts = any(len(parts) > 1 for parts in given)
            self.fractions.setChecked(in_parts or labels.layer.customProperty(_FRACTIONS) == "yes")
            self.labels, self.place = labels, labels.next_unlabelled(-1) or 0
            self._offer_classes()
            (self if self._names else self.classes).setFocus()
        self.stepped.emit()

    def command(self, event: QtGui.QKeyEvent) -> Callable[[], None] | None:
        """What the key does, if it is one of ours."""
        held = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
        if self.labels is None or event.modifiers() & held:
            return None
        if name := dict(zip(_KEYS, self._names)).get(event.text().upper()):
            return lambda: self._press(name)
        return {
            Qt.Key.Key_Left: lambda: self._step(-1),
            Qt.Key.Key_Right: lambda: self._step(1),
            Qt.Key.Key_Backspace: self._clear if self._parts else lambda: self._step(-1),
            Qt.Key.Key_Delete: self._clear,
            Qt.Key.Key_Return: self._save_parts,
            Qt.Key.Key_Enter: self._save_parts,
        }.get(event.key())

    def _offer_classes(self) -> None:
        if self.labels is None:
            return
        self._names = _names(self.classes.text())
        self.labels.layer.setCustomProperty(_CLASSES, ", ".join(self._names))
        self.labels.layer.setCustomProperty(_FRACTIONS, "yes" if self.fractions.isChecked() else "no")
        while (item := self._keys.takeAt(0)) is not None:
            item.widget().hide()
            item.widget().deleteLater()
        for index, (key, name) in enumerate(
            zip_longest(_KEYS[: len(self._names)], self._names, fillvalue="")
        ):
            button = QtWidgets.QPushButton(f"{key}   {name.replace('&', '&&')}")
            button.setStyleSheet("text-align: left; padding: 5px 8px")
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Fixed)
            button.clicked.connect(lambda _=False, name=name: self._press(name))
            self._keys.addWidget(button, *divmod(index, 2))
        self._parts.clear()
        self._show()

    def _press(self, name: str) -> None:
        self.setFocus()
        if self.fractions.isChecked():
            self._parts[name] += 1
            self._show()
        else:
            self._save(name)

    def _save_parts(self) -> None:
        if self._parts:
            self._save(label_text(self._parts))

    def _clear(self) -> None:
        if self._parts:
            self._parts.clear()
            self._show()
        else:
            self._save("")

    def _save(self, text: str) -> None:
        if self.labels is None:
            return
        try:
            self.labels.save(self.place, text)
        except UnmixError as error:
            self.hint.setText(f"⚠ {error}")
            return
        following = self.labels.next_unlabelled(self.place) if text else None
        self._step(0 if following is None else following - self.place)

    def _step(self, by: int) -> None:
        if self.labels is not None:
            self.place = min(max(self.place + by, 0), len(self.labels.texts) - 1)
            self._parts.clear()
            self._show()
            self.setFocus()
            self.stepped.emit()

    def _show(self) -> None:
        if self.labels is None:
            return
        texts = self.labels.texts
        done = sum(map(bool, texts))
        self.progress.setRange(0, len(texts))
        self.progress.setValue(done)
        self.progress.setFormat(tr("{:,} of {:,} labelled and saved").format(done, len(texts)))
        label = f"{label_text(self._parts)} …" if self._parts else texts[self.place] or tr("no label yet")
        self.current.setText(tr("Pixel {}: {}").format(self.place + 1, label))
        self.save.setVisible(self.fractions.isChecked())
        self.save.setEnabled(bool(self._parts))
        if not self._names:
            self.hint.setText(tr("Type the classes that you can tell apart, with commas, and press Enter."))
        elif done == len(texts):
            self.hint.setText(tr("Every pixel has a label. Now estimate the areas."))
        else:
            self.hint.setText(tr(_PARTS_HINT if self.fractions.isChecked() else _WHOLE_HINT))


def _names(text: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in re.split("[,;]", text) if name.strip()))
