"""The tag by which a natural-colour layer stands for a whole product."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...errors import UnmixError
from ..layouts import tiff

_TAG = "BLINDUNMIX_PRODUCT"
_VERSION = 1


def link_tags(paths: Sequence[str], variable: str | None, layer: Path) -> dict[str, str]:
    relative = list(paths)
    with suppress(ValueError):  # on another drive
        relative = [os.path.relpath(path, layer.parent).replace(os.sep, "/") for path in paths]
    return {
        _TAG: json.dumps({"version": _VERSION, "paths": paths, "relative": relative, "variable": variable})
    }


def follow_link(layer: str) -> tuple[list[str], str | None] | None:
    """The paths and the variable of the product that this file stands for; None for any other file."""
    try:
        metadata = tiff.read_directory(layer)[1][tiff.Tag.GDAL_METADATA].tobytes().decode()
    except (OSError, ValueError, KeyError):
        return None
    _, found, rest = metadata.partition(f'<Item name="{_TAG}">')
    if not found:
        return None
    try:
        link = json.loads(html.unescape(html.unescape(rest.partition("</Item>")[0])))
        if link["version"] != _VERSION:
            raise ValueError("another version")
        # The layer and the product may have moved together.
        moved = [os.path.normpath(os.path.join(os.path.dirname(layer), path)) for path in link["relative"]]
        return moved if all(map(os.path.exists, moved)) else list(map(str, link["paths"])), link["variable"]
    except (ValueError, KeyError, TypeError):
        raise UnmixError(
            f"{os.path.basename(layer)} stands for a product in a way that this version cannot read; "
            "open the product itself."
        ) from None
