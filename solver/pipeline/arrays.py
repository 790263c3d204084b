"""Survey, fit and map an array, with the maps kept in memory."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ..options import Options
from ..raster import Block, array_scene
from ..results import Result
from .blocks import each_block
from .fitting import blank_result, fit_endmembers
from .monitor import unwatched
from .survey.sampling import survey

_PROBED_SIDE = 48
_FEW_PATTERNS = 5


def unmix_cube(cube: Any, options: Options) -> tuple[Result, np.ndarray, np.ndarray]:
    """Of a (rows, columns, bands) array: the fit, its abundances (endmembers, rows, columns) and the RMSE."""
    with array_scene(cube) as scene:
        blank = blank_result(scene, Path(), options)
        result = fit_endmembers(blank, survey(scene, options.seed, unwatched), unwatched)
        used = result.used_bands
        unmixer = result.unmixer()
        maps = np.full((len(result.endmembers) + 1, *cube.shape[:2]), np.nan, dtype=np.float32)

        def solve(block: Block) -> None:
            pixels, window = np.flatnonzero(block.complete(used)), block.window
            unmixed = unmixer.unmix(result.mixing.linear(block.spectra(pixels).take(used, axis=1)))
            rows, columns = np.divmod(pixels, window.width)
            maps[:, window.row + rows, window.col + columns] = np.vstack([unmixed.abundances, unmixed.rmse])

        with closing(each_block(scene, solve, unwatched)) as solved:
            list(solved)
    return result, maps[:-1], maps[-1]


def seems_transposed(cube: Any) -> bool:
    """Whether the bands seem to lie on another axis than the last.

    A few patterns explain nearly all spectra, but not the rows or the columns of an image.
    """
    steps = tuple(slice(None, None, -(-side // _PROBED_SIDE)) for side in cube.shape)
    values = np.ma.filled(cube[steps].astype(float), 0)
    values[~(values >= 0) | (values > 1e30)] = 0

    def unexplained(axis: int) -> float:
        lines = np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
        return float(np.linalg.eigvalsh(lines @ lines.T)[:-_FEW_PATTERNS].clip(0).sum())

    others = [unexplained(axis) for axis in (0, 1) if values.shape[axis] >= 4 * _FEW_PATTERNS]
    rounding = 1e-10 * float(np.square(values).sum())
    return bool(others) and unexplained(2) > 4 * min(others) + rounding
