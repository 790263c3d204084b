"""What is done to an output once Processing has added it to the project."""

from __future__ import annotations

from typing import Any, Callable, ClassVar

from qgis import utils
from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingLayerPostProcessorInterface, QgsProject

from ...qt import QtCore
from .job import Call

Finish = Callable[[QgsMapLayer], None]


class OnLoad(QgsProcessingLayerPostProcessorInterface):
    """`finish` may move or remove the layer, since it is called once Processing has done with it."""

    waiting: ClassVar[list[OnLoad]] = []  # else Python forgets its half of the object

    def __init__(self, finish: Finish) -> None:
        super().__init__()
        self._finish = finish
        self.waiting.append(self)

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        layer_id, finish = layer.id(), self._finish

        def if_still_there() -> None:
            if (node := QgsProject.instance().layerTreeRoot().findLayer(layer_id)) is not None:
                finish(node.layer())

        QtCore.QTimer.singleShot(0, if_still_there)


def move_to_the_top(layer: QgsMapLayer) -> None:
    """Over the maps, unless the user has a group for outputs."""
    root = QgsProject.instance().layerTreeRoot()
    if (node := root.findLayer(layer)).parent() is root:
        root.insertChildNode(0, node.clone())
        root.removeChildNode(node)
        if utils.iface is not None:
            utils.iface.setActiveLayer(layer)


def load_on_completion(call: Call, output: str, path: str, name: str, finish: Finish) -> None:
    if call.context.project():
        details = QgsProcessingContext.LayerDetails(name, call.context.project(), output)
        details.setPostProcessor(OnLoad(finish))
        call.context.addLayerToLoadOnCompletion(path, details)
