"""Two dates of a small landscape of six bands, with planted change and a known gain and offset."""

import numpy as np

from blindunmix.solver.raster import Grid, MapWriter

from .stripes import NORTH_UP, UTM_33N

WAVELENGTH_NM = (480, 560, 660, 830, 1650, 2220)
NAMES = ("Grass", "Soil", "Water", "Roof")
SPECTRA = np.array(
    [
        [0.04, 0.08, 0.04, 0.45, 0.22, 0.10],
        [0.12, 0.17, 0.23, 0.28, 0.40, 0.36],
        [0.09, 0.08, 0.05, 0.02, 0.01, 0.01],
        [0.45, 0.30, 0.42, 0.20, 0.15, 0.30],
    ]
)
GAIN, OFFSET = np.array([0.7, 0.75, 0.8, 0.9, 1.1, 1.2]), np.array([0.06, 0.04, 0.03, 0.02, 0.01, 0.0])
SIZE = 60
BUILT = np.s_[10:22, 30:50]  # roofs cover this on the later date, and nothing on the earlier


def fractions(later=False):
    """(materials, rows, columns), which vary smoothly and are pure in places."""
    rows, columns = np.mgrid[:SIZE, :SIZE] / 6
    waves = np.array([np.sin(columns), np.sin(rows + 1), np.sin(0.7 * (rows + columns) + 3)])
    weights = np.concatenate([np.exp(6 * waves), np.zeros((1, SIZE, SIZE))])
    if later:
        weights[(slice(None), *BUILT)] = np.eye(4)[3, :, None, None]
    return weights / weights.sum(axis=0)


def cube(weights, seed=0, hazy=False):
    values = np.tensordot(SPECTRA.T, weights, 1)
    values += np.random.default_rng(seed).normal(0, 0.002, values.shape)
    return values * GAIN[:, None, None] + OFFSET[:, None, None] if hazy else values


def write(path, values, transform=NORTH_UP, crs=UTM_33N, wavelength_nm=WAVELENGTH_NM):
    grid = Grid(values.shape[2], values.shape[1], transform, crs)
    with MapWriter(path, grid, [f"{nm:g} nm" for nm in wavelength_nm]) as writer:
        writer.write(grid.whole, values)
    return str(path)


def write_dates(folder):
    """The two scenes, and a library of their materials."""
    rows = (",".join(f"{value:g}" for value in row) for row in np.column_stack([WAVELENGTH_NM, *SPECTRA]))
    (folder / "library.csv").write_text("\n".join([",".join(["wavelength_nm", *NAMES]), *rows]))
    earlier = write(folder / "2020-06-01.tif", cube(fractions()))
    return (
        earlier,
        write(folder / "2024-06-01.tif", cube(fractions(True), 1, True)),
        str(folder / "library.csv"),
    )


def built():
    mask = np.zeros((SIZE, SIZE), bool)
    mask[BUILT] = True
    return mask
