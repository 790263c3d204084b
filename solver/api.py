"""The public Python API. Whatever is released here stays."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Callable, Union

import numpy as np

from .core.paper import algorithm as paper
from .errors import UnmixError
from .limits import MAX_BANDS
from .options import Options
from .pipeline import run
from .pipeline.arrays import seems_transposed, unmix_cube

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
    abundances: str = "sparse",
    mixing: str = "linear",
    incidence: float = 30.0,
    emission: float = 0.0,
    find: str = "materials",
) -> Unmixing:
    """Unmix a cube (bands, rows, columns) or a matrix (bands, pixels) in memory.

    Give `band_axis=-1` if the bands come last. NaN, infinite, masked and fill values are missing.
    The other arguments are the command line's options.
    """
    options = _options_among(locals())
    values = _bands_last(array, band_axis)
    shape = values.shape[:-1]
    result, maps, rmse = unmix_cube(values if values.ndim == 3 else values[:, None], options)
    order = np.lexsort(
        ([-np.nansum(band, dtype=float) for band in maps], [e.rare for e in result.endmembers])
    )
    warnings = result.warnings
    if values.ndim == 3 and seems_transposed(values):
        warnings += (f"The bands seem to lie on another axis than {band_axis}; check band_axis.",)
    return Unmixing(result.spectra[order].T, maps[order].reshape(-1, *shape), rmse.reshape(shape), warnings)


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
    abundances: str = "sparse",
    variable: str | None = None,
    bands: str | None = None,
    exclude_nm: str | None = None,
    mask: FilePath | None = None,
    nodata: float | Sequence[float | tuple[float, float]] | None = None,
    library: FilePath | None = None,
    use_endmembers: FilePath | None = None,
    progress: Callable[[str, float], None] | None = None,
    wavelengths: FilePath | Sequence[float] | None = None,
    mask_values: str | Sequence[float] | None = None,
    keep_clouds: bool = False,
    class_field: str | None = None,
    mixing: str = "linear",
    incidence: float = 30.0,
    emission: float = 0.0,
    find: str = "materials",
    normalise_to: FilePath | None = None,
) -> RasterUnmixing:
    """Unmix a raster, or a list of one-band rasters, into the result folder `out`.

    `progress` gets the stage's name and the run's fraction done; an exception from it stops the run.
    The other arguments are the command line's options.
    """
    options = _options_among(locals())
    try:
        paths = [os.fspath(each) for each in ([path] if isinstance(path, (str, os.PathLike)) else path)]
        folder = os.fspath(out)
    except TypeError as error:
        raise UnmixError("The scene and the folder must be paths; for an array, call unmix.") from error
    result = run(paths, folder, options, overwrite=overwrite, progress=progress)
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
    Options(max_endmembers=r or 0, seed=seed, method="paper", delta=delta, sparsity=sparsity, start=start)
    if not (isinstance(max_iterations, Integral) and max_iterations >= 0):
        raise UnmixError(f"max_iterations must be a whole number of 0 or more, not {max_iterations}.")
    if not (isinstance(tolerance, Real) and tolerance >= 0):
        raise UnmixError(f"The tolerance must be a number of 0 or more, not {tolerance}.")
    pixels = np.ma.filled(_bands_last(Y, band_axis=0).astype(float), np.nan)
    if pixels.ndim != 2 or not np.isfinite(pixels).all() or not (pixels > 0).any():
        raise UnmixError("Y must be a (bands, pixels) matrix of finite numbers, some of them above zero.")
    first = paper.first_guess(pixels, r, start or "vca", np.random.default_rng(seed))
    found = paper.factorise(paper.cost_for(pixels, delta, sparsity), *first, max_iterations, tolerance)
    return Factorisation(found.spectra.T, found.weights.T, found.costs, found.converged)


def _options_among(arguments: dict[str, Any]) -> Options:
    """A function's arguments have the names of the options."""
    return Options(
        **{field.name: arguments[field.name] for field in fields(Options) if field.name in arguments}
    )


def _bands_last(array: Any, band_axis: int) -> Any:
    """A view where it can be one, so that a large cube is not copied."""
    try:
        values = array if np.ma.isMaskedArray(array) else np.asarray(array)
    except (TypeError, ValueError) as error:
        raise UnmixError("The array must hold real numbers, in rows of one length.") from error
    if values.dtype.kind not in "iuf":
        raise UnmixError("The array must hold real numbers; for a file, call unmix_raster.")
    if values.ndim not in (2, 3) or not values.size:
        raise UnmixError(f"The array must be a matrix or a cube, and its shape is {values.shape}.")
    if not (isinstance(band_axis, Integral) and -values.ndim <= band_axis < values.ndim):
        raise UnmixError(f"An array of shape {values.shape} has no axis {band_axis}; check band_axis.")
    if not 2 <= (bands := values.shape[band_axis]) <= MAX_BANDS:
        raise UnmixError(
            f"Unmixing needs from 2 to {MAX_BANDS:,} bands, and axis {band_axis} has {bands:,}; "
            "check which axis holds the bands."
        )
    return np.moveaxis(values, band_axis, -1)
