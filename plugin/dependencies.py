"""The packages that a QGIS may lack. The plugin never runs pip, which has broken QGIS installations."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ..solver.errors import UnmixError


def is_installed(package: str) -> bool:
    try:
        return find_spec(package) is not None
    except ImportError:
        return False


def how_to_add(package: str) -> str:
    if "qgis.core" not in sys.modules:
        way = f"run: python -m pip install {package}"
    elif sys.platform == "win32" and package == "scipy":
        way = "add python3-scipy in the OSGeo4W Setup, then restart QGIS."
    elif sys.platform == "win32":
        way = f"run 'python -m pip install --no-deps {package}' in the OSGeo4W Shell, then restart QGIS."
    elif sys.platform == "darwin":
        way = f"run 'pip install --no-deps {package}' with the Python inside QGIS.app, then restart QGIS."
    else:
        way = f"install your system's python3-{package} package, then restart QGIS."
    return f"The Python package {package} is missing; {way}"


def import_pyqtgraph() -> Any:
    """The installed pyqtgraph, else the zip's copy, under our own name so that no other plugin gets it."""
    import_module(".qt", __package__)  # pyqtgraph takes the binding that is already loaded
    for name in ("pyqtgraph", "..vendor.pyqtgraph"):
        try:
            return import_module(name, __package__)
        except ImportError:
            continue
    raise UnmixError(how_to_add("pyqtgraph"))
