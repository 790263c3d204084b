import subprocess
import sys
from importlib.util import find_spec

import pytest

REDRAW = """
import qgis.core
import numpy as np
from blindunmix.plugin.widgets.plots.axis import Axis
from blindunmix.plugin.widgets.plots.curves import Curve
from blindunmix.plugin.widgets.plots.spectra_plot import SpectraPlot

application = qgis.core.QgsApplication([], True)
plot, values = SpectraPlot(), np.arange(5.0)
for spans in ([(1, 2)], []):
    plot.draw(Axis(values, np.arange(5)), [Curve("a", values, band=(values - 1, values + 1))])
    plot.shade(spans)
print(len(plot.plotItem.items))
"""


@pytest.mark.skipif(not find_spec("qgis"), reason="needs QGIS in this Python")
def test_a_plot_can_be_redrawn_whichever_of_qgis_and_qt_is_imported_first():
    ran = subprocess.run([sys.executable, "-c", REDRAW], capture_output=True, text=True, timeout=60)
    assert ran.stdout.strip() == "3" and "Error" not in ran.stderr, ran.stderr
