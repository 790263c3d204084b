"""The layer of a material that went, kept with its places in the project in case the material comes back."""

from __future__ import annotations

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsLayoutItemMap,
    QgsMapThemeCollection,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip

from ...maps import Map
from .rare import is_fold
from .restyling import layout_items, legend_nodes, own_class, set_class
from .styles import blank_source, point_at


class Shelved:
    def __init__(
        self, layer: QgsRasterLayer, shown: Map, maps: list[Map], overview: QgsRasterLayer | None
    ) -> None:
        """`shown` is the layer's map, one of the result's `maps`, and `overview` the layer of the first."""
        self.layer, self.shown, self.maps = layer, shown, maps
        self._class = own_class(overview, maps[0], shown.bands[0]) if overview and shown.is_fraction else {}

    def take_out(self, project: QgsProject) -> None:
        layer = self.layer
        nodes, themes = list(legend_nodes(project, layer)), project.mapThemeCollection()
        self._nodes = [(node.parent(), node.parent().children().index(node), node.clone()) for node in nodes]
        self._themes = {
            name: QgsMapThemeCollection.MapThemeLayerRecord(record)
            for name in themes.mapThemes()
            for record in themes.mapThemeState(name).layerRecords()
            if record.layer() is layer
        }
        self._layout_maps = [
            (item, item.layers().index(layer), item.layerStyleOverrides().get(layer.id()))
            for item in layout_items(project, QgsLayoutItemMap)
            if layer in item.layers()
        ]
        project.takeMapLayer(layer)
        for node in list(legend_nodes(project, layer)):  # a layout's own legend keeps its node
            node.parent().removeChildNode(node)
        point_at(layer, blank_source(layer.bandCount()))  # or Windows could not delete the old maps

    def stands_for(self, shown: Map) -> bool:
        return (self.shown.material or self.shown.key) == (shown.material or shown.key)

    def put_back(self, project: QgsProject, home: QgsLayerTreeGroup) -> QgsLayerTreeLayer:
        """Into those of its places that are still there. Gives its node in the Layers panel.

        That goes to `home` if its group is gone, as QGIS makes a new one of a group that is dragged.
        """
        project.addMapLayer(self.layer, False)
        in_panel = self._nodes[0][2]
        for group, index, node in self._nodes:
            parent = group if not sip.isdeleted(group) else home if node is in_panel else None
            if parent is not None:
                if parent.isMutuallyExclusive() or is_fold(parent):  # or it would hide the map that is shown
                    node.setItemVisibilityChecked(False)
                parent.insertChildNode(min(index, len(parent.children())), node)
        themes = project.mapThemeCollection()
        for name in filter(themes.hasMapTheme, self._themes):
            theme = themes.mapThemeState(name)
            theme.addLayerRecord(self._themes[name])
            themes.update(name, theme)
        for item, index, style in self._layout_maps:
            if not sip.isdeleted(item):
                item.setLayers([*item.layers()[:index], self.layer, *item.layers()[index:]])
                if style:
                    item.setLayerStyleOverrides({**item.layerStyleOverrides(), self.layer.id(): style})
        return in_panel

    def restore_class(self, overview: QgsRasterLayer | None, shown: Map) -> None:
        """What the user had changed in its class of the dominant-material map."""
        if overview:
            set_class(overview, shown.bands[0], self._class)
