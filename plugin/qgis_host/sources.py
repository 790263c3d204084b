"""From QGIS layers to the files that the solver reads."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer

from ...solver.addresses import is_address, public, scrubbed
from ...solver.errors import UnmixError
from ...solver.raster.opening.link import follow_link
from ..widgets.host import Source

_SERVICE = re.compile(r"(WMS|WMTS|WCS|PG):|<", re.I)
_QGIS_PARTS = re.compile(r"(\|(option|credential):| authcfg=).*")  # what QGIS adds to GDAL's name


def source_of(layers: Sequence[QgsRasterLayer]) -> Source:
    """One layer, or a layer a band."""
    paths = tuple(file_of(layer) for layer in layers)
    nodata = dict.fromkeys(span for layer in layers for span in _nodata(layer))
    is_picture = len(files_behind(layers[0])) > 1  # of a product, and so on the grid that is read
    return Source(name_of(layers[0]), paths, nodata=tuple(nodata), area_on=None if is_picture else paths[0])


def name_of(layer: QgsMapLayer) -> str:
    """QGIS names a layer after its address, token and all, unless it is told otherwise."""
    name = layer.name()
    if not is_address(layer.source()):
        return name
    return scrubbed(os.path.basename(public(name)) if is_address(name) else name)


def file_of(layer: QgsRasterLayer) -> str:
    """Its path, or its address without the secrets."""
    if layer.providerType() != "gdal" or _SERVICE.match(layer.source()):
        raise UnmixError(
            f"{name_of(layer)} is a map service, which gives pictures rather than spectra; choose a file, "
            "on this computer or on the web."
        )
    return _path(layer)


def layers_of(project: QgsProject, paths: Sequence[str]) -> list[QgsRasterLayer]:
    """A layer for each of the files that has one."""
    rasters = (layer for layer in project.mapLayers().values() if isinstance(layer, QgsRasterLayer))
    by_file = {file: layer for layer in rasters for file in files_behind(layer)}
    return list(dict.fromkeys(by_file[path] for path in map(canonical, paths) if path in by_file))


def files_behind(layer: QgsRasterLayer) -> list[str]:
    """The layer's own file, and those of the product that it is a picture of."""
    paths = [_path(layer)]
    with suppress(UnmixError):
        if os.path.isfile(paths[0]) and (link := follow_link(paths[0])):
            paths += link[0]
    return list(map(canonical, paths))


def _path(layer: QgsRasterLayer) -> str:
    source = layer.source()
    if " authcfg=" in source and (provider := layer.dataProvider()):
        source = provider.dataSourceUri(True)  # signed by QGIS's own store of logins
    return public(_QGIS_PARTS.sub("", source))


def canonical(path: str) -> str:
    return os.path.normcase(os.path.abspath(path))


def _nodata(layer: QgsRasterLayer) -> list[float | tuple[float, float]]:
    """The values that were set in the layer's properties, which the file knows nothing of."""
    provider, spans = layer.dataProvider(), []
    for band in range(1, layer.bandCount() + 1):
        for span in provider.userNoDataValues(band):
            low = -math.inf if math.isnan(span.min()) else span.min()  # NaN is an open end
            high = math.inf if math.isnan(span.max()) else span.max()
            if math.isfinite(low) or math.isfinite(high):
                spans.append(low if low == high else (low, high))
    return spans
