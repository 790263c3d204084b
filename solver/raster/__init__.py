"""Scenes in, maps out."""

from .bands import Bands
from .block import Block
from .grid import ControlPoint, Grid, Window
from .memory import array_scene
from .missions.registry import SENSORS
from .opening.companions import scenes_among
from .opening.downloads import PRODUCT_PATTERNS
from .output.preview import natural_colour, natural_colour_bands, product_layer
from .output.writer import MapWriter, map_grid, read_map
from .scene import Scene, open_scene
from .source import SeveralVariables
from .validity.quality import unusable_bands

__all__ = [
    "PRODUCT_PATTERNS",
    "SENSORS",
    "Bands",
    "Block",
    "ControlPoint",
    "Grid",
    "MapWriter",
    "Scene",
    "SeveralVariables",
    "Window",
    "array_scene",
    "map_grid",
    "natural_colour",
    "natural_colour_bands",
    "open_scene",
    "product_layer",
    "read_map",
    "scenes_among",
    "unusable_bands",
]
