"""What the jobs on finished results share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingFeedback

from ....solver.analysis.fractions import Fractions
from ....solver.errors import Cancelled, UnmixError
from ....solver.pipeline.monitor import Tick
from ....solver.raster import map_grid
from ....solver.results import Result, load_result
from ....solver.results.cover import without_shade
from ....solver.results.model import ABUNDANCES, RECORD
from ...qt import tr
from ..layers import groups
from ..toolbox.job import Call, Job


@dataclass(frozen=True)
class Mapped:
    """A result's materials and their maps, and the CRS that QGIS draws it in."""

    result: Result
    maps: Fractions
    crs: QgsCoordinateReferenceSystem
    notes: tuple[str, ...]  # how the maps differ from its layers


class TableJob(Job):
    def __init__(self, call: Call) -> None:
        self.mapped = read_result(call, "INPUT")

    def answer(self, call: Call, feedback: QgsProcessingFeedback, tick: Tick) -> dict[str, Any]:
        """`tick` raises Cancelled, so it is not called once an output has been opened."""
        raise NotImplementedError

    def run(self, call: Call, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        def tick(fraction: float) -> None:
            feedback.setProgress(100 * fraction)
            if feedback.isCanceled():
                raise Cancelled

        for note in self.mapped.notes:
            feedback.pushInfo(note)
        outputs = self.answer(call, feedback, tick)
        feedback.setProgress(100)
        return outputs


def read_result(call: Call, name: str) -> Mapped:
    layer = None if call.is_path(name) else call.raster(name)
    if layer is None:
        result = load_result(call.text(name))
    elif (groups.folder_of(layer) / RECORD).is_file():
        result = load_result(groups.folder_of(layer))
    else:
        raise UnmixError(
            f"{layer.name()} is no map of a result; unmix the scene, and choose one of its maps."
        )
    # A CRS that the user assigned is in no file.
    own = [layer] if layer and groups.reads_a_result(layer) else []
    own += groups.result_layers(call.context.project(), result.folder) if call.context.project() else []
    stored = QgsCoordinateReferenceSystem.fromWkt(map_grid(result.folder / ABUNDANCES).crs_wkt or "")
    crs = next((each.crs() for each in own if each.crs().isValid()), stored)
    notes = []
    if result.options.abundances == "nonnegative":
        notes.append(tr("Non-negative abundances are divided by their sum, to give fractions."))
    if any(endmember.shade for endmember in result.endmembers):
        notes.append(tr("Shade is left out, and the materials' fractions are divided by their sum."))
    maps = Fractions.of(result, None if crs == stored else crs.toWkt())
    return Mapped(without_shade(result), maps, crs, tuple(notes))
