"""The switch between the two answers, and the count of what the table lists."""

from __future__ import annotations

from pathlib import Path

from ....solver.limits import MAX_ENDMEMBERS
from ....solver.pipeline import count_of
from ....solver.results import Result
from ....solver.results.model import RECORD
from ....solver.results.wording import materials_text
from ...qt import QtCore, QtWidgets, Signal, tr
from ..parts import fill, plain_label, row, shortened, tip, tool_button

_ANSWERS = {
    "materials": ("Materials", "What the ground is made of, such as vegetation, soil and water."),
    "cover": ("Cover", "What kinds of ground there are, such as forest, pasture and town."),
}
_SWITCH_STYLE = """
QToolButton { border: 1px solid #8a8f96; padding: 2px 7px }
QToolButton:checked { background: #2f74b5; border-color: #2f74b5; color: white }
"""


class CountControl(QtWidgets.QWidget):
    chosen = Signal(str, object)  # what to find, and how many: None leaves that to the fit

    def __init__(self) -> None:
        super().__init__()
        self._find = "materials"
        self.answers: dict[str, QtWidgets.QToolButton] = {}
        for find, (label, hint) in _ANSWERS.items():
            button = self.answers[find] = tool_button(f"{find}Button", tr(label), tr(hint))
            button.setCheckable(True)
            button.setAutoExclusive(True)
            button.clicked.connect(lambda _, find=find: self._on_answer(find))
        self._switch = row(*self.answers.values())
        self._switch.layout().setSpacing(0)
        self._switch.setStyleSheet(_SWITCH_STYLE)
        self.spin = QtWidgets.QSpinBox()
        self.spin.setObjectName("countSpin")
        self.spin.setKeyboardTracking(False)
        self.spin.setToolTip(tip(tr("Map with more or fewer.")))
        self.spin.valueChanged.connect(lambda count: self.chosen.emit(self._find, count))
        self.caption = plain_label()
        self.caption.setObjectName("countCaption")
        fill(QtWidgets.QHBoxLayout(self), self._switch, self.spin, self.caption, grow=self.caption)

    def show_result(self, result: Result) -> None:
        count, fitted = count_of(result), not result.options.use_endmembers
        self._find = result.options.find
        self.answers[self._find].setChecked(True)
        with QtCore.QSignalBlocker(self.spin):
            self.spin.setRange(min(2, count), MAX_ENDMEMBERS)
            self.spin.setValue(count)
        for control in (self._switch, self.spin):
            control.setVisible(fitted)
        verdict = result.count if fitted and result.count and result.count.found == count else None
        text = materials_text(result)
        if fitted:  # the spin box stands for the number
            text = text.partition(" ")[2] + (tr(" (a clear count)") if verdict and verdict.clear else "")
        self.caption.setText(text if fitted else f"{text} {shortened(self, _origin(result), 48)}")
        self.caption.setToolTip(tip(verdict.sentence()) if verdict else "")

    def _on_answer(self, find: str) -> None:
        if find != self._find:
            self._find = find
            self.chosen.emit(find, None)


def _origin(result: Result) -> str:
    if any(leaf.trained_on and not leaf.added for leaf in result.leaves):
        return tr("from training areas")
    path = Path(str(result.options.use_endmembers))
    if path.parent.name == "Libraries" and result.folder.name.startswith(path.stem):
        return tr("from the ticked spectra")
    return tr("from {}").format(path.parent.name if path.name == RECORD else path.name)
