"""Columns and rows of an output table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qgis.core import Qgis, QgsFeature, QgsFeatureSink, QgsField, QgsFields

from ....solver.errors import UnmixError
from ....solver.spectra.cells import guarded
from ...qt import QtCore
from ..toolbox.job import Call


def field(name: str, kind: type) -> QgsField:
    if Qgis.QGIS_VERSION_INT >= 3_38_00:
        types = QtCore.QMetaType.Type
        return QgsField(name, {str: types.QString, int: types.LongLong, float: types.Double}[kind])
    old = QtCore.QVariant
    return QgsField(name, {str: old.String, int: old.LongLong, float: old.Double}[kind])


def add_row(sink: QgsFeatureSink, feature: QgsFeature, cells: Sequence[Any]) -> None:
    """NaN becomes NULL."""
    feature.setAttributes([None if isinstance(cell, float) and math.isnan(cell) else cell for cell in cells])
    if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
        raise UnmixError(f"A row cannot be written ({sink.lastError()}); choose another file or format.")


def as_text_in(path: str, cells: Iterable[Any]) -> list[Any]:
    """So that a spreadsheet does not run a name in a CSV as a formula."""
    is_csv = path.lower().endswith(".csv")
    return [guarded(cell) if is_csv and isinstance(cell, str) else cell for cell in cells]


def write_table(call: Call, output: str, rows: Sequence[Mapping[str, Any]]) -> str:
    """Gives where it went, or nothing if it was not asked for. The first row sets the columns."""
    fields = QgsFields()
    for name, cell in rows[0].items():
        fields.append(field(name, type(cell)))
    sink, path = call.sink(output, fields)
    for row in rows if sink is not None else ():
        add_row(sink, QgsFeature(fields), as_text_in(path, row.values()))
    return path
