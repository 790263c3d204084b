"""Small widgets that several panels use."""

from __future__ import annotations

from html import escape
from typing import Any, Callable

from ..qt import Qt, QtCore, QtGui, QtWidgets


def tip(*lines: str) -> str:
    """Qt guesses whether a tooltip is HTML, so users' text must be made HTML to stay text."""
    return "<qt>" + "<br>".join(escape(line) for line in lines if line) + "</qt>"


def plain_label(text: str = "") -> QtWidgets.QLabel:
    label = QtWidgets.QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setText(text)
    label.setMinimumWidth(1)  # a long file name must not widen the dock
    return label


def shortened(widget: QtWidgets.QWidget, name: str, letters: int) -> str:
    """Without its middle if it is long, since a label wraps only between words and would cut it off."""
    metrics = widget.fontMetrics()
    return metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, letters * metrics.averageCharWidth())


def link_label(html: str, clicked: Callable[[str], None]) -> QtWidgets.QLabel:
    label = plain_label(html)
    label.setTextFormat(Qt.TextFormat.RichText)
    label.setTextInteractionFlags(
        Qt.TextInteractionFlag.LinksAccessibleByMouse | Qt.TextInteractionFlag.LinksAccessibleByKeyboard
    )
    label.linkActivated.connect(clicked)
    return label


def tool_button(
    name: str, text: str, hint: str, clicked: Callable[[], Any] | None = None
) -> QtWidgets.QToolButton:
    button = QtWidgets.QToolButton()
    button.setObjectName(name)
    button.setText(text)
    button.setToolTip(tip(hint))
    if clicked:
        button.clicked.connect(lambda: clicked())
    return button


def menu_button(
    name: str, text: str, hint: str, commands: dict[str, Callable[[], Any]]
) -> QtWidgets.QToolButton:
    button = tool_button(name, text, hint)
    button.setPopupMode(QtWidgets.QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setMenu(QtWidgets.QMenu(button))
    for label, command in commands.items():
        add_command(button.menu(), label, command)
    return button


def fold_button(name: str, text: str, hint: str) -> QtWidgets.QToolButton:
    """Checked while what it folds away is shown."""
    button, arrows = tool_button(name, text, hint), (Qt.ArrowType.RightArrow, Qt.ArrowType.DownArrow)
    button.setCheckable(True)
    button.setAutoRaise(True)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setArrowType(arrows[0])
    button.toggled.connect(lambda shown: button.setArrowType(arrows[shown]))
    return button


def add_command(menu: QtWidgets.QMenu, label: str, command: Callable[[], Any], enabled: bool = True) -> Any:
    action = menu.addAction(label.replace("&", "&&"))
    action.setEnabled(enabled)
    action.triggered.connect(lambda: command())
    return action


def button_box(dialog: QtWidgets.QDialog, verb: str = "") -> QtWidgets.QDialogButtonBox:
    """OK, or a verb in its place, and Cancel."""
    kinds = QtWidgets.QDialogButtonBox.StandardButton
    buttons = QtWidgets.QDialogButtonBox(kinds.Ok | kinds.Cancel)
    if verb:
        buttons.button(kinds.Ok).setText(verb)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def row(*widgets: QtWidgets.QWidget | None, grow: QtWidgets.QWidget | None = None) -> QtWidgets.QWidget:
    """None stands for a space that stretches."""
    return _filled(QtWidgets.QHBoxLayout, widgets, grow)


def column(*widgets: QtWidgets.QWidget | None, grow: QtWidgets.QWidget | None = None) -> QtWidgets.QWidget:
    return _filled(QtWidgets.QVBoxLayout, widgets, grow)


def fill(box: QtWidgets.QBoxLayout, *widgets: Any, grow: QtWidgets.QWidget | None = None) -> None:
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(4)
    for widget in widgets:
        if widget is None:
            box.addStretch(1)
        else:
            box.addWidget(widget, 100 if widget is grow else 0)


def narrow(combo: QtWidgets.QComboBox, characters: int = 8) -> QtWidgets.QComboBox:
    """Keep a combo box from asking for the width of its longest entry."""
    combo.setSizeAdjustPolicy(QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(characters)
    return combo


def paper_and_ink(widget: QtWidgets.QWidget) -> tuple[QtGui.QColor, QtGui.QColor]:
    """QGIS's dark themes set the text colour in a style sheet, so the palette's cannot be trusted."""
    dark = widget.palette().color(QtGui.QPalette.ColorRole.Window).lightness() < 128
    paper, ink = ("#232629", "#dcdcdc") if dark else ("#ffffff", "#303030")
    return QtGui.QColor(paper), QtGui.QColor(ink)


def small_font(widget: QtWidgets.QWidget) -> QtGui.QFont:
    font = QtGui.QFont(widget.font())
    font.setPixelSize(max(11, round(0.9 * widget.fontInfo().pixelSize())))
    return font


def swatch(colour: str) -> QtGui.QIcon:
    square = QtGui.QPixmap(14, 14)
    square.fill(QtGui.QColor(colour))
    return untinted(square)


def untinted(pixmap: QtGui.QPixmap) -> QtGui.QIcon:
    """An icon that keeps its colours in a row that is selected or disabled."""
    picture = QtGui.QIcon(pixmap)
    for mode in (QtGui.QIcon.Mode.Selected, QtGui.QIcon.Mode.Disabled):
        picture.addPixmap(pixmap, mode)
    return picture


def open_outside(path: Any) -> None:
    QtGui.QDesktopServices.openUrl(QtCore.QUrl.fromLocalFile(str(path)))


def _filled(box: Any, widgets: tuple[Any, ...], grow: QtWidgets.QWidget | None) -> QtWidgets.QWidget:
    holder = QtWidgets.QWidget()
    fill(box(holder), *widgets, grow=grow)
    return holder
