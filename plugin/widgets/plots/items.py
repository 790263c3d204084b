"""pyqtgraph, and our variants of its items."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...dependencies import import_pyqtgraph
from ...qt import QtCore

pg: Any = import_pyqtgraph()


def _unwrapped(value: Any) -> Any:
    """As an item leaves its scene, QGIS turns the null pointer into a QVariant that PyQt may then refuse."""
    return None if isinstance(value, QtCore.QVariant) else value


class Line(pg.PlotCurveItem):
    def itemChange(self, change: Any, value: Any) -> Any:
        return super().itemChange(change, _unwrapped(value))


class Dots(pg.ScatterPlotItem):
    def itemChange(self, change: Any, value: Any) -> Any:
        return super().itemChange(change, _unwrapped(value))


class Mark(pg.InfiniteLine):
    def itemChange(self, change: Any, value: Any) -> Any:
        return super().itemChange(change, _unwrapped(value))

    def dataBounds(self, *_: Any, **__: Any) -> None:
        """It has no part in the plot's range."""


class Ruler(pg.AxisItem):
    wording = "{}"  # of the first tick

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        texts = super().tickStrings(values, scale, spacing)
        return [*map(self.wording.format, texts[:1]), *texts[1:]]

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        """One level of round steps, as close as their labels allow."""
        least = abs(high - low) * (50 if self.orientation == "bottom" else 26) / max(pixels, 1)
        if not 0 < least < np.inf:
            return []
        decade = 10 ** np.floor(np.log10(least))
        return [(float(next(n * decade for n in (1, 2, 5, 10) if n * decade >= least)), 0)]
