import gc
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import processing
import pytest
from osgeo import gdal, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QInputDialog, QToolButton
from qgis.utils import iface

from blindunmix.plugin.qgis_host.tables.actions import table_actions
from blindunmix.plugin.qgis_host.tables.areas.estimate_dialog import EstimateDialog
from blindunmix.plugin.qgis_host.tables.areas.layer import Labels
from blindunmix.plugin.qgis_host.tables.areas.panel import SamplePanel
from blindunmix.plugin.qgis_host.tables.assess_dialog import AssessDialog
from blindunmix.plugin.qt import QAction
from blindunmix.plugin.widgets.results.table import SHARE
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import revise, run
from blindunmix.solver.raster import ControlPoint, Grid, read_map
from blindunmix.solver.results import load_result
from support import stripes
from support.desktop import (
    add_raster,
    command,
    groups,
    turn_event_loop,
    unmix,
    wait_for_tasks,
    wait_until,
)

UTM, GRID = "EPSG:32633", Grid(stripes.WIDTH, stripes.HEIGHT, stripes.NORTH_UP)
MEANS = [f"{name}_mean" for name in stripes.NAMES]
AREAS = [f"{name}_m2" for name in stripes.NAMES]
MARS = "+proj=longlat +R=3396190 +no_defs"


def mapped(folder, values=None, **place):
    """The stripes as a result, and its fractions."""
    scene = stripes.write_stripes(folder.with_suffix(".tif"), values, **place)
    library = stripes.write_library(folder.with_suffix(".csv"))
    result = run([str(scene)], folder, Options(use_endmembers=str(library)))
    return result, read_map(folder / "abundances.tif").astype(float)


def wkt(text):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(text)
    return reference.ExportToWkt()


def box(left, top, right, bottom, grid=GRID):
    """From pixel coordinates."""
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    return QgsGeometry.fromPolygonXY([[QgsPointXY(*grid.to_map(*corner)) for corner in corners]])


def moved(geometry, source, target):
    geometry = geometry.densifyByCount(8)
    systems = map(QgsCoordinateReferenceSystem, (source, target))
    geometry.transform(QgsCoordinateTransform(*systems, QgsProject.instance()))
    return geometry


def vector(kind, crs, fields, *rows):
    layer = QgsVectorLayer(f"{kind}?" + "&".join(f"field={field}" for field in fields), "drawn", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    for geometry, *cells in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(geometry)
        feature.setAttributes(cells)
        assert layer.dataProvider().addFeature(feature)
    return layer


def table(layer, *columns):
    layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
    rows = ([feature[name] for name in columns] for feature in layer.getFeatures())
    return np.array([[cell if isinstance(cell, (int, float)) else np.nan for cell in row] for row in rows])


def zonal(result, crs, *shapes):
    zones = vector("MultiPolygon", crs, [], *([shape] for shape in shapes))
    source = str(result.folder) if hasattr(result, "folder") else result
    return processing.run("blindunmix:zonal", {"INPUT": source, "ZONES": zones, "OUTPUT": "memory:"})[
        "OUTPUT"
    ]


def assess(result, **values):
    values = {"INPUT": str(result.folder), "OUTPUT": "TEMPORARY_OUTPUT", "TABLE": "memory:", **values}
    rows = processing.run("blindunmix:assess", values)["TABLE"].getFeatures()
    return {row["class"]: row for row in rows}


def figures(row):
    return [row[name] for name in ("samples", "mae", "rmse", "bias", "r2")]


def by_numpy(ours, truth):
    known = np.isfinite(ours + truth)
    error, truth = (ours - truth)[known], truth[known]
    squared = np.mean(error**2)
    return [known.sum(), np.abs(error).mean(), squared**0.5, error.mean(), 1 - squared / truth.var()]


def test_zones_match_exact_geometry_whatever_the_shape(tmp_path, monkeypatch):
    monkeypatch.setattr("blindunmix.plugin.qgis_host.tables.zonal._AT_ONCE", 4)
    values = stripes.cube()
    values[:, 20:, :6] = np.nan
    result, fractions = mapped(tmp_path / "result", values)
    bow = QgsGeometry.fromPolygonXY(
        [[QgsPointXY(*GRID.to_map(*p)) for p in [(9, 9), (19, 19), (19, 9), (9, 19)]]]
    )
    twice = QgsGeometry.collectGeometry([box(10, 10, 20, 20), box(15.5, 15.5, 25, 25)])
    valid = [
        box(2.3, 7.1, 30.6, 27.4).difference(box(10.5, 12.5, 20.2, 18)),
        QgsGeometry.collectGeometry([box(-8, -3, 4.5, 12), box(33.3, 22, 50, 35)]),
        box(17.2, 14.2, 17.4, 14.3),
        QgsGeometry.fromPointXY(QgsPointXY(*GRID.to_map(20, 15))).buffer(77, 12),
    ]
    nowhere = [box(50, 0, 60, 10), box(1, 22, 4, 28), QgsGeometry()]
    output = zonal(result, UTM, *valid, bow, twice, *nowhere)
    found = table(output, *MEANS, *AREAS, "data_part")
    for row, shape in zip(
        found, [*valid, bow.makeValid(), box(10, 10, 20, 20).combine(box(15.5, 15.5, 25, 25))]
    ):
        weights = np.array(
            [shape.intersection(box(c, r, c + 1, r + 1)).area() for r, c in np.ndindex(30, 40)]
        )
        weights = weights.reshape(30, 40) * np.isfinite(fractions[0])
        areas = np.nansum(fractions * weights, axis=(1, 2))
        assert row == pytest.approx(
            [*areas / weights.sum(), *areas, weights.sum() / shape.area()], rel=1e-6, abs=1e-6
        )
    assert np.isnan(found[6:, :-1]).all() and found[6:, -1].tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("transform", "crs", "zones_crs", "pixel_m2"),
    [
        (stripes.ROTATED, UTM, "EPSG:4326", 100),
        ((13, 1e-4, 0, 60, 0, -1e-4), "EPSG:4326", "EPSG:3035", 62.17),
        ((179.998, 1e-4, 0, 0, 0, -1e-4), "EPSG:4326", "EPSG:32660", 123.09),
        ((282, 1e-3, 0, 0, 0, -1e-3), MARS, "PROJ:+proj=sinu +lon_0=-70 +R=3396190", 3513.5),
        (None, None, "", None),
    ],
)
def test_zones_find_their_pixels_in_any_crs(tmp_path, transform, crs, zones_crs, pixel_m2):
    result, fractions = mapped(tmp_path / "result", transform=transform, crs=crs and wkt(crs))
    shape = box(12, 5, 30, 25, Grid(40, 30, transform))
    output = zonal(result, zones_crs, moved(shape, f"WKT:{wkt(crs)}", zones_crs) if crs else shape)
    inside = fractions[:, 5:25, 12:30]
    assert table(output, *MEANS, "data_part")[0] == pytest.approx([*inside.mean(axis=(1, 2)), 1], abs=1e-4)
    area = table(output, "Borax_m2" if crs else "Borax_px")[0, 0]
    assert area == pytest.approx(inside[1].sum() * (pixel_m2 or 1), rel=1e-3)


def test_zones_may_be_curved_or_have_heights_and_a_scene_may_have_only_control_points(tmp_path):
    points = tuple(ControlPoint(c, r, *GRID.to_map(c, r)) for c in (0, 40) for r in (0, 30))
    result, _ = mapped(tmp_path / "result", transform=None, gcps=points)
    ring = "500100 5799850 5, 500300 5799850 5, 500100 5799850 5"
    circle = QgsGeometry.fromWkt(f"CurvePolygonZ(CircularStringZ({ring}))")
    values = {"INPUT": str(result.folder), "ZONES": vector("CurvePolygonZ", UTM, [], [circle])}
    output = processing.run("blindunmix:zonal", {**values, "OUTPUT": "memory:"})["OUTPUT"]
    pixels = table(output, *(f"{name}_px" for name in stripes.NAMES)).sum()
    assert pixels == pytest.approx(np.pi * 10**2, rel=1e-4)
    assert next(output.getFeatures()).geometry().asWkt() == circle.asWkt()


def test_zones_of_the_whole_world_or_of_another_planet(tmp_path):
    result, fractions = mapped(tmp_path / "result")
    world, pacific = (QgsGeometry.fromRect(QgsRectangle(-180, -90, east, 90)) for east in (180, -100))
    found = table(zonal(result, "EPSG:4326", world, pacific), *MEANS, "data_part")
    assert found[0] == pytest.approx([*fractions.mean(axis=(1, 2)), 0], abs=1e-6)
    assert np.isnan(found[1, 0])
    with pytest.raises(QgsProcessingException, match="different planets"):
        zonal(result, f"PROJ:{MARS}", world)


def test_zones_and_points_west_of_the_meridian_meet_a_scene_past_180_degrees(tmp_path):
    result, fractions = mapped(tmp_path / "result", transform=(282, 0.1, 0, 3, 0, -0.1), crs=wkt("EPSG:4326"))
    west = QgsGeometry.fromRect(QgsRectangle(-77, 1, -75, 2))
    means = table(zonal(result, "EPSG:4326", west), *MEANS)[0]
    assert means == pytest.approx(fractions[:, 10:20, 10:30].mean(axis=(1, 2)), abs=1e-4)
    point = vector("Point", "EPSG:4326", ["kind:string"], [QgsGeometry.fromWkt("POINT(-76.95 1.95)"), "a"])
    row = assess(result, FEATURES=point, FIELD="kind", PAIRS="Alum,a")["a"]
    assert row["mapped_mean"] == pytest.approx(fractions[0, 10, 10])


def test_a_result_is_any_of_its_layers_or_files_and_keeps_an_assigned_crs(dock, tmp_path):
    scene = add_raster(stripes.write_stripes(tmp_path / "bare.tif", crs=None))
    scene.setCrs(QgsCoordinateReferenceSystem(UTM))
    result = unmix()
    layers = [node.layer() for node in groups()[0].findLayers()]
    shape, expected = moved(box(0, 0, 40, 30), UTM, "EPSG:4326"), [e.share for e in result.endmembers]
    for source in (*layers, *(str(result.folder / name) for name in ("", "abundances.tif", "run.json"))):
        cells = next(zonal(source, "EPSG:4326", shape).getFeatures()).attributes()
        assert cells == pytest.approx([*expected, *np.multiply(expected, 120_000), 1], rel=1e-4)
    one_band = layers[2]
    (row,) = assess(result, REFERENCE=one_band).values()
    assert (row["materials"], row["rmse"]) == (result.names[0], pytest.approx(0, abs=1e-9))
    with pytest.raises(QgsProcessingException, match="bare is no map of a result"):
        zonal(scene, UTM, shape)


def test_a_result_of_version_1_gives_its_own_shares_as_a_shapefile_twice(tmp_path):
    stored = Path(stripes.__file__).parents[1] / "solver" / "results" / "version-1" / "result"
    result = load_result(shutil.copytree(stored, tmp_path / "old"))
    layer, count = add_raster(result.folder / "abundances.tif"), len(result.names)
    zones = vector(
        "Polygon", layer.crs().authid(), ["name:string"], [QgsGeometry.fromRect(layer.extent()), "all"]
    )
    for name in ("first.shp", "second.shp"):
        values = {"INPUT": layer, "ZONES": zones, "OUTPUT": str(tmp_path / name)}
        zones = QgsVectorLayer(processing.run("blindunmix:zonal", values)["OUTPUT"])
    cells = next(zones.getFeatures()).attributes()
    assert cells[1 : count + 1] == pytest.approx([e.share for e in result.endmembers], abs=1e-6)
    assert cells[1 : 2 * count + 2] == cells[2 * count + 2 :]
    assert zones.fields().names()[-1] == "data_par_2"


def test_accuracy_in_berlin_agrees_with_numpy(real, tmp_path):
    real("formats/envi_gzip/EnMAP_BerlinUrbanGradient.hdr")
    scene = real("formats/envi_gzip/EnMAP_BerlinUrbanGradient.bsq")
    result = run([str(scene)], tmp_path / "result", Options(endmembers=4))
    ours, cover = (
        read_map(result.folder / "abundances.tif").astype(float),
        real("truth/berlin_enmap_cover.tif"),
    )
    truth = read_map(cover).astype(float)
    rows = assess(result, REFERENCE=str(cover), PAIRS="1,tree,1,low vegetation,2,roof,3,roof")
    assert figures(rows["roof"]) == pytest.approx(by_numpy(ours[1] + ours[2], truth[0]))
    assert figures(rows["low vegetation + tree"]) == pytest.approx(by_numpy(ours[0], truth[2] + truth[3]))

    classes = real("truth/berlin_landcover_1m.tif")
    fine = gdal.Open(str(classes)).ReadAsArray(2520, 2070, 1800, 2400).reshape(80, 30, 60, 30)
    known = (fine > 0).sum(axis=(1, 3))
    trees = (fine == 4).sum(axis=(1, 3)) / np.where(known >= 855, known, np.nan)
    row = assess(result, REFERENCE=str(classes), PAIRS=[1, 4])["4"]
    assert figures(row) == pytest.approx(by_numpy(ours[0], trees))


def test_accuracy_against_a_raster_in_another_crs_with_its_legend(tmp_path):
    result, fractions = mapped(tmp_path / "result")
    fine = gdal.Warp(
        str(tmp_path / "fine.tif"),
        str(result.folder / "dominant.tif"),
        dstSRS="EPSG:3035",
        xRes=0.5,
        yRes=0.5,
    )
    del fine
    layer = add_raster(tmp_path / "fine.tif")
    for index, name in enumerate(["=a", "b", "c", "d"], 1):
        layer.renderer().setLabel(index, name)
    rows = assess(result, REFERENCE=layer)
    assert [rows[name]["materials"] for name in ("=a", "b", "c", "d")] == stripes.NAMES
    assert figures(rows["b"]) == pytest.approx(
        by_numpy(fractions[1], 1.0 * (fractions.argmax(0) == 1)), abs=0.01
    )


def test_only_pairs_that_were_fitted_are_said_to_flatter(tmp_path):
    result, page = mapped(tmp_path / "result")[0], tmp_path / "page.html"
    for reference, fitted in (("abundances.tif", False), ("dominant.tif", True)):
        assess(result, REFERENCE=str(result.folder / reference), OUTPUT=str(page))
        assert ("flatters" in page.read_text("utf-8")) is fitted


def test_accuracy_against_points_and_polygons(tmp_path):
    result, fractions = mapped(tmp_path / "result")
    places = [(3, 2, "A"), (20, 15, "B"), (21, 3, "B"), (5, 25, "A"), (9, 9, None), (70, 3, "A")]
    rows = [
        [
            moved(QgsGeometry.fromPointXY(QgsPointXY(*GRID.to_map(c + 0.9, r + 0.9))), UTM, "EPSG:4326"),
            name,
            c + 0.5,
        ]
        for c, r, name in places
    ]
    points = vector("Point", "EPSG:4326", ["kind:string", "cover:double"], *rows)
    ours = np.array([fractions[:, r, c] for c, r, _ in places[:5]]).T
    row = assess(result, FEATURES=points, FIELD="kind", PAIRS=["Borax", "B"])["B"]
    assert figures(row) == pytest.approx(by_numpy(ours[1, :4], np.array([0.0, 1, 1, 0])))
    row = assess(result, FEATURES=points, FIELD="cover", PAIRS=["Borax", "cover"])["cover"]
    assert figures(row) == pytest.approx(by_numpy(ours[1], np.array([3.5, 20.5, 21.5, 5.5, 9.5]) / 100))

    shapes = [[box(0, 0, 10, 20), 1, 0.5], [box(5, 0, 16.25, 20), 1, 0.25], [box(16.25, 0, 27, 20), 2, 0.0]]
    shapes += [[box(500, 0, 510, 9), 3, 1.0]]
    polygons = vector("Polygon", UTM, ["kind:integer", "cover:double"], *shapes)
    truth = np.tile([1.0] * 16 + [0.25] + [0] * 10, (20, 1))
    row = assess(result, FEATURES=polygons, FIELD="kind", PAIRS=["Alum", 1])["1"]
    assert figures(row) == pytest.approx(by_numpy(fractions[0, :20, :27], truth))
    means = table(zonal(result, UTM, *(shape for shape, *_ in shapes)), "Alum_mean")[:, 0]
    row = assess(result, FEATURES=polygons, FIELD="cover", PAIRS=["Alum", "cover"])["cover"]
    assert figures(row) == pytest.approx(by_numpy(means, np.array([0.5, 0.25, 0, 1])), abs=1e-5)
    with pytest.raises(QgsProcessingException, match="it has kind, cover"):
        assess(result, FEATURES=polygons)
    with pytest.raises(QgsProcessingException, match='has no field "class"; it has kind, cover'):
        assess(result, FEATURES=polygons, FIELD="class")
    with pytest.raises(QgsProcessingException, match="Choose one reference"):
        assess(result)


def test_a_model_chains_all_three_from_the_unmixing(scene, tmp_path):
    source = QgsProcessingModelChildParameterSource
    given, made = source.fromStaticValue, source.fromChildOutput
    later = stripes.write_stripes(tmp_path / "later.tif", stripes.cube()[:, :, ::-1])
    truth = stripes.write_stripes(tmp_path / "truth.tif", stripes.fractions(), wavelengths=False)
    zones = QgsProject.instance().addMapLayer(vector("Polygon", UTM, [], [box(0, 0, 16, 10)]))
    steps = {
        "unmix": {"INPUT": given(str(scene))},
        "mapknown": {"INPUT": given(str(later)), "USE_ENDMEMBERS": made("unmix", "OUTPUT")},
        "zonal": {"INPUT": made("unmix", "ABUNDANCES"), "ZONES": given(zones.id())},
        "assess": {"INPUT": made("unmix", "OUTPUT"), "REFERENCE": given(str(truth))},
        "change": {"BEFORE": made("unmix", "DOMINANT"), "AFTER": made("mapknown", "OUTPUT")},
    }
    model = QgsProcessingModelAlgorithm("tables")
    for name, inputs in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"blindunmix:{name}")
        child.setChildId(name)
        for parameter, value in inputs.items():
            child.addParameterSources(parameter, [value])
        if name == "zonal":
            output = QgsProcessingModelOutput("zones")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"zones": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    (zones_output,) = (parameter.name() for parameter in model.destinationParameterDefinitions())
    outputs = processing.run(model, {zones_output: str(tmp_path / "zones.gpkg")})["CHILD_RESULTS"]
    assert next(QgsVectorLayer(str(tmp_path / "zones.gpkg")).getFeatures())[1] == pytest.approx(1, abs=0.02)
    assert "in 1,200 pixels" in Path(outputs["assess"]["OUTPUT"]).read_text("utf-8")
    first = read_map(outputs["unmix"]["ABUNDANCES"])[0]
    gained = np.maximum(first[:, ::-1] - first, 0).sum() * 100
    assert table(outputs["change"]["TABLE"], "gained_m2", "lost_m2")[0] == pytest.approx(
        [gained] * 2, rel=0.01
    )


@pytest.mark.parametrize("name", ["zonal", "assess", "change", "sample", "estimate"])
def test_a_table_that_is_cancelled_at_any_moment_is_whole_or_absent(tmp_path, name):
    folder = str(mapped(tmp_path / "result")[0].folder)
    zones = vector("Polygon", UTM, [], *[[box(0, 0, 5, 5)]] * 20)
    sample = processing.run("blindunmix:sample", {"INPUT": folder, "OUTPUT": "memory:"})["OUTPUT"]
    endings = set()
    for moment in (1, 50, 85, 100):
        (home := tmp_path / str(moment)).mkdir()
        (home / "table.csv").write_text("earlier")
        values = {
            "zonal": {"INPUT": folder, "ZONES": zones, "OUTPUT": str(home / "table.csv")},
            "assess": {
                "INPUT": folder,
                "REFERENCE": f"{folder}/dominant.tif",
                "OUTPUT": str(home / "a.html"),
            },
            "change": {"BEFORE": folder, "AFTER": folder, "OUTPUT": str(home / "change")},
            "estimate": {
                "INPUT": folder,
                "SAMPLE": sample,
                "FIELD": "stratum",
                "OUTPUT": str(home / "a.html"),
            },
            "sample": {"INPUT": folder, "SIZE": 20, "OUTPUT": str(home / "table.csv")},
        }[name] | ({"TABLE": str(home / "table.csv")} if name in ("assess", "estimate") else {})
        feedback = QgsProcessingFeedback()
        feedback.progressChanged.connect(lambda percent, f=feedback, at=moment: percent >= at and f.cancel())
        if moment == 1:
            feedback.cancel()
        outputs = processing.run(f"blindunmix:{name}", values, feedback=feedback)
        endings.add(bool(outputs))
        if outputs:
            rows = Path(outputs.get("TABLE", outputs["OUTPUT"])).read_text().splitlines()[1:]
            assert len(rows) == (20 if name in ("zonal", "sample") else 4)
        else:
            assert [path.read_text() for path in home.iterdir()] == ["earlier"]
    assert False in endings and feedback.isCanceled()


def test_tables_leave_shade_out_and_agree_with_the_dock(dock, tmp_path):
    light = np.linspace(0.4, 1, stripes.WIDTH, dtype=np.float32)
    add_raster(stripes.write_stripes(tmp_path / "shaded.tif", stripes.cube() * light))
    library = stripes.write_library(tmp_path / "library.csv")
    heading, *rows = library.read_text().splitlines()
    library.write_text("\n".join([f"{heading},Shade", *(f"{row},0" for row in rows)]))
    dock.settings.fields["use_endmembers"].set(str(library))
    result, truth = unmix(), stripes.fractions().mean(axis=(1, 2))
    zones = zonal(result, UTM, box(0, 0, 40, 30))
    assert zones.fields().names() == [*MEANS, *AREAS, "data_part"]
    assert table(zones, *MEANS)[0] == pytest.approx(truth, abs=0.01)
    assert table(zones, *AREAS)[0] == pytest.approx([e.area_m2 for e in result.endmembers[:4]], rel=1e-5)
    assert dock.results.table.item(4, SHARE).text() == "(30%)"
    rows = assess(result, REFERENCE=str(result.folder / "dominant.tif"))
    assert not any("Shade" in row["materials"] for row in rows.values())


def open_from_the_dock(name, result, kind):
    window = iface.mainWindow()
    actions = table_actions(lambda: result, window)
    next(action for action in actions if action.objectName() == f"blindunmix{name}Action").trigger()
    for action in actions:
        action.deleteLater()
    del actions, action
    turn_event_loop()
    gc.collect()
    turn_event_loop()
    return next(dialog for dialog in window.findChildren(kind) if dialog.isVisible())


def test_zones_open_from_the_dock_filled_in_and_a_second_run_keeps_the_first(dock, scene):
    before = unmix(scene)
    root = QgsProject.instance().layerTreeRoot()
    zones = QgsProject.instance().addMapLayer(vector("Polygon", UTM, [], [box(0, 0, 16, 10)]))
    wait_until(lambda: root.findLayer(zones).parent() is root)
    iface.setActiveLayer(dock.host.picker.currentLayer())
    dialog = open_from_the_dock("Zonal", before, QgsProcessingAlgorithmDialogBase)
    dialog.runButton().click()
    wait_until(lambda: QgsProject.instance().mapLayersByName("Materials by zone"))
    (output,) = QgsProject.instance().mapLayersByName("Materials by zone")
    wait_until(lambda: root.findLayers()[0].layer() is output)
    assert output.renderer().symbol().symbolLayer(0).brushStyle() == Qt.BrushStyle.NoBrush
    assert next(output.getFeatures())[1] == pytest.approx(1, abs=0.02)
    first = dialog.results()["OUTPUT"]
    dialog.runButton().click()
    wait_until(lambda: len(QgsProject.instance().mapLayersByName("Materials by zone")) == 2)
    assert dialog.results()["OUTPUT"] == first.replace(".gpkg", "-2.gpkg")
    dialog.close()


class Browser(QObject):
    opened = None

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened = Path(url.toLocalFile())


def page_of(dialog):
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser.open)
    try:
        dialog.button.click()
        wait_until(lambda: browser.opened)
    finally:
        QDesktopServices.unsetUrlHandler("file")
    return browser.opened.read_text("utf-8")


def test_the_dock_suggests_pairs_that_the_user_changes(tmp_path):
    result, _ = mapped(tmp_path / "result")
    shapes = [[box(0, 0, 16, 10), "left", 0.5], [box(16, 0, 40, 10), "<b>right", 700.5]]
    QgsProject.instance().addMapLayer(vector("Polygon", UTM, ["kind:string", "height:double"], *shapes))
    dialog = open_from_the_dock("Assess", result, AssessDialog)
    wait_until(dialog.button.isEnabled)
    assert dialog.pairs.cells() == [
        "Alum",
        "left",
        "Borax",
        "<b>right",
        "Chalk",
        "<b>right",
        "Dolomite",
        "<b>right",
    ]
    dialog.pairs.item(3, 0).setCheckState(Qt.CheckState.Unchecked)
    page = page_of(dialog)
    assert "Dolomite (12.5%)" in page
    assert dialog.caution.isVisible()
    assert "flatters" in page
    assert f"{os.sep}Blind Unmixing{os.sep}assess-" in dialog.status.text()

    dialog.fields.deselectAllOptions()
    dialog.fields.setCheckedItems(["height"])
    wait_until(dialog.stop.isHidden)
    assert dialog.status.text().startswith("The field height holds values from 0.5 to 700.5")
    assert not dialog.button.isEnabled()
    dialog.fields.setCheckedItems(["kind"])
    dialog.close()  # in mid-run
    wait_for_tasks()


def trained_on(areas, tmp_path):
    scene = stripes.write_stripes(tmp_path / "scene.tif")
    values = {"INPUT": str(scene), "TRAINING": areas, "FIELD": "kind", "OUTPUT": str(tmp_path / "trained")}
    values["TRAINING_LIBRARY"] = str(tmp_path / "classes.sli")
    return load_result(processing.run("blindunmix:maptraining", values)["OUTPUT"])


def test_a_map_assessed_against_its_own_training_points_says_so_and_offers_to_leave_them_out(tmp_path):
    def points(*columns):
        rows = ([box(c, 2, c + 1, 3).centroid(), "left" if c < 16 else "right"] for c in columns)
        return vector("Point", UTM, ["kind:string"], *rows)

    result = trained_on(points(1, 2, 20, 21), tmp_path)
    with pytest.raises(QgsProcessingException, match="trained on all of this reference"):
        assess(result, FEATURES=points(1, 20), FIELD="kind", LEAVE_OUT_TRAINING=True)
    QgsProject.instance().addMapLayer(points(1, 2, 3, 20, 22))
    dialog = open_from_the_dock("Assess", result, AssessDialog)
    wait_until(dialog.button.isEnabled)
    assert "trained on 3 of the 5 points" in dialog.trained.text()
    assert dialog.caution.isHidden()  # the names decide the pairs
    assert "so the figures flatter it" in page_of(dialog)
    dialog.leave_out.click()
    assert "in 2 points" in page_of(dialog)
    dialog.close()


def test_a_polygon_that_was_trained_on_is_left_out_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("blindunmix.solver.pipeline.given.training._PIXELS", 5)
    used = [[box(0, 0, 8, 10), "left"], [box(17, 0, 25, 10), "right"]]
    result = trained_on(vector("Polygon", UTM, ["kind:string"], *used), tmp_path)
    polygons = vector("Polygon", UTM, ["kind:string"], *used, [box(8, 0, 12, 10), "left"])
    assert assess(result, FEATURES=polygons, FIELD="kind")["left"]["samples"] == 200
    assert assess(result, FEATURES=polygons, FIELD="kind", LEAVE_OUT_TRAINING=True)["left"]["samples"] == 40


def test_a_sample_keeps_its_design_in_any_format_and_its_labels_are_never_overwritten(tmp_path):
    result, fractions = mapped(tmp_path / "result")
    for name in ("sample.gpkg", "sample.shp"):
        values = {"INPUT": str(result.folder), "SIZE": 24, "OUTPUT": str(tmp_path / "new" / name)}
        layer = QgsVectorLayer(processing.run("blindunmix:sample", values)["OUTPUT"])
        assert table(layer, "weight").sum() == pytest.approx(1200)
        labels = Labels(layer)
        for place in range(24):
            column, row = GRID.to_pixel(*labels.outline(place).centroid().asPoint())
            labels.save(place, stripes.NAMES[fractions[:, int(row), int(column)].argmax()])
        with pytest.raises(QgsProcessingException, match="holds a sample with labels"):
            processing.run("blindunmix:sample", values)
        outputs = estimate(result, values["OUTPUT"])
        areas = 100 * np.bincount(fractions.argmax(axis=0).ravel())
        found = table(outputs["TABLE"], "mapped_m2", "area_m2", "users_acc")
        assert found == pytest.approx(np.column_stack([areas, areas, np.ones(4)]), rel=1e-3)
        assert table(outputs["MATRIX"], "samples").sum() == 24


@pytest.mark.parametrize(
    "place",
    [
        {"transform": None, "crs": None},
        {"transform": stripes.ROTATED},
        {"transform": (282, 1e-5, 0, 60, 0, -1e-5), "crs": wkt(MARS)},
        {
            "transform": None,
            "gcps": tuple(ControlPoint(c, r, *GRID.to_map(c, r)) for c in (0, 40) for r in (0, 30)),
        },
    ],
)
def test_a_sample_finds_its_pixels_again_however_the_scene_is_placed(tmp_path, place):
    result, _ = mapped(tmp_path / "result", **place)
    values = {"INPUT": str(result.folder), "SIZE": 60, "OUTPUT": str(tmp_path / "sample.gpkg")}
    outputs = estimate(result, processing.run("blindunmix:sample", values)["OUTPUT"], FIELD="stratum")
    assert table(outputs["TABLE"], "samples", "users_acc").tolist() == [[60, 1]] * 4


def estimate(result, sample, **values):
    values |= {"INPUT": str(result.folder), "SAMPLE": sample, "OUTPUT": "TEMPORARY_OUTPUT"}
    return processing.run("blindunmix:estimate", {**values, "TABLE": "memory:", "MATRIX": "memory:"})


def test_fields_of_fractions_in_another_crs_correct_the_areas(tmp_path):
    result, fractions = mapped(tmp_path / "result")
    sample = processing.run("blindunmix:sample", {"INPUT": str(result.folder), "OUTPUT": "memory:"})["OUTPUT"]
    with pytest.raises(QgsProcessingException, match="label some first"):
        estimate(result, sample)
    kept = ["number:integer", "stratum:string", "weight:double", "drawn:integer"]
    kept += ["row:integer", "col:integer", "seed:integer"]
    rows = []
    for feature in sample.getFeatures():
        wet = 80 * float(fractions[0, feature["row"], feature["col"]])
        rows.append([moved(feature.geometry(), UTM, "EPSG:4326"), *feature.attributes()[:7], wet, 100 - wet])
    labelled = vector("Point", "EPSG:4326", [*kept, "wet:double", "dry:double"], *rows)
    outputs = estimate(result, labelled, FIELD=["wet", "dry"], PAIRS="Alum,wet")
    mapped_m2, area_m2 = table(outputs["TABLE"], "mapped_m2", "area_m2")[0]
    assert mapped_m2 == pytest.approx(100 * fractions[0].sum(), rel=1e-3)
    assert area_m2 == pytest.approx(0.8 * mapped_m2, rel=0.002)
    assert "MATRIX" not in outputs


@pytest.mark.parametrize("kind", ["cover", "rare"])
def test_the_tables_take_cover_types_and_rare_finds(scene, tmp_path, kind):
    values = {"INPUT": str(scene), "FIND": int(kind == "cover"), "OUTPUT": str(tmp_path / "result")}
    result = load_result(processing.run("blindunmix:unmix", values)["OUTPUT"])
    assert result.options.find == ("cover" if kind == "cover" else "materials")
    if kind == "rare":
        endmembers = [replace(e, rare=index > 1) for index, e in enumerate(result.endmembers)]
        result = revise(result, endmembers, tmp_path / "rare")
    cells = next(zonal(result, UTM, box(0, 0, 40, 30)).getFeatures()).attributes()
    assert cells[: len(result.names)] == pytest.approx([e.share for e in result.endmembers], abs=1e-5)
    rows = assess(result, REFERENCE=str(result.folder / "abundances.tif")).values()
    assert [row["mae"] for row in rows] == pytest.approx([0] * len(result.names), abs=1e-6)
    sample = processing.run("blindunmix:sample", {"INPUT": str(result.folder), "OUTPUT": "memory:"})["OUTPUT"]
    strata = ["Rare finds" if e.rare else e.name for e in result.endmembers]
    assert {feature["stratum"] for feature in sample.getFeatures()} == set(strata)
    found = table(estimate(result, sample, FIELD="stratum")["TABLE"], "area_m2", "low_m2")
    assert found.sum(axis=0) == pytest.approx([120_000] * 2, rel=1e-3)


def start_labelling(dock):
    dock.findChild(QAction, "blindunmixSampleAction").trigger()
    panel = iface.mainWindow().findChild(SamplePanel)
    panel.size.setValue(12)
    panel.draw.click()
    wait_until(lambda: panel.labeller.labels)
    return panel


def test_labelling_follows_edits_of_the_layer_and_outlives_the_maps_and_the_project(dock, scene):
    unmix(scene)
    panel = start_labelling(dock)
    labeller, layer = panel.labeller, panel.labeller.labels.layer
    labeller.classes.setText("wet")
    layer.startEditing()
    QTest.keyClicks(labeller, "1")
    assert "turn its editing off" in labeller.hint.text()
    layer.changeAttributeValue(next(layer.getFeatures()).id(), layer.fields().lookupField("label"), "dry")
    layer.commitChanges()
    assert labeller.classes.text() == "wet, dry"
    QgsProject.instance().layerTreeRoot().removeChildNode(groups()[0])
    turn_event_loop()
    QTest.keyClicks(labeller, "1")
    assert labeller.labels.texts[:3] == ["dry", "wet", ""]
    QgsProject.instance().setDirty(False)
    iface.newProject()
    turn_event_loop()
    assert panel.draw.isVisible()
    panel.close()


def test_a_sample_is_drawn_labelled_blind_by_keys_enlarged_and_estimated(dock, scene, tmp_path, monkeypatch):
    QgsProject.instance().write(str(tmp_path / "project.qgz"))
    unmix(scene)
    window, canvas, panel = iface.mainWindow(), iface.mapCanvas(), start_labelling(dock)
    labeller = panel.labeller
    path = labeller.labels.layer.source()
    assert Path(path).parent == tmp_path / "Blind Unmixing"
    wait_until(lambda: [layer.name() for layer in canvas.layers()] == ["stripes"])
    assert labeller.labels.outline(0).contains(canvas.center())

    def saved():
        return [
            f["label"] or None for f in sorted(QgsVectorLayer(path).getFeatures(), key=lambda f: f["number"])
        ]

    labeller.classes.setText("wet, <b>dry")
    QTest.keyClicks(labeller, "123")  # there is no third class
    QTest.keyClick(canvas, Qt.Key.Key_Right)
    QTest.keyClicks(canvas, "2")
    QTest.keyClick(labeller, Qt.Key.Key_Left)
    labeller.fractions.click()
    QTest.keyClicks(labeller, "1112\r")
    assert saved()[:5] == ["wet", "<b>dry", None, "wet 75%; <b>dry 25%", None]
    assert labeller.labels.outline(4).contains(canvas.center())
    labeller.fractions.click()
    QTest.keyClicks(labeller, "121212121")
    before = saved()
    assert all(before)

    monkeypatch.setattr(QInputDialog, "getInt", lambda *_: (8, True))
    command(panel.findChild(QToolButton, "sampleMenu").menu(), "Add pixels")
    wait_until(lambda: len(labeller.labels.texts) == 20)
    assert labeller.labels.texts == before + [""] * 8
    assert labeller.place == 12

    panel.estimate.click()
    dialog = window.findChild(EstimateDialog)
    wait_until(dialog.button.isEnabled)
    assert "Only 12 of the sample&#x27;s 20 pixels are labelled. They are the first" in page_of(dialog)
    dialog.close()
    (areas,) = QgsProject.instance().mapLayersByName("Areas [stripes.tif]")
    assert table(areas, "share").sum() == pytest.approx(1)
    panel.close()
    turn_event_loop()
    assert groups()[0].isVisible()
    QTest.keyClicks(canvas, "1")
    assert labeller.labels.texts[12] == ""
