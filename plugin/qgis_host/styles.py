"""A result's map as a styled raster layer."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsContrastEnhancement,
    QgsDataProvider,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMultiBandColorRenderer,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)

from ...solver.errors import UnmixError
from ..maps import Map
from ..qt import Qt, QtGui

_ONE_PIXEL = (
    '<VRTDataset rasterXSize="1" rasterYSize="1"><GeoTransform>0,1,0,0,0,-1</GeoTransform>'
    '<VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
)


def unstyled_layer(path: Path, name: str) -> QgsRasterLayer:
    """A new layer reads its pixels for a stretch, which stalls QGIS. One whose source is changed does not."""
    options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True  # or QGIS may ask for a missing CRS once for every map
    layer = QgsRasterLayer(_ONE_PIXEL, name, "gdal", options)
    layer.setDataSource(path.as_posix(), name, "gdal", QgsDataProvider.ProviderOptions())
    if not layer.isValid():
        raise UnmixError(f"QGIS cannot open {path}; check that the file is whole.")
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
