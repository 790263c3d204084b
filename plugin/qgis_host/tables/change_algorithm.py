"""blindunmix:change as the toolbox lists it. QGIS imports this as it starts, so it must not import numpy."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterLayer,
)

from ....solver.limits import MAX_ENDMEMBERS
from ...qt import tr
from .. import enums
from ..toolbox.algorithm import RESULT_HELP, Algorithm
from ..toolbox.job import Call, Job
from ..toolbox.parameters import Signature, advanced, find, flag, number, text


def _signature() -> Signature:
    """New parameters go at the end, so that the released ones keep their places."""
    return [
        QgsProcessingParameterRasterLayer("BEFORE", tr("Earlier scene or result")),
        QgsProcessingParameterRasterLayer("AFTER", tr("Later scene or result")),
        *advanced(flag("OVERWRITE", "Replace an earlier comparison in the folder")),
        flag("LOAD", "Add the maps and the tables to the project", True),
        QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder of the comparison")),
        find(),
        number(
            "ENDMEMBERS",
            "Number of materials or cover types (found if not set)",
            enums.WHOLE,
            1,
            MAX_ENDMEMBERS,
        ),
        *advanced(
            flag("KEEP_CLOUDS", "Keep what the product flags as cloud"),
            text("BANDS", "Bands to use, as in 1-100,120-200"),
            number("SEED", "Seed", enums.WHOLE, 0, 2**31 - 1),
        ),
    ], [
        QgsProcessingOutputMultipleLayers("MAPS", tr("Difference maps")),
        QgsProcessingOutputVectorLayer("TABLE", tr("Area gained and lost")),
        QgsProcessingOutputRasterLayer("CHANGED", tr("Changed ground")),
        QgsProcessingOutputVectorLayer("FROM_TO", tr("What became what")),
        QgsProcessingOutputFile("REPORT", tr("Report")),
    ]


class Change(Algorithm):
    NAME, TITLE, TAGS = "change", "Change between two dates", "change difference dates gain loss"
    SIGNATURE = _signature
    HELP = (
        "Finds the ground that changed by more than noise, and there maps what each material gained and "
        "lost. A table says what became what.",
        "Two scenes get one set of materials or cover types. A scene and a result get the result's. The "
        "later date is brought to the earlier one's radiometry, by the ground that did not change.",
        RESULT_HELP,
    )

    def job(self, call: Call) -> Job:
        from .change import ChangeJob

        return ChangeJob(call)
