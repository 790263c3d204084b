"""The table of endmembers."""

from __future__ import annotations

from dataclasses import replace

from ....solver.naming import short_name
from ....solver.results import Endmember
from ....solver.results.wording import SHADE_NOTE, area_text, share_text
from ....solver.spectra import Match
from ...maps import percent
from ...qt import Qt, QtCore, QtGui, QtWidgets, Signal, icon, tr
from ..parts import small_font, swatch, tip

COLOUR, NAME, SHARE, AREA, SPREAD, MATCH, ZOOM = range(7)
_HEADINGS = (
    ("", "Click a colour to change it."),
    ("Name", "Double-click a name to change it."),
    ("Share", "The material's mean fraction over the mapped pixels."),
    ("Area", "The ground that it covers, summed over the fractions of all pixels."),
    ("Spread", "How far its spectrum moves when the search is repeated. Smaller is surer."),
    ("Best match", "The library's best spectrum. One with a question mark is only a guess."),
    ("", "Zoom to the purest pixel."),
)
_ROWS_IN_VIEW = 7


class EndmemberTable(QtWidgets.QTableWidget):
    renamed = Signal(int, str)
    copied = Signal()

    def __init__(self) -> None:
        super().__init__(0, len(_HEADINGS))
        self.setObjectName("endmemberTable")
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        self.setEditTriggers(self.EditTrigger.DoubleClicked | self.EditTrigger.EditKeyPressed)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setIconSize(QtCore.QSize(14, 14))
        self.setFont(small_font(self))
        self.horizontalHeader().setFont(self.font())
        line = self.fontMetrics().height() + 4
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(line)
        self.verticalHeader().setDefaultSectionSize(line)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setMinimumSectionSize(20)
        header.setSectionResizeMode(header.ResizeMode.ResizeToContents)
        for column, (heading, hint) in enumerate(_HEADINGS):
            self.setHorizontalHeaderItem(column, QtWidgets.QTableWidgetItem(tr(heading)))
            self.horizontalHeaderItem(column).setToolTip(tip(tr(hint)))
        for column in (NAME, MATCH):
            header.setSectionResizeMode(column, header.ResizeMode.Stretch)
            self.horizontalHeaderItem(column).setTextAlignment(_aligned(Qt.AlignmentFlag.AlignLeft))
        for column in (COLOUR, ZOOM):
            header.setSectionResizeMode(column, header.ResizeMode.Fixed)
            header.resizeSection(column, 22)
        self._zoom_icon = icon("zoom")
        self._filling = False
        self.itemChanged.connect(self._on_change)

    @property
    def selected(self) -> tuple[int, ...]:
        """The rows, in the order in which they were selected."""
        return tuple(index.row() for index in self.selectionModel().selectedRows())

    def show_endmembers(self, endmembers: tuple[Endmember, ...]) -> None:
        """In place, so that a name that is being typed survives the arrival of an earlier edit."""
        self._filling = True
        self.setRowCount(len(endmembers))
        for row, endmember in enumerate(endmembers):
            self._show_row(row, endmember)
        self._filling = False
        self.setColumnHidden(AREA, all(e.area_m2 is None for e in endmembers))
        self.setColumnHidden(SPREAD, all(e.spread_deg is None for e in endmembers))
        self.setColumnHidden(MATCH, not any(e.match for e in endmembers))
        rows = min(len(endmembers), _ROWS_IN_VIEW) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(rows + self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth())

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        if event.matches(QtGui.QKeySequence.StandardKey.Copy):
            self.copied.emit()
        else:
            super().keyPressEvent(event)

    def event(self, event: QtCore.QEvent) -> bool:
        if event.type() == event.Type.ShortcutOverride and event.matches(QtGui.QKeySequence.StandardKey.Copy):
            event.accept()  # or QGIS takes the key to copy features
            return True
        return super().event(event)

    def _show_row(self, row: int, endmember: Endmember) -> None:
        match = endmember.match
        texts = {
            NAME: endmember.name,
            SHARE: share_text(endmember, percent(endmember.share)),
            AREA: f" {area_text(endmember.area_m2)}",
            SPREAD: _spread(endmember.spread_deg),
            MATCH: _brief(match) if match else "",
        }
        for column in range(self.columnCount()):
            if self.item(row, column) is None:
                self.setItem(row, column, _cell(column))
            self.item(row, column).setText(texts.get(column, ""))
        hints = {
            COLOUR: [tr("Change the colour")],
            NAME: [endmember.name, _origin(endmember), _purity(endmember)],
            SHARE: [tr(SHADE_NOTE)] if endmember.shade else [],
            MATCH: [match_text(match), _doubt(match)] if match else [],
            ZOOM: [tr("Zoom to the purest pixel"), _purity(endmember)],
        }
        for column, lines in hints.items():
            self.item(row, column).setToolTip(tip(*lines))
        for column, guess in (
            (NAME, endmember.named_by == "guess"),
            (MATCH, bool(match and not match.close)),
        ):
            font = self.font()
            font.setItalic(guess)
            self.item(row, column).setFont(font)
        self.item(row, COLOUR).setIcon(swatch(endmember.colour))
        self.item(row, ZOOM).setIcon(self._zoom_icon)
        self.item(row, NAME).setData(Qt.ItemDataRole.UserRole, endmember.name)

    def _on_change(self, item: QtWidgets.QTableWidgetItem) -> None:
        if self._filling or item.column() != NAME:
            return
        name, before = " ".join(item.text().split()), item.data(Qt.ItemDataRole.UserRole)
        self._filling = True
        item.setText(name or before)
        item.setData(Qt.ItemDataRole.UserRole, name or before)
        self._filling = False
        if name and name != before:
            self.renamed.emit(item.row(), name)


def match_text(match: Match) -> str:
    """With its evidence. The angle says little of a match that absorptions decided."""
    if match.features_nm:
        return tr("{} at {} nm").format(match.name, ", ".join(f"{nm:.0f}" for nm in match.features_nm))
    return f"{match.angle_deg:.1f}° {match.name}"


def _brief(match: Match) -> str:
    name = short_name(match.name) + "?" * (not match.close)
    return name if match.features_nm else match_text(replace(match, name=name))


def _origin(endmember: Endmember) -> str:
    if endmember.members:
        return tr("Merged from: {}.").format(", ".join(member.name for member in endmember.members))
    if endmember.examples is not None:
        return tr("A class of spectra; the plot shows their mean.")
    return tr("You took it from the map.") if endmember.added else ""


def _doubt(match: Match) -> str:
    if match.close:
        return ""
    if match.plausible:
        return tr("Other materials fit about as well, so the name is a guess.")
    return tr("It does not fit well enough to lend its name.")


def _cell(column: int) -> QtWidgets.QTableWidgetItem:
    cell = QtWidgets.QTableWidgetItem()
    if column != NAME:
        cell.setFlags(cell.flags() & ~Qt.ItemFlag.ItemIsEditable)
    if column in (SHARE, AREA, SPREAD):
        cell.setTextAlignment(_aligned(Qt.AlignmentFlag.AlignRight))
    return cell


def _aligned(side: Qt.AlignmentFlag) -> Qt.AlignmentFlag:
    return side | Qt.AlignmentFlag.AlignVCenter


def _spread(degrees: float | None) -> str:
    return "" if degrees is None else "<0.1°" if degrees < 0.1 else f"{degrees:.1f}°"


def _purity(endmember: Endmember) -> str:
    if endmember.pure_pixels is None or endmember.purest_fraction is None:
        return ""
    if endmember.extrapolated or not endmember.pure_pixels:
        sentence = tr("No pixel is pure, so the spectrum is inferred from mixtures; the purest holds {}.")
        return sentence.format(percent(endmember.purest_fraction))
    return tr("Nearly pure pixels: {:,}.").format(endmember.pure_pixels)
