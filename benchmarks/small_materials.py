"""Small materials in real scenes: `python benchmarks/small_materials.py [PART ...]`.

We run with no flags but the seed. Orfeo ToolBox's VCA with non-negative least squares, and k-means, are given
the count that we found. Needs Orfeo ToolBox, GNU time, scikit-learn and the test data.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from common import (
    DATA,
    SCENES,
    degrees_between,
    otb_endmembers,
    parse_with_parts,
    print_header,
    print_row,
    read,
    reflectance,
    write,
)
from scipy.optimize import nnls
from sklearn.cluster import KMeans

from blindunmix import unmix_raster

TOOLS = ("Ours", "VCA and NNLS", "k-means")
FOUND_DEG = 3  # a material is found if an endmember is this near to it
DISC_RADIUS, DISC_APART_DEG = 2.5, 10


def by_each_tool(scene, seed, scratch):
    """For each of TOOLS: its spectra (count, bands) and its fractions (count, rows, columns)."""
    ours = unmix_raster(scene, scratch / "result", overwrite=True, seed=seed)
    cube = read(scene)
    valid = np.isfinite(cube).all(axis=0) & cube.any(axis=0)
    pixels = cube[:, valid].T

    def as_maps(fractions):
        maps = np.zeros((ours.count, *valid.shape))
        maps[:, valid] = fractions.T
        return maps

    otb_endmembers(write(scratch / "valid.tif", pixels.T[:, None]), ours.count, scratch / "vca.tif", seed)
    corners = read(scratch / "vca.tif").reshape(len(cube), -1)
    amounts = np.array([nnls(corners, pixel, maxiter=1000)[0] for pixel in pixels])
    clusters = KMeans(ours.count, n_init=3, random_state=seed).fit(pixels)
    return (
        (ours.endmembers.T, np.nan_to_num(read(ours.folder / "abundances.tif"))),
        (corners.T, as_maps(amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-12))),
        (clusters.cluster_centers_, as_maps(np.eye(ours.count)[clusters.labels_])),
    )


def angles_to(references, spectra):
    used = np.isfinite(spectra).all(axis=0)
    return degrees_between(references[:, used], spectra[:, used])


def joined(values):
    return " ".join(map(str, values))


def panels(seeds, scratch):
    references = np.load(DATA / "scenes" / "hysu.npz")["endmembers"].T[:5]  # the sixth is the grass
    runs = [by_each_tool(SCENES["hysu"], seed, scratch) for seed in seeds]
    found = [
        [(angles_to(references, spectra).min(axis=1) <= FOUND_DEG).sum() for spectra, _ in tool]
        for tool in zip(*runs)
    ]
    print_header("Panels found, of 5", "Our counts", *TOOLS)
    print_row("DLR HySU, whole", joined(len(run[0][0]) for run in runs), *map(joined, found))


def with_a_disc(cube, wavelength_nm, rng):
    """Plants a library spectrum that is unlike every pixel. Gives the scene, the spectrum and its area."""
    library = np.load(DATA / "libraries" / "usgs_1995_aviris.npz")
    order = np.argsort(library["wavelength_nm"])
    valid = np.isfinite(cube).all(axis=0) & cube.any(axis=0)
    pixels = cube[:, valid].T
    candidates = (
        np.interp(wavelength_nm, library["wavelength_nm"][order], values)
        for values in rng.permutation(library["spectra"][order].T)
    )
    spectrum = next(each for each in candidates if degrees_between(each[None], pixels).min() > DISC_APART_DEG)
    spectrum *= rng.uniform(0.8, 1.6) * pixels.mean() / spectrum.mean()

    # Eight by eight points in each pixel of a 7 by 7 square give the rim its fractions.
    y, x = (np.mgrid[:56, :56] + 0.5) / 8 - rng.uniform(3, 4, (2, 1, 1))
    disc = (np.hypot(x, y) < DISC_RADIUS).reshape(7, 8, 7, 8).mean(axis=(1, 3))
    top, left = rng.choice(
        np.argwhere(np.lib.stride_tricks.sliding_window_view(valid, (7, 7)).all(axis=(2, 3)))
    )
    planted = cube.copy()
    square = planted[:, top : top + 7, left : left + 7]
    material = spectrum[:, None, None] * rng.uniform(0.95, 1.05, disc.shape) + rng.normal(
        0, 0.002, square.shape
    )
    square += disc * (material - square)
    return planted, spectrum, disc.sum()


def discs(seeds, scratch):
    factors, tried = {tool: [] for tool in TOOLS}, 0
    for name in ("berlin_hymap", "berlin_enmap", "potsdam", "cuprite"):
        cube, wavelength_nm = reflectance(name)
        for seed in seeds:
            tried += 1
            planted, spectrum, area = with_a_disc(cube, wavelength_nm, np.random.default_rng([seed, tried]))
            scene = write(scratch / "planted.tif", planted, wavelength_nm)
            for tool, (spectra, fractions) in zip(TOOLS, by_each_tool(scene, seed, scratch)):
                if (near := angles_to(spectrum[None], spectra)[0] <= FOUND_DEG).any():
                    ratio = fractions[near].sum() / area
                    factors[tool].append(max(ratio, 1 / ratio))
    print_header("Planted discs of 20 pixels", "Found", "Area wrong by a factor of: median (worst)")
    for tool, found in factors.items():
        print_row(
            tool, f"{len(found)} of {tried}", f"{np.median(found):.2f} ({max(found):.2f})" if found else ""
        )


if __name__ == "__main__":
    parts = {"panels": panels, "discs": discs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=3, help="runs of each scene (default: 3)")
    arguments = parse_with_parts(parser, parts)
    with tempfile.TemporaryDirectory() as folder:
        for part in arguments.parts:
            parts[part](range(arguments.first_seed, arguments.first_seed + arguments.seeds), Path(folder))
