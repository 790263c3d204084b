"""A result's map as a styled raster layer."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsContrastEnhancement,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMapLayerLegend,
    QgsMultiBandColorRenderer,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsReadWriteContext,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtXml import QDomDocument

from ...solver.errors import UnmixError
from ..maps import Map
from ..qt import Qt, QtGui


def unstyled_layer(path: Path | str, name: str) -> QgsRasterLayer:
    """The constructor would read the pixels for a stretch that we replace, so load as a project does."""
    document = QDomDocument()
    element = document.createElement("maplayer")
    for tag, text in (
        ("id", f"blindunmix_{uuid.uuid4().hex}"),
        ("provider", "gdal"),
        ("datasource", Path(path).as_posix()),
    ):
        element.appendChild(document.createElement(tag)).appendChild(document.createTextNode(text))
    layer = QgsRasterLayer()
    layer.readLayerXml(element, QgsReadWriteContext())
    if not layer.isValid():
        raise UnmixError(f"QGIS cannot open {path}; check that the file is whole.")
    layer.setName(name)
    layer.setCrs(layer.dataProvider().crs())
    layer.setLegend(QgsMapLayerLegend.defaultRasterLegend(layer))
    return layer


def styled_layer(folder: Path, shown: Map) -> QgsRasterLayer:
    layer = unstyled_layer(folder / shown.file, shown.title)
    if shown.style == "channels":
        set_channels(layer, shown.bands, [(0, shown.top)] * 3)
    else:
        layer.setRenderer((_classes if shown.style == "classes" else _ramp)(layer, shown))
    metadata = layer.metadata()
    metadata.setAbstract(shown.meaning)
    layer.setMetadata(metadata)
    return layer


def set_channels(layer: QgsRasterLayer, bands: Sequence[int], limits: Sequence[Sequence[float]]) -> None:
    provider = layer.dataProvider()
    renderer = QgsMultiBandColorRenderer(provider, *(band or -1 for band in bands))
    setters = (
        renderer.setRedContrastEnhancement,
        renderer.setGreenContrastEnhancement,
        renderer.setBlueContrastEnhancement,
    )
    for band, set_stretch, (low, high) in zip(bands, setters, limits):
        if band:
            stretch = QgsContrastEnhancement(provider.dataType(band))
            stretch.setContrastEnhancementAlgorithm(
                QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum, False
            )
            stretch.setMinimumValue(low, False)
            stretch.setMaximumValue(high)
            set_stretch(stretch)
    layer.setRenderer(renderer)


def _classes(layer: QgsRasterLayer, shown: Map) -> QgsPalettedRasterRenderer:
    classes = [
        QgsPalettedRasterRenderer.Class(value, QtGui.QColor(colour), label)
        for value, (colour, label) in enumerate(zip(shown.colours, shown.labels), 1)
    ]
    return QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes)


def _ramp(layer: QgsRasterLayer, shown: Map) -> QgsSingleBandPseudoColorRenderer:
    stops = [(i / (len(shown.colours) - 1), QtGui.QColor(colour)) for i, colour in enumerate(shown.colours)]
    gradient = QgsGradientColorRamp(
        stops[0][1], stops[-1][1], False, [QgsGradientStop(*s) for s in stops[1:-1]]
    )
    ramp = QgsColorRampShader(0, shown.top, gradient)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(at * shown.top, colour, f"{at * shown.top:.3g}")
            for at, colour in stops
        ]
    )
    legend = QgsColorRampLegendNodeSettings()
    legend.setOrientation(Qt.Orientation.Horizontal)
    legend.setMinimumLabel(shown.labels[0])
    legend.setMaximumLabel(shown.labels[1])
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader(0, shown.top)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), shown.bands[0], shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(shown.top)
    return renderer
