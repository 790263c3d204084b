"""Downloads as they come, and the settings for clouds and wavelengths."""

import shutil

import numpy as np
import processing
import pytest
from qgis.core import QgsGeometry, QgsRectangle
from qgis.utils import iface

from blindunmix.solver.raster import read_map
from blindunmix.solver.results import load_result
from support import stripes
from support.desktop import add_polygons, add_raster, groups, settle, unmix, wait_until

CLOUDY_PIXELS = 1710  # without their shadows and edges


def forms_of(folder):
    """A Landsat download's folder, archive, metadata file and band files."""
    archive = shutil.make_archive(str(folder.with_name("download")), "tar", folder)
    return [
        [str(folder)],
        [archive],
        *(sorted(map(str, folder.glob(name))) for name in ("*MTL.txt", "*.TIF")),
    ]


def test_open_product_takes_a_download_in_any_form(dock, real):
    for paths in forms_of(real("cases/landsat8_folder")):
        before = dock.host.picker.currentLayer()
        dock.scene.open_product(paths)
        settle()
        assert dock.host.picker.currentLayer() is not before and iface.activeLayer().name().endswith("_T1")
        wait_until(lambda: "Landsat 8" in dock.scene.understood.text())
        assert "reflectance" in dock.scene.understood.text() and "clouds" in dock.scene.understood.text()
    dock.settings.fields["endmembers"].set("3")
    clear = unmix()
    assert dock.results.isVisible() and len(clear.used_bands) == 7
    said = dock.results.notes.warnings.text()
    dock.settings.fields["keep_clouds"].set("keep")
    every = unmix().pixels_mapped
    assert every >= clear.pixels_mapped + CLOUDY_PIXELS
    assert (
        f"hide {1 - clear.pixels_mapped / every:.0%}" in said
        and "hide" not in dock.results.notes.warnings.text()
    )


def test_a_warning_about_the_scene_is_shown_once(dock, real, tmp_path):
    dock.scene.open_product([str(real("cases/sentinel2_bands"))])
    settle()
    wait_until(lambda: "⚠" in dock.scene.understood.text())
    dock.settings.fields["use_endmembers"].set(str(stripes.write_library(tmp_path / "library.csv")))
    unmix()
    assert "offset" in dock.results.notes.warnings.text() and "⚠" not in dock.scene.understood.text()


def test_processing_takes_a_download_in_any_form(real):
    def mapped(scene, **values):
        values |= {"INPUT": scene, "ENDMEMBERS": 3, "OUTPUT": "TEMPORARY_OUTPUT"}
        return load_result(processing.run("blindunmix:unmix", values)["OUTPUT"]).pixels_mapped

    folder, archive, metadata, bands = forms_of(real("cases/landsat8_folder"))
    clear = mapped(bands[0], STACK=bands)
    assert mapped(*archive) == mapped(*metadata) == clear
    assert mapped(*folder, KEEP_CLOUDS=True) >= clear + CLOUDY_PIXELS


def test_an_area_is_in_its_place_on_band_layers_of_two_sizes(dock, real):
    product = real("cases/sentinel2_safe")
    names = ("*B0[2348]_10m.jp2", "*B0[567]_20m.jp2", "*B1[12]_20m.jp2")
    layers = [add_raster(path) for name in names for path in sorted(product.rglob(name))]
    whole = layers[0].extent()
    left, top = whole.xMinimum(), whole.yMaximum()
    area = QgsGeometry.fromRect(QgsRectangle(left + 100, top - 500, left + 400, top - 40))
    add_polygons(layers[0].crs().authid(), area).selectAll()
    dock.host.picker.choose(layers)
    dock.settings.fields["area"].set("selection")
    result = unmix()
    assert dock.results.isVisible() and groups()[0].findLayers()[0].layer().extent() == whole
    rows, columns = np.nonzero(np.isfinite(read_map(result.folder / "abundances.tif")[0]))
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == (2, 24, 5, 19)


def test_an_area_can_be_drawn_on_the_picture_of_a_product_that_is_stored_sideways(dock, real):
    dock.scene.open_product([str(real("formats/neon_h5/ex.h5"))])
    settle()
    half = iface.activeLayer().extent()
    half.setYMinimum(half.center().y())
    add_polygons("EPSG:32611", QgsGeometry.fromRect(half)).selectAll()
    dock.settings.fields["area"].set("selection")
    mapped = np.isfinite(read_map(unmix().folder / "abundances.tif")[0])
    assert np.flatnonzero(mapped.any(axis=1)).tolist() == list(range(15))


def test_wavelengths_and_mask_values_reach_the_run(dock, tmp_path):
    bands = stripes.cube()[[3, 9, 16, 20, 33, 45]]
    layer = add_raster(stripes.write_stripes(tmp_path / "bare.tif", bands, wavelengths=False))
    wait_until(lambda: "no wavelengths" in dock.scene.understood.text())
    assert "Wavelengths setting" in dock.scene.understood.toolTip()
    field = dock.settings.fields["wavelengths"]
    field.actions()[-1].trigger()
    next(action for action in field.menu.actions() if action.text().endswith(" TM")).trigger()
    field.menu.close()
    wait_until(lambda: "485-2215 nm" in dock.scene.understood.text())

    classes = np.repeat(np.arange(3, dtype=np.float32), 400).reshape(1, 30, 40)
    mask = str(stripes.write_stripes(tmp_path / "classes.tif", classes))
    values = {"INPUT": layer, "WAVELENGTHS": "450,550,650,850,1600,2200", "MASK": mask, "MASK_VALUES": "0"}
    result = load_result(
        processing.run("blindunmix:unmix", {**values, "OUTPUT": "TEMPORARY_OUTPUT"})["OUTPUT"]
    )
    assert result.pixels_mapped == 400 and result.wavelength_nm[-1] == pytest.approx(2200)
