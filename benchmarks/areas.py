"""Areas with intervals: `python benchmarks/areas.py [coverage] [landsat]`.

coverage: in seeded draws from Berlin's references, how often the interval holds the truth, and its width
beside that of a simple random sample with no map. landsat: time and memory of a draw and an estimate.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import DATA, SCENES, blindunmix, measure, parse_with_parts, print_header, print_row, read, write

from blindunmix.solver.analysis.areas.design import Points, pixels_of
from blindunmix.solver.analysis.areas.estimate import estimate
from blindunmix.solver.analysis.areas.sample import draw
from blindunmix.solver.analysis.fractions import Fractions
from blindunmix.solver.analysis.references import at_pixels
from blindunmix.solver.pipeline.monitor import unwatched
from blindunmix.solver.raster import Grid
from blindunmix.solver.results import load_result
from blindunmix.solver.results.cover import without_shade

CLASSES = {"vegetation": [2, 3], "roof": [0], "pavement": [1], "soil": [4], "water": [5]}


def maps_of(folder):
    result = load_result(folder)
    return Fractions.of(result), [endmember.rare for endmember in without_shade(result).endmembers]


def estimated(maps, rare, size, seed, label, are_fractions):
    """`label` gives (classes, pixels) for rows and columns."""
    drawn = draw(maps, rare, size, seed)
    rows, columns = np.array([(pixel.row, pixel.col) for pixel in drawn]).T
    truth = label(rows, columns)
    names = tuple(map(str, range(len(truth))))
    points = Points(*maps.grid.to_map(columns + 0.5, rows + 0.5), names, truth, are_fractions, drawn)
    return estimate(maps, rare, points, at_pixels(maps, *pixels_of(points, maps), unwatched), []).areas


def coverage(name, find, scratch, size, draws):
    blindunmix(SCENES[name], scratch / name, "--find", find)
    (maps, rare), cover = maps_of(scratch / name), read(DATA / "truth" / f"{name}_cover.tif")
    known = np.isfinite(cover[0])
    ours = maps.read(maps.grid.whole)[:, None, known]  # the ground that has a reference, as one row
    maps = Fractions(maps.names, Grid(ours.shape[2], 1), lambda window: ours[(..., *window.slices)])
    parts = np.array([cover[bands].sum(axis=0)[known] for bands in CLASSES.values()])
    for kind, truth in (("fractions", parts), ("classes", np.eye(len(parts))[:, parts.argmax(axis=0)])):
        found = [
            estimated(maps, rare, size, seed, lambda _, at, truth=truth: truth[:, at], truth is parts)
            for seed in range(draws)
        ]
        means = truth.mean(axis=1)
        held = np.mean(
            [[a.low <= mean <= a.high for a, mean in zip(areas, means)] for areas in found], axis=0
        )
        margin = np.mean([areas[0].margin for areas in found])
        alone = 1.96 * truth[0].std() * np.sqrt(1 / size - 1 / known.sum())
        cells = (f"{100 * times:.1f} ({mean:.1%})" for times, mean in zip(held, means))
        print_row(name, find, kind, *cells, f"± {100 * margin:.1f}", f"{margin / alone:.2f}")


def landsat(scratch, side):
    bands = sorted((DATA / "cases" / "landsat8_no_mtl").glob("*_SR_B?.TIF"))
    cube = np.vstack([read(band) for band in bands]).astype("uint16")
    run, *_ = blindunmix(write(scratch / "landsat.tif", cube, side=side), scratch / "landsat")
    seconds, peak, _ = measure(sys.executable, __file__, "--only", scratch / "landsat")
    print_header("Scene", "Draw and estimate ÷ one run", "Peak MB")
    print_row(f"Landsat 8, tiled to {side} × {side}", f"{seconds / run:.2f}", f"{peak:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=100, help="pixels in a sample")
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--side", type=int, default=7800, help="of the Landsat scene")
    parser.add_argument("--find", default="materials")
    parser.add_argument("--only", help="draw and estimate on this result, and end")
    arguments = parse_with_parts(parser, ("coverage", "landsat"))
    if arguments.only:
        estimated(*maps_of(arguments.only), arguments.size, 0, lambda rows, _: np.eye(2)[:, rows % 2], False)
        sys.exit()
    with tempfile.TemporaryDirectory() as home:
        if "coverage" in arguments.parts:
            print("Times in 100 that the interval holds each class's true share, which is in brackets.")
            print_header("Scene", "Map", "Labels", *CLASSES, "Vegetation's margin", "÷ the sample's alone")
            for scene in ("berlin_enmap", "berlin_hymap"):
                coverage(scene, arguments.find, Path(home), arguments.size, arguments.draws)
        if "landsat" in arguments.parts:
            landsat(Path(home), arguments.side)
