"""blindunmix:change as the toolbox lists it. QGIS imports this as it starts, so it must not import numpy."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterLayer,
)

from ...qt import tr
from ..toolbox.algorithm import RESULT_HELP, Algorithm
from ..toolbox.job import Call, Job
from ..toolbox.parameters import Signature, advanced, flag


def _signature() -> Signature:
    return [
        QgsProcessingParameterRasterLayer("BEFORE", tr("Earlier result (any of its layers)")),
        QgsProcessingParameterRasterLayer("AFTER", tr("Later result (any of its layers)")),
        *advanced(flag("OVERWRITE", "Replace an earlier comparison in the folder")),
        flag("LOAD", "Add the maps and the table to the project", True),
        QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder of the comparison")),
    ], [
        QgsProcessingOutputMultipleLayers("MAPS", tr("Difference maps")),
        QgsProcessingOutputVectorLayer("TABLE", tr("Area gained and lost")),
    ]


class Change(Algorithm):
    NAME, TITLE, TAGS = "change", "Change between two results", "change difference dates gain loss"
    SIGNATURE = _signature
    HELP = (
        "Maps each material's later fraction less its earlier one, and lists the area that it gained and "
        "lost, where both results have data.",
        "They need the same materials and the same grid. For that, unmix one scene, and give its result "
        "to Map with known endmembers for the other.",
        RESULT_HELP,
    )

    def job(self, call: Call) -> Job:
        from .change import ChangeJob

        return ChangeJob(call)
