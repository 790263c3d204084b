"""A comparison's maps as a group of layers, on one diverging scale."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from qgis import utils
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsLayerTreeLayer,
    QgsMapLayerLegendUtils,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
)

from ....solver.analysis.change import Change
from ....solver.analysis.change.model import CHANGED, FROM_TO, TABLE
from ....solver.errors import UnmixError
from ....solver.results import load_result
from ...qt import Qt, QtGui, tr
from ..layers import groups
from ..state import KEY

# Orange to purple: colour-blind readers tell them apart, and neither says water or vegetation.
_SCALE = {-1.0: "#a84b00", -0.5: "#f2a950", 0.0: "#f7f7f7", 0.5: "#a79bd0", 1.0: "#4b2185"}
_CHANGED = "#ffd400"  # it stands out on any scene


def write_styles(change: Change) -> None:
    """Beside the maps, where QGIS finds them however the maps are opened."""
    for path in change.maps:
        _write_ramp_style(path, change.reach)
    if change.has_mask:
        _write_mask_style(change.folder / CHANGED)


def _write_ramp_style(path: Path, reach: float) -> None:
    layer = _open(path, "", styled=False)
    ramp = QgsColorRampShader(-reach, reach)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(at * reach, QtGui.QColor(colour), f"{at * reach:+.1%}")
            for at, colour in _SCALE.items()
        ]
    )
    ramp.setSourceColorRamp(ramp.createColorRamp())
    legend = QgsColorRampLegendNodeSettings()
    legend.setOrientation(Qt.Orientation.Horizontal)
    legend.setMinimumLabel(f"−{reach:.0%}")
    legend.setMaximumLabel(f"+{reach:.0%}")
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader(-reach, reach)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(-reach)
    renderer.setClassificationMax(reach)
    layer.setRenderer(renderer)
    layer.saveNamedStyle(str(path.with_suffix(".qml")))


def _write_mask_style(path: Path) -> None:
    layer, entry = _open(path, "", styled=False), QgsPalettedRasterRenderer.Class
    layer.setRenderer(
        QgsPalettedRasterRenderer(layer.dataProvider(), 1, [entry(1, QtGui.QColor(_CHANGED), tr("Changed"))])
    )
    layer.saveNamedStyle(str(path.with_suffix(".qml")))


def add_group(change: Change) -> None:
    """With the results that were mapped for it below, so that their materials can be seen and edited."""
    project = QgsProject.instance()
    for result in change.results:
        if result.folder.parent == change.folder and not groups.result_layers(project, result.folder):
            list(groups.add_result(project, result))
    _hide_results(project, change)
    dates = tr("{} to {}").format(*(_without_extension(date) for date in change.dates))
    group = project.layerTreeRoot().insertGroup(0, tr("Change from {}").format(dates))
    group.setExpanded(False)  # the Layers panel hears only of a change, once the group has children
    maps = [(change.folder / CHANGED, tr("Changed ground"))] * change.has_mask
    maps += [(path, tr("Change in {}").format(name)) for path, name in zip(change.maps, change.names)]
    shown = 0 if change.has_mask else int(change.tally.areas[:, 2:4].sum(axis=1).argmax())
    for index, (path, name) in enumerate(maps):
        layer = _open(path, groups.layer_name(f"{name} [{dates}]"), styled=True)
        layer.setCustomProperty(KEY, "change")
        node = QgsLayerTreeLayer(project.addMapLayer(layer, False))
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, [1])  # the first row only names the band
        node.setItemVisibilityChecked(index == shown)
        node.setExpanded(index == shown)
        group.addChildNode(node)
    for file, name in ((TABLE, tr("Area gained and lost")), (FROM_TO, tr("What became what"))):
        table = QgsVectorLayer((change.folder / file).as_posix(), f"{name} [{dates}]", "ogr")
        table.setCustomProperty(KEY, "change")
        group.addLayer(project.addMapLayer(table, False))
    group.setIsMutuallyExclusive(True, shown)
    group.setExpanded(True)
    if utils.iface is not None:
        utils.iface.layerTreeView().scrollToTop()


def _hide_results(project: QgsProject, change: Change) -> None:
    """Their colours would show through where one date has no data, and pass for change."""
    sources = {result.sources for result in change.results}
    for folder in groups.result_folders(project):
        with suppress(UnmixError):
            if load_result(folder).sources in sources:
                home = groups.own_group(project, folder)
                for node in [home] if home is not None else groups.nodes_of(project, folder):
                    node.setItemVisibilityChecked(False)
                    node.setExpanded(False)


def _without_extension(name: str) -> str:
    return re.sub(r"\.[A-Za-z]\w{1,3}$", "", name)


def _open(path: Path, name: str, styled: bool) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions(loadDefaultStyle=styled)
    options.skipCrsValidation = True  # or QGIS may ask for a missing CRS once for every map
    return QgsRasterLayer(path.as_posix(), name, "gdal", options)
