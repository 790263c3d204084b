"""blindunmix:sample"""

from __future__ import annotations

import os
from collections import Counter
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsPointXY, QgsProcessingFeedback, QgsVectorLayer

from .....solver.analysis.areas.sample import Drawn, draw
from .....solver.analysis.control_points import check_placed
from .....solver.errors import UnmixError
from .....solver.pipeline.monitor import Tick
from .....solver.raster import Grid
from ....qt import tr
from ...placing import features_of
from ...toolbox.job import Call, path_in
from ...toolbox.loading import OnLoad
from ..job import TableJob
from ..references import is_blank
from ..rows import add_row, as_text_in, field
from .layer import COLUMNS, DESIGN, LABEL, OUTLINE, drawn_as, dress, has_design, is_sample


class SampleJob(TableJob):
    def __init__(self, call: Call) -> None:
        super().__init__(call)
        _check_no_labels(path_in(call.values.get("OUTPUT")))

    def answer(self, call: Call, feedback: QgsProcessingFeedback, tick: Tick) -> dict[str, Any]:
        mapped, fields = self.mapped, QgsFields()
        grid = mapped.maps.grid
        check_placed(grid, "The result")
        for name, kind in COLUMNS.items():
            fields.append(field(name, kind))
        earlier, seed = {}, int(call.number("SEED"))
        if (source := call.features("EARLIER")) is not None:
            if has_design(source.fields()):
                earlier = {d: feature for feature in features_of(source) if (d := drawn_as(feature))}
            if not earlier:
                raise UnmixError(f"{source.sourceName()} is not a drawn sample; choose one, or leave it out.")
            seed = next(iter(earlier)).seed
            for own in source.fields():
                if own.name().lower() not in (*COLUMNS, "fid"):
                    fields.append(own)
        rare = [endmember.rare for endmember in mapped.result.endmembers]
        pixels = draw(mapped.maps, rare, int(call.number("SIZE")), seed, tick)

        sink, output = call.sink("OUTPUT", fields, _point(grid, pixels[0]).wkbType(), mapped.crs)
        if sink is None:
            raise UnmixError(call.algorithm.invalidSinkError(call.values, "OUTPUT"))
        given = fields.names()[list(COLUMNS).index(LABEL) :]
        by_place, kept = {(d.row, d.col): feature for d, feature in earlier.items()}, 0
        for pixel in pixels:
            feature, before = QgsFeature(fields), by_place.get((pixel.row, pixel.col))
            feature.setGeometry(_point(grid, pixel))
            outline = _outline(grid, pixel)
            same = before is not None and outline.contains(before.geometry())
            cells = [before[name] if same and name in before.fields().names() else None for name in given]  # type: ignore[index,union-attr]
            add_row(sink, feature, as_text_in(output, [*pixel, outline.asWkt(9), *cells]))
            kept += same

        for stratum, count in Counter(pixel.stratum for pixel in pixels).most_common():
            feedback.pushInfo(tr("{}: {:,} pixels").format(stratum, count))
        if kept < len(earlier):
            text = tr(
                "Only {:,} of the earlier {:,} pixels are in this sample: it is smaller, or of another map."
            )
            feedback.pushWarning(text.format(kept, len(earlier)))
        if call.context.willLoadLayerOnCompletion(output):
            call.context.layerToLoadOnCompletionDetails(output).setPostProcessor(OnLoad(dress))
        return {"OUTPUT": output}


def _check_no_labels(path: str) -> None:
    """Processing replaces an output without asking, and labels are hours of work."""
    if not os.path.isfile(path) or not is_sample(layer := QgsVectorLayer(path)):
        return
    given = (
        index for index, name in enumerate(layer.fields().names()) if name not in (*DESIGN, OUTLINE, "fid")
    )
    if not all(is_blank(value) for index in given for value in layer.uniqueValues(index)):
        raise UnmixError(f"{path} holds a sample with labels; choose another file.")


def _point(grid: Grid, pixel: Drawn) -> QgsGeometry:
    return QgsGeometry.fromPointXY(QgsPointXY(*grid.to_map(pixel.col + 0.5, pixel.row + 0.5)))


def _outline(grid: Grid, pixel: Drawn) -> QgsGeometry:
    x, y = grid.to_map(pixel.col + np.array([0.0, 1, 1, 0]), pixel.row + np.array([0.0, 0, 1, 1]))
    return QgsGeometry.fromPolygonXY([list(map(QgsPointXY, x, y))])
