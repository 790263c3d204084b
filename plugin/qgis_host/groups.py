"""A result as a group of layers. A layer's own source says which result it belongs to."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRectangle,
)

from ...solver.results import Result
from ..maps import OVERVIEW, Map, maps_of, successor
from ..qt import tr
from .sources import layers_of
from .styles import styled_layer

_KEY = "blindunmix/map-v1"


def key_of(layer: QgsMapLayer | None) -> str | None:
    """Which of a result's maps the layer is, if any."""
    return layer.customProperty(_KEY) or None if layer is not None else None


def folder_of(layer: QgsMapLayer) -> Path:
    return Path(os.path.abspath(layer.source())).parent


def result_layers(project: QgsProject, folder: Path) -> list[QgsMapLayer]:
    folder = Path(os.path.abspath(folder))
    return [layer for layer in project.mapLayers().values() if key_of(layer) and folder_of(layer) == folder]


def shown_key(project: QgsProject, folder: Path) -> str | None:
    return next((key_of(n.layer()) for n in _nodes(project, folder) if n.itemVisibilityChecked()), None)


def show_map(project: QgsProject, folder: Path, key: str) -> None:
    """One map at a time."""
    nodes = _nodes(project, folder)
    for chosen in [node for node in nodes if key_of(node.layer()) == key][:1]:
        chosen.setItemVisibilityCheckedParentRecursive(True)
        for node in nodes:
            node.setItemVisibilityChecked(node is chosen)


def open_legend(project: QgsProject, folder: Path, key: str | None) -> None:
    """The legend of this map and no other, so that the group stays short."""
    for node in _nodes(project, folder):
        node.setExpanded(key_of(node.layer()) == key)


def add_result(project: QgsProject, result: Result, replacing: Result | None = None) -> Iterator[None]:
    """Yields after each layer is made. The project changes only in the last step."""
    maps, layers = maps_of(result), []
    for shown in maps:
        layers.append(styled_layer(result.folder, shown))
        layers[-1].setCustomProperty(_KEY, shown.key)
        yield
    old = _nodes(project, replacing.folder) if replacing else []
    _adopt_crs(layers, [*(node.layer() for node in old), *layers_of(project, result.sources)])
    if replacing and old:
        group = old[0].parent()
        before = maps_of(replacing)
        key = successor(shown_key(project, replacing.folder), before, maps) or OVERVIEW
        heirs = {shown.key: layer for shown, layer in zip(maps, layers)}
        for layer in (node.layer() for node in old):
            if heir := successor(key_of(layer), before, maps):
                heirs[heir].setOpacity(layer.opacity())
                heirs[heir].setBlendMode(layer.blendMode())
        place = group.children().index(old[0])
    else:
        group, key, place = _new_group(project, result, layers[0].extent()), OVERVIEW, 0
    exclusive = group.isMutuallyExclusive()
    group.setIsMutuallyExclusive(False)
    project.addMapLayers(layers, False)
    group.insertChildNodes(place, [_node(layer, shown, key) for layer, shown in zip(layers, maps)])
    project.removeMapLayers([node.layerId() for node in old])
    group.setIsMutuallyExclusive(exclusive)
    group.setExpanded(True)


def _adopt_crs(layers: list[QgsMapLayer], models: list[QgsMapLayer]) -> None:
    """A CRS that the user assigned is in no file. A product that QGIS draws on its side is no model."""
    model = next((m for m in models if m.crs().isValid() and m.extent() == layers[0].extent()), None)
    if model is not None:
        for layer in layers:
            layer.setCrs(model.crs())


def _new_group(project: QgsProject, result: Result, extent: QgsRectangle) -> QgsLayerTreeGroup:
    root = project.layerTreeRoot()
    for node in root.findLayers():
        if key_of(node.layer()) == OVERVIEW and node.parent() is not root:
            node.parent().setExpanded(False)  # its legend would push the new one's out of sight
            if node.layer().extent() == extent:  # its colours would show through where the new maps are empty
                node.parent().setItemVisibilityChecked(False)
    scenes = layers_of(project, result.sources)
    name = first = tr("Materials of {}").format(scenes[0].name() if len(scenes) == 1 else result.scene_name)
    number = 1
    while root.findGroup(name):
        number += 1
        name = f"{first} ({number})"
    group = root.insertGroup(0, name)
    group.setIsMutuallyExclusive(True)
    group.setExpanded(False)  # the Layers panel hears only of a change, and only once the group has children
    return group


def _node(layer: QgsMapLayer, shown: Map, key: str) -> QgsLayerTreeLayer:
    node = QgsLayerTreeLayer(layer)
    node.setItemVisibilityChecked(shown.key == key)
    node.setExpanded(shown.key == key)
    if shown.style == "channels":
        for row, label in enumerate(filter(None, shown.labels)):
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, row, label)
    else:  # without the first row, which only names the band
        rows = len(shown.labels) if shown.style == "classes" else 1
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, rows + 1)))
    return node


def _nodes(project: QgsProject, folder: Path) -> list[QgsLayerTreeLayer]:
    ours = {layer.id() for layer in result_layers(project, folder)}
    nodes: dict[str | None, QgsLayerTreeLayer] = {}
    for node in project.layerTreeRoot().findLayers():
        if node.layerId() in ours:
            nodes.setdefault(key_of(node.layer()), node)  # a duplicate further down is the user's own
    return list(nodes.values())
