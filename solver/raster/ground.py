"""The area that each pixel covers on the ground, in any projection and on any planet."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from .backends import choose_backend
from .grid import Grid, Window

_ELLIPSOID = re.compile(r'(?:SPHEROID|ELLIPSOID)\["[^"]*", ?([-+\d.eE]+), ?([-+\d.eE]+)')
_UNIT = re.compile(r'UNIT\["[^"]*", ?([-+\d.eE]+)')
_DEGREES = 'GEOGCS["",DATUM["unknown",SPHEROID["",{},{}]],PRIMEM["",0],UNIT["degree",0.0174532925199433]]'
_NODES = 65  # a side: areas are measured on this lattice, and interpolated between its nodes
_STEP = 0.05  # of a pixel: short enough to be straight even in a global grid
# UTM is this true to 500 km from its meridian. There a 30 m pixel keeps the 900 m² that other tools give.
_TOLERANCE = 0.006


def pixel_areas_m2(grid: Grid, window: Window) -> np.ndarray | None:
    """It broadcasts to (rows, columns), and has one value if all pixels are alike. None if unknown."""
    lattice = _lattice(grid)
    if lattice is None or lattice.size == 1:
        return lattice
    rows, columns = window.slices
    return _between(_between(lattice, rows, grid.height).T, columns, grid.width).T


def _between(nodes: np.ndarray, pixels: slice, size: int) -> np.ndarray:
    """Linear interpolation along the first axis, whose nodes are spread evenly over `size` pixels."""
    last = len(nodes) - 1
    place = np.clip(np.arange(pixels.start, pixels.stop) * last / max(size - 1, 1), 0, last)
    before = place.astype(int)
    weight = (place - before)[:, None]
    return nodes[before] * (1 - weight) + nodes[np.minimum(before + 1, last)] * weight


@lru_cache(maxsize=16)
def _lattice(grid: Grid) -> np.ndarray | None:
    """(rows, columns) of the areas of evenly spread pixels, from the first to the last."""
    areas = _measured(grid)
    if areas is None or not (known := areas[np.isfinite(areas) & (areas > 0)]).size:
        return None
    for common in (_map_area(grid), known.mean()):
        if np.allclose(known, common, rtol=_TOLERANCE, atol=0):
            return np.full((1, 1), common)
    return np.where(np.isfinite(areas), areas, np.median(known))  # the corners of a world map are off it


def _measured(grid: Grid) -> np.ndarray | None:
    """At each node, the parallelogram in space between a step along the row and one along the column."""
    ellipsoid = _ELLIPSOID.search(grid.crs_wkt or "")
    if not (grid.transform and grid.crs_wkt and ellipsoid):
        return None
    major, inverse_flattening = map(float, ellipsoid.groups())
    minor = major * (1 - 1 / inverse_flattening) if inverse_flattening else major
    centres = (np.linspace(0.5, size - 0.5, min(size, _NODES)) for size in (grid.width, grid.height))
    columns, rows = np.meshgrid(*centres)
    steps = _STEP / 2 * np.array([[1, -1, 0, 0], [0, 0, 1, -1]])[..., None, None]
    x, y = grid.to_map(columns + steps[0], rows + steps[1])
    degrees = _DEGREES.format(major, inverse_flattening)
    longitude, latitude = np.radians(choose_backend().reproject(x, y, grid.crs_wkt, degrees))
    latitude[np.abs(latitude) > np.pi / 2] = np.nan
    across, up = major * np.cos(latitude), minor * np.sin(latitude)
    around, height = major * across / np.hypot(across, up), minor * up / np.hypot(across, up)
    points = np.stack([around * np.cos(longitude), around * np.sin(longitude), height], axis=-1)
    return np.linalg.norm(np.cross(points[0] - points[1], points[2] - points[3]), axis=-1) / _STEP**2


def _map_area(grid: Grid) -> float:
    """A pixel's size in the CRS's units, taken as a length. In degrees it is nowhere near the ground's."""
    _, a, b, _, d, e = grid.transform or (0,) * 6
    units = _UNIT.findall(re.split(r"VERT_?CR?S", grid.crs_wkt or "")[0])
    return abs(a * e - b * d) * (float(units[-1]) if units else 1) ** 2
