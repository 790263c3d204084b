"""Outputs that outlast QGIS: they go where the dock puts its results."""

from __future__ import annotations

from itertools import count
from pathlib import Path

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterFolderDestination, QgsProject, QgsSettings

from ...widgets.results.folders import new_folder, results_root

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
