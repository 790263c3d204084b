"""The lines under the table: what the user should know of a result, and what to do about it."""

from __future__ import annotations

import re
from html import escape

import numpy as np

from ....solver.naming import naming_hint
from ....solver.pipeline.dates.normalising import NORMALISED
from ....solver.raster.validity.clouds import CAUSES
from ....solver.results import Result
from ...maps import percent
from ...messages import without_flags
from ...qt import QtWidgets, Signal, tr
from ..parts import fill, link_label, plain_label, small_font
from ..session import is_partial

_CHARACTERS_IN_VIEW = 200  # about three lines; further warnings wait behind a link
_LONG_WORD = re.compile(r"\S{45}(?=\S)")  # such as a product's name, which gets a place to wrap


class Notes(QtWidgets.QWidget):
    followed = Signal(str)  # a link: "wavelengths", "whole" or "misfit"

    def __init__(self) -> None:
        super().__init__()
        self.setFont(small_font(self))
        self._warnings: list[str] = []
        self.offers = link_label("", self.followed.emit)
        self.warnings = plain_label()
        self.more = link_label("", lambda _: self._show_warnings(len(self._warnings)))
        fill(QtWidgets.QVBoxLayout(self), self.offers, self.warnings, self.more)
        self.layout().setSpacing(0)
        for label in (self.offers, self.warnings, self.more):
            label.setFont(self.font())

    def show_result(self, result: Result) -> None:
        self.offers.setText("<br>".join(_offers(result)))
        self.offers.setVisible(bool(self.offers.text()))
        normalised = (note for note in result.notes if note.startswith(NORMALISED))
        self._warnings = [
            *_clouded(result),
            *normalised,
            *(f"⚠ {without_flags(text)}" for text in result.warnings),
        ]
        lengths = np.cumsum([len(text) for text in self._warnings])
        self._show_warnings(max(1, int(np.count_nonzero(lengths <= _CHARACTERS_IN_VIEW))))
        self.setVisible(bool(self.offers.text() or self._warnings))

    def _show_warnings(self, count: int) -> None:
        shown, rest = self._warnings[:count], len(self._warnings[count:])
        self.warnings.setText(_LONG_WORD.sub("\\g<0>\u200b", "\n".join(shown)))
        self.warnings.setVisible(bool(shown))
        self.more.setText("⚠ " + _link("more", tr("Show {} more").format(rest)))
        self.more.setVisible(bool(rest))


def unexplained(result: Result) -> tuple[int, int] | None:
    """A pixel that fits badly. It was found for the fit's own materials, so more of them make it void."""
    count, main = result.count, [leaf for leaf in result.leaves if not leaf.rare]
    if not count or len(main) > count.found or any(leaf.added for leaf in main):
        return None
    return count.unexplained


def _offers(result: Result) -> list[str]:
    lines = []
    if hint := naming_hint(result):
        lines.append(escape(hint).replace("wavelengths", _link("wavelengths", "wavelengths")))
    if is_partial(result):
        lines.append(tr("This is a part of the scene. {}").format(_link("whole", tr("Map the whole scene"))))
    if unexplained(result):
        lines.append(tr("Some ground still fits badly. {}").format(_link("misfit", tr("Zoom to it"))))
    return lines


def _link(target: str, text: str) -> str:
    return f'<a href="{target}">{escape(text)}</a>'


def _clouded(result: Result) -> list[str]:
    hidden = sum(result.pixels_left_out.get(cause, 0) for cause in CAUSES.values())
    text = tr("Clouds and their shadows hide {} of the ground.")
    return [text.format(percent(hidden / (hidden + result.pixels_mapped)))] if hidden else []
