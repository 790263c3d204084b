"""One band of a result's map as a file of its own: a VRT beside the map, which holds no pixels.

Most GIS tools read a layer's first band unless told otherwise, whichever band is drawn.
"""

from __future__ import annotations

import hashlib
import re
from contextlib import suppress
from html import escape
from pathlib import Path

from ..errors import UnmixError
from ..raster import Grid, map_grid
from ..raster.output.labels import clear_sidecar
from ..raster.output.rename import replace_file
from .model import ABUNDANCES, DOMINANT, RECORD, RESIDUAL, RESIDUAL_BANDS, Result

_NAME = re.compile(rf"({Path(ABUNDANCES).stem}|{Path(RESIDUAL).stem})\.band([1-9]\d*)\.vrt")


def band_file(result: Result, file: str, band: int) -> Path:
    """Its path. It is written if it is missing, or older than the folder's record. Raises OSError."""
    path = result.folder / f"{Path(file).stem}.band{band}.vrt"
    stamp = f'<MDI key="BLINDUNMIX_RUN">{run_stamp(result.folder)}</MDI>'
    # Not the whole text is compared, since GDAL adds statistics to it.
    if not (path.exists() and stamp.encode() in path.read_bytes()):
        names = result.names if file == ABUNDANCES else RESIDUAL_BANDS
        name = names[band - 1] if band <= len(names) else ""
        replace_file(path, _vrt(map_grid(result.folder / file), file, band, name, stamp).encode())
    return path


def band_of(name: str) -> tuple[str, int] | None:
    """The map and the band, from 1, that a file of this name stands for."""
    parts = _NAME.fullmatch(name)
    return (f"{parts[1]}.tif", int(parts[2])) if parts else None


def refresh_band_files(result: Result) -> None:
    """For a result that has new labels or has replaced another: no file beside the maps keeps the old."""
    for file in (ABUNDANCES, DOMINANT):
        with suppress(OSError):
            clear_sidecar(result.folder / file)
    for file, band in filter(None, (band_of(path.name) for path in result.folder.glob("*.vrt"))):
        with suppress(OSError, UnmixError):
            band_file(result, file, band)


def run_stamp(folder: Path) -> str:
    """Differs between two results that were written to one folder, and after a change of labels."""
    return hashlib.sha256((folder / RECORD).read_bytes()).hexdigest()[:16]


def _vrt(grid: Grid, file: str, band: int, name: str, stamp: str) -> str:
    description = escape(re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", name), quote=False)
    return f"""<VRTDataset rasterXSize="{grid.width}" rasterYSize="{grid.height}">
  {_georeference(grid)}
  <Metadata>{stamp}</Metadata>
  <VRTRasterBand dataType="Float32" band="1">
    <Description>{description}</Description>
    <NoDataValue>nan</NoDataValue>
    <SimpleSource>
      <SourceFilename relativeToVRT="1">{file}</SourceFilename>
      <SourceBand>{band}</SourceBand>
    </SimpleSource>
  </VRTRasterBand>
</VRTDataset>
"""


def _georeference(grid: Grid) -> str:
    crs, parts = escape(grid.crs_wkt or "", quote=False).replace('"', "&quot;"), []
    if grid.transform:
        parts.append(f"<GeoTransform>{', '.join(repr(float(x)) for x in grid.transform)}</GeoTransform>")
    if grid.gcps and not grid.transform:
        points = (f'<GCP Pixel="{p.col}" Line="{p.row}" X="{p.x}" Y="{p.y}" Z="{p.z}"/>' for p in grid.gcps)
        parts.append(f'<GCPList Projection="{crs}">{"".join(points)}</GCPList>')
    elif crs:
        parts.append(f"<SRS>{crs}</SRS>")
    if grid.rpcs:
        items = (f'<MDI key="{escape(key)}">{escape(value)}</MDI>' for key, value in grid.rpcs.items())
        parts.append(f'<Metadata domain="RPC">{"".join(items)}</Metadata>')
    return "\n  ".join(parts)
