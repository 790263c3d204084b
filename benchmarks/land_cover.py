"""Both answers against land cover, on many real scenes: `python benchmarks/land_cover.py [PART ...]`.

We run with no flags but the seed. k-means and a Gaussian mixture get our count of cover types, and ten
principal axes. Needs scikit-learn and the test data.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from common import (
    DATA,
    SCENES,
    in_broad_classes,
    misplaced,
    named_maps,
    parse_with_parts,
    print_header,
    print_row,
    read,
)
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture

from blindunmix import unmix_raster

TOOLS = ("Cover", "Materials", "k-means", "Gaussian mixture")
LABELLED = (
    *(
        "potsdam",
        "houston",
        "salinas_a",
        "amazon_s2",
        "amazon_tm",
        "buffalo_s2",
        "costarica_tm",
        "raleigh_etm",
    ),
    *("drawn_coast", "drawn_gainesville"),
)
MIXED = ("berlin_hymap", "berlin_enmap", *sorted(path.stem for path in DATA.glob("cover/*_coarse.tif")))
FITTED_PIXELS = 10_000


def land_cover(name):
    """(classes, rows, columns), NaN where it is unknown."""
    maps = named_maps(DATA / ("truth" if name in SCENES else "cover") / f"{name}_cover.tif")
    return in_broad_classes(maps) if "low vegetation" in maps else np.array(list(maps.values()))


def least_misplaced(fractions, truth):
    """Each material goes to one class. They start in the likest, and move while any one move helps."""
    known = np.isfinite(truth).all(axis=0)
    fractions, truth = fractions[:, known], truth[:, known]

    def error(classes):
        return misplaced(np.equal.outer(range(len(truth)), classes) @ fractions, truth)

    classes = tuple(np.minimum(fractions[:, None], truth).sum(axis=2).argmax(axis=1))
    while True:
        moves = [
            (*classes[:i], to, *classes[i + 1 :]) for i in range(len(classes)) for to in range(len(truth))
        ]
        if error(best := min(moves, key=error)) >= error(classes):
            return error(classes)
        classes = best


def by_each_tool(scene, seed, scratch):
    """For each of TOOLS, its fractions: (count, rows, columns)."""
    results = (
        unmix_raster(scene, scratch / find, overwrite=True, seed=seed, find=find)
        for find in ("cover", "materials")
    )
    maps, cube = [np.nan_to_num(read(result.folder / "abundances.tif")) for result in results], read(scene)
    valid, count = np.isfinite(cube).all(axis=0) & cube.any(axis=0), len(maps[0])
    pixels = PCA(min(10, len(cube)), random_state=seed).fit_transform(cube[:, valid].T.astype(float))
    pixels /= pixels[:, 0].std()
    some = np.random.default_rng(seed).permutation(pixels)[:FITTED_PIXELS]
    for fractions in (
        np.eye(count)[KMeans(count, n_init=3, random_state=seed).fit(some).predict(pixels)],
        GaussianMixture(count, random_state=seed).fit(some).predict_proba(pixels),
    ):
        maps.append(np.zeros((count, *valid.shape)))
        maps[-1][:, valid] = fractions.T
    return maps


def table(title, names, seeds, scratch):
    print_header(f"Misplaced ground: {title}", "Cover types", *TOOLS)
    errors = []
    for name in names:
        scene, truth = SCENES.get(name, DATA / "cover" / f"{name}.tif"), land_cover(name)
        runs = [by_each_tool(scene, seed, scratch) for seed in seeds]
        errors.append(np.mean([[least_misplaced(maps, truth) for maps in run] for run in runs], axis=0))
        print_row(name, " ".join(str(len(run[0])) for run in runs), *(f"{e:.2f}" for e in errors[-1]))
    print_row("Mean", "", *(f"{e:.3f}" for e in np.mean(errors, axis=0)))


if __name__ == "__main__":
    parts = {"labelled": LABELLED, "mixed": MIXED}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=2, help="runs of each scene (default: 2)")
    arguments = parse_with_parts(parser, parts)
    with tempfile.TemporaryDirectory() as folder:
        for part in arguments.parts:
            seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
            table(part, parts[part], seeds, Path(folder))
