"""Arrows point one way: plugin → pipeline → raster, spectra → core."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
QT = ("PyQt5", "PyQt6", "PySide2", "PySide6", "pyqtgraph", "qgis")
# A part of solver/ may import only from the layers before its own.
LAYERS = (
    {"addresses"},
    {"errors", "limits", "scratch"},
    {"options"},
    {"core", "metadata"},
    {"raster", "spectra"},
    {"results", "demo"},
    {"naming"},
    {"pipeline"},
    {"analysis", "api"},
    {"cli"},
)


def imports(path):
    """The full names of what a file imports, inside functions too."""
    package = ".".join(["blindunmix", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imported_by(part):
    """Pairs of a file and a name that it imports, for a folder or a module."""
    paths = [*(ROOT / part).rglob("*.py"), *ROOT.glob(f"{part}.py")]
    assert paths
    return [(path.relative_to(ROOT).as_posix(), name) for path in paths for name in imports(path)]


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def test_every_part_of_the_solver_has_its_layer():
    parts = {
        path.relative_to(ROOT / "solver").with_suffix("").parts[0] for path in ROOT.glob("solver/**/*.py")
    }
    assert parts - {"__init__"} == set().union(*LAYERS)


@pytest.mark.parametrize(
    ("depth", "part"), [(i, part) for i, layer in enumerate(LAYERS) for part in sorted(layer)]
)
def test_a_part_imports_only_from_the_layers_below(depth, part):
    allowed = ["blindunmix.__version__", *(f"blindunmix.solver.{p}" for p in {part}.union(*LAYERS[:depth]))]
    ours = [(file, name) for file, name in imported_by(f"solver/{part}") if within(name, ["blindunmix"])]
    assert [(file, name) for file, name in ours if not within(name, allowed)] == []


@pytest.mark.skipif(sys.version_info < (3, 10), reason="Python 3.9 does not list its standard library")
def test_the_mathematics_needs_only_numpy_and_scipy():
    ours = [f"blindunmix.solver.{part}" for part in ("core", "errors", "limits", "options")]
    allowed = ["numpy", "scipy", *ours, *sys.stdlib_module_names]
    assert [(file, name) for file, name in imported_by("solver/core") if not within(name, allowed)] == []


@pytest.mark.parametrize(
    ("packages", "parts", "home"),
    [
        (QT, ["solver"], ()),
        (["rasterio", "osgeo"], ["solver", "plugin"], "solver/raster/backends/"),
        (["qgis", "blindunmix.plugin.qgis_host"], ["plugin"], ("plugin/qgis_host/", "plugin/qt.py")),
        (["blindunmix.plugin.viewer"], ["plugin"], "plugin/viewer/"),
    ],
)
def test_a_host_or_a_library_is_known_only_in_its_own_folder(packages, parts, home):
    users = {file for part in parts for file, name in imported_by(part) if within(name, packages)}
    assert [file for file in users if not file.startswith(home)] == []


@pytest.mark.once
def test_the_command_line_and_the_api_load_no_qt_and_no_scipy(tmp_path):
    script = """
import sys
import blindunmix
from blindunmix.__main__ import main
from blindunmix.solver.demo import write_demo_scene

write_demo_scene("scene.tif")
blindunmix.unmix_raster("scene.tif", "first")
sys.argv[1:] = ["run", "scene.tif", "-o", "second", "--library", "first/endmembers.sli"]
assert main() == 0
print(*{name.partition(".")[0] for name in sys.modules})
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    loaded = set(run.stdout.splitlines()[-1].split())
    assert "numpy" in loaded
    assert loaded.isdisjoint([*QT, "scipy", "dask", "distributed"])
