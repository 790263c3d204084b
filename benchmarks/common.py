"""What the benchmarks share: scenes with a known answer, and whole processes to measure."""

import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import rasterio

DATA = Path(os.environ.get("BLINDUNMIX_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
GRID = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 400_000, 0, -30, 5_800_000)}

warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)


def degrees_between(a, b):
    """Of every row of `a` and every row of `b`."""
    a, b = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (a, b))
    return np.degrees(np.arccos(np.clip(a @ b.T, -1, 1)))


def usgs_spectra(rng, count, apart_deg):
    """Random library spectra as rows, each at least `apart_deg` from the others."""
    library = np.load(DATA / "libraries" / "usgs_1995_aviris.npz")["spectra"].T.astype(float)
    chosen = library[:0]
    for spectrum in rng.permutation(library):
        if len(chosen) < count and (degrees_between(spectrum[None], chosen) >= apart_deg).all():
            chosen = np.vstack([chosen, spectrum])
    return chosen


def create(path, bands, side, dtype, driver="GTiff", **options):
    rows, columns = side if isinstance(side, tuple) else (side, side)
    return rasterio.open(path, "w", driver, columns, rows, bands, dtype=dtype, **GRID, **options)


def measure(*command):
    """Runs a whole process. Gives its seconds, its peak memory in MB and its output."""
    # An installed package has its bytecode compiled.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryFile("w+") as output, tempfile.NamedTemporaryFile("r") as peak:
        began = time.perf_counter()
        timed = ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)]
        status = subprocess.run(timed, stdout=output, stderr=output, env=environment).returncode
        seconds = time.perf_counter() - began
        output.seek(0)
        if status:
            sys.exit(f"{command[0]} failed: {output.read()[-500:]}")
        return seconds, int(peak.read()) / 1024, output.read()


def blindunmix(scene, folder, *flags):
    return measure(sys.executable, "-m", "blindunmix", "run", scene, "-o", folder, "--overwrite", *flags)


def otb_count(scene):
    """Orfeo ToolBox's eigenvalue likelihood maximisation. Gives the seconds and the count."""
    seconds, _, output = measure("otbcli_EndmemberNumberEstimation", "-in", scene, "-algo", "elm")
    return seconds, int(re.findall(r"number: (\d+)", output)[-1])


def otb_endmembers(scene, count, target, seed=0):
    command = ["otbcli_VertexComponentAnalysis", "-in", scene, "-ne", count, "-rand", seed]
    return measure(*command, "-outendm", target, "float")[0]


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")
