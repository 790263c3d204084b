"""Where pixels lie: in the raster, and on the map."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


class Window(NamedTuple):
    row: int
    col: int
    height: int
    width: int

    @classmethod
    def around(cls, rows: np.ndarray, columns: np.ndarray) -> Window:
        top, left = int(rows.min()), int(columns.min())
        return cls(top, left, int(rows.max()) + 1 - top, int(columns.max()) + 1 - left)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.height), slice(self.col, self.col + self.width)


class ControlPoint(NamedTuple):
    col: float
    row: float
    x: float
    y: float
    z: float = 0.0


@dataclass(frozen=True)
class Grid:
    width: int
    height: int
    transform: tuple[float, ...] | None = None  # GDAL's order: x, x by col, x by row, y, y by col, y by row
    crs_wkt: str | None = None  # of the transform, or else of the control points
    gcps: tuple[ControlPoint, ...] = ()
    rpcs: dict[str, str] = field(default_factory=dict, hash=False)

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.height, self.width)

    @property
    def crs_name(self) -> str | None:
        name = re.search(r'"([^"]*)"', self.crs_wkt or "")
        if not name:
            return None
        code = re.search(r'(?:AUTHORITY|ID)\["(\w+)", ?"?(\w+)"?\]\s*\]\s*$', name.string)
        return f"{name[1]} ({code[1]}:{code[2]})" if code else name[1]

    def to_map(self, col: Any, row: Any) -> tuple[Any, Any]:
        """(0, 0) is the first pixel's outer corner. With no transform y is -row, as QGIS draws it."""
        x, a, b, y, d, e = self.transform or (0, 1, 0, 0, 0, -1)
        return x + a * col + b * row, y + d * col + e * row

    def to_pixel(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The fractional (column, row) of a map position."""
        x0, a, b, y0, d, e = self.transform or (0, 1, 0, 0, 0, -1)
        determinant = a * e - b * d
        return (e * (x - x0) - b * (y - y0)) / determinant, (a * (y - y0) - d * (x - x0)) / determinant

    def coincides_with(self, other: Grid) -> bool:
        """The same size, with corners within a hundredth of a pixel. The CRS is not compared."""
        if (self.width, self.height) != (other.width, other.height):
            return False
        if not (self.transform and other.transform):
            return self.transform == other.transform and self.gcps == other.gcps
        corners = np.array([[0, self.width, 0], [0, 0, self.height]])
        return bool(np.allclose(self.to_pixel(*other.to_map(*corners)), corners, rtol=0, atol=0.01))
