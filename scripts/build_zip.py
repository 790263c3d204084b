"""Build the plugin's zips: `python scripts/build_zip.py [OUTDIR]`.

blindunmix-VERSION.zip carries pyqtgraph under vendor/, for a QGIS that lacks it. The official plugin
repository's scanner refuses pyqtgraph's code, so blindunmix-VERSION-official.zip goes without.
"""

from __future__ import annotations

import argparse
import configparser
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

ROOT = Path(__file__).resolve().parents[1]
PLUGIN = "blindunmix"
PYQTGRAPH = "pyqtgraph==0.13.7"  # the last that runs on Python 3.9 and numpy 1.24, as older QGIS has
OWN_FILES = (
    *("__init__.py", "metadata.txt", "LICENSE", "README.md"),
    *("plugin/**/*.py", "solver/**/*.py", "resources/*.py", "resources/*.svg", "resources/*.png"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the QGIS plugin's zips.")
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist", help="where they go")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    own = own_files()
    write_zip(folder / f"{PLUGIN}-{version()}-official.zip", own)
    write_zip(folder / f"{PLUGIN}-{version()}.zip", own | vendored_files())


def version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def own_files() -> dict[str, bytes]:
    paths = (path for pattern in OWN_FILES for path in ROOT.glob(pattern))
    return {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in paths}


def vendored_files() -> dict[str, bytes]:
    """pyqtgraph and its licence, less its examples."""
    with tempfile.TemporaryDirectory() as scratch:
        download = ["download", "--quiet", "--disable-pip-version-check", "--no-deps", "--only-binary=:all:"]
        if subprocess.call([sys.executable, "-m", "pip", *download, "--dest", scratch, PYQTGRAPH]):
            sys.exit(f"pip could not fetch {PYQTGRAPH}; check the network and try again.")
        with zipfile.ZipFile(next(Path(scratch).glob("*.whl"))) as wheel:
            files = {PurePosixPath(e.filename): wheel.read(e) for e in wheel.infolist() if not e.is_dir()}
    licence = next(content for path, content in files.items() if path.match("*.dist-info/LICENSE*"))
    return {"vendor/pyqtgraph/LICENSE.txt": licence} | {
        f"vendor/{path}": content
        for path, content in files.items()
        if path.parts[0] == "pyqtgraph" and "examples" not in path.parts
    }


def write_zip(path: Path, files: dict[str, bytes]) -> None:
    """The same files always give the same bytes."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(f"{PLUGIN}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    print(path)


if __name__ == "__main__":
    main()
