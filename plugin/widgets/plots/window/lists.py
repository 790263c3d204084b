"""The lists beside the window's plots. They are its legend, and choose what is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

from .....solver.pipeline import PixelFit
from .....solver.results import Endmember
from .....solver.spectra import Match
from ....maps import percent
from ....qt import Qt, QtCore, QtGui, QtWidgets, Signal, tr
from ...parts import swatch, tip

_PICK_COLOURS = ("#d7191c", "#2b83ba", "#7b3294", "#e66101", "#008080", "#c51b7d", "#5e6b00", "#7f7f7f")
_MATCH_COLOURS = ("#3288bd", "#d53e4f", "#1b9e77", "#9970ab", "#bf812d")


class _List(QtWidgets.QTreeWidget):
    """A name that stretches, and a figure."""

    def __init__(self, name: str, heading: str, figure: str) -> None:
        super().__init__()
        self.setObjectName(name)
        self.setHeaderLabels([heading, figure])
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        modes = QtWidgets.QHeaderView.ResizeMode
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, modes.Stretch)
        self.header().setSectionResizeMode(1, modes.ResizeToContents)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(250, 60)

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        if self.itemAt(event.pos()) is None:
            self.clearSelection()
        super().mousePressEvent(event)

    @property
    def rows(self) -> list[QtWidgets.QTreeWidgetItem]:
        return [self.topLevelItem(index) for index in range(self.topLevelItemCount())]

    @property
    def selected(self) -> tuple[int, ...]:
        return tuple(index for index, item in enumerate(self.rows) if item.isSelected())

    def add_row(self, name: str, figure: str, colour: str, *details: str) -> QtWidgets.QTreeWidgetItem:
        item = QtWidgets.QTreeWidgetItem(self, [name, figure])
        item.setIcon(0, swatch(colour))
        item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        for column in (0, 1):
            item.setToolTip(column, tip(name, *details))
        return item


class MaterialList(_List):
    """A tick draws a material. Rare finds start without one."""

    def __init__(self) -> None:
        super().__init__("windowMaterials", tr("Materials"), tr("Share"))
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # names of one family differ at their ends
        self._names: list[str] = []

    @property
    def shown(self) -> list[int]:
        ticked = Qt.CheckState.Checked
        return [i for i, item in enumerate(self.rows) if item.checkState(0) == ticked or item.isSelected()]

    def show_endmembers(self, endmembers: Sequence[Endmember], keep_ticks: bool) -> None:
        ticks = {name: item.checkState(0) for name, item in zip(self._names, self.rows) if keep_ticks}
        self._names = [endmember.name for endmember in endmembers]
        self.headerItem().setText(
            0, tr("Cover types") if any(e.cover for e in endmembers) else tr("Materials")
        )
        with QtCore.QSignalBlocker(self):
            self.clear()
            for e in endmembers:
                usual = Qt.CheckState.Unchecked if e.rare else Qt.CheckState.Checked
                item = self.add_row(e.name, percent(e.share), e.colour, tr("A rare find") if e.rare else "")
                item.setCheckState(0, ticks.get(e.name, usual))

    def select(self, selected: Sequence[int]) -> None:
        with QtCore.QSignalBlocker(self):
            for index, item in enumerate(self.rows):
                item.setSelected(index in selected)


class PickList(_List):
    """The pixels that the user clicked. There are as many as colours, and then the oldest goes."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__("windowPixels", tr("Picked pixels"), tr("Misfit"))
        self.picks: list[tuple[PixelFit, str, str]] = []  # each with its name and colour

    def add(self, fit: PixelFit) -> None:
        name = tr("Row {}, column {}").format(fit.row, fit.column)
        kept = [pick for pick in self.picks if pick[1] != name][1 - len(_PICK_COLOURS) :]
        again = [colour for _, other, colour in self.picks if other == name]
        free = [colour for colour in _PICK_COLOURS if all(colour != pick[2] for pick in kept)]
        self.set_picks([*kept, (fit, name, (again or free)[0])])

    def set_picks(self, picks: list[tuple[PixelFit, str, str]]) -> None:
        self.picks = picks
        self.clear()
        for fit, name, colour in picks:
            self.scrollToItem(self.add_row(name, f"{fit.angle_deg:.1f}°", colour))
        self.changed.emit()


class MatchList(_List):
    """One material's library matches, best first. Those that are selected are drawn."""

    def __init__(self) -> None:
        super().__init__("windowMatches", tr("Library matches"), tr("Score"))
        self.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.ExtendedSelection)
        self._matches: list[tuple[Match, str]] = []

    @property
    def chosen(self) -> list[tuple[Match, str]]:
        """Each with its colour."""
        return [self._matches[index] for index in self.selected]

    def show_matches(self, matches: Sequence[Match], first: str) -> None:
        """The match that is called `first` is selected, or else the best."""
        self._matches = list(zip(matches, cycle(_MATCH_COLOURS)))
        with QtCore.QSignalBlocker(self):
            self.clear()
            for match, colour in self._matches:
                score, meaning = _score(match)
                self.add_row(match.name, score, colour, match.class_name, *meaning)
            if matches:
                self.setCurrentItem(self.rows[next((i for i, m in enumerate(matches) if m.name == first), 0)])


def _score(match: Match) -> tuple[str, list[str]]:
    """The figures that rank it, and lines that say what they mean."""
    angle = f"{match.angle_deg:.1f}°"
    meaning = [tr("Its spectral angle to the material is {}.").format(angle)]
    if match.explained is None:
        return angle, meaning
    share = f"{match.explained:.0%}"
    return f"{share}, {angle}", [tr("It has {} of the material's absorptions.").format(share), *meaning]
