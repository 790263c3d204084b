"""From QGIS layers to the files that the solver reads."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress

from qgis.core import QgsProject, QgsRasterLayer

from ...solver.errors import UnmixError
from ...solver.raster.opening.link import follow_link
from ..widgets.host import Source

_REMOTE = re.compile(
    r"(/vsi(curl|s3|gs|az|adls|oss|swift|hdfs|webhdfs)|(https?|ftp)://|^(WMS|WMTS|WCS|PG):|^<)", re.I
)


def source_of(layers: Sequence[QgsRasterLayer]) -> Source:
    """One layer, or a layer a band."""
    paths = tuple(file_of(layer) for layer in layers)
    nodata = dict.fromkeys(span for layer in layers for span in _nodata(layer))
    is_picture = len(files_behind(layers[0])) > 1  # of a product, and so on the grid that is read
    return Source(layers[0].name(), paths, nodata=tuple(nodata), area_on=None if is_picture else paths[0])


def file_of(layer: QgsRasterLayer) -> str:
    if layer.providerType() != "gdal" or _REMOTE.search(layer.source()):
        raise UnmixError(
            f"{layer.name()} is not a file on this computer, and a map service gives pictures rather than "
            "spectra; download the scene and choose that."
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
    return layer.source().partition("|option:")[0]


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
