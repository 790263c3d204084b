"""A project of each format version must always open. Never save those in ../projects again.

Each shows Borax, has Chalk renamed and in grey, and has a layout whose map is locked to Borax and its style.
"""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsLayoutExporter, QgsPointXY, QgsProject
from qgis.PyQt.QtGui import QColor
from qgis.utils import iface

from blindunmix.solver.options import Options
from blindunmix.solver.raster import read_map
from support import stripes
from support.desktop import canvas_colour, groups, layer_called, messages, rename, settle, ticked


def is_near(drawn, colour):
    return np.abs(np.subtract(QColor(drawn).getRgb(), QColor(colour).getRgb())).max() < 12


def layout_colour_of_borax():
    layout = QgsProject.instance().layoutManager().layoutByName("Sheet")
    page = QgsLayoutExporter(layout).renderPageToImage(0, dpi=25.4)  # a pixel a millimetre
    return page.pixelColor(105, 15)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_project_opens_whole_and_takes_edits(dock, tmp_path, version):
    home = shutil.copytree(Path(__file__).parents[1] / "projects", tmp_path / "here")
    for path in home.glob("result/*.vrt") if version == 1 else ():
        path.unlink()
    project, path = QgsProject.instance(), home / f"version-{version}.qgs"
    ids = set(re.findall(r"<id>(?!Annotations)(.+)</id>", path.read_text("utf-8")))
    dock.hide()
    iface.addProject(str(path))
    result = settle()
    assert result.names == stripes.NAMES and result.options.abundances == "scaled"
    assert "Blind Unmixing" not in messages()  # a newer QGIS has its own word on older projects
    assert dock.results.isVisible() and dock.results.spectra.view.currentIndex() == 1
    assert ticked(groups()[0]) == ["Borax"] and dock.results.table.selected == (1,)
    assert dock.results.count.spin.value() == 4
    settings = {"use_endmembers": home / "library.csv", "exclude_nm": "400-500"} if version > 1 else {}
    assert dock.settings.options() == Options(**settings)
    assert not project.isDirty()

    def check(result):
        assert set(project.mapLayers()) == ids and all(
            each.isValid() for each in project.mapLayers().values()
        )
        chalk, colour = layer_called("My chalk"), result.endmembers[1].colour
        assert np.array_equal(read_map(chalk.source()), read_map(result.folder / "abundances.tif")[2:3])
        assert (chalk.renderer().type(), chalk.renderer().usesBands()) == ("singlebandgray", [1])
        iface.mapCanvas().setExtent(chalk.extent())
        assert is_near(canvas_colour(QgsPointXY(500_210, 5_799_970)), colour)
        assert is_near(layout_colour_of_borax(), colour)

    check(result)
    edited = rename(dock, 0, "Potash")
    check(edited)
    assert layer_called("Potash").bandCount() == 1 and edited.options.abundances == "scaled"
    assert all(edited.folder.name in node.layer().source() for node in groups()[0].findLayers())
