"""Speed and memory, as ratios of whole processes measured in one run: `python benchmarks/speed.py`.

Needs Orfeo ToolBox, GNU time, QGIS with xvfb-run, the test data, 6 GB of scratch space and an idle machine.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from common import (
    DATA,
    blindunmix,
    create,
    measure,
    otb_count,
    otb_endmembers,
    print_header,
    print_row,
    usgs_spectra,
)

SIDE, BANDS, REPEATS = 1000, 224, 5
LAYOUTS = {
    "GeoTIFF, band-interleaved": {"driver": "GTiff", "interleave": "band"},
    "GeoTIFF, tiled": {"driver": "GTiff", "tiled": True},
    "GeoTIFF, deflate": {"driver": "GTiff", "compress": "deflate"},
    "ENVI BSQ": {"driver": "ENVI", "interleave": "bsq"},
    "ENVI BIL": {"driver": "ENVI", "interleave": "bil"},
    "ENVI BIP": {"driver": "ENVI", "interleave": "bip"},
}


def write_mixtures(path, materials, rows=SIDE):
    """Reflectance times 10,000 with noise of 50, and most pixels near an edge of the simplex."""
    rng = np.random.default_rng(0)
    spectra = (10_000 * usgs_spectra(rng, materials, apart_deg=8)).astype("float32")
    with create(path, BANDS, (rows, SIDE), "int16", bigtiff="if_safer") as target:
        for top in range(0, rows, 50):
            pixels = rng.dirichlet([0.3] * materials, 50 * SIDE).astype("float32") @ spectra
            pixels += 50 * rng.standard_normal(pixels.shape, dtype="float32")
            target.write(
                pixels.astype("int16").T.reshape(BANDS, 50, SIDE), window=((top, top + 50), (0, SIDE))
            )
    return path


def write_potsdam(path):
    with rasterio.open(DATA / "scenes" / "enmap_potsdam.tif") as source:
        cube, nodata = source.read(), source.nodata
    with create(path, len(cube), SIDE, cube.dtype, nodata=nodata) as target:
        target.write(np.tile(cube, (1, 7, 7))[:, :SIDE, :SIDE])
    return path


def median_of(run, repeats=REPEATS):
    """Seconds and peak megabytes."""
    return np.median([run()[:2] for _ in range(repeats)], axis=0)


def reading(scene):
    return median_of(
        lambda: measure(sys.executable, "-c", f"import rasterio; rasterio.open({str(scene)!r}).read()")
    )[0]


def main(parts, scratch):
    def unmixing(scene, *flags, repeats=REPEATS):
        return median_of(lambda: blindunmix(scene, scratch / "result", *flags), repeats)

    def report(case, measured, against, seconds):
        print_row(
            case,
            f"{measured[0]:.2f}",
            f"{measured[1]:.0f}",
            against,
            f"{seconds:.2f}",
            f"{measured[0] / seconds:.2f}",
        )

    scene, other = write_mixtures(scratch / "six.tif", 6), scratch / "other"
    print_header("Case", "Seconds", "Peak MB", "Against", "Its seconds", "Ratio")
    plain = unmixing(scene)
    report("1000 × 1000 × 224, 6 materials", plain, "reading it", reading(scene))
    if "otb" in parts:
        spectra, maps = scratch / "otb-spectra.tif", scratch / "otb-maps.tif"
        seconds = otb_count(scene)[0] + otb_endmembers(scene, 6, spectra)
        seconds += measure(
            "otbcli_HyperspectralUnmixing", "-in", scene, "-ie", spectra, "-out", maps, "-ua", "ucls"
        )[0]
        report("The same", plain, "Orfeo ToolBox", seconds)
    if "qgis" in parts:
        script = Path(__file__).with_name("in_qgis.py")
        runs = [
            json.loads(measure(sys.executable, script, scene)[2].splitlines()[-1]) for _ in range(REPEATS)
        ]
        seconds, stall = (
            np.median([run["seconds"] for run in runs]),
            max(run["longest_stall_seconds"] for run in runs),
        )
        case = f"The same in QGIS, to the canvas (longest stall {stall:.2f} s)"
        print_row(
            case, f"{seconds:.2f}", "", "the command line", f"{plain[0]:.2f}", f"{seconds / plain[0]:.2f}"
        )
    if "count" in parts:
        report("20 materials", unmixing(write_mixtures(other, 20)), "6 materials", plain[0])
        report("6 materials, `--endmembers 20`", unmixing(scene, "--endmembers", 20), "6 materials", plain[0])
    if "real" in parts:
        report(
            "EnMAP Potsdam, tiled to that size", unmixing(write_potsdam(other)), "reading it", reading(other)
        )
        for name in ("samson", "jasper"):
            small = DATA / "scenes" / f"{name}.tif"
            report(name.capitalize(), unmixing(small), "reading it", reading(small))
    if "layouts" in parts:
        for name, options in LAYOUTS.items():
            copy = scratch / "layout" / "copy"
            copy.parent.mkdir()
            rasterio.shutil.copy(scene, copy, **options)
            report(name, unmixing(copy), "reading it", reading(copy))
            shutil.rmtree(copy.parent)
    if "size" in parts:
        report(
            "Ten times the pixels",
            unmixing(write_mixtures(other, 6, 10 * SIDE), repeats=1),
            "the first",
            plain[0],
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["otb", "qgis", "count", "real", "layouts", "size"])
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args().parts, Path(folder))
