"""A result's map as a styled raster layer."""

from __future__ import annotations

from collections.abc import Sequence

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

from ....solver.errors import UnmixError
from ...maps import Map
from ...qt import Qt, QtGui


def blank_source(bands: int = 1) -> str:
    """A raster of one pixel that needs no file, to stand in for a layer's real source."""
    head = '<VRTDataset rasterXSize="1" rasterYSize="1"><GeoTransform>0,1,0,0,0,-1</GeoTransform>'
    return head + '<VRTRasterBand dataType="Float32"/>' * bands + "</VRTDataset>"


def point_at(layer: QgsRasterLayer, source: str) -> None:
    """Change the layer's source. QGIS keeps its style, and this keeps the user's CRS and nodata values."""
    provider = layer.dataProvider()
    crs, assigned = layer.crs(), layer.crs() != provider.crs()
    nodata = provider.userNoDataValues(next(iter(layer.renderer().usesBands()), 1) if layer.renderer() else 1)
    layer.setDataSource(source, layer.name(), "gdal", QgsDataProvider.ProviderOptions())
    if assigned:
        layer.setCrs(crs)
    for band in range(1, layer.bandCount() + 1):
        layer.dataProvider().setUserNoDataValue(band, nodata)


def unstyled_layer(source: str, name: str) -> QgsRasterLayer:
    """A new layer reads its pixels for a stretch, which stalls QGIS. One whose source is changed does not."""
    options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True  # or QGIS may ask for a missing CRS once for every map
    layer = QgsRasterLayer(blank_source(), name, "gdal", options)
    layer.setDataSource(source, name, "gdal", QgsDataProvider.ProviderOptions())
    if not layer.isValid():
        raise UnmixError(f"QGIS cannot open {source}; check that the file is whole.")
    return layer


def styled_layer(source: str, name: str, shown: Map) -> QgsRasterLayer:
    layer = unstyled_layer(source, name)
    if shown.style == "channels":
        set_channels(layer, shown.bands, [shown.stops] * 3)
    elif shown.style == "classes":
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes_of(shown)))
    else:
        layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1))
        set_ramp(layer.renderer(), shown)
    set_abstract(layer, shown.meaning)
    return layer


def set_abstract(layer: QgsRasterLayer, text: str) -> None:
    metadata = layer.metadata()
    metadata.setAbstract(text)
    layer.setMetadata(metadata)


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


def classes_of(shown: Map) -> list[QgsPalettedRasterRenderer.Class]:
    return [
        QgsPalettedRasterRenderer.Class(value, QtGui.QColor(colour), label)
        for value, (colour, label) in enumerate(zip(shown.colours, shown.labels), 1)
    ]


def set_ramp(renderer: QgsSingleBandPseudoColorRenderer, shown: Map) -> None:
    top, stops = shown.stops[-1], list(zip(shown.stops, map(QtGui.QColor, shown.colours)))
    between = [QgsGradientStop(value / top, colour) for value, colour in stops[1:-1]]
    ramp = QgsColorRampShader(0, top, QgsGradientColorRamp(stops[0][1], stops[-1][1], False, between))
    ramp.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(value, colour, f"{value:g}") for value, colour in stops]
    )
    legend = QgsColorRampLegendNodeSettings()
    legend.setOrientation(Qt.Orientation.Horizontal)
    legend.setMinimumLabel(shown.labels[0])
    legend.setMaximumLabel(shown.labels[1])
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader(0, top)
    shader.setRasterShaderFunction(ramp)
    renderer.setShader(shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(top)
