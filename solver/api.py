"""The public Python API. Whatever is released here stays."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Union

import numpy as np

from .core import paper
from .core.abundances import Unmixer
from .core.fit import fit
from .core.novelty import Novelty
from .errors import UnmixError
from .limits import MAX_BANDS
from .options import Options
from .pipeline import run
from .pipeline.survey import SAMPLE_PIXELS, STRANGE_PIXELS, complete, used_bands
from .raster import unusable_bands

FilePath = Union[str, "os.PathLike[str]"]


@dataclass(frozen=True, eq=False)
class Unmixing:
    """What `unmix` found, most abundant first."""

    endmembers: np.ndarray  # (bands, materials), NaN in the bands left out
    abundances: np.ndarray  # (materials, *the pixels' shape), NaN where there is no answer
    rmse: np.ndarray  # the pixels' shape
    warnings: tuple[str, ...]

    @property
    def count(self) -> int:
        return self.endmembers.shape[1]


@dataclass(frozen=True, eq=False)
class RasterUnmixing:
    """What `unmix_raster` found, most abundant first. The maps are in `folder`."""

    folder: Path
    names: tuple[str, ...]
    endmembers: np.ndarray  # (bands, materials), NaN in the bands left out
    wavelength_nm: np.ndarray  # NaN where unknown
    warnings: tuple[str, ...]

    @property
    def count(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Factorisation:
    """Y is about `endmembers @ abundances.T`. The columns that went to zero are gone."""

    endmembers: np.ndarray  # Φ: (bands, count)
    abundances: np.ndarray  # W: (pixels, count)
    costs: np.ndarray  # at the start and after each iteration
    converged: bool

    @property
    def count(self) -> int:
        return self.endmembers.shape[1]


def unmix(
    array: Any,
    *,
    band_axis: int = 0,
    endmembers: int | None = None,
    max_endmembers: int | None = None,
    seed: int = 0,
    method: str = "auto",
    delta: float | None = None,
    sparsity: float | None = None,
    start: str | None = None,
    abundances: str = "scaled",
) -> Unmixing:
    """Unmix a cube (bands, rows, columns) or a matrix (bands, pixels) in memory.

    Give `band_axis=-1` if the bands come last. NaN, infinite and masked values are missing.
    The other arguments are the command line's options.
    """
    options = Options(endmembers, max_endmembers, seed, method, delta, sparsity, start, abundances)
    pixels, shape = _pixel_matrix(array, band_axis)
    with_data = np.flatnonzero((np.isfinite(pixels) & (pixels != 0)).any(axis=1))
    if not len(with_data):
        raise UnmixError("The array has no valid pixels: every one is zero or missing.")
    drawn = np.random.default_rng(seed).permutation(with_data)
    used = used_bands(pixels.shape[1], unusable_bands(pixels[drawn[:SAMPLE_PIXELS]]), "the array")
    whole = drawn[np.isfinite(pixels).take(used, axis=1).all(axis=1)[drawn]]
    valid = complete(pixels[whole], used)
    found = fit(valid[:SAMPLE_PIXELS], _strangest(valid), len(valid), options, lambda fraction: None)
    used, valid = np.delete(used, found.noisy), np.delete(valid, found.noisy, axis=1)
    solution = found.solutions[found.chosen].spectra
    unmixed = Unmixer(solution, abundances).unmix(valid)
    order = np.argsort(-np.nansum(unmixed.abundances, axis=1), kind="stable")
    spectra = np.full((pixels.shape[1], len(order)), np.nan)
    maps = np.full((len(order) + 1, len(pixels)), np.nan, dtype=np.float32)
    spectra[used], maps[:-1, whole], maps[-1, whole] = (
        solution[order].T,
        unmixed.abundances[order],
        unmixed.rmse,
    )
    return Unmixing(spectra, maps[:-1].reshape(-1, *shape), maps[-1].reshape(shape), found.warnings)


def unmix_raster(
    path: FilePath | Sequence[FilePath],
    out: FilePath,
    *,
    overwrite: bool = False,
    endmembers: int | None = None,
    max_endmembers: int | None = None,
    seed: int = 0,
    method: str = "auto",
    delta: float | None = None,
    sparsity: float | None = None,
    start: str | None = None,
    abundances: str = "scaled",
    variable: str | None = None,
    bands: str | None = None,
    exclude_nm: str | None = None,
    mask: FilePath | None = None,
    nodata: float | Sequence[float | tuple[float, float]] | None = None,
    library: FilePath | None = None,
    use_endmembers: FilePath | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> RasterUnmixing:
    """Unmix a raster, or a list of one-band rasters, into the result folder `out`.

    `progress` gets the stage's name and the run's fraction done; an exception from it stops the run.
    The other arguments are the command line's options.
    """
    given: dict[str, Any] = {
        "mask": mask,
        "library": library,
        "use_endmembers": use_endmembers,
        "nodata": nodata,
    }
    options = Options(
        endmembers,
        max_endmembers,
        seed,
        method,
        delta,
        sparsity,
        start,
        abundances,
        variable,
        bands,
        exclude_nm,
        **given,
    )
    paths = [path] if isinstance(path, (str, os.PathLike)) else path
    result = run(
        [os.fspath(p) for p in paths], os.fspath(out), options, overwrite=overwrite, progress=progress
    )
    return RasterUnmixing(
        result.folder, tuple(result.names), result.spectra.T, result.wavelength_nm, result.warnings
    )


def sparse_low_rank_nmf(
    Y: Any,
    r: int = paper.OVERESTIMATE,
    *,
    delta: float | None = None,
    sparsity: float | None = None,
    start: str = "vca",
    seed: int = 0,
    max_iterations: int = 1000,
    tolerance: float = 1e-5,
) -> Factorisation:
    """Algorithm 1 of Giampouras, Rontogiannis and Koutroumbas, on a (bands, pixels) matrix as it stands.

    It starts from `r` columns, "vca" or "random". `delta` and `sparsity` are the paper's δ and λ; if left out
    they follow the size of Y. It stops when an iteration lowers the cost by less than `tolerance` of itself.
    """
    Options(max_endmembers=r, seed=seed, method="paper", delta=delta, sparsity=sparsity, start=start)
    pixels, shape = _pixel_matrix(Y, band_axis=0, dtype=float)
    if len(shape) != 1 or not np.isfinite(pixels).all() or not pixels.any():
        raise UnmixError("Y must be a (bands, pixels) matrix of finite numbers that are not all zero.")
    first = paper.first_guess(pixels, r, start, np.random.default_rng(seed))
    found = paper.factorise(paper.cost_for(pixels, delta, sparsity), *first, max_iterations, tolerance)
    return Factorisation(found.spectra.T, found.weights.T, found.costs, found.converged)


def _pixel_matrix(array: Any, band_axis: int, dtype: type = np.float32) -> tuple[np.ndarray, tuple[int, ...]]:
    """(pixels, bands) with NaN for what is missing, and the pixels' own shape."""
    try:
        values: np.ndarray = np.ma.filled(np.ma.asarray(array).astype(dtype, casting="same_kind"), np.nan)
        values = np.moveaxis(np.asarray(values), band_axis, -1)
    except (IndexError, TypeError, ValueError) as error:
        raise UnmixError(f"The array must hold real numbers, with its bands on axis {band_axis}.") from error
    if values.ndim not in (2, 3) or not values.size:
        raise UnmixError(f"The array must be a matrix or a cube, and its shape is {np.shape(array)}.")
    if values.shape[-1] > MAX_BANDS:
        raise UnmixError(
            f"Axis {band_axis} has {values.shape[-1]} bands and the limit is {MAX_BANDS}; check band_axis."
        )
    return values.reshape(-1, values.shape[-1]), values.shape[:-1]


def _strangest(valid: np.ndarray) -> np.ndarray:
    """Of the pixels beyond the sample."""
    rest = valid[SAMPLE_PIXELS:]
    return rest[Novelty(valid[:SAMPLE_PIXELS]).outliers(rest)[:STRANGE_PIXELS]] if len(rest) else rest
