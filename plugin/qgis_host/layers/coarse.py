"""The layer of a coarse map. It lies on top for a few seconds, and is never saved with the project."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from ....solver.results import Result
from ...maps import overview_of
from ...qt import tr
from ..state import COARSE, KEY
from . import groups
from .styles import styled_layer


def show(project: QgsProject, coarse: Result | None) -> None:
    """In place of any earlier one."""
    dirty, earlier = project.isDirty(), _layer_ids(project)
    if coarse:
        shown = overview_of(coarse)
        layer = styled_layer(groups.map_source(coarse, shown), tr("Coarse map, while you wait"), shown)
        layer.setCustomProperty(KEY, COARSE)
        groups.take_scenes_crs(project, coarse, [layer])
        node = groups.new_node(project.addMapLayer(layer, False), shown)
        node.setItemVisibilityChecked(True)
        project.layerTreeRoot().insertChildNode(0, node)
        node.setExpanded(True)  # or the only legend in view would be that of the map beneath
    project.removeMapLayers(earlier)
    project.setDirty(dirty)


def leave_out_node(project: QgsProject, document: QDomDocument) -> None:
    """Of a project that is being written: the map's file will be gone when the project is next opened."""
    ids, found = _layer_ids(project), document.elementsByTagName("layer-tree-layer")
    for element in [found.at(index).toElement() for index in range(found.count() if ids else 0)]:
        if element.attribute("id") in ids:
            element.parentNode().removeChild(element)


def leave_out_layer(layer: QgsMapLayer, element: QDomElement, document: QDomDocument) -> None:
    """QGIS adds the element whatever is done here, but reads only those called maplayer."""
    if groups.is_coarse(layer):
        element.setTagName("unsaved")


def _layer_ids(project: QgsProject) -> list[str]:
    return [layer.id() for layer in project.mapLayers().values() if groups.is_coarse(layer)]
