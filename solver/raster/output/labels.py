"""The band names and the colour table of a finished map, changed inside its file.

No pixel moves and the file is not replaced, so this is quick, and works on Windows while QGIS shows the map.
"""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..layouts import tiff
from ..layouts.tiff import Tag
from .rename import replace_file

_NAME_ITEM = re.compile(r'<Item [^>]*role="description"[^>]*>[^<]*</Item>')
_SIDECAR_LABEL = re.compile(rb"\s*<(Description|ColorTable)>.*?</\1>", re.DOTALL)


def set_names(path: Path, names: Sequence[str]) -> None:
    """Raises OSError, or ValueError if the file is not a whole TIFF."""
    stored = tiff.read_directory(str(path))[1].get(Tag.GDAL_METADATA, tiff.text("")).tobytes()
    others = _NAME_ITEM.sub("", stored.decode("utf-8", "replace").rstrip("\0"))
    items = "".join(name_item(band, name) for band, name in enumerate(names))
    metadata = others.replace("</GDALMetadata>", f"{items}</GDALMetadata>")
    tiff.replace_tag(str(path), Tag.GDAL_METADATA, tiff.text(metadata))
    clear_sidecar(path)


def set_colours(path: Path, colours: Sequence[str]) -> None:
    """Raises as `set_names` does."""
    tiff.replace_tag(str(path), Tag.COLOUR_MAP, colour_table(colours))
    clear_sidecar(path)


def clear_sidecar(path: Path) -> None:
    """GDAL copies a map's labels into the .aux.xml that holds its histograms, and then prefers the copy."""
    sidecar = path.with_name(f"{path.name}.aux.xml")
    if sidecar.is_file() and _SIDECAR_LABEL.search(text := sidecar.read_bytes()):
        replace_file(sidecar, _SIDECAR_LABEL.sub(b"", text))


def colour_table(colours: Sequence[str]) -> np.ndarray:
    """TIFF's table for the classes from 1 on: all the reds, then the greens, then the blues."""
    table = np.zeros((256, 3), np.uint16)
    table[1 : len(colours) + 1] = [list(bytes.fromhex(colour[1:7])) for colour in colours]
    return 257 * table.T.ravel()


def name_item(band: int, name: str) -> str:
    return item("DESCRIPTION", name, f' sample="{band}" role="description"')


def item(name: str, value: str, attributes: str = "") -> str:
    """One entry of GDAL's metadata tag."""
    # GDAL unescapes the text twice.
    escaped = html.escape(html.escape(re.sub(r"[\x00-\x1f]", " ", value), quote=False), quote=False)
    return f'<Item name="{name}"{attributes}>{escaped}</Item>'
