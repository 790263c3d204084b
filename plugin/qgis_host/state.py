"""What a project stores of the plugin."""

from __future__ import annotations

import json
import os
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

KEY = "blindunmix/map-v1"  # a layer's property: it tells our layers from the same files added by hand
COARSE = "coarse"  # its value on a coarse map
_ENTRY = ("blindunmix", "panel")
_VERSION = 1


def is_ours(layer: QgsMapLayer | None) -> bool:
    """A map of a result or of a change."""
    return layer is not None and bool(layer.customProperty(KEY))


def has_maps(project: QgsProject) -> bool:
    return any(map(is_ours, project.mapLayers().values()))


def write(project: QgsProject, state: dict[str, Any]) -> None:
    """Settings that name a file go under "files", relative to the project if its layers are."""
    settings = state.get("settings", {})
    files = {name: text for name, text in settings.items() if os.path.isabs(text)}
    if files:
        state = state | {
            "settings": {name: text for name, text in settings.items() if name not in files},
            "files": {name: project.writePath(path) for name, path in files.items()},
        }
    if state:
        project.writeEntry(*_ENTRY, json.dumps({"version": _VERSION, **state}))
    elif project.readEntry(*_ENTRY)[1]:
        project.removeEntry(*_ENTRY)


def read(project: QgsProject) -> dict[str, Any]:
    """Empty if it is absent, damaged or from a newer version: the layers alone are enough to go on."""
    try:
        state = json.loads(project.readEntry(*_ENTRY)[0])
        files = {name: project.readPath(path) for name, path in state.get("files", {}).items()}
        settings = {name: str(text) for name, text in state.get("settings", {}).items()}
        return state | {"settings": settings | files} if state["version"] == _VERSION else {}
    except (AttributeError, KeyError, TypeError, ValueError):
        return {}
