"""blindunmix:estimate"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsProcessingFeedback, QgsWkbTypes

from .....solver.analysis.areas.design import Points, pixels_of
from .....solver.analysis.areas.estimate import Estimate, estimate
from .....solver.analysis.areas.page import area_figures, write_page
from .....solver.analysis.progress import part_of
from .....solver.analysis.references import Reference, at_pixels, both_known, read_fields
from .....solver.analysis.trained import trained_pixels
from .....solver.errors import UnmixError
from .....solver.pipeline.monitor import Tick
from ...enums import POINT
from ...placing import Placer, crs_caution, features_of
from ...toolbox.job import Call
from ..pairing import PairingJob
from ..references import columns_of, is_blank
from ..rows import write_table
from .layer import LABEL, OUTLINE, drawn_as, has_design

_FLATTERING = (
    "The pairs were suggested from these same labels, which flatters the map's own figures; check them. The "
    "corrected areas do not depend on them."
)
_TRAINED = (
    "The map was trained on {:,} of the {:,} labelled pixels, so it fits them better than the rest of the "
    "ground, and the intervals and accuracies flatter it; label a new sample."
)
_MOSTLY_TRAINED = 0.25  # of the sample; a few pixels fall in training areas by chance


class EstimateJob(PairingJob):
    def __init__(self, call: Call) -> None:
        super().__init__(call)
        self._sample = call.features("SAMPLE")
        self._has_points = (
            self._sample is not None and QgsWkbTypes.geometryType(self._sample.wkbType()) == POINT
        )
        if self._has_points:
            self.cautions += crs_caution(self._sample.sourceName(), self._sample.sourceCrs(), self.mapped.crs)
        elif self._sample is None or self._sample.fields().lookupField(OUTLINE) < 0:
            raise UnmixError("The sample must be a layer of points; draw one with Draw a sample.")

    def reference(self, call: Call, named: list[str], tick: Tick) -> Reference:
        self._points, note = self._read(call, named, part_of(tick, 0, 0.1))
        rows, columns = pixels_of(self._points, self.mapped.maps)
        self._ours = at_pixels(self.mapped.maps, rows, columns, part_of(tick, 0.1, 1))
        labelled = np.isfinite(self._points.truth[0])
        places = set(zip(rows[labelled].tolist(), columns[labelled].tolist()))
        trained = len(places.intersection(zip(*trained_pixels(self.mapped.result).tolist())))
        if trained > _MOSTLY_TRAINED * len(places):
            self.cautions.append(_TRAINED.format(trained, len(places)))
        known = both_known(self._ours, self._points.truth)
        return Reference(self._points.classes, lambda _: iter([known]), "pixels", (note,))

    def compare(self, call: Call, feedback: QgsProcessingFeedback, tick: Tick) -> dict[str, Any]:
        result, maps = self.mapped.result, self.mapped.maps
        reference = self.reference(call, self.named_classes, part_of(tick, 0, 0.3))
        pairs, fitted = self.pairs(call, reference, part_of(tick, 0.3, 0.3))
        rare = [endmember.rare for endmember in result.endmembers]
        found = estimate(maps, rare, self._points, self._ours, pairs, part_of(tick, 0.3, 1))
        cautions = [*self.cautions, *found.cautions, *[_FLATTERING] * fitted]
        page = call.destination("OUTPUT")
        write_page(page, result, self._sample.sourceName(), found, maps.area_unit, cautions)
        size, unit = area_figures(found.ground, maps.area_unit)
        for area in found.areas:
            interval = f"{size(area.low)} to {size(area.high)}"
            feedback.pushInfo(
                f"{area.name}: {size(area.share)} {unit} ({interval}); mapped {size(area.mapped)}"
            )
        for caution in cautions:
            feedback.pushWarning(caution)
        tables = {"TABLE": self._areas(found), "MATRIX": _matrix(found)}
        written = {name: write_table(call, name, rows) for name, rows in tables.items() if rows}
        return {"OUTPUT": str(page), **{name: path for name, path in written.items() if path}}

    def _read(self, call: Call, named: list[str], tick: Tick) -> tuple[Points, str]:
        source, maps = self._sample, self.mapped.maps
        fields = call.fields("FIELD") or [LABEL]
        columns, is_drawn = columns_of(source, fields), has_design(source.fields())
        places, rows, drawn = [], [], []
        for feature in features_of(source):
            tick(0)
            # A sample that went through a spreadsheet has lost its points, but not its pixels' outlines.
            shape = feature.geometry() if self._has_points else QgsGeometry.fromWkt(str(feature[OUTLINE]))
            point = None if shape.isEmpty() else shape.centroid().asPoint()
            places.append((math.nan, math.nan) if point is None else (point.x(), point.y()))
            rows.append([feature[column] for column in columns])
            drawn.append(drawn_as(feature) if is_drawn else None)
        labelled = [index for index, row in enumerate(rows) if not any(map(is_blank, row))]
        if not labelled:
            raise UnmixError(
                f"No pixel of {source.sourceName()} has a value in {', '.join(fields)}; label some first."
            )
        read = read_fields(fields, [rows[index] for index in labelled], named)
        truth = np.full((len(read.classes), len(rows)), np.nan)
        truth[:, labelled] = read.truth
        crs = source.sourceCrs() if self._has_points else self.mapped.crs
        placer = Placer(crs, self.mapped.crs, maps.grid, call.context.transformContext())
        x, y = placer.project(*np.array(places).T)
        return Points(x, y, read.classes, truth, read.are_fractions, drawn), read.note

    def _areas(self, found: Estimate) -> list[dict[str, Any]]:
        names, unit, rows = self.mapped.result.names, self.mapped.maps.area_unit, []
        for index, area in enumerate(found.areas):
            shares = {"mapped": area.mapped, "area": area.share, "margin": area.margin}
            shares |= {"low": area.low, "high": area.high}
            row: dict[str, Any] = {
                "class": area.name,
                "materials": " + ".join(names[i] for i in area.materials),
            }
            row |= {f"{name}_{unit}": share * found.ground for name, share in shares.items()}
            row |= {"share": area.share, "samples": found.samples, "to_halve": area.more_pixels}
            if found.agreement:
                for name, means in (("users", found.agreement.users), ("prods", found.agreement.producers)):
                    row |= {
                        f"{name}_acc": float(means.values[index]),
                        f"{name}_pm": float(means.margins[index]),
                    }
            rows.append(row)
        return rows


def _matrix(found: Estimate) -> list[dict[str, Any]]:
    """A row a cell, so that no column is named by the user's text. `mapped` is blank for no class."""
    if found.agreement is None:
        return []
    names, (counts, shares, *_) = [area.name for area in found.areas], found.agreement
    return [
        {"mapped": mapped, "label": label, "samples": int(counts[i, j]), "share": float(shares[i, j])}
        for i, mapped in enumerate([*names, ""])
        for j, label in enumerate(names)
        if mapped or counts[i].any()
    ]
