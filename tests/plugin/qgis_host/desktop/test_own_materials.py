"""What the user knows: merges, classes, training areas and powders."""

from pathlib import Path

import numpy as np
import processing
import pytest
from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

from blindunmix.plugin.qgis_host.training import TrainingDialog
from blindunmix.plugin.widgets.results import edits
from blindunmix.plugin.widgets.scene.ticking import TickDialog
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import load_result
from support import stripes
from support.desktop import (
    add_classes,
    add_polygons,
    add_raster,
    click,
    command,
    groups,
    layer_called,
    layer_names,
    messages,
    rename,
    reopen,
    select,
    settle,
    unmix,
)

TRUTH = stripes.fractions()


def maps(result):
    return read_map(result.folder / "abundances.tif")


def pure(index):
    """The corners of a part of the pure end of a stripe."""
    x, y = 500_010 + 10 * stripes.FIRST_COLUMNS[index], 5_799_990
    return [(x, y), (x + 30, y), (x + 30, y - 70), (x, y - 70), (x, y)]


def polygon(index):
    return f"POLYGON(({','.join(f'{x} {y}' for x, y in pure(index))}))"


def test_a_merge_keeps_the_layers_and_lasts_through_a_step_and_a_reopening(dock, scene):
    unmix(scene)
    for row, name in enumerate(stripes.NAMES):
        before = maps(rename(dock, row, name))
    layer_called("Borax").setOpacity(0.5)
    ids = {name: layer_called(name).id() for name in stripes.NAMES}
    select(dock, 1, 2)
    command(dock.results.menu, "Merge")
    result = settle()
    assert result.names == ["Borax + Chalk", "Alum", "Dolomite"]
    assert np.allclose(maps(result)[0], before[1:3].sum(axis=0), atol=1e-4)
    assert layer_called("Borax + Chalk").id() == ids["Borax"] and layer_called("Alum").id() == ids["Alum"]
    assert [c.name for c in dock.results.spectra.plot.curves if c.dashed] == ["Borax", "Chalk"]

    dock.results.count.spin.stepUp()
    assert "Borax + Chalk" in settle().names
    assert "Borax + Chalk" in reopen(scene.with_name("project.qgz")).names
    dock.results.count.spin.stepDown()
    select(dock, settle().names.index("Borax + Chalk"))
    command(dock.results.menu, "Split")
    assert settle().names == stripes.NAMES and np.allclose(maps(settle()), before, atol=1e-4)
    assert layer_called("Borax").id() == ids["Borax"] and layer_called("Borax").opacity() == 0.5


def test_ticked_spectra_map_by_class_and_the_settings_stay_with_their_project(dock, scene):
    add_raster(scene)
    fields = dock.settings.fields
    fields["use_endmembers"].set(str(stripes.write_class_library(scene.with_name("many.csv"))))
    unmix()
    assert "group them with the Class field setting" in messages()
    fields["class_field"].setCurrentIndex(fields["class_field"].findText("kind"))
    fields["ticked"].click()
    settle()
    dialog = dock.findChild(TickDialog)
    for words in ("salt", "CHALK"):
        dialog.filter.setText(words)
        dialog.tick_shown.click()
    dialog.ok.click()
    first = unmix()
    assert [(e.name, len(e.examples)) for e in first.endmembers] == [("Salt", 30), ("Chalk", 15)]

    fields["mixing"].set("intimate")
    fields["incidence"].set("45,5")
    stored = dock.settings.scene_settings()
    assert reopen(scene.with_name("project.qgz")).names == first.names
    assert dock.settings.scene_settings() == stored and dock.settings.options().incidence == 45.5
    fields["mixing"].set("")
    assert np.array_equal(maps(unmix()), maps(first)) and len(groups()) == 2
    fields["mixing"].set("intimate")
    QgsProject.instance().setDirty(False)
    iface.newProject()
    assert dock.settings.scene_settings() == {}


def test_polygons_in_another_crs_are_mapped_alone(dock, scene):
    add_raster(scene)
    away = "POLYGON((0 0, 9 0, 9 9, 0 0))"
    features = [*zip(stripes.NAMES, map(polygon, range(4))), ("alum", polygon(0)), (None, polygon(1))]
    add_classes("Polygon", *features, ("Elsewhere", away))
    dock.settings.fields["use_endmembers"].set(str(stripes.write_library(scene.with_name("unused.csv"))))
    command(dock.tasks, "Map from training areas")
    dialog = dock.findChild(TrainingDialog)
    assert dialog.field.currentField() == "class" and not dialog.add.isEnabled()
    dialog.ok.click()
    result = settle()
    assert layer_names(groups()[0])[2:-1] == stripes.NAMES
    assert result.warnings[0].endswith("left out: Elsewhere.")
    assert np.abs(maps(result) - TRUTH).mean() < 0.05 and Path(result.options.use_endmembers).is_file()
    assert dock.results.count.caption.text() == "4 materials from training areas"
    assert "unused" not in dock.settings.summary.text()


def test_an_area_that_crosses_itself_is_repaired(dock, scene):
    add_raster(scene)
    bow = "POLYGON((500000 5800000, 500400 5799700, 500400 5800000, 500000 5799700, 500000 5800000))"
    add_polygons("EPSG:32633", QgsGeometry.fromWkt(bow)).selectAll()
    dock.settings.fields["area"].set("selection")
    assert unmix().pixels_mapped == pytest.approx(600, abs=20)


def test_points_and_a_drawn_region_add_materials(dock, scene):
    unmix(scene)
    dock.session.edit(edits.remove(settle().endmembers[2:]))
    settle()
    add_classes("MultiPoint", ("Chalk", "MULTIPOINT(500295 5799975, 500315 5799935)"))
    command(dock.results.menu, "training areas")
    dock.findChild(TrainingDialog).ok.click()
    assert "Chalk" in settle().names

    iface.actionPan().trigger()
    command(dock.results.menu, "drawn region")
    click(QgsPointXY(*pure(0)[0]))
    QTest.keyClick(iface.mapCanvas(), Qt.Key.Key_Escape)
    assert iface.actionPan().isChecked() and dock.host.region_tool.outline is None
    command(dock.results.menu, "drawn region")
    for corner in pure(3)[:4]:
        click(QgsPointXY(*corner))
    result = click(QgsPointXY(*corner), Qt.MouseButton.RightButton)
    assert result.names[2:] == ["Chalk", "Region"] and np.abs(maps(result) - TRUTH).mean() < 0.02
    assert "Region" in layer_names(groups()[0]) and iface.actionPan().isChecked()


def test_processing_maps_training_areas_classes_and_powders(scene, tmp_path):
    def run(name, folder, **values):
        return processing.run(
            f"blindunmix:{name}", {"INPUT": str(scene), "OUTPUT": str(tmp_path / folder), **values}
        )

    areas = {
        "TRAINING": add_classes("Polygon", *zip(stripes.NAMES, map(polygon, range(4)))),
        "FIELD": "class",
    }
    trained = run("maptraining", "a", **areas, TRAINING_LIBRARY=str(tmp_path / "pixels.sli"))
    assert np.abs(read_map(trained["ABUNDANCES"]) - TRUTH).mean() < 0.05
    library = {"USE_ENDMEMBERS": trained["TRAINING_LIBRARY"], "CLASS_FIELD": "class"}
    assert np.array_equal(
        read_map(run("mapknown", "b", **library)["ABUNDANCES"]), read_map(trained["ABUNDANCES"])
    )
    options = load_result(
        run("mapknown", "c", **library, MIXING=1, INCIDENCE=50, EMISSION=5)["OUTPUT"]
    ).options
    assert (options.mixing, options.incidence, options.emission) == ("intimate", 50, 5)
    (tmp_path / "mine.csv").write_text("my own")
    with pytest.raises(QgsProcessingException, match=r"mine\.csv is there already"):
        run("maptraining", "d", **areas, TRAINING_LIBRARY=str(tmp_path / "mine.sli"))
    with pytest.raises(QgsProcessingException, match="their fields are: id, class"):
        run("maptraining", "e", **{**areas, "FIELD": "kind"}, TRAINING_LIBRARY="TEMPORARY_OUTPUT")


def test_berlins_points_train_a_scene_in_another_crs(real):
    scene, points = next(real("formats/envi_gzip").glob("*.bsq")), real("truth/berlin_points.gpkg")
    values = {
        "INPUT": str(scene),
        "TRAINING": f"{points}|layername=landcover_berlin_point_3035",
        "FIELD": "level_2",
    }
    outputs = dict.fromkeys(("OUTPUT", "TRAINING_LIBRARY"), "TEMPORARY_OUTPUT")
    result = load_result(processing.run("blindunmix:maptraining", values | outputs)["OUTPUT"])
    assert sorted(result.names) == ["impervious", "low vegetation", "tree"]  # the others lie off this subset
    red, infrared = (np.abs(result.wavelength_nm - nm).argmin() for nm in (670, 850))
    assert result.names[(result.spectra[:, infrared] / result.spectra[:, red]).argmin()] == "impervious"
