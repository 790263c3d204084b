"""The Processing jobs that make a result."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingFeedback, QgsProject

from ....solver.addresses import public
from ....solver.errors import UnmixError
from ....solver.options import ABUNDANCE_MODELS, FINDS, METHODS, MIXINGS, Options
from ....solver.pipeline import run
from ....solver.pipeline.dates.normalising import NORMALISED
from ....solver.pipeline.monitor import Monitor
from ....solver.results import Result, load_result, model
from ....solver.results.wording import made_of_text, materials_text, share_text
from ...maps import percent
from ...messages import without_flags
from ...qt import tr
from ...widgets.host import Source
from ...widgets.scene import given
from ..layers import groups
from ..pixels import pixel_polygons
from ..placing import features_of
from ..sources import file_of, source_of
from ..training import training_areas
from .job import Call, Job
from .loading import load_on_completion

_FILES = {
    "ABUNDANCES": model.ABUNDANCES,
    "DOMINANT": model.DOMINANT,
    "RESIDUAL": model.RESIDUAL,
    "SPECTRA": model.TABLE,
    "REPORT": model.REPORT,
}
_NUMBERS = {
    **dict.fromkeys(("ENDMEMBERS", "MAX_ENDMEMBERS", "SEED"), int),
    **dict.fromkeys(("DELTA", "SPARSITY", "NODATA", "INCIDENCE", "EMISSION"), float),
}
_TEXTS = (
    *("VARIABLE", "WAVELENGTHS", "BANDS", "EXCLUDE_NM", "MASK_VALUES"),
    *("LIBRARY", "USE_ENDMEMBERS", "CLASS_FIELD"),
)
_CHOICES = {
    "FIND": ("find", FINDS),
    "METHOD": ("method", METHODS),
    "MIXING": ("mixing", MIXINGS),
    "MODEL": ("abundances", ABUNDANCE_MODELS),
}


class UnmixJob(Job):
    def __init__(self, call: Call) -> None:
        self._source, self._options, self._folder = (
            scene_of(call),
            options_of(call),
            call.destination("OUTPUT"),
        )
        if self._folder in map(groups.folder_of, filter(groups.reads_a_result, call.loaded())):
            raise UnmixError(f"The result in {self._folder} is open in this project; choose another folder.")

    def run(self, call: Call, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        return self._unmix(self._source.applied_to(self._options), call, feedback)

    def _unmix(self, options: Options, call: Call, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        stages: set[str] = set()

        def progress(stage: str, fraction: float) -> None:
            if stage not in stages:
                stages.add(stage)
                feedback.setProgressText(stage)
            feedback.setProgress(round(100 * fraction))

        watch: dict[str, Any] = {"progress": progress, "cancelled": feedback.isCanceled}
        result = run(self._source.paths, self._folder, options, overwrite=call.flag("OVERWRITE"), **watch)
        _summarise(result, feedback)
        outputs = {name: str(result.folder / file) for name, file in _FILES.items()}
        if call.flag("LOAD"):
            load_on_completion(call, "DOMINANT", outputs["DOMINANT"], tr("Dominant material"), _add_group)
        return {"OUTPUT": str(result.folder), "COUNT": len(result.endmembers), **outputs}


class TrainingJob(UnmixJob):
    def __init__(self, call: Call) -> None:
        super().__init__(call)
        scene, areas = call.raster("INPUT"), call.features("TRAINING")
        if scene is None:
            raise _not_drawn(self._source.name)
        placed_by = areas.sourceCrs(), call.context.transformContext()
        self._areas = training_areas(
            scene, features_of(areas), areas.fields(), call.text("FIELD"), *placed_by
        )
        self._library = call.destination("TRAINING_LIBRARY").with_suffix(".sli")

    def run(self, call: Call, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        # The header and the table that go with a library may have the name of a scene's, or of a user's own.
        taken = [path.name for path in given.files_of(self._library) if path.exists()]
        if taken and not (call.flag("OVERWRITE") and self._library.exists()):
            raise UnmixError(f"{taken[0]} is there already; choose another name for the library.")
        with given.kept_on_success(self._library):
            options = self._source.applied_to(self._options)
            with Monitor(cancelled=feedback.isCanceled).stage("read", "", until=0) as tick:
                options = given.with_training(self._source, options, self._areas, self._library, tick)
            return {**self._unmix(options, call, feedback), "TRAINING_LIBRARY": str(self._library)}


def scene_of(call: Call, name: str = "INPUT") -> Source:
    layer, stack, area = call.raster(name), call.layers("STACK"), call.features("AREA")
    if layer is None:  # QGIS cannot draw a header or a product's XML, but the solver opens them
        path = call.text(name)
        if stack or area is not None:
            raise _not_drawn(path)
        return Source(Path(public(path)).name, (path,))
    source = source_of([layer, *(other for other in stack if other.source() != layer.source())])
    if area is None:
        return source
    shapes = (feature.geometry() for feature in features_of(area))
    polygons = pixel_polygons(layer, shapes, area.sourceCrs(), call.context.transformContext())
    if not polygons:
        raise UnmixError(f"No polygon of the area lies on {layer.name()}; choose another area.")
    return replace(source, area=tuple(polygons))


def options_of(call: Call) -> Options:
    chosen: dict[str, Any] = {"keep_clouds": call.flag("KEEP_CLOUDS")}
    for name in filter(call.has, call.values):
        if name in _NUMBERS and call.text(name):
            chosen[name.lower()] = _NUMBERS[name](call.number(name))
        elif name in _TEXTS:
            chosen[name.lower()] = call.text(name) or None
        elif name in _CHOICES:
            option, choices = _CHOICES[name]
            chosen[option] = choices[call.choice(name)]
        elif name == "MASK":
            mask = call.raster(name)
            chosen["mask"] = call.text(name) if mask is None else file_of(mask)
        elif name == "NORMALISE_TO":
            chosen["normalise_to"] = _scene_or_result(call, name)
    return Options(**chosen)


def _scene_or_result(call: Call, name: str) -> str:
    layer = None if call.is_path(name) else call.raster(name)
    if layer is None:
        return call.text(name)
    return str(groups.folder_of(layer)) if groups.reads_a_result(layer) else file_of(layer)


def _not_drawn(scene: str) -> UnmixError:
    return UnmixError(f"QGIS cannot open {scene}; add it with Open product… and choose that layer.")


def _summarise(result: Result, feedback: QgsProcessingFeedback) -> None:
    for warning in result.warnings:
        feedback.pushWarning(without_flags(warning))
    for note in result.notes:
        if note.startswith(NORMALISED):
            feedback.pushInfo(note)
    feedback.pushInfo(materials_text(result))
    for endmember in result.endmembers:
        made_of = f" ({made_of_text(endmember)})" if endmember.made_of else ""
        feedback.pushInfo(f"{endmember.name}: {share_text(endmember, percent(endmember.share))}{made_of}")


def _add_group(stand_in: QgsMapLayer) -> None:
    """Processing loads single layers, so one stands in for the result until the group replaces it."""
    list(groups.add_result(QgsProject.instance(), load_result(stand_in.source())))
    QgsProject.instance().removeMapLayer(stand_in)
