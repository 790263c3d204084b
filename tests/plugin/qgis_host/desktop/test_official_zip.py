"""The zip without pyqtgraph, in a QGIS without it."""

import processing
from qgis.PyQt.QtWidgets import QAction
from qgis.utils import iface

from support.desktop import groups, messages, wait_until


def test_without_pyqtgraph_the_button_says_how_to_add_it():
    iface.mainWindow().findChild(QAction, "blindunmixAction").trigger()
    assert "python3-pyqtgraph" in messages()


def test_without_pyqtgraph_processing_still_gives_the_layers(scene):
    processing.runAndLoadResults("blindunmix:unmix", {"INPUT": str(scene), "OUTPUT": "TEMPORARY_OUTPUT"})
    wait_until(groups)
    assert len(groups()[0].findLayers()) == 7
