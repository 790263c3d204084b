"""For the tests that run inside the QGIS desktop."""

import re
import time

import processing
import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop, Qt, QTimer
from qgis.PyQt.QtTest import QSignalSpy, QTest
from qgis.PyQt.QtWidgets import QTextEdit
from qgis.utils import iface


def turn_event_loop():
    loop = QEventLoop()
    QTimer.singleShot(20, loop.quit)
    loop.exec()
    for _ in range(3):  # on a busy machine one pass can take all that time, and deferred calls defer others
        QCoreApplication.processEvents()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_until(condition):
    deadline = time.monotonic() + 60
    turn_event_loop()
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        turn_event_loop()


def wait_for_tasks():
    wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())


def current_dock():
    return qgis.utils.plugins["blindunmix"].dock


def settle():
    """Waits until no job runs and none is about to start, and gives the current result."""
    from blindunmix.plugin.worker import Runner

    def is_idle():
        due = (
            timer.isActive() and not timer.interval() for timer in current_dock().host.findChildren(QTimer)
        )
        return not (any(due) or any(runner.busy for runner in current_dock().findChildren(Runner)))

    wait_until(is_idle)
    return current_dock().session.result


def add_raster(path):
    layer = iface.addRasterLayer(str(path), path.stem)
    turn_event_loop()
    return layer


def add_polygons(crs, *shapes):
    layer = QgsVectorLayer(f"MultiPolygon?crs={crs}", "areas", "memory")
    for shape in shapes:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry(shape))
        layer.dataProvider().addFeature(feature)
    return QgsProject.instance().addMapLayer(layer)


def add_classes(kind, *features):
    """A layer in degrees with a field "class", from pairs of a value and WKT in the stripes' CRS."""
    layer = QgsVectorLayer(f"{kind}?crs=EPSG:4326&field=id:integer&field=class:string", "training", "memory")
    to_degrees = QgsCoordinateTransform(
        QgsCoordinateReferenceSystem("EPSG:32633"), layer.crs(), QgsProject.instance()
    )
    for number, (value, wkt) in enumerate(features):
        feature, shape = QgsFeature(), QgsGeometry.fromWkt(wkt)
        shape.transform(to_degrees)
        feature.setGeometry(shape)
        feature.setAttributes([number, value])
        layer.dataProvider().addFeature(feature)
    return QgsProject.instance().addMapLayer(layer)


def command(menu, words):
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if words in action.text()).trigger()


def select(dock, *rows):
    """As with Ctrl held down."""
    table = dock.results.table
    table.clearSelection()
    for row in rows:
        place = table.visualItemRect(table.item(row, 3)).center()
        QTest.mouseClick(
            table.viewport(), Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier, place
        )
        turn_event_loop()


def click(point, button=Qt.MouseButton.LeftButton):
    canvas = iface.mapCanvas()
    QTest.mouseClick(
        canvas.viewport(), button, pos=canvas.getCoordinateTransform().transform(point).toQPointF().toPoint()
    )
    return settle()


def reopen(path):
    assert QgsProject.instance().write(str(path))
    iface.newProject()
    iface.addProject(str(path))
    return settle()


def unmix(path=None):
    if path:
        add_raster(path)
    current_dock().scene.button.click()
    return settle()


def groups():
    return QgsProject.instance().layerTreeRoot().findGroups()


def layer_names(group):
    """Without the scene's name that ends them."""
    return [title(node) for node in group.children()]


def title(node):
    return re.sub(r" \[[^]]*\]", "", node.name())


def layer_called(name, group=0):
    return next(node.layer() for node in groups()[group].findLayers() if title(node) == name)


def rename(dock, row, name):
    from blindunmix.plugin.widgets.results import table

    dock.results.table.item(row, table.NAME).setText(name)
    return settle()


def step_to(dock, count):
    dock.results.count.spin.setValue(count)
    return settle()


def choose_result(dock, title):
    combo = dock.result_list.combo
    combo.activated.emit(combo.findText(title))
    return settle()


def ticked(group):
    return [title(node) for node in group.children() if node.itemVisibilityChecked()]


def legend(node):
    rows = iface.layerTreeView().layerTreeModel().layerLegendNodes(node)
    return [row.data(0) for row in rows]


def messages():
    """The message bar, as the user reads it."""
    return " ".join(item.findChild(QTextEdit).toPlainText() for item in iface.messageBar().items())


def canvas_colour(point):
    canvas = iface.mapCanvas()
    drawn = QSignalSpy(canvas.mapCanvasRefreshed)
    canvas.refresh()  # which only starts a timer
    wait_until(lambda: len(drawn) and not canvas.isDrawing())
    place = canvas.getCoordinateTransform().transform(point)
    return canvas.viewport().grab().toImage().pixelColor(round(place.x()), round(place.y())).name()


def zonal_mean(layer, polygons):
    """Over the first polygon, by QGIS's own tool, on the band that its dialog offers."""
    values = {"INPUT": polygons, "INPUT_RASTER": layer, "RASTER_BAND": 1, "OUTPUT": "memory:"}
    return next(processing.run("native:zonalstatisticsfb", values)["OUTPUT"].getFeatures())["_mean"]
