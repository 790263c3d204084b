"""blindunmix:change"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsMapLayer, QgsProcessingFeedback, QgsProject

from ....solver.analysis.change import Change, Date, compare
from ....solver.analysis.change.folder import earlier_files
from ....solver.analysis.change.model import CHANGED, FROM_TO, PAGE, TABLE
from ....solver.errors import UnmixError
from ....solver.results import load_result
from ....solver.results.model import RECORD
from ...messages import without_flags
from ...qt import tr
from ..layers import groups
from ..state import KEY
from ..toolbox.job import Call, Job
from ..toolbox.loading import load_on_completion
from ..toolbox.unmixing import options_of, scene_of
from .change_layers import add_group, write_styles
from .job import read_result


class ChangeJob(Job):
    def __init__(self, call: Call) -> None:
        self._dates = [_date(call, name) for name in ("BEFORE", "AFTER")]
        self._folder = call.destination("OUTPUT")
        loaded = {Path(layer.source().partition("|")[0]) for layer in call.loaded()}
        if not loaded.isdisjoint(earlier_files(self._folder)):
            raise UnmixError(
                f"The comparison in {self._folder} is open in this project; choose another folder."
            )

    def run(self, call: Call, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        change = self.compared(call, feedback)
        for warning in change.warnings:
            feedback.pushWarning(without_flags(warning))
        for line in (*change.notes, *change.lines()):
            feedback.pushInfo(line.strip())
        files = {
            "TABLE": TABLE,
            "FROM_TO": FROM_TO,
            "REPORT": PAGE,
            **({"CHANGED": CHANGED} if change.has_mask else {}),
        }
        outputs = {name: str(change.folder / file) for name, file in files.items()}

        def replace_with_group(stand_in: QgsMapLayer) -> None:
            QgsProject.instance().removeMapLayer(stand_in)
            add_group(change)

        if call.flag("LOAD"):
            load_on_completion(
                call, "TABLE", outputs["TABLE"], tr("Area gained and lost"), replace_with_group
            )
        return {"OUTPUT": str(change.folder), "MAPS": list(map(str, change.maps)), **outputs}

    def compared(self, call: Call, feedback: QgsProcessingFeedback) -> Change:
        stages: set[str] = set()

        def progress(stage: str, fraction: float) -> None:
            if stage not in stages:
                stages.add(stage)
                feedback.setProgressText(stage)
            feedback.setProgress(round(100 * fraction))

        before, after = (date() for date in self._dates)
        watch: dict[str, Any] = {"progress": progress, "cancelled": feedback.isCanceled}
        change = compare(before, after, self._folder, overwrite=call.flag("OVERWRITE"), **watch)
        write_styles(change)
        return change


def _date(call: Call, name: str) -> Callable[[], Date]:
    """Looks at the layer now. The answer may open files, so it is called on the job's own thread."""
    layer, options = None if call.is_path(name) else call.raster(name), options_of(call)
    if layer is None:
        path = call.text(name)
        if not Date.at(path, options).result:
            return lambda: Date((path,), options)
    elif not (groups.reads_a_result(layer) and os.path.isfile(groups.folder_of(layer) / RECORD)):
        if layer.customProperty(KEY):
            raise UnmixError(f"{layer.name()} is neither a scene nor a map of a result; choose one of those.")
        source, crs = scene_of(call, name), layer.crs()
        # A CRS that the user assigned is in no file.
        assigned = crs.toWkt() if crs.isValid() and crs != layer.dataProvider().crs() else None
        return lambda: Date(source.paths, source.applied_to(options), crs_wkt=assigned)
    mapped = read_result(call, name)
    return lambda: Date.of(load_result(mapped.result.folder), mapped.maps.grid.crs_wkt)
