"""The dock's way to a comparison. It needs no result."""

from __future__ import annotations

from typing import Any, Callable

from ....solver.results import Result
from ...qt import QAction, tr


def change_actions(current_result: Callable[[], Result | None], parent: Any) -> list[Any]:
    def show() -> None:
        from .change_dialog import ChangeDialog

        ChangeDialog(current_result(), parent).show()

    action = QAction(tr("Compare dates…"), parent)
    action.setObjectName("blindunmixChangeAction")
    action.setToolTip(tr("Map what changed between two scenes or results, and what became what"))
    action.triggered.connect(lambda: show())
    return [action]
