"""Outputs that outlast QGIS: they go where the dock puts its results."""

from __future__ import annotations

from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFolderDestination,
    QgsProject,
    QgsProperty,
    QgsSettings,
)

from ...widgets.results.folders import new_folder, results_root
from .job import path_in

_CHOSEN_ROOT = "BlindUnmixing/settings-v1/folder"


def new_path(name: str, suffix: str = "") -> Path:
    """Of a file or a folder that is not there yet. Nothing is created."""
    home = QgsProject.instance().homePath()
    first = new_folder(
        results_root(QgsSettings().value(_CHOSEN_ROOT, "", str), Path(home) if home else None), name
    )
    return unused(first.with_name(first.name + suffix))


def unused(path: Path) -> Path:
    """The path itself, or the first with a number that is free."""
    paths = (path.with_name(f"{path.stem}-{n}{path.suffix}") if n > 1 else path for n in count(1))
    return next(path for path in paths if not path.exists())


def offer_lasting_outputs(algorithm: QgsProcessingAlgorithm) -> None:
    """In the algorithm's dialog only: scripts and models name their own."""
    for output in algorithm.destinationParameterDefinitions():
        if output.createByDefault():
            is_folder = isinstance(output, QgsProcessingParameterFolderDestination)
            suffix = "" if is_folder else f".{output.defaultFileExtension()}"
            output.setGuiDefaultValueOverride(str(new_path(algorithm.name(), suffix)))


def with_unused_outputs(algorithm: QgsProcessingAlgorithm, values: dict[str, Any]) -> dict[str, Any]:
    """A second run from one dialog must not replace what the first wrote to the paths that were offered."""
    values = dict(values)
    for output in algorithm.destinationParameterDefinitions():
        name, offered = output.name(), output.guiDefaultValueOverride()
        if offered and Path(path_in(values.get(name))) == Path(offered):
            free = str(unused(Path(offered)))
            if isinstance(values[name], QgsProcessingOutputLayerDefinition):
                values[name] = QgsProcessingOutputLayerDefinition(values[name])
                values[name].sink = QgsProperty.fromValue(free)
            else:
                values[name] = free
    return values
