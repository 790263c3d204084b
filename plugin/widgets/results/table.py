"""The table of endmembers."""

from __future__ import annotations

from dataclasses import replace

from ....solver.naming import match_label
from ....solver.results import Endmember
from ....solver.results.wording import SHADE_NOTE, area_text, made_of_text, share_text
from ....solver.spectra import Match
from ...maps import percent
from ...qt import Qt, QtCore, QtGui, QtWidgets, Signal, icon, tr
from ..parts import paper_and_ink, small_font, swatch, tip, untinted

COLOUR, PICTURE, NAME, SHARE, AREA, SPREAD, MATCH, ZOOM = range(8)
_HEADINGS = (
    ("", "Click a colour to change it."),
    ("", "The ground where it is purest, in true colour."),
    ("Name", "Double-click a name to change it."),
    ("Share", "The material's mean fraction over the mapped pixels."),
    ("Area", "The ground that it covers, summed over the fractions of all pixels."),
    ("Spread", "How far its spectrum moves when the search is repeated. Smaller is surer."),
    ("Best match", "The library's best spectrum. One with a question mark is only a guess."),
    ("", "Show it in the scene."),
)
_FEWEST_ROWS = 3  # in view; the table takes more where there is room
_PICTURE_SIDE, _TIP_SIDE = 20, 160
_REMARK = Qt.ItemDataRole.AccessibleDescriptionRole


class _NameCell(QtWidgets.QStyledItemDelegate):
    """Draws a name's remark in fainter letters: under it if the row has two lines, else after it."""

    def initStyleOption(self, option: QtWidgets.QStyleOptionViewItem, index: QtCore.QModelIndex) -> None:
        super().initStyleOption(option, index)
        if index.data(_REMARK) and _has_two_lines(option):
            option.displayAlignment = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop

    def paint(
        self, painter: QtGui.QPainter, option: QtWidgets.QStyleOptionViewItem, index: QtCore.QModelIndex
    ) -> None:
        remark, metrics, table = index.data(_REMARK), option.fontMetrics, self.parent()
        if not remark:
            super().paint(painter, option, index)
            return
        box, name = option.rect.adjusted(3, 0, -3, 0), QtWidgets.QStyleOptionViewItem(option)
        self.initStyleOption(name, index)
        if _has_two_lines(option):
            box.setTop(box.top() + metrics.height() - 2)
        else:  # a long name gives way to the remark
            room = box.width() - metrics.horizontalAdvance(f"  {remark}")
            name.text = name.fontMetrics.elidedText(name.text, Qt.TextElideMode.ElideRight, room)
            box.setLeft(box.left() + name.fontMetrics.horizontalAdvance(f"{name.text}  "))
        table.style().drawControl(QtWidgets.QStyle.ControlElement.CE_ItemViewItem, name, painter, table)
        selected = index.row() in table.selected
        ink = option.palette.highlightedText().color() if selected else paper_and_ink(table)[1]
        painter.save()
        painter.setPen(ink)
        painter.setOpacity(0.75)
        painter.setFont(option.font)
        text = metrics.elidedText(remark, Qt.TextElideMode.ElideRight, box.width() + 3)
        painter.drawText(box.adjusted(0, 0, 3, 0), _aligned(Qt.AlignmentFlag.AlignLeft), text)
        painter.restore()


class EndmemberTable(QtWidgets.QTableWidget):
    renamed = Signal(int, str)
    colour_clicked = Signal(int)
    magnified = Signal(int)
    copied = Signal()

    def __init__(self) -> None:
        super().__init__(0, len(_HEADINGS))
        self.endmembers: tuple[Endmember, ...] = ()
        self._unfolded = False
        self.setObjectName("endmemberTable")
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        self.setEditTriggers(self.EditTrigger.DoubleClicked | self.EditTrigger.EditKeyPressed)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setIconSize(QtCore.QSize(_PICTURE_SIDE, _PICTURE_SIDE))
        self.setItemDelegateForColumn(NAME, _NameCell(self))
        self.setFont(small_font(self))
        palette = self.palette()  # it is the legend of the coarse map too, while it takes no edits
        for role in (palette.ColorRole.Text, palette.ColorRole.Base, palette.ColorRole.AlternateBase):
            palette.setColor(palette.ColorGroup.Disabled, role, palette.color(role))
        self.setPalette(palette)
        self.horizontalHeader().setFont(self.font())
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setMinimumSectionSize(20)
        header.setSectionResizeMode(header.ResizeMode.ResizeToContents)
        for column, (heading, hint) in enumerate(_HEADINGS):
            self.setHorizontalHeaderItem(column, QtWidgets.QTableWidgetItem(tr(heading)))
            self.horizontalHeaderItem(column).setToolTip(tip(tr(hint)))
        for column in (NAME, MATCH):
            self.horizontalHeaderItem(column).setTextAlignment(_aligned(Qt.AlignmentFlag.AlignLeft))
        header.setSectionResizeMode(NAME, header.ResizeMode.Stretch)
        header.setSectionResizeMode(MATCH, header.ResizeMode.Fixed)
        for column in (COLOUR, PICTURE, ZOOM):
            header.setSectionResizeMode(column, header.ResizeMode.Fixed)
            header.resizeSection(column, _PICTURE_SIDE + 6 if column == PICTURE else 20)
        self._zoom_icon = QtGui.QIcon(icon("zoom").pixmap(14, 14))
        self._filling = False
        self.itemChanged.connect(self._on_change)
        self.cellClicked.connect(self._on_click)

    @property
    def selected(self) -> tuple[int, ...]:
        """The rows, in the order in which they were selected."""
        return tuple(index.row() for index in self.selectionModel().selectedRows())

    def show_endmembers(self, endmembers: tuple[Endmember, ...]) -> None:
        """In place, so that a name that is being typed survives the arrival of an earlier edit."""
        self._filling, self.endmembers = True, endmembers
        self.setRowCount(len(endmembers))
        for row, endmember in enumerate(endmembers):
            self._show_row(row, endmember)
        self._filling = False
        self.setColumnHidden(PICTURE, not any(e.picture for e in endmembers))
        self.setColumnHidden(AREA, all(e.area_m2 is None for e in endmembers))
        has_matches = any(e.match for e in endmembers)  # which leave no room for the spread
        self.setColumnHidden(SPREAD, has_matches or all(e.spread_deg is None for e in endmembers))
        self.setColumnHidden(MATCH, not has_matches)
        lines = 2 if any(e.made_of for e in endmembers) else 1
        line = max(lines * self.fontMetrics().height() + 2, _PICTURE_SIDE + 2)
        self.verticalHeader().setDefaultSectionSize(line)
        self._fold()

    def unfold(self, unfolded: bool) -> None:
        """Show or hide the rare finds."""
        self._unfolded = unfolded
        self._fold()
        if unfolded:
            QtCore.QTimer.singleShot(0, self.scrollToBottom)  # once the table has its new height
        elif any(self.isRowHidden(row) for row in self.selected):
            self.clearSelection()

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        self.setColumnWidth(MATCH, self.width() // 4)
        super().resizeEvent(event)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(super().sizeHint().width(), self.minimumHeight())

    def _fold(self) -> None:
        hidden = [e.rare and not self._unfolded for e in self.endmembers]
        rows, line = hidden.count(False), self.verticalHeader().defaultSectionSize()
        for row, hide in enumerate(hidden):
            self.setRowHidden(row, hide)
            self.setRowHeight(row, line)  # a hidden row keeps the height that it had
        frame = self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth()
        self.setMinimumHeight(frame + line * min(rows, _FEWEST_ROWS))
        self.setMaximumHeight(frame + line * rows)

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
            NAME: [
                endmember.name,
                made_of_text(endmember),
                _origin(endmember),
                _naming(endmember),
                _purity(endmember),
            ],
            SHARE: [tr(SHADE_NOTE)] if endmember.shade else [],
            MATCH: [match_text(match), _doubt(match)] if match else [],
            ZOOM: [tr("Show it in the scene"), _purity(endmember)],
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
        picture = _enlarged(endmember.picture)
        self.item(row, PICTURE).setIcon(untinted(picture))
        self.item(row, PICTURE).setToolTip(_as_html(picture) if endmember.picture else "")
        self.item(row, ZOOM).setIcon(self._zoom_icon)
        self.item(row, NAME).setData(Qt.ItemDataRole.UserRole, endmember.name)
        remarks = tr("in doubt") * endmember.doubtful, tr("rare") * endmember.rare, made_of_text(endmember)
        self.item(row, NAME).setData(_REMARK, "; ".join(filter(None, remarks)))

    def _on_click(self, row: int, column: int) -> None:
        if column == COLOUR:
            self.colour_clicked.emit(row)
        elif column in (PICTURE, ZOOM):
            self.magnified.emit(row)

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
    name = match_label(match) + "?" * (not match.close)
    return name if match.features_nm else match_text(replace(match, name=name))


def _origin(endmember: Endmember) -> str:
    if endmember.members:
        return tr("Merged from: {}.").format(", ".join(member.name for member in endmember.members))
    if endmember.examples is not None:
        return tr("A class of spectra; the plot shows their mean.")
    if endmember.doubtful:
        return tr("In doubt: of all the materials, this is the one that might go.")
    return tr("You took it from the map.") if endmember.added else ""


def _naming(endmember: Endmember) -> str:
    if endmember.named_by == "guess" and endmember.confidence is not None:
        return tr("Named from its spectrum; {:.0%} sure.").format(endmember.confidence)
    return ""


def _doubt(match: Match) -> str:
    if match.close:
        return ""
    if match.plausible:
        return tr("Other materials fit about as well, so the name is a guess.")
    return tr("It does not fit well enough to lend its name.")


def _has_two_lines(option: QtWidgets.QStyleOptionViewItem) -> bool:
    return option.rect.height() >= 2 * option.fontMetrics.height()


def _enlarged(png: bytes) -> QtGui.QPixmap:
    """With square pixels, so that it claims no more detail than the scene has."""
    picture = QtGui.QPixmap()
    if png and picture.loadFromData(png, "PNG"):
        return picture.scaled(_TIP_SIDE, _TIP_SIDE, Qt.AspectRatioMode.KeepAspectRatio)
    return picture


def _as_html(image: QtGui.QPixmap) -> str:
    png = QtCore.QBuffer()
    image.save(png, "PNG")
    return f'<img src="data:image/png;base64,{bytes(png.data().toBase64()).decode()}">'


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
