"""A small scene of three materials with a known answer, and the means to read a result."""

import json

import numpy as np

from .rasters import opened, write_raster

WAVELENGTH_NM = np.linspace(1000, 2450, 30)  # beyond the visible, so that no name is guessed
EMPTY_BAND = 7  # counted from 0
NODATA = -9999
NAMES = ["Alpha", "Beta", "Gamma"]


def spectra_at(wavelength_nm):
    x = (np.asarray(wavelength_nm) - 1000) / 1450
    return np.array([0.15 + 0.5 * x, 0.6 - 0.45 * x**2, 0.2 + 0.4 * np.exp(-(((x - 0.4) / 0.15) ** 2))])


SPECTRA = spectra_at(WAVELENGTH_NM)


def fractions(seed=0, shares=(0.5, 0.3, 0.2), shape=(24, 20)):
    """(3, rows, columns). Row k + 1 is purely material k."""
    values = np.random.default_rng(seed).dirichlet(2 * np.array(shares), shape)
    values[1:4] = np.eye(3)[:, None]
    return np.moveaxis(values, -1, 0)


def mixed(abundances, spectra=SPECTRA):
    """(bands, rows, columns), with a little noise."""
    clean = np.einsum("kb,krc->brc", spectra, abundances)
    rng = np.random.default_rng(int(1e6 * abundances[0, -1, -1]))  # each scene has noise of its own
    return (clean + rng.normal(0, 5e-4, clean.shape)).astype("float32")


def flawed(abundances, spectra=SPECTRA):
    """With an empty band, and nodata in the first two pixels."""
    values = mixed(abundances, spectra)
    values[EMPTY_BAND], values[:, 0, :2] = 0, NODATA
    return values


def write_scene(path, values=None, wavelength_nm=WAVELENGTH_NM, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    tags = [{"wavelength": value, "wavelength_units": "nm"} for value in wavelength_nm]
    values = flawed(fractions()) if values is None else values
    return write_raster(path, values, band_tags=tags, nodata=NODATA, **options)


def write_library(path, spectra=SPECTRA, names=NAMES, wavelength_nm=WAVELENGTH_NM):
    rows = [["wavelength_nm", *names], *np.column_stack([wavelength_nm, *spectra]).tolist()]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return path


def maps(folder, name="abundances.tif"):
    with opened(folder / name) as raster:
        return raster.read()


def band_names(folder):
    with opened(folder / "abundances.tif") as raster:
        return list(raster.descriptions)


def record(folder):
    return json.loads((folder / "run.json").read_text(encoding="utf-8"))


def contents(folder):
    """Everything under a folder, hidden or not: a file's bytes, and None for a folder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }
