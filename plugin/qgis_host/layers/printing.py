"""Legends of print layouts. QGIS loads this at its start, so it imports nothing heavy."""

from __future__ import annotations

from qgis.core import (
    QgsLayerTreeLayer,
    QgsLayoutItem,
    QgsLayoutItemLegend,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsSingleBandPseudoColorRenderer,
)

from ...qt import QtCore
from ..state import is_ours

_RAMP_MM = QtCore.QSizeF(55, 4)
_RAMP_ROW = 1  # the first row names the band


def widen_ramp(node: QgsLayerTreeLayer) -> None:
    """In print, QGIS makes a ramp just as wide as its two labels, which then run together."""
    has_ramp = isinstance(node.layer().renderer(), QgsSingleBandPseudoColorRenderer)
    if has_ramp and not QgsMapLayerLegendUtils.legendNodeSymbolSize(node, _RAMP_ROW).isValid():
        QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, _RAMP_ROW, _RAMP_MM)


class NewLegends(QtCore.QObject):
    """A new legend lists every layer, and a result has more than a page holds, though it shows one at a time.

    So in a project with a result, a new legend starts with "Only show items inside linked map" ticked.
    """

    def __init__(self, project: QgsProject) -> None:
        super().__init__(project)
        self._project = project
        project.layoutManager().layoutAdded.connect(self._watch)
        for layout in project.layoutManager().printLayouts():
            self._watch(layout.name())

    def _watch(self, name: str) -> None:
        layout = self._project.layoutManager().layoutByName(name)
        if hasattr(layout, "itemAdded"):  # a report is no layout of items
            layout.itemAdded.connect(self._shorten)

    def _shorten(self, legend: QgsLayoutItem) -> None:
        if not isinstance(legend, QgsLayoutItemLegend) or not legend.autoUpdateModel():
            return
        ours = [node for node in self._project.layerTreeRoot().findLayers() if is_ours(node.layer())]
        for node in ours:  # those of an older project are still narrow
            widen_ramp(node)
            legend.model().refreshLayerLegend(node)
        if ours:
            legend.setLinkedMap(legend.linkedMap() or legend.layout().referenceMap())
            legend.setLegendFilterByMapEnabled(True)
