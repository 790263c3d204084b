"""Layers as references for an assessment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsGeometry,
    QgsPalettedRasterRenderer,
    QgsProcessingFeatureSource,
    QgsRasterLayer,
    QgsWkbTypes,
)

from ....solver.analysis import references
from ....solver.analysis.control_points import as_drawn
from ....solver.analysis.coverage import Outlines
from ....solver.analysis.reference_raster import ReferenceRaster
from ....solver.analysis.references import Reference
from ....solver.analysis.trained import holding, marked, trained_pixels
from ....solver.errors import UnmixError
from ....solver.pipeline.monitor import Tick
from ....solver.raster import Grid, map_grid
from ...qt import QtCore
from ..enums import POINT
from ..placing import Placer, features_of, is_polygons, mended, projection
from ..sources import source_of
from .job import Mapped


def describe_raster(
    layer: QgsRasterLayer, mapped: Mapped, context: QgsCoordinateTransformContext
) -> ReferenceRaster:
    source = source_of([layer])
    (path,) = source.paths
    return ReferenceRaster(
        path,
        source.name,
        _labels(layer),
        [span if isinstance(span, tuple) else (span, span) for span in source.nodata],
        projection(mapped.crs, layer.crs(), as_drawn(map_grid(path)), context),
        projection(layer.crs(), mapped.crs, mapped.maps.grid, context),
    )


def feature_reference(
    source: QgsProcessingFeatureSource,
    fields: Sequence[str],
    named: Sequence[str],
    mapped: Mapped,
    context: QgsCoordinateTransformContext,
    tick: Tick,
) -> Reference:
    """Beside maps `marked` with the training pixels. `named` are the classes that the user asks for."""
    trained = trained_pixels(mapped.result)
    maps, polygons = marked(mapped.maps, trained), is_polygons(source)
    if not polygons and QgsWkbTypes.geometryType(source.wkbType()) != POINT:
        raise UnmixError(f"{source.sourceName()} holds neither points nor polygons; choose another layer.")
    placer = Placer(source.sourceCrs(), mapped.crs, maps.grid, context)
    geometries, rows = _read_features(source, fields, tick)
    read = references.read_fields(fields, rows, named)
    if not polygons:
        points = [(n, p.x(), p.y()) for n, each in enumerate(geometries) for p in each.vertices()]
        owner, x, y = np.array(points).T
        samples = references.at_points(maps, *placer.project(x, y), read.truth[:, owner.astype(int)])
        return Reference(read.classes, samples, "points", (read.note,))
    if read.are_fractions:
        samples = references.in_plots(maps, _outlines(geometries, placer, maps.grid, tick), read.truth)
        return Reference(read.classes, samples, "polygons", (read.note,))
    near = [placer.is_near(geometry) for geometry in geometries]
    members = ([geometries[i] for i in np.flatnonzero(member * near)] for member in read.truth)
    classes = _outlines(map(QgsGeometry.unaryUnion, members), placer, maps.grid, tick)
    if trained.size:  # a map is trained on some pixels of a polygon, and the rest are much the same
        each = _outlines(compress(geometries, near), placer, maps.grid, tick)
        maps = marked(mapped.maps, trained, holding(each, trained, maps.grid, lambda _: tick(1)))
    return Reference(read.classes, references.under_classes(maps, classes), "pixels", (read.note,))


def is_blank(value: object) -> bool:
    if isinstance(value, QtCore.QVariant):
        return value.isNull()
    return value is None or value != value or not str(value).strip()


def columns_of(source: QgsProcessingFeatureSource, fields: Sequence[str]) -> list[int]:
    columns = [source.fields().lookupField(name) for name in fields]
    if not columns or -1 in columns:
        names = ", ".join(source.fields().names())
        cause = (
            f'has no field "{fields[columns.index(-1)]}"' if columns else "needs its field of classes chosen"
        )
        raise UnmixError(f"{source.sourceName()} {cause}; it has {names}.")
    return columns


def _read_features(
    source: QgsProcessingFeatureSource, fields: Sequence[str], tick: Tick
) -> tuple[list[QgsGeometry], list[list[Any]]]:
    """Those that have a place and a value in every field."""
    columns = columns_of(source, fields)
    geometries, rows, total = [], [], max(source.featureCount(), 1)
    for number, feature in enumerate(features_of(source)):
        tick(min(number / total, 1))
        row, geometry = [feature[column] for column in columns], mended(feature.geometry())
        if not geometry.isEmpty() and not any(map(is_blank, row)):
            geometries.append(geometry)
            rows.append(row)
    if not rows:
        raise UnmixError(
            f"No feature of {source.sourceName()} has a value in {', '.join(fields)}; choose another field."
        )
    return geometries, rows


def _outlines(geometries: Iterable[QgsGeometry], placer: Placer, grid: Grid, tick: Tick) -> Outlines:
    shapes = []
    for geometry in geometries:
        tick(1)
        shapes.append(placer.polygons(geometry)[0])
    return Outlines.of(shapes, grid)


def _labels(layer: QgsRasterLayer) -> dict[float, str]:
    """The legend's, which QGIS fills from the file's category names and the user may edit."""
    renderer = layer.renderer()
    entries = renderer.classes() if isinstance(renderer, QgsPalettedRasterRenderer) else []
    return {entry.value: entry.label.strip() for entry in entries if entry.label.strip()}
