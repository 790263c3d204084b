"""What we understand of a file, before a long run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import IsCancelled
from ..options import Options
from ..raster import Scene
from ..raster.bands import BY_DEFAULT
from ..results.wording import band_ranges
from .blocks import open_with
from .monitor import Monitor, Tick
from .survey.sampling import bands_left_out, pilot_sample


@dataclass(frozen=True)
class Description:
    line: str  # for the dock
    details: list[str]
    product: str = ""
    has_wavelengths: bool = True
    warnings: tuple[str, ...] = ()


def describe(paths: Sequence[str], options: Options, cancelled: IsCancelled | None = None) -> Description:
    """Reads a few blocks, so an interface calls it off its own thread."""
    with (
        open_with(paths, options, cancelled) as scene,
        Monitor(cancelled=cancelled).stage("", "", until=1) as tick,
    ):
        grid, bands, pilot = scene.grid, scene.bands, _glance(scene, tick)
        left_out = bands_left_out(scene, pilot) if len(pilot) else bands.left_out
        known = np.delete(bands.wavelength_nm, [b for b, why in bands.left_out.items() if why in BY_DEFAULT])
        known = known[np.isfinite(known)]
        span = f"{known.min():.0f}-{known.max():.0f} nm" if len(known) else "no wavelengths"
        size = f"{grid.width} x {grid.height} pixels"
        usable = f"{bands.count} bands" + (f" ({bands.count - len(left_out)} usable)" if left_out else "")
        clouded = ", cloud" if "clouds masked" in scene.applied else ""
        details = [
            f"Scene: {scene.name} ({scene.format})",
            *([f"Product: {', '.join([scene.product, *scene.applied])}"] if scene.product else []),
            f"Size: {size}, {usable}",
            f"Wavelengths: {span}"
            + ("" if len(known) else "; --wavelengths takes a sensor, a file or a list"),
            f"CRS: {grid.crs_name or 'none'}",
            *(f"Bands left out ({why}): {ranges}" for why, ranges in band_ranges(left_out).items()),
            *scene.notes,
            *(f"Warning: {warning}" for warning in scene.warnings),
            *([] if len(pilot) else [f"No valid pixels: every one is nodata{clouded} or fill."]),
        ]
        line = ", ".join([size, usable, span, *scene.applied, *([] if len(pilot) else ["no valid pixels"])])
        line = f"{scene.product}: {line}" if scene.product else line
        return Description(line, details, scene.product, bool(len(known)), scene.warnings)


def _glance(scene: Scene, tick: Tick) -> np.ndarray:
    """Of a scene on the web just the middle, if that has data, since the user may yet choose an area."""
    if scene.on_the_web:
        row, col = scene.grid.height // 2, scene.grid.width // 2
        block = scene.read(
            next(w for w in scene.windows() if row < w.row + w.height and col < w.col + w.width)
        )
        if len(pixels := np.flatnonzero(block.has_data())):
            return block.spectra(pixels[:: len(pixels) // 2000 + 1])
    return pilot_sample(scene, tick)
