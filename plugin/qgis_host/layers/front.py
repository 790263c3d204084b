"""Which of the layers over one piece of ground the user sees. The dock must describe that result."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
)

from ...qt import QtGui
from ..state import is_ours
from . import groups, rare


def same_ground(project: QgsProject, one: QgsMapLayer, other: QgsMapLayer) -> bool:
    """Whether they share at least half of the smaller one. Scenes that only meet at an edge do not."""
    own, extent = one.extent(), other.extent()
    try:
        extent = QgsCoordinateTransform(other.crs(), one.crs(), project).transformBoundingBox(extent)
    except QgsCsException:
        return False
    return own.intersect(extent).area() > 0.5 * min(own.area(), extent.area())


def result_on_top(project: QgsProject, folder: Path) -> Path:
    """The result whose map is seen on this one's ground; this one if there is none."""
    seen = (node.layer() for node in _drawn_there(project, folder))
    return next((groups.folder_of(layer) for layer in seen if groups.key_of(layer)), folder)


def bring_forward(project: QgsProject, folder: Path, over_all: bool) -> None:
    """Untick the other results of the same ground, and with `over_all` any raster that hides this one."""
    own = groups.nodes_of(project, folder)
    for node in [node for node in own if node.itemVisibilityChecked()][:1]:
        node.setItemVisibilityCheckedParentRecursive(True)
    is_above = True
    for node in _drawn_there(project, folder):
        layer = node.layer()
        if groups.key_of(layer) and groups.folder_of(layer) == folder:
            is_above = is_above and node not in own
        elif groups.key_of(layer):
            home = groups.own_group(project, groups.folder_of(layer))
            (home if home is rare.home_of(node) else node).setItemVisibilityChecked(False)
        elif over_all and is_above and own and _hides(layer, own[0].layer()):
            in_change_group = is_ours(layer) and node.parent().isMutuallyExclusive()
            (node.parent() if in_change_group else node).setItemVisibilityChecked(False)


def _drawn_there(project: QgsProject, folder: Path) -> list[QgsLayerTreeLayer]:
    """The visible rasters on a result's ground, from the top down."""
    root, maps = project.layerTreeRoot(), groups.result_layers(project, folder)
    rasters = [layer for layer in root.layerOrder() if isinstance(layer, QgsRasterLayer) and layer.isValid()]
    nodes = (root.findLayer(layer) for layer in rasters if maps and not groups.is_coarse(layer))
    return [n for n in nodes if n is not None and n.isVisible() and same_ground(project, maps[0], n.layer())]


def _hides(layer: QgsRasterLayer, under: QgsMapLayer) -> bool:
    """A layer that the user made translucent, or a small inset, is meant to lie over the map."""
    plain = layer.blendMode() == QtGui.QPainter.CompositionMode.CompositionMode_SourceOver
    is_inset = layer.crs() == under.crs() and layer.extent().area() < 0.5 * under.extent().area()
    return plain and layer.opacity() == 1 and not is_inset
