"""A Cloud Optimised GeoTIFF on the web, added as QGIS's STAC browser adds it."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer
from qgis.utils import iface

from blindunmix.solver.raster import read_map
from support import stripes, web
from support.desktop import groups, layer_names, messages, settle, unmix
from support.web import SECRET


@pytest.fixture
def address(scene, tmp_path):
    """The server has a process of its own, since QGIS holds Python's lock while it waits for an answer."""
    (served := tmp_path / "served").mkdir()
    gdal.Translate(str(served / "stripes.tif"), str(scene), format="COG")
    command = [shutil.which("python3"), web.__file__, served, "stripes.tif"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield "/vsicurl/" + server.stdout.readline().strip()
        iface.mapCanvas().waitWhileRendering()
        server.kill()


def add_layer(address):
    """It is named after its address, which is the worst that QGIS does."""
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(address, address, "gdal"))
    iface.setActiveLayer(layer)
    return layer


def test_a_scene_on_the_web_is_unmixed_and_its_token_is_written_nowhere(dock, address):
    add_layer(address)
    result = unmix()
    assert len(result.endmembers) == len(stripes.NAMES)
    assert np.isfinite(read_map(result.folder / "abundances.tif")).any()
    assert result.sources == (address.partition("?")[0],)
    written = [path for path in result.folder.parent.rglob("*") if path.is_file()]
    assert [path for path in written if SECRET.encode() in os.fsencode(path) + path.read_bytes()] == []
    assert SECRET not in " ".join([messages(), groups()[0].name(), *layer_names(groups()[0])])


def test_a_result_from_the_web_finds_its_layer_and_is_mapped_again(dock, address):
    layer = add_layer(address)
    first = unmix()
    dock.session.step("materials", 2)
    assert len(settle().endmembers) == 2
    assert dock.host.picker.layers() == [layer]
    assert dock.session.result.sources == first.sources
