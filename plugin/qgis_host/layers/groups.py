"""A result as a group of layers. A layer's own source says which result it belongs to."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from dataclasses import asdict
from itertools import count
from pathlib import Path

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)

from ....solver.results import Result
from ....solver.results.band_files import band_file, band_of, run_stamp
from ....solver.results.model import ABUNDANCES, DOMINANT, FILES, RESIDUAL
from ...maps import MISFIT, OVERVIEW, Map, endmember_key, maps_of
from ...qt import tr
from ..sources import layers_of
from ..state import KEY, is_ours
from .printing import widen_ramp
from .styles import styled_layer

_GIVEN = "blindunmix/given-v2"  # a node's property, because a layer's own are copied along with its style
_BAND = re.compile(r"vrt://(.+)\?bands=(\d+)")
_TAG = re.compile(r" \[[^\[\]]*\]$")


def key_of(layer: QgsMapLayer | None) -> str | None:
    """Which of a result's maps the layer is, if any."""
    if not isinstance(layer, QgsRasterLayer):
        return None
    path, band = _file_and_band(layer)
    if band:
        return {ABUNDANCES: endmember_key(band - 1), RESIDUAL: MISFIT}.get(path.name)
    if not layer.customProperty(KEY):
        return None
    return {DOMINANT: OVERVIEW, RESIDUAL: "residual", ABUNDANCES: layer.customProperty(KEY)}.get(path.name)


def reads_a_result(layer: QgsMapLayer) -> bool:
    """True also of a result's files that the user added by hand."""
    return bool(key_of(layer)) or Path(layer.source()).name in FILES


def folder_of(layer: QgsMapLayer) -> Path:
    return _file_and_band(layer)[0].parent


def map_source(result: Result, shown: Map) -> str:
    """A ramp's layer holds its one band, so that no tool can read another by mistake."""
    path = (result.folder / shown.file).as_posix()
    if shown.style != "ramp":
        return path
    try:
        return band_file(result, shown.file, shown.bands[0]).as_posix()
    except OSError:  # a read-only folder. QGIS cannot keep this form relative to the project.
        return f"vrt://{path}?bands={shown.bands[0]}"


def result_folders(project: QgsProject) -> list[Path]:
    """From the top of the Layers panel down."""
    layers = (node.layer() for node in project.layerTreeRoot().findLayers())
    return list(dict.fromkeys(folder_of(layer) for layer in layers if key_of(layer)))


def result_layers(project: QgsProject, folder: Path) -> list[QgsMapLayer]:
    folder = Path(os.path.abspath(folder))
    return [layer for layer in project.mapLayers().values() if key_of(layer) and folder_of(layer) == folder]


def shown_key(project: QgsProject, folder: Path) -> str | None:
    return next((key_of(n.layer()) for n in nodes_of(project, folder) if n.itemVisibilityChecked()), None)


def show_map(project: QgsProject, folder: Path, key: str) -> None:
    """One map at a time."""
    nodes = nodes_of(project, folder)
    for chosen in [node for node in nodes if key_of(node.layer()) == key][:1]:
        chosen.setItemVisibilityCheckedParentRecursive(True)
        for node in nodes:
            node.setItemVisibilityChecked(node is chosen)


def open_legend(project: QgsProject, folder: Path, key: str | None) -> None:
    """The legend of this map and no other, so that the group stays short."""
    for node in nodes_of(project, folder):
        node.setExpanded(key_of(node.layer()) == key)


def nodes_of(project: QgsProject, folder: Path) -> list[QgsLayerTreeLayer]:
    """One a map. A duplicate is the user's own."""
    ours = {layer.id() for layer in result_layers(project, folder)}
    found = [node for node in project.layerTreeRoot().findLayers() if node.layerId() in ours]
    nodes: dict[str | None, QgsLayerTreeLayer] = {}
    for node in [node for node in found if node.customProperty(_GIVEN)] or found:
        nodes.setdefault(key_of(node.layer()), node)
    return list(nodes.values())


def add_result(project: QgsProject, result: Result) -> Iterator[None]:
    """Yields after each layer is made. The project changes only in the last step."""
    scenes = layers_of(project, result.sources)
    scene = _free_name(project, scenes[0].name() if len(scenes) == 1 else result.scene_name)
    maps, layers = maps_of(result), []
    for shown in maps:
        layers.append(new_layer(result, shown, _tag(scene)))
        yield
    # A CRS that the user assigned is in no file. A product that QGIS draws on its side is no model.
    for model in [m for m in scenes if m.crs().isValid() and m.extent() == layers[0].extent()][:1]:
        for layer in layers:
            layer.setCrs(model.crs())
    group = _new_group(project, tr("Materials of {}").format(scene), layers[0].extent())
    project.addMapLayers(layers, False)
    nodes = [new_node(layer, shown) for layer, shown in zip(layers, maps)]
    nodes[0].setItemVisibilityChecked(True)
    nodes[0].setExpanded(True)
    remember(nodes, result, maps)
    group.insertChildNodes(0, nodes)
    group.setIsMutuallyExclusive(True)
    group.setExpanded(True)


def lift_out(project: QgsProject, layer_ids: list[str]) -> list[QgsMapLayer]:
    """QGIS adds a layer beside the selected one. In one of our groups, showing it would hide the map."""
    lifted = []
    for node in (node for node in project.layerTreeRoot().findLayers() if node.layerId() in layer_ids):
        group = node.parent()
        ours = group.isMutuallyExclusive() and any(is_ours(other.layer()) for other in group.findLayers())
        if ours and group.parent() is not None and not key_of(node.layer()):
            outside = node.clone()
            outside.setItemVisibilityChecked(True)
            group.parent().insertChildNode(group.parent().children().index(group), outside)
            group.removeChildNode(node)
            lifted.append(outside.layer())
    return lifted


def new_layer(result: Result, shown: Map, tag: str) -> QgsRasterLayer:
    layer = styled_layer(map_source(result, shown), layer_name(shown.title) + tag, shown)
    layer.setCustomProperty(KEY, shown.key)
    return layer


def new_node(layer: QgsMapLayer, shown: Map) -> QgsLayerTreeLayer:
    node = QgsLayerTreeLayer(layer)
    node.setItemVisibilityChecked(False)
    node.setExpanded(False)
    if shown.style == "channels":
        for row, label in enumerate(filter(None, shown.labels)):
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, row, label)
    else:  # without the first row, which only names the band
        rows = len(shown.labels) if shown.style == "classes" else 1
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, rows + 1)))
    widen_ramp(node)
    return node


def layer_name(text: str) -> str:
    """The Raster Calculator cannot read a layer that has a quotation mark in its name."""
    return text.replace('"', "”")


def tag_of(name: str) -> str:
    """The end of a layer's name, which tells it from the same map of another result."""
    return "".join(_TAG.findall(name))


def remember(nodes: list[QgsLayerTreeLayer], result: Result, maps: list[Map]) -> None:
    """Keep the names and styles that we gave, so that what differs later is known to be the user's."""
    given = json.dumps({"run": run_stamp(result.folder), "maps": [asdict(shown) for shown in maps]})
    for node in nodes:
        node.setCustomProperty(_GIVEN, given)


def remembered(nodes: list[QgsLayerTreeLayer]) -> tuple[str, list[Map]] | None:
    """The stamp of the run that the layers were made for, and its maps. None in a version 1 project."""
    try:
        given = json.loads(nodes[0].customProperty(_GIVEN))
        maps = ({k: tuple(v) if isinstance(v, list) else v for k, v in m.items()} for m in given["maps"])
        return given["run"], [Map(**fields) for fields in maps]  # type: ignore[arg-type]
    except (AttributeError, LookupError, TypeError, ValueError):
        return None


def _file_and_band(layer: QgsMapLayer) -> tuple[Path, int | None]:
    """The map that the layer reads, and the one band of it if it reads only one."""
    if parts := _BAND.fullmatch(layer.source()):
        return Path(os.path.abspath(parts[1])), int(parts[2])
    path = Path(os.path.abspath(layer.source()))
    file, band = band_of(path.name) or (path.name, None)
    return path.parent / file, band


def _tag(scene: str) -> str:
    return " [{}]".format(re.sub(r'[\[\]"\\]', "_", scene))


def _free_name(project: QgsProject, scene: str) -> str:
    """The scene's name, numbered if another result has it."""
    tags, root = {tag_of(layer.name()) for layer in project.mapLayers().values()}, project.layerTreeRoot()
    names = (f"{scene} ({number})" if number > 1 else scene for number in count(1))
    return next(
        n for n in names if _tag(n) not in tags and not root.findGroup(tr("Materials of {}").format(n))
    )


def _new_group(project: QgsProject, name: str, extent: QgsRectangle) -> QgsLayerTreeGroup:
    root = project.layerTreeRoot()
    for node in root.findLayers():
        if key_of(node.layer()) == OVERVIEW and node.parent() is not root:
            node.parent().setExpanded(False)  # its legend would push the new one's out of sight
            if node.layer().extent() == extent:  # its colours would show through where the new maps are empty
                node.parent().setItemVisibilityChecked(False)
    group = root.insertGroup(0, name)
    group.setExpanded(False)  # the Layers panel hears only of a change, and only once the group has children
    return group
