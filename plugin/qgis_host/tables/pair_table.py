"""A row a material and a column a class, with a tick where they are paired."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from ....solver.results import Result
from ...qt import Qt, QtGui, QtWidgets

_TICKED, _CLEAR = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class PairTable(QtWidgets.QTableWidget):
    def __init__(self, result: Result) -> None:
        super().__init__(len(result.endmembers), 0)
        self._materials: list[str] = result.names
        self._classes: Sequence[str] = ()
        self.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.NoSelection)
        for row, endmember in enumerate(result.endmembers):
            swatch = QtGui.QPixmap(12, 12)
            swatch.fill(QtGui.QColor(endmember.colour))
            self.setVerticalHeaderItem(row, QtWidgets.QTableWidgetItem(QtGui.QIcon(swatch), endmember.name))

    def show_pairs(self, classes: Sequence[str], pairs: Sequence[Sequence[int]]) -> None:
        self._classes, ticked = (), {tuple(pair) for pair in pairs}
        self.setColumnCount(len(classes))
        self.setHorizontalHeaderLabels(classes)
        for row in range(self.rowCount()):
            for column in range(len(classes)):
                item = QtWidgets.QTableWidgetItem()
                item.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)
                item.setCheckState(_TICKED if (row, column) in ticked else _CLEAR)
                self.setItem(row, column, item)
        self._classes = classes
        self.resizeColumnsToContents()

    def ticked(self) -> list[tuple[int, int]]:
        pairs = product(range(len(self._materials)), range(len(self._classes)))
        return [pair for pair in pairs if self.item(*pair).checkState() == _TICKED]

    def cells(self) -> list[str]:
        """As the algorithm's PAIRS."""
        return [
            cell for row, column in self.ticked() for cell in (self._materials[row], self._classes[column])
        ]
