"""Speed and memory of whole processes: `python benchmarks/speed.py [PART ...]`.

Needs Orfeo ToolBox, GNU time, QGIS with xvfb-run, the test data, 10 GB of scratch space and an idle machine.
`--quick` takes about five minutes: it has fewer repeats, and leaves out Orfeo ToolBox, `layouts` and `size`.
"""

import argparse
import json
import shutil
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from common import (
    DATA,
    SCENES,
    blindunmix,
    create,
    measure,
    otb_count,
    otb_endmembers,
    parse_with_parts,
    print_header,
    print_row,
    usgs_spectra,
    write,
)

PARTS = (
    *("potsdam", "simulated", "landsat", "cover", "waiting", "otb", "qgis"),
    *("count", "small", "layouts", "size", "cancel"),
)
SLOW_PARTS = ("otb", "layouts", "size")
SIDE, BANDS, LANDSAT_SIDE = 1000, 224, 7800
STREAM = """
import sys, rasterio
with rasterio.Env(GDAL_CACHEMAX=int(sys.argv[2]) << 20), rasterio.open(sys.argv[1]) as scene:
    for top in range(0, scene.height, 25):
        scene.read(window=((top, min(top + 25, scene.height)), (0, scene.width)))
"""
WAITS = """
import sys, time, numpy, blindunmix
checks = []
def progress(stage, done):  # each report is also a check for Cancel
    checks.append(time.perf_counter())
blindunmix.unmix_raster(sys.argv[1], sys.argv[2], overwrite=True, progress=progress)
print(numpy.diff(checks).max())
"""
QGIS_WAITS = {
    "coarse_seconds": "to the first coarse map",
    "rename_seconds": "a new name",
    "step_seconds": "a step of the count, to its coarse map",
    "cover_seconds": "a switch to cover, to its coarse map",
}
CACHES_MB = (16, 256)  # a small cache is quicker, unless it cannot hold a row of tiles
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


def write_many_bands(path, bands):
    """120 x 120 mixtures of six materials, interpolated to so many bands."""
    rng, places = np.random.default_rng(0), np.linspace(0, BANDS - 1, bands)
    spectra = [np.interp(places, range(BANDS), each) for each in usgs_spectra(rng, 6, apart_deg=8)]
    pixels = rng.normal(10_000 * rng.dirichlet([0.3] * 6, 120 * 120) @ spectra, 50)
    write(path, pixels.astype("int16").T.reshape(bands, 120, 120))


def write_tiled(path, sources, side):
    """A real scene, from one file or from a file a band, repeated to fill the square."""
    bands = []
    for source in sources:
        with rasterio.open(source) as file:
            bands.append(file.read())
            nodata = file.nodata
    write(path, np.concatenate(bands), side=side, nodata=nodata)


def main(parts, repeats, large_repeats, folder, scratch):
    def generated(name, make):
        """Each scene has a folder, which gets its name only once the scene is whole."""
        if not (folder / name).exists():
            unfinished = Path(tempfile.mkdtemp(dir=folder))
            make(unfinished / "scene")
            unfinished.rename(folder / name)
        return folder / name / "scene"

    def mixtures(materials=6, rows=SIDE):
        return generated(
            f"{materials}-materials-{rows}", partial(write_mixtures, materials=materials, rows=rows)
        )

    def tiled(name, sources, side):
        return generated(name, partial(write_tiled, sources=sources, side=side))

    def potsdam():
        return tiled("potsdam", [SCENES["potsdam"]], SIDE)

    def landsat():
        bands = sorted((DATA / "cases" / "landsat8_no_mtl").glob("*_SR_B?.TIF"))
        return tiled("landsat", bands, LANDSAT_SIDE)

    def figures_of(script, scene, repeats):
        """The medians of what a script beside this one prints as JSON, and its peak megabytes."""
        runs = [measure(sys.executable, Path(__file__).with_name(script), scene) for _ in range(repeats)]
        figures = [{"peak": peak, **json.loads(output.splitlines()[-1])} for _, peak, output in runs]
        return {name: np.median([each[name] for each in figures if name in each]) for name in figures[0]}

    def median_of(run, repeats=repeats):
        """Seconds and peak megabytes."""
        return np.median([run()[:2] for _ in range(repeats)], axis=0)

    def unmixing(scene, *flags, repeats=repeats):
        return measured_once(scene, flags, repeats)

    @cache
    def measured_once(scene, flags, repeats):
        def once():
            shutil.rmtree(scratch / "result", ignore_errors=True)  # deleting gigabytes is no part of a run
            return blindunmix(scene, scratch / "result", *flags)

        return median_of(once, repeats)

    def report(case, measured, against, seconds):
        figures = f"{measured[0]:.2f}", f"{measured[1]:.0f}" if len(measured) > 1 else ""
        print_row(case, *figures, against, f"{seconds:.2f}", f"{measured[0] / seconds:.2f}")

    def beside_streaming(case, scene, runs=repeats):
        streams = (partial(measure, sys.executable, "-c", STREAM, scene, size) for size in CACHES_MB)
        seconds = min(median_of(stream)[0] for stream in streams)
        report(case, unmixing(scene, repeats=runs), "streaming it", seconds)

    print_header("Case", "Seconds", "Peak MB", "Against", "Its seconds", "Ratio")
    if "potsdam" in parts:
        beside_streaming("EnMAP Potsdam, tiled to 1000 × 1000 × 224", potsdam())
    if "simulated" in parts:
        beside_streaming("Simulated at that size, 6 materials", mixtures())
    if "landsat" in parts:
        beside_streaming("Landsat 8, tiled to 7800 × 7800 × 7", landsat(), large_repeats)
    if "cover" in parts:
        for name, scene, runs in (("Potsdam", potsdam(), repeats), ("Landsat", landsat(), large_repeats)):
            materials = unmixing(scene, repeats=runs)[0]
            report(f"{name}, cover", unmixing(scene, "--find", "cover", repeats=runs), "materials", materials)
    if "waiting" in parts:
        figures = figures_of("waiting.py", landsat(), large_repeats)
        peak, whole = figures.pop("peak"), figures.pop("run")
        for case, seconds in figures.items():
            report(f"Landsat, {case}", (seconds, peak), "the whole run", whole)
    if "otb" in parts:
        scene, spectra, maps = mixtures(), scratch / "otb-spectra.tif", scratch / "otb-maps.tif"
        seconds = otb_count(scene)[0] + otb_endmembers(scene, 6, spectra)
        seconds += measure(
            "otbcli_HyperspectralUnmixing", "-in", scene, "-ie", spectra, "-out", maps, "-ua", "ucls"
        )[0]
        report("Simulated", unmixing(scene), "Orfeo ToolBox", seconds)
    if "qgis" in parts:
        for name, scene, runs in (("Potsdam", potsdam(), repeats), ("Landsat", landsat(), large_repeats)):
            figures = figures_of("in_qgis.py", scene, runs)
            whole, stall = figures["seconds"], figures["longest_stall_seconds"]
            case = f"{name} in QGIS, to the canvas (longest stall {stall:.2f} s)"
            report(case, [whole], "the command line", unmixing(scene, repeats=runs)[0])
            for key, wait in QGIS_WAITS.items():
                if key in figures:
                    report(f"{name} in QGIS, {wait}", [figures[key]], "the whole run", whole)
    if "count" in parts:
        plain = unmixing(mixtures())[0]
        report("20 materials", unmixing(mixtures(20)), "6 materials", plain)
        report(
            "6 materials, `--endmembers 20`", unmixing(mixtures(), "--endmembers", 20), "6 materials", plain
        )
    if "small" in parts:
        for name in ("samson", "jasper"):
            beside_streaming(name.capitalize(), DATA / "scenes" / f"{name}.tif")
    if "layouts" in parts:
        for name, options in LAYOUTS.items():
            copy = partial(rasterio.shutil.copy, mixtures(), **options)
            beside_streaming(name, generated("-".join(map(str, options.values())), copy))
    if "size" in parts:
        large = unmixing(mixtures(rows=10 * SIDE), repeats=1)
        report("Simulated, ten times the pixels", large, "a tenth of them", unmixing(mixtures())[0])
    if "cancel" in parts:
        print_header("Bands", "Seconds", "Peak MB", "Longest wait for Cancel, in seconds")
        for bands in (426, 1500, 4096):
            scene = generated(f"{bands}-bands", partial(write_many_bands, bands=bands))
            seconds, peak, output = measure(sys.executable, "-c", WAITS, scene, scratch / "result")
            print_row(bands, f"{seconds:.1f}", f"{peak:.0f}", f"{float(output.split()[-1]):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="runs for each median (default: 5)")
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="keep the generated scenes here, and reuse them"
    )
    parser.add_argument("--quick", action="store_true", help="three runs, or one of a large scene")
    arguments = parse_with_parts(parser, PARTS)
    parts = [part for part in arguments.parts if not (arguments.quick and part in SLOW_PARTS)]
    repeats = (3, 1) if arguments.quick else (arguments.repeats,) * 2
    with tempfile.TemporaryDirectory() as temporary:
        kept = arguments.keep or Path(temporary)
        kept.mkdir(parents=True, exist_ok=True)
        main(parts, *repeats, kept, Path(temporary))
