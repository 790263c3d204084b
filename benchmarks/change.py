"""Time `blindunmix change` beside one run, on two Landsat-sized dates: `python benchmarks/change.py [SIDE]`.

The dates are the Taizhou pair, repeated. It exits with 1 if change takes over three times one run, or 400 MB.
It needs about 10 GB in the temporary folder.
"""

import resource
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import DATA, measure, print_header, print_row, read, write

MOST_RATIO, MOST_MB = 3, 400
WAVELENGTH_NM = (482.5, 565, 660, 825, 1650, 2220)
LAYOUTS = {"Strips, uncompressed": {}, "Tiles, deflated": {"tiled": True, "compress": "deflate"}}


def measured(folder, *words):
    """Seconds on the clock and of the processor, and the peak in MB."""
    began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    seconds, peak, _ = measure(sys.executable, "-m", "blindunmix", *words, "-o", folder / "out")
    shutil.rmtree(folder / "out")
    return np.array([seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - began]), peak


def main(side=7_600):
    print(f"Two dates of {side:,} × {side:,} pixels and 6 bands. Seconds: clock (CPU).")
    print_header("Files", "Find", "One run", "Change", "Change ÷ run", "Change's peak, MB")
    holds = True
    for layout, options in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            cubes = {
                year: read(DATA / f"change/taizhou_{year}.tif").astype("uint16") for year in (2000, 2003)
            }
            dates = [write(folder / f"{y}.tif", c, WAVELENGTH_NM, side, **options) for y, c in cubes.items()]
            for find in ("materials", "cover"):
                # The dates may hold different numbers of materials, so a run's time is the mean of theirs.
                one = np.mean([measured(folder, "run", date, "--find", find)[0] for date in dates], axis=0)
                both, peak = measured(folder, "change", *dates, "--find", find)
                print_row(
                    layout,
                    find,
                    *("{:.1f} ({:.1f})".format(*x) for x in (one, both, both / one)),
                    round(peak),
                )
                holds &= both[0] <= MOST_RATIO * one[0] and peak <= MOST_MB
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
