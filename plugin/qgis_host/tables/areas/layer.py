"""A sample as a layer of points: its columns, its look, and its labels."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, get_type_hints

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from .....solver.analysis.areas.sample import Drawn
from .....solver.analysis.references import text_of
from .....solver.errors import UnmixError
from ...toolbox.loading import move_to_the_top
from ..references import is_blank

LABEL, OUTLINE = "label", "outline"  # the outline is the pixel's, as WKT, so labelling needs no result
DESIGN: dict[str, type] = get_type_hints(Drawn)
COLUMNS = {**DESIGN, OUTLINE: str, LABEL: str}


def has_design(fields: QgsFields) -> bool:
    return all(fields.lookupField(name) >= 0 for name in DESIGN)


def is_sample(layer: QgsMapLayer | None) -> bool:
    is_vector = isinstance(layer, QgsVectorLayer) and layer.isSpatial()
    return is_vector and all(layer.fields().lookupField(name) >= 0 for name in COLUMNS)  # type: ignore[union-attr]


def drawn_as(feature: QgsFeature) -> Drawn | None:
    """None for a point that was added by hand. The cells may have become text, as in a CSV."""
    if not any(is_blank(feature[name]) for name in DESIGN):
        with suppress(TypeError, ValueError):
            return Drawn(*(kind(text_of(feature[name])) for name, kind in DESIGN.items()))
    return None


def label_of(feature: QgsFeature) -> str:
    return "" if is_blank(feature[LABEL]) else text_of(feature[LABEL])


def dress(layer: QgsVectorLayer) -> None:
    """Neither the map nor the attribute table gives the strata away."""
    look = {"color": "white", "outline_color": "black", "size": "1.6"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))
    table = layer.attributeTableConfig()
    for index, column in enumerate(table.columns()):
        table.setColumnHidden(index, column.hidden or column.name in ("stratum", "weight", "drawn", OUTLINE))
    layer.setAttributeTableConfig(table)
    layer.setDisplayExpression('"number"')
    move_to_the_top(layer)


class Labels:
    """A sample's pixels in the order of labelling. Each label goes to the layer's file as it is given."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self.layer = layer
        numbered = ((drawn_as(feature), feature) for feature in layer.getFeatures())
        self._features = [f for _, _, f in sorted((d.number, f.id(), f) for d, f in numbered if d)]
        self.texts = [label_of(feature) for feature in self._features]

    def next_unlabelled(self, after: int) -> int | None:
        places = [*range(after + 1, len(self.texts)), *range(after + 1)]
        return next((place for place in places if not self.texts[place]), None)

    def outline(self, place: int) -> QgsGeometry:
        """In the layer's CRS. In a layer that was reprojected, only the point is still right."""
        feature = self._features[place]
        outline = QgsGeometry.fromWkt(str(feature[OUTLINE]))
        return outline if outline.contains(feature.geometry()) else feature.geometry()

    def save(self, place: int, text: str) -> None:
        if self.layer.isEditable():
            raise UnmixError(f"{self.layer.name()} is being edited; turn its editing off, and label again.")
        provider = self.layer.dataProvider()
        cell: dict[int, Any] = {provider.fields().lookupField(LABEL): text or None}
        if not provider.changeAttributeValues({self._features[place].id(): cell}):
            raise UnmixError(f"The label cannot be saved in {self.layer.name()}; its file may be read-only.")
        self.texts[place] = text
        self.layer.reload()  # for an attribute table that is open
