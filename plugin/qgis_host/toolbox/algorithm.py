"""What the Processing algorithms share.

QGIS makes them as it starts, so each imports its job, and with it the solver, only when it is run.
"""

from __future__ import annotations

from typing import Any, Callable, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingException, QgsProperty

from ....solver.errors import Cancelled, UnmixError
from ...messages import sentence
from ...qt import QtGui, icon, tr
from . import parameters
from .job import Call, Job

RESULT_HELP = "A result is any of its layers, its abundances.tif, or its folder."


class Algorithm(QgsProcessingAlgorithm):
    NAME: ClassVar[str]
    TITLE: ClassVar[str]
    HELP: ClassVar[tuple[str, ...]]  # paragraphs
    SIGNATURE: ClassVar[Callable[[], parameters.Signature]]
    TAGS: ClassVar[str] = "hyperspectral endmember abundance spectral"

    def job(self, call: Call) -> Job:
        raise NotImplementedError

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return tr(self.TITLE)

    def shortHelpString(self) -> str:
        return "\n".join(map(tr, self.HELP))

    def tags(self) -> list[str]:
        return [*self.TAGS.split(), "fraction", "unmixing"]

    def icon(self) -> QtGui.QIcon:
        return icon("icon")

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        inputs, outputs = type(self).SIGNATURE()
        for parameter in inputs:
            self.addParameter(parameter)
        for output in outputs:
            self.addOutput(output)

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """Processing asks just before it builds its own dialog, which would offer temporary outputs."""
        from .keeping import offer_lasting_outputs

        offer_lasting_outputs(self)

    def preprocessParameters(self, values: dict[str, Any]) -> dict[str, Any]:
        """Processing's dialog calls this for each press of Run."""
        from .keeping import with_unused_outputs

        return with_unused_outputs(self, values)

    def checkParameterValues(self, values: Any, context: QgsProcessingContext) -> tuple[bool, str]:
        """A scene or a result may be a path that QGIS cannot draw. As a property, it need not be a layer."""
        names = filter(Call(self, values, context).is_path, ("INPUT", "BEFORE", "AFTER", "NORMALISE_TO"))
        paths = {name: QgsProperty.fromValue(values[name]) for name in names}
        return super().checkParameterValues({**values, **paths}, context)

    def prepareAlgorithm(self, values: Any, context: QgsProcessingContext, feedback: Any) -> bool:
        self._job: Job | UnmixError
        try:
            self._job = self.job(Call(self, values, context))
        except UnmixError as error:
            self._job = error  # raised here, it would reach the user as "Error preparing algorithm"
        return True

    def processAlgorithm(self, values: Any, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        try:
            if isinstance(self._job, UnmixError):
                raise self._job
            return self._job.run(Call(self, values, context), feedback)
        except Cancelled:
            return {}
        except (UnmixError, ImportError, MemoryError) as error:
            raise QgsProcessingException(sentence(error)) from None
