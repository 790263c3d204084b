"""blindunmix:zonal"""

from __future__ import annotations

from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsFields,
    QgsFillSymbol,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ....solver.analysis.coverage import Outlines
from ....solver.analysis.fractions import Fractions
from ....solver.analysis.progress import part_of
from ....solver.analysis.zones import column_names, summarise
from ....solver.errors import UnmixError
from ....solver.pipeline.monitor import Tick
from ...qt import tr
from ..placing import Placer, crs_caution, features_of, is_polygons, mended
from ..toolbox.job import Call
from ..toolbox.loading import OnLoad, move_to_the_top
from .job import TableJob
from .rows import add_row, field

_AT_ONCE = 20_000  # features, which bounds the memory
_MEASURING = 0.8  # of the time; the rest is writing


class ZonalJob(TableJob):
    def answer(self, call: Call, feedback: QgsProcessingFeedback, tick: Tick) -> dict[str, Any]:
        mapped, zones = self.mapped, call.features("ZONES")
        if zones is None:
            raise UnmixError("The zones cannot be opened; choose a polygon layer.")
        if not is_polygons(zones):
            raise UnmixError(
                f"{zones.sourceName()} holds no polygons; for points or lines, buffer them first."
            )
        placer = Placer(zones.sourceCrs(), mapped.crs, mapped.maps.grid, call.context.transformContext())
        for caution in crs_caution(zones.sourceName(), zones.sourceCrs(), mapped.crs):
            feedback.pushWarning(caution)
        rows = _measure(zones, mapped.maps, placer, part_of(tick, 0, _MEASURING))
        empty = sum(int(np.isnan(row[0])) for row in rows.values())
        if empty == len(rows) > 0:
            feedback.pushWarning(tr("No zone lies on the result's data; check the CRS of both."))
        elif empty:
            feedback.pushInfo(tr("Zones with no data: {:,} of {:,}.").format(empty, len(rows)))

        fields, features = QgsFields(zones.fields()), features_of(zones)
        most_bytes = 10 if call.text("OUTPUT").lower().endswith((".shp", ".dbf")) else 63
        for name in column_names(mapped.maps.names, mapped.maps.area_unit, fields.names(), most_bytes):
            fields.append(field(name, float))
        sink, output = call.sink("OUTPUT", fields, zones.wkbType(), zones.sourceCrs())
        if sink is None:
            raise UnmixError(call.algorithm.invalidSinkError(call.values, "OUTPUT"))
        for number, feature in enumerate(features):
            feedback.setProgress(100 * (_MEASURING + (1 - _MEASURING) * number / len(rows)))
            add_row(sink, feature, [*feature.attributes(), *rows[feature.id()].tolist()])
        if call.context.willLoadLayerOnCompletion(output):
            call.context.layerToLoadOnCompletionDetails(output).setPostProcessor(OnLoad(_outline))
        return {"OUTPUT": output}


def _measure(
    zones: QgsProcessingFeatureSource, maps: Fractions, placer: Placer, tick: Tick
) -> dict[int, np.ndarray]:
    """The new cells of each feature, by its id."""
    features, total, rows = features_of(zones), max(zones.featureCount(), 1), dict[int, np.ndarray]()
    while batch := list(islice(features, _AT_ONCE)):
        step = part_of(tick, min(len(rows) / total, 1), min((len(rows) + len(batch)) / total, 1))
        shapes = []
        for number, feature in enumerate(batch):
            step(0.6 * number / len(batch))
            shapes.append(placer.polygons(mended(feature.geometry())))
        polygons, near = zip(*shapes)
        found = summarise(maps, Outlines.of(polygons, maps.grid), part_of(step, 0.6, 1))
        table = found._replace(data_part=found.data_part * near).columns()
        rows.update(zip((feature.id() for feature in batch), table.T))
    tick(1)
    return rows


def _outline(layer: QgsVectorLayer) -> None:
    """A fill would hide the maps."""
    if layer.isSpatial():
        symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": "black", "outline_width": "0.4"})
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
        move_to_the_top(layer)
