"""The layers of rare finds, folded into a group of their own inside the result's."""

from __future__ import annotations

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsLayerTreeNode

from ...qt import tr

_FOLD = "blindunmix/rare-v3"  # the group's property


def is_fold(node: QgsLayerTreeNode | None) -> bool:
    return node is not None and bool(node.customProperty(_FOLD))


def home_of(node: QgsLayerTreeLayer) -> QgsLayerTreeGroup:
    """The group that the node is in, or that its fold is in."""
    return node.parent().parent() if is_fold(node.parent()) else node.parent()


def fold(home: QgsLayerTreeGroup, materials: list[tuple[QgsLayerTreeLayer, bool]]) -> None:
    """Put each material's node inside the fold or before it, by whether it is rare.

    The fold is made after the last of them, and removed when it is empty. Nodes that the user took
    out of `home` stay where they are.
    """
    materials = [(node, rare) for node, rare in materials if home_of(node) is home]
    group = next(filter(is_fold, home.children()), None)
    if group is None and any(rare for _, rare in materials):
        group = QgsLayerTreeGroup(tr("Rare finds"), False)
        group.setCustomProperty(_FOLD, True)
        group.setExpanded(False)
        home.insertChildNode(max(home.children().index(node) for node, _ in materials) + 1, group)
    if group is None:
        return
    for node, rare in materials:
        if rare != is_fold(node.parent()):
            moved, shown = node.clone(), node.itemVisibilityChecked()
            moved.setItemVisibilityChecked(False)
            if rare:
                group.addChildNode(moved)
            else:
                home.insertChildNode(home.children().index(group), moved)
            node.parent().removeChildNode(node)
            moved.setItemVisibilityChecked(shown)
    if not group.children():
        home.removeChildNode(group)


def follow_tick(node: QgsLayerTreeNode) -> None:
    """A fold is ticked just while one of its layers is, so the result still shows one map at a time."""
    ticked = node.itemVisibilityChecked()
    if is_fold(node):
        if not ticked or not any(child.itemVisibilityChecked() for child in node.children()):
            for index, child in enumerate(node.children()):
                child.setItemVisibilityChecked(ticked and index == 0)
    elif ticked and is_fold(node.parent()):
        node.parent().setItemVisibilityChecked(True)
        for other in node.parent().children():
            other.setItemVisibilityChecked(other is node)
