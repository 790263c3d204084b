"""One pixel of a result's scene."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.linalg import angles
from ..errors import UnmixError
from ..raster import Window
from ..results import Endmember, Result
from .workflow import reopen

_REACH = 2  # a new endmember averages the similar pixels that are at most this many pixels away
# Similar means close in angle, by a limit that grows with the noise, and close in brightness.
_LIKE_DEG, _MOST_LIKE_DEG, _LIKE_BRIGHTNESS = 1.0, 3.0, 0.15
# A pixel is explained if its misfit is under both this multiple of the scene's mean and this many degrees.
_USUAL_MISFITS, _WORST_FIT_DEG = 1.5, 5.0


@dataclass(frozen=True, eq=False)
class PixelFit:
    row: int
    column: int
    spectrum: np.ndarray  # every input band, NaN in the unused ones
    reconstruction: np.ndarray
    abundances: np.ndarray  # in the order of the result's endmembers
    rmse: float
    angle_deg: float
    explained: bool  # the endmembers fit it about as well as they fit the rest of the scene

    @property
    def residual(self) -> np.ndarray:
        return self.spectrum - self.reconstruction


def inspect_pixel(result: Result, row: int, column: int) -> PixelFit:
    """Reads the scene, so an interface calls it off its own thread."""
    spectrum, used = _spectra(result, row, column, reach=0)[0], result.used_bands
    mixing = result.mixing
    unmixed = result.unmixer().unmix(mixing.linear(spectrum[None, used]))
    leaves = mixing.linear(np.array([leaf.spectrum for leaf in result.leaves]))
    reconstruction = mixing.reflectance(unmixed.weights[:, 0] @ leaves)
    rmse, angle = float(unmixed.rmse[0]), float(unmixed.angle_deg[0])
    explained = angle <= min(_USUAL_MISFITS * (result.mean_angle_deg or 0), _WORST_FIT_DEG)
    return PixelFit(row, column, spectrum, reconstruction, unmixed.abundances[:, 0], rmse, angle, explained)


def endmember_from_pixel(result: Result, row: int, column: int) -> Endmember:
    """The mean of the similar pixels around it, to add to the result's endmembers and pass to `revise`."""
    spectrum, around = _spectra(result, row, column, _REACH)
    pixel, others = spectrum[result.used_bands], around[:, result.used_bands]
    level = max(float(np.sqrt(np.mean(pixel**2))), 1e-300)
    # Two pixels of one material differ by their noise, which is about their roughness from band to band.
    roughness = np.median(np.abs(np.diff(pixel, 2))) / level if len(pixel) > 2 else 0
    alike = angles(others, pixel[None])[:, 0] <= min(_LIKE_DEG + np.degrees(roughness), _MOST_LIKE_DEG)
    alike &= np.abs(np.sqrt(np.mean(others**2, axis=1)) / level - 1) <= _LIKE_BRIGHTNESS
    mean = around[alike].mean(axis=0) if alike.any() else spectrum
    return Endmember(mean, name=f"Pixel {row}, {column}", extrapolated=False, added=True)


def _spectra(result: Result, row: int, column: int, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The pixel's (bands), and (pixels, bands) of all that have data within `reach` of it."""
    unmasked = replace(result, options=replace(result.options, mask=None, mask_values=None, area=()))
    with reopen(unmasked, maps=result.folder) as scene:
        height, width = scene.grid.height, scene.grid.width
        if not (0 <= row < height and 0 <= column < width):
            raise UnmixError("That point is outside the scene; click inside it.")
        ends = np.array([-reach, reach])
        window = Window.around((row + ends).clip(0, height - 1), (column + ends).clip(0, width - 1))
        block, own = scene.read(window), (row - window.row) * window.width + column - window.col
        complete = block.complete(result.used_bands)
        if not complete[own]:
            raise UnmixError("That pixel has no data; click another.")
        spectra = block.spectra(np.arange(len(complete))).astype(float)
    spectra[:, list(result.bands_left_out)] = np.nan
    return spectra[own], spectra[complete]
