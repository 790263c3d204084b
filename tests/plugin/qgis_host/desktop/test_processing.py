from pathlib import Path

import numpy as np
import processing
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRectangle,
)

from blindunmix.plugin.qgis_host.toolbox.job import path_in
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import load_result
from support import stripes
from support.desktop import add_classes, add_polygons, add_raster, groups, layer_names, unmix, wait_until


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"blindunmix:{name}")


def test_the_toolbox_dialog_runs_and_loads_the_group(scene):
    layer = add_raster(scene)
    dialog = processing.createAlgorithmDialog("blindunmix:unmix", {"INPUT": layer})
    dialog.show()
    dialog.runButton().click()
    wait_until(lambda: groups() or dialog.runButton().isEnabled())
    wait_until(groups)
    assert dialog.results()["COUNT"] == 4
    assert layer_names(groups()[0])[2:-1] == load_result(dialog.results()["OUTPUT"]).names
    assert len(QgsProject.instance().mapLayers()) == 8
    assert "Only the scene is needed" in algorithm("unmix").shortHelpString()
    dialog.close()


def test_batch_mode_runs_each_row(scene, tmp_path):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(algorithm("unmix"))
    panel, context = dialog.mainWidget(), QgsProcessingContext()
    panel.addRow(2 - panel.batchRowCount())
    for row, count in enumerate((2, 3)):
        for name, value in {"INPUT": str(scene), "ENDMEMBERS": count}.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(tmp_path / f"row {row}")
        )
    dialog.show()  # a newer QGIS deletes a hidden one after the first row
    dialog.runAlgorithm()
    wait_until(lambda: (tmp_path / "row 1").exists() and not QgsApplication.taskManager().countActiveTasks())
    assert [len(load_result(tmp_path / f"row {row}").names) for row in range(2)] == [2, 3]
    dialog.close()


def test_a_model_finds_endmembers_in_one_scene_and_maps_another(scene, tmp_path):
    source = QgsProcessingModelChildParameterSource
    later = stripes.write_stripes(tmp_path / "later.tif", stripes.cube()[:, ::-1])
    model = QgsProcessingModelAlgorithm("two dates")
    for name, path in (("unmix", scene), ("mapknown", later)):
        child = QgsProcessingModelChildAlgorithm(f"blindunmix:{name}")
        child.setChildId(name)
        child.addParameterSources("INPUT", [source.fromStaticValue(str(path))])
        if name == "mapknown":
            child.addParameterSources("USE_ENDMEMBERS", [source.fromChildOutput("unmix", "OUTPUT")])
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    steps = processing.run(model, {})["CHILD_RESULTS"]
    first, second = (read_map(steps[name]["ABUNDANCES"]) for name in ("unmix", "mapknown"))
    assert np.allclose(first[:, ::-1], second, atol=1e-3)


def test_every_parameter_reaches_the_run(scene, tmp_path):
    area = add_polygons(
        "EPSG:32633", QgsGeometry.fromRect(QgsRectangle(500_000, 5_799_800, 500_400, 5_800_000))
    )
    mask = np.ones((1, 30, 40), np.float32)
    mask[:, 0] = 0
    values = {
        "INPUT": add_raster(scene),
        "AREA": area,
        "MASK": str(stripes.write_stripes(tmp_path / "mask.tif", mask)),
        "ENDMEMBERS": 4,
        "SEED": 3,
        "MODEL": 1,
        "BANDS": "2-50",
        "EXCLUDE_NM": "2300-2400",
        "NODATA": 0,
        "LIBRARY": str(stripes.write_library(tmp_path / "library.csv")),
        "OUTPUT": str(tmp_path / "out"),
    }
    result = load_result(processing.run("blindunmix:unmix", values)["OUTPUT"])
    assert result.names == stripes.NAMES and result.pixels_mapped == 19 * 40
    assert sorted(result.bands_left_out) == [0, 24, 25, 48, 49]
    assert (result.options.seed, result.options.abundances, result.options.nodata) == (3, "full", (0,))


def test_the_scene_may_be_a_stack_or_a_header(scene, tmp_path):
    bands = enumerate(stripes.cube()[[3, 9, 16, 20, 33, 45]], 1)
    stack = [str(stripes.write_stripes(tmp_path / f"B{n}.tif", b[None], wavelengths=False)) for n, b in bands]
    gdal.Translate(str(tmp_path / "cube.img"), str(scene), format="ENVI")
    for values, count in (
        ({"INPUT": stack[0], "STACK": stack}, 6),
        ({"INPUT": str(tmp_path / "cube.hdr")}, 50),
    ):
        folder = processing.run("blindunmix:unmix", {**values, "OUTPUT": "TEMPORARY_OUTPUT"})["OUTPUT"]
        assert len(load_result(folder).wavelength_nm) == count


def test_progress_is_reported_and_cancel_writes_nothing(scene, tmp_path):
    feedback, heard = QgsProcessingFeedback(), []
    feedback.progressChanged.connect(heard.append)
    feedback.progressChanged.connect(lambda percent: percent >= 50 and feedback.cancel())
    processing.run(
        "blindunmix:unmix", {"INPUT": str(scene), "OUTPUT": str(tmp_path / "out")}, feedback=feedback
    )
    assert heard == sorted(heard) and 50 <= heard[-1] < 100
    assert not (tmp_path / "out").exists()


def test_a_cancelled_run_leaves_no_library_of_training_pixels(scene, tmp_path):
    points = add_classes("Point", ("a", "POINT(500025 5799975)"), ("b", "POINT(500205 5799975)"))
    feedback, home = QgsProcessingFeedback(), tmp_path / "new"
    feedback.progressChanged.connect(lambda percent: percent >= 50 and feedback.cancel())
    values = {"INPUT": str(scene), "TRAINING": points, "FIELD": "class", "OUTPUT": str(home / "out")}
    values["TRAINING_LIBRARY"] = str(home / "classes.sli")
    assert not processing.run("blindunmix:maptraining", values, feedback=feedback)
    assert list(home.iterdir()) == []


def test_a_result_is_replaced_only_when_asked_and_never_while_it_is_loaded(scene, tmp_path):
    values = {"INPUT": str(scene), "OUTPUT": str(tmp_path / "out")}
    processing.run("blindunmix:unmix", values)
    with pytest.raises(QgsProcessingException, match="already holds"):
        processing.run("blindunmix:unmix", values)
    assert processing.run("blindunmix:unmix", {**values, "OVERWRITE": True, "ENDMEMBERS": 2})["COUNT"] == 2
    add_raster(tmp_path / "out" / "abundances.tif")
    with pytest.raises(QgsProcessingException, match="open in this project"):
        processing.run("blindunmix:unmix", {**values, "OVERWRITE": True})


@pytest.mark.parametrize(
    ("name", "suffix"), [("unmix", ""), ("zonal", ".gpkg"), ("assess", ".html"), ("change", "")]
)
def test_a_dialog_offers_to_keep_its_output_beside_the_project(tmp_path, name, suffix):
    QgsProject.instance().write(str(tmp_path / "project.qgz"))
    dialog = processing.createAlgorithmDialog(f"blindunmix:{name}")
    value = dialog.mainWidget().wrappers["OUTPUT"].parameterValue()
    dialog.close()
    path = Path(path_in(value))
    assert (path.parent, path.suffix) == (tmp_path / "Blind Unmixing", suffix)


def test_a_scene_is_normalised_to_a_layer_of_a_result(dock, scene, tmp_path):
    first = unmix(scene)
    later = stripes.write_stripes(tmp_path / "later.tif", 0.7 * stripes.cube() + 0.05)
    values = {
        "INPUT": str(later),
        "USE_ENDMEMBERS": str(first.folder / "run.json"),
        "OUTPUT": str(tmp_path / "out"),
    }
    values["NORMALISE_TO"] = groups()[0].findLayers()[0].layer()
    second = load_result(processing.run("blindunmix:mapknown", values)["OUTPUT"])
    assert second.options.normalise_to == str(first.folder)
    maps = [read_map(result.folder / "abundances.tif") for result in (first, second)]
    assert np.abs(maps[0] - maps[1]).mean() < 0.005
