"""Blind spectral unmixing: how many materials a scene holds, their spectra, and their share of each pixel.

The public API is `unmix`, `unmix_raster`, `sparse_low_rank_nmf` and `UnmixError`. The subpackages are
private. Everything loads on first use, so that QGIS and the command line start quickly.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any

__version__ = "0.1.0"
__all__ = ["UnmixError", "sparse_low_rank_nmf", "unmix", "unmix_raster"]

_HOMES = {
    "UnmixError": ".solver.errors",
    "sparse_low_rank_nmf": ".solver.api",
    "unmix": ".solver.api",
    "unmix_raster": ".solver.api",
}

# QGIS forgets only some of a plugin's modules when it unloads it. After an upgrade or a reload, the packages
# that are left would stand in for the new ones, and would change the order of the imports.
for _stale in [name for name in list(sys.modules) if name.startswith(f"{__name__}.")]:
    del sys.modules[_stale]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def classFactory(iface: Any) -> Any:  # QGIS imposes the name
    from .plugin.qgis_host.plugin import BlindUnmixingPlugin

    return BlindUnmixingPlugin(iface)
