"""The jobs that pair a result's materials with the classes of a reference."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingFeedback

from ....solver.analysis.pairing import Pair, read_pairs, suggest_pairs, were_fitted
from ....solver.analysis.progress import part_of
from ....solver.analysis.references import Reference, text_of
from ....solver.pipeline.monitor import Tick
from ..toolbox.job import Call
from .job import TableJob
from .references import is_blank

# Values that only our own dialogs give. They are no parameters.
ONLY_SUGGEST = "only suggest"  # stop at the pairs, for the user to check
FITTED = "fitted"  # the user kept pairs that were suggested by their fit


class PairingJob(TableJob):
    def __init__(self, call: Call) -> None:
        super().__init__(call)
        given = call.cells("PAIRS")
        self._cells = [] if all(map(is_blank, given)) else ["" if is_blank(c) else text_of(c) for c in given]
        self.named_classes, self.cautions = self._cells[1::2], list[str]()

    def reference(self, call: Call, named: list[str], tick: Tick) -> Reference:
        raise NotImplementedError

    def pairs(self, call: Call, reference: Reference, tick: Tick) -> tuple[list[Pair], bool]:
        """And whether they were chosen by their fit to this reference."""
        names = self.mapped.result.names
        if self._cells:
            return read_pairs(self._cells, names, reference), bool(call.values.get(FITTED))
        pairs = suggest_pairs(names, reference, tick)
        return pairs, were_fitted(pairs, names, reference.classes)

    def suggestion(self, call: Call, tick: Tick) -> dict[str, Any]:
        reference = self.reference(call, [], part_of(tick, 0, 0.3))
        pairs, _ = self.pairs(call, reference, part_of(tick, 0.3, 1))
        notes = " ".join([*reference.notes, *self.cautions])
        return {"CLASSES": list(reference.classes), "PAIRS": [list(pair) for pair in pairs], "NOTES": notes}

    def answer(self, call: Call, feedback: QgsProcessingFeedback, tick: Tick) -> dict[str, Any]:
        return (
            self.suggestion(call, tick)
            if call.values.get(ONLY_SUGGEST)
            else self.compare(call, feedback, tick)
        )

    def compare(self, call: Call, feedback: QgsProcessingFeedback, tick: Tick) -> dict[str, Any]:
        raise NotImplementedError
