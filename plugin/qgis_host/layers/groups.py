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
from ...maps import MISFIT, OVERVIEW, Map, endmember_key, maps_of, title_of
from ..sources import layers_of, name_of
from ..state import COARSE, KEY, is_ours
from . import rare
from .printing import widen_ramp
from .styles import styled_layer

_GIVEN = "blindunmix/given-v2"  # a node's property, because a layer's own are copied along with its style
_TITLE = "blindunmix/title-v3"  # likewise, of a result that has no group of its own to bear its name
_BAND = re.compile(r"vrt://(.+)\?bands=(\d+)")
_EXTENT_DIGITS = 5  # a coarse map has the extent of its scene only to rounding
_TAG = re.compile(r" \[[^\[\]]*\]$")


def key_of(layer: QgsMapLayer | None) -> str | None:
    """Which of a result's maps the layer is, if any."""
    if not isinstance(layer, QgsRasterLayer) or is_coarse(layer):
        return None
    path, band = _file_and_band(layer)
    if band:
        return {ABUNDANCES: endmember_key(band - 1), RESIDUAL: MISFIT}.get(path.name)
    if not layer.customProperty(KEY):
        return None
    return {DOMINANT: OVERVIEW, RESIDUAL: "residual", ABUNDANCES: layer.customProperty(KEY)}.get(path.name)


def is_coarse(layer: QgsMapLayer) -> bool:
    return layer.customProperty(KEY) == COARSE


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


def own_group(project: QgsProject, folder: Path) -> QgsLayerTreeGroup | None:
    """The group that holds this result's maps and no other's, but for copies that the user made."""
    for home in map(rare.home_of, nodes_of(project, folder)):
        given = (node.layer() for node in home.findLayers() if node.customProperty(_GIVEN))
        folders = {folder_of(layer) for layer in given if key_of(layer)}
        if home.parent() is not None and folders == {folder}:
            return home
    return None


def result_title(project: QgsProject, folder: Path) -> str:
    if (group := own_group(project, folder)) is not None:
        return group.name()
    return next(filter(None, (n.customProperty(_TITLE) for n in nodes_of(project, folder))), folder.name)


def rename_result(project: QgsProject, folder: Path, title: str) -> None:
    if (group := own_group(project, folder)) is not None:
        group.setName(title)
    for node in nodes_of(project, folder):
        node.setCustomProperty(_TITLE, title)
    project.setDirty(True)


def remove_result(project: QgsProject, folder: Path) -> None:
    """Its group goes too, unless the user put other layers in it."""
    group = own_group(project, folder)
    project.removeMapLayers([layer.id() for layer in result_layers(project, folder)])
    if group is not None:
        rare.fold(group, [])
        if not group.children():
            group.parent().removeChildNode(group)
    project.setDirty(True)


def fold_rare(project: QgsProject, folder: Path, maps: list[Map]) -> None:
    is_rare = {shown.key: shown.rare for shown in maps if shown.is_fraction}
    nodes = {key_of(node.layer()): node for node in nodes_of(project, folder)}
    if (home := own_group(project, folder)) is not None:
        rare.fold(home, [(nodes[key], is_rare[key]) for key in is_rare if key in nodes])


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
        if rare.is_fold(fold := node.parent()):
            fold.setExpanded(fold.itemVisibilityChecked())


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
    scene = name_of(scenes[0]) if len(scenes) == 1 else result.scene_name
    title, tag = _free_names(project, result, scene)
    maps, layers = maps_of(result), []
    for shown in maps:
        layers.append(new_layer(result, shown, tag))
        yield
    take_scenes_crs(project, result, layers)
    group = _new_group(project, title, layers[0].extent())
    project.addMapLayers(layers, False)
    nodes = [new_node(layer, shown) for layer, shown in zip(layers, maps)]
    nodes[0].setItemVisibilityChecked(True)
    nodes[0].setExpanded(True)
    remember(nodes, result, maps)
    group.insertChildNodes(0, nodes)
    fold_rare(project, result.folder, maps)
    group.setIsMutuallyExclusive(True)
    group.setExpanded(True)


def take_scenes_crs(project: QgsProject, result: Result, layers: list[QgsRasterLayer]) -> None:
    """A CRS that the user assigned is in no file. A product that QGIS draws on its side is no model."""
    extent = layers[0].extent().toString(_EXTENT_DIGITS)
    for scene in layers_of(project, result.sources):
        if scene.crs().isValid() and scene.extent().toString(_EXTENT_DIGITS) == extent:
            for layer in layers:
                layer.setCrs(scene.crs())
            return


def lift_out(project: QgsProject, layer_ids: list[str]) -> list[QgsMapLayer]:
    """QGIS adds a layer beside the selected one. In one of our groups, showing it would hide the map."""
    lifted = []
    for node in (node for node in project.layerTreeRoot().findLayers() if node.layerId() in layer_ids):
        group = rare.home_of(node)
        ours = group.isMutuallyExclusive() and any(is_ours(other.layer()) for other in group.findLayers())
        if ours and group.parent() is not None and not (key_of(node.layer()) or is_ours(node.layer())):
            outside = node.clone()
            outside.setItemVisibilityChecked(True)
            group.parent().insertChildNode(group.parent().children().index(group), outside)
            node.parent().removeChildNode(node)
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


def _free_names(project: QgsProject, result: Result, scene: str) -> tuple[str, str]:
    """The title of its group and the tag of its layers, numbered if another result has either."""
    tags, root = {tag_of(layer.name()) for layer in project.mapLayers().values()}, project.layerTreeRoot()
    answer = ", cover" * (result.options.find == "cover")
    numbers = (f" ({number})" if number > 1 else "" for number in count(1))
    names = ((title_of(result, scene + number), _tag(scene + answer + number)) for number in numbers)
    return next((title, tag) for title, tag in names if tag not in tags and not root.findGroup(title))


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
