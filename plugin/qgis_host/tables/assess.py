"""blindunmix:assess"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingFeedback

from ....solver.analysis.accuracy import assess
from ....solver.analysis.accuracy_page import cautions, write_page
from ....solver.analysis.pairing import FLATTERING
from ....solver.analysis.progress import part_of
from ....solver.analysis.reference_raster import raster_reference
from ....solver.analysis.references import Reference
from ....solver.analysis.trained import Overlap, marked, trained_pixels
from ....solver.errors import UnmixError
from ....solver.pipeline.monitor import Tick
from ..placing import crs_caution
from ..sources import name_of
from ..toolbox.job import Call
from .pairing import PairingJob
from .references import describe_raster, feature_reference
from .rows import write_table


class AssessJob(PairingJob):
    def __init__(self, call: Call) -> None:
        super().__init__(call)
        layer, self._features = call.raster("REFERENCE"), call.features("FEATURES")
        if (layer is None) == (self._features is None):
            raise UnmixError("Choose one reference: either a raster, or points or polygons.")
        if layer is None:
            self._raster, self._name, crs = None, self._features.sourceName(), self._features.sourceCrs()
        else:
            self._raster = describe_raster(layer, self.mapped, call.context.transformContext())
            self._name, crs = name_of(layer), layer.crs()
        self.cautions += crs_caution(self._name, crs, self.mapped.crs)

    def reference(self, call: Call, named: list[str], tick: Tick) -> Reference:
        if self._raster is not None:
            maps = marked(self.mapped.maps, trained_pixels(self.mapped.result))
            reference = raster_reference(maps, self._raster, named, tick)
        else:
            fields, context = call.fields("FIELD"), call.context.transformContext()
            reference = feature_reference(self._features, fields, named, self.mapped, context, tick)
        self._overlap = Overlap(reference, call.flag("LEAVE_OUT_TRAINING"))
        return self._overlap.reference

    def suggestion(self, call: Call, tick: Tick) -> dict[str, Any]:
        return {**super().suggestion(call, tick), "TRAINED": self._overlap.sentence()}

    def compare(self, call: Call, feedback: QgsProcessingFeedback, tick: Tick) -> dict[str, Any]:
        result, paired = self.mapped.result, 0.2 if self.named_classes else 0.6
        reference = self.reference(call, self.named_classes, part_of(tick, 0, 0.2))
        pairs, fitted = self.pairs(call, reference, part_of(tick, 0.2, paired))
        found = assess(reference, pairs, part_of(tick, paired, 1))
        trained = filter(None, [self._overlap.sentence()])
        warnings = [*trained, *self.cautions, *[FLATTERING] * fitted, *cautions(result, reference, found)]
        page = call.destination("OUTPUT")
        write_page(page, result, self._name, reference, found, warnings)
        for note in reference.notes:
            feedback.pushInfo(note)
        for warning in warnings:
            feedback.pushWarning(warning)
        rows = []
        for score in found.scores:
            materials, figures = " + ".join(result.names[i] for i in score.group.materials), score.figures
            feedback.pushInfo(
                f"{score.name} ({materials}): MAE {figures.mae:.3f}, RMSE {figures.rmse:.3f}, "
                f"bias {figures.bias:+.3f}, R² {figures.r2:.3f}"
            )
            rows.append(
                {"class": score.name, "materials": materials, "samples": found.samples, **figures._asdict()}
            )
        table = write_table(call, "TABLE", rows)
        return {"OUTPUT": str(page), **({"TABLE": table} if table else {})}
