"""What we understand of a file, before a long run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..options import Options
from ..results.wording import band_ranges
from .blocks import open_with
from .monitor import IsCancelled, Monitor
from .survey import bands_left_out, pilot_sample


@dataclass(frozen=True)
class Description:
    line: str  # for the dock
    details: list[str]


def describe(paths: Sequence[str], options: Options, cancelled: IsCancelled | None = None) -> Description:
    """Reads a few blocks, so an interface calls it off its own thread."""
    with open_with(paths, options) as scene, Monitor(cancelled=cancelled).stage("", "", until=1) as tick:
        grid, bands, pilot = scene.grid, scene.bands, pilot_sample(scene, tick)
        left_out = bands_left_out(scene, pilot) if len(pilot) else bands.left_out
        known = bands.wavelength_nm[np.isfinite(bands.wavelength_nm)]
        span = f"{known.min():.0f}-{known.max():.0f} nm" if len(known) else "no wavelengths"
        size = f"{grid.width} x {grid.height} pixels"
        usable = f"{bands.count} bands" + (f" ({bands.count - len(left_out)} usable)" if left_out else "")
        details = [
            f"Scene: {scene.name} ({scene.format})",
            f"Size: {size}, {usable}",
            f"Wavelengths: {span}",
            f"CRS: {grid.crs_name or 'none'}",
            *(f"Bands left out ({why}): {ranges}" for why, ranges in band_ranges(left_out).items()),
            *scene.notes,
            *([] if len(pilot) else ["No valid pixels: every one is nodata or fill."]),
        ]
        return Description(f"{size}, {usable}, {span}" + ("" if len(pilot) else ", no valid pixels"), details)
