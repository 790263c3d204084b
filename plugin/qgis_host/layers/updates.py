"""Layers are pointed at a result's new files, so their ids and their places in layouts and themes stay."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsLayerTreeLayer, QgsProject, QgsRasterLayer
from qgis.PyQt.QtXml import QDomDocument

from ....solver.errors import UnmixError
from ....solver.results import Result, load_result
from ....solver.results.band_files import refresh_band_files, run_stamp
from ....solver.results.model import ABUNDANCES
from ...maps import OVERVIEW, Map, digest, maps_of
from ..state import KEY
from . import groups, rare
from .restyling import Revision, change_every_style
from .shelf import Shelved
from .styles import point_at


def revise_layers(
    project: QgsProject, result: Result, replacing: Result, shelf: list[Shelved]
) -> Iterator[None]:
    """Yields after each step that leaves the project as it is. The last step changes it.

    The layers of materials that go are put on the `shelf`, and those that come back are taken from it.
    """
    given, after = groups.remembered(groups.nodes_of(project, replacing.folder)), maps_of(result)
    before = given[1] if given else maps_of(replacing)
    sources = {shown.key: groups.map_source(result, shown) for shown in after}
    yield
    if not (nodes := groups.nodes_of(project, replacing.folder)):
        return
    was_shown, old_maps = groups.shown_key(project, replacing.folder), {m.key: m for m in before}
    keys = [groups.key_of(node.layer()) or "" for node in nodes]
    overview = next((node.layer() for node, key in zip(nodes, keys) if key == OVERVIEW), None)
    revision = Revision(before, after)
    gone = [
        Shelved(node.layer(), old_maps[key], before, overview)
        for node, key in zip(nodes, keys)
        if key in old_maps and key not in revision.heirs
    ]
    for node, key in zip(nodes, keys):
        if key in revision.heirs:
            _follow(project, node.layer(), old_maps[key], revision, sources)
        elif key not in old_maps:  # version 1's layer of the RMSE
            point_at(node.layer(), (result.folder / Path(node.layer().source()).name).as_posix())
    new = [shown for shown in after if shown not in revision.heirs.values()]
    for kept in shelf[::-1]:  # the last to go is the first back, so that each finds its place
        if shown := next(filter(kept.stands_for, new), None):
            shelf.remove(kept)
            new.remove(shown)
            nodes.append(kept.put_back(project, rare.home_of(nodes[0])))
            kept.restore_class(overview, shown)
            _follow(project, kept.layer, kept.shown, Revision(kept.maps, after), sources)
    materials = [node for node in nodes if "endmember" in (groups.key_of(node.layer()) or "")]
    last = max(materials, key=project.layerTreeRoot().findLayers().index, default=nodes[0])
    groups.remember([*nodes, *_add_layers(project, nodes, result, new, last, 1)], result, after)
    for kept in gone:
        kept.take_out(project)
        shelf.append(kept)
    groups.fold_rare(project, result.folder, after)
    if result.folder == replacing.folder:
        refresh_band_files(result)
    project.setDirty(True)
    if was_shown in old_maps and was_shown not in revision.heirs:
        groups.show_map(project, result.folder, OVERVIEW)


def restore_layer(project: QgsProject, result: Result, key: str) -> None:
    """Make a map's layer again if the user has deleted it."""
    nodes = groups.nodes_of(project, result.folder)
    if nodes and key not in (groups.key_of(node.layer()) for node in nodes):
        given = groups.remembered(nodes)
        maps = given[1] if given else maps_of(result)
        order = [shown.key for shown in maps]
        earlier = [node for node in nodes if groups.key_of(node.layer()) in order[: order.index(key)]]
        place = (earlier[-1], 1) if earlier else (nodes[0], 0)
        added = _add_layers(project, nodes, result, [maps[order.index(key)]], *place)
        groups.remember([*nodes, *added], result, maps)
        groups.fold_rare(project, result.folder, maps)


def refresh_layers(project: QgsProject, folder: Path) -> bool:
    """Bring layers that were stored up to date. True if another run has replaced theirs in the folder."""
    nodes = groups.nodes_of(project, folder)
    given = groups.remembered(nodes)
    if given is None:
        maps = maps_of(result := load_result(folder))
        for layer in groups.result_layers(project, folder):
            for shown in (m for m in maps if m.is_fraction and m.key == groups.key_of(layer)):
                _narrow(project, layer, result, shown)
        groups.remember(groups.nodes_of(project, folder), result, maps)
    elif given[0] != run_stamp(folder) or not all(node.layer().isValid() for node in nodes):
        # It has other labels, or is another run; or a VRT was lost, and is written again.
        result = load_result(folder)
        list(revise_layers(project, result, result, []))
        return [shown.material for shown in given[1] if shown.is_fraction] != list(
            map(digest, result.endmembers)
        )
    return False


def refresh_project(project: QgsProject) -> list[Path]:
    """For a project that has just been read. Returns the folders in which the result is a new one."""
    dirty, replaced = project.isDirty(), []
    for folder in groups.result_folders(project):
        with suppress(UnmixError, OSError):  # QGIS itself tells of missing files
            if refresh_layers(project, folder):
                replaced.append(folder)
    project.setDirty(dirty or bool(replaced))
    return replaced


def _follow(
    project: QgsProject, layer: QgsRasterLayer, old: Map, revision: Revision, sources: dict[str, str]
) -> None:
    heir = revision.heirs[old.key]
    # The composite must never be styled with a band that its file lacks.
    if heir.style == "channels" and len(revision.after) < len(revision.before):
        revision.restyle(project, layer, old)
        point_at(layer, sources[heir.key])
    else:
        point_at(layer, sources[heir.key])
        revision.restyle(project, layer, old)
    tag = layer.name().removeprefix(groups.layer_name(old.title))
    if tag != layer.name() and tag == groups.tag_of(tag):  # else the name is the user's
        layer.setName(groups.layer_name(heir.title) + tag)


def _add_layers(
    project: QgsProject,
    nodes: list[QgsLayerTreeLayer],
    result: Result,
    maps: list[Map],
    beside: QgsLayerTreeLayer,
    offset: int,
) -> list[QgsLayerTreeLayer]:
    """Before the node `beside` with an `offset` of 0, and after it with 1."""
    group, model = beside.parent(), beside.layer()
    tag = max((groups.tag_of(node.name()) for node in nodes), key=len)
    layers = [groups.new_layer(result, shown, tag) for shown in maps]
    for layer in layers:
        if model.crs() != model.dataProvider().crs():  # the user assigned it
            layer.setCrs(model.crs())
    project.addMapLayers(layers, False)
    added = [groups.new_node(layer, shown) for layer, shown in zip(layers, maps)]
    if added:
        group.insertChildNodes(group.children().index(beside) + offset, added)
    return added


def _narrow(project: QgsProject, layer: QgsRasterLayer, result: Result, shown: Map) -> None:
    """Version 1 gave a material the whole of abundances.tif, and drew one band of it."""
    if Path(layer.source()).name != ABUNDANCES or not layer.isValid():
        return
    if layer.renderer().usesBands() != list(shown.bands):  # the user has made something else of it
        layer.removeCustomProperty(KEY)
        return
    change_every_style(project, layer, _draw_first_band)
    point_at(layer, groups.map_source(result, shown))


def _draw_first_band(layer: QgsRasterLayer) -> None:
    """Through XML, since not every renderer lets its band be set."""
    document = QDomDocument()
    pipe = document.createElement("pipe")
    layer.renderer().writeXml(document, pipe)
    element = pipe.firstChildElement("rasterrenderer")
    for name in filter(element.hasAttribute, ("band", "grayBand")):
        element.setAttribute(name, "1")
    layer.setRenderer(type(layer.renderer()).create(element, layer.dataProvider()))
