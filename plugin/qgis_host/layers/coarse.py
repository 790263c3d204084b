"""The layer of a coarse map. It lies on top for a few seconds, and is never saved with the project."""

from __future__ import annotations

from qgis.core import QgsProject
from qgis.PyQt.QtXml import QDomDocument

from ....solver.results import Result
from ...maps import overview_of
from ...qt import tr
from ..state import COARSE, KEY
from . import groups
from .styles import styled_layer

_ELEMENTS = ("maplayer", "layer-tree-layer", "layer")  # of a project file, that name a layer by its id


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
    project.removeMapLayers(earlier)
    project.setDirty(dirty)


def leave_out(project: QgsProject, document: QDomDocument) -> None:
    """Of a project that is being written: its file will be gone when the project is next opened."""
    ids = _layer_ids(project)
    for tag in _ELEMENTS if ids else ():
        found = document.elementsByTagName(tag)
        for element in [found.at(index).toElement() for index in range(found.count())]:
            if (element.attribute("id") or element.firstChildElement("id").text()) in ids:
                element.parentNode().removeChild(element)


def _layer_ids(project: QgsProject) -> list[str]:
    return [layer.id() for layer in project.mapLayers().values() if groups.is_coarse(layer)]
