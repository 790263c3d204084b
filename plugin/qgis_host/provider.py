"""The Processing provider. Nothing under it needs pyqtgraph or a window."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider

from ..qt import TITLE, QtGui, icon
from .tables.change_algorithm import Change
from .toolbox.algorithms import Assess, Estimate, MapKnown, MapTraining, Sample, Unmix, Zonal


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "blindunmix"

    def name(self) -> str:
        return TITLE

    def icon(self) -> QtGui.QIcon:
        return icon("icon")

    def loadAlgorithms(self) -> None:
        for algorithm in (Unmix, MapKnown, MapTraining, Zonal, Assess, Change, Sample, Estimate):
            self.addAlgorithm(algorithm())
