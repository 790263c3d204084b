"""One run of a Processing algorithm."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureSink,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsRasterLayer,
)


@dataclass(frozen=True)
class Call:
    """The values that an algorithm was given, by the names of its parameters."""

    algorithm: QgsProcessingAlgorithm
    values: dict[str, Any]
    context: QgsProcessingContext

    def has(self, name: str) -> bool:
        is_set = self.values.get(name) not in (None, "", [])
        return is_set and self.algorithm.parameterDefinition(name) is not None

    def is_path(self, name: str) -> bool:
        return isinstance(self.values.get(name), str) and os.path.exists(self.values[name])

    def text(self, name: str) -> str:
        return self.algorithm.parameterAsString(self.values, name, self.context)

    def number(self, name: str) -> float:
        return self.algorithm.parameterAsDouble(self.values, name, self.context)

    def flag(self, name: str) -> bool:
        return self.algorithm.parameterAsBoolean(self.values, name, self.context)

    def choice(self, name: str) -> int:
        return self.algorithm.parameterAsEnum(self.values, name, self.context)

    def cells(self, name: str) -> list[Any]:
        return self.algorithm.parameterAsMatrix(self.values, name, self.context) if self.has(name) else []

    def fields(self, name: str) -> list[str]:
        # Renamed in QGIS 3.32.
        read = getattr(self.algorithm, "parameterAsStrings", None) or self.algorithm.parameterAsFields
        return read(self.values, name, self.context) if self.has(name) else []

    def raster(self, name: str) -> QgsRasterLayer | None:
        return self.algorithm.parameterAsRasterLayer(self.values, name, self.context)

    def layers(self, name: str) -> list[QgsMapLayer]:
        return self.algorithm.parameterAsLayerList(self.values, name, self.context) if self.has(name) else []

    def features(self, name: str) -> QgsProcessingFeatureSource:
        """None if there are none."""
        return self.algorithm.parameterAsSource(self.values, name, self.context)

    def destination(self, name: str) -> Path:
        return Path(os.path.abspath(self.algorithm.parameterAsFileOutput(self.values, name, self.context)))

    def sink(self, name: str, *layout: Any) -> tuple[QgsFeatureSink | None, str]:
        """This replaces the file. `layout` is its fields, and then the type and CRS of its geometries."""
        path = Path(path_in(self.values.get(name)))
        if path.is_absolute():
            with suppress(OSError):  # the sink then names the cause
                path.parent.mkdir(parents=True, exist_ok=True)
        return self.algorithm.parameterAsSink(self.values, name, self.context, *layout)

    def loaded(self) -> list[QgsMapLayer]:
        """The project's layers."""
        return list(self.context.project().mapLayers().values()) if self.context.project() else []


def path_in(output: Any) -> str:
    """Where an output is to go, as it was given: a dialog wraps the path, and a script need not."""
    return str((output.sink.staticValue() if hasattr(output, "sink") else output) or "")


class Job:
    """Either step may raise UnmixError. A run that raises Cancelled leaves nothing behind."""

    def __init__(self, call: Call) -> None:
        """On the thread that owns the layers."""

    def run(self, call: Call, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        """On a thread of its own, where layers must not be touched. Gives the outputs."""
        raise NotImplementedError
