"""A scene's values brought to the radiometry of another date, by the ground that did not change."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import IsCancelled, UnmixError
from ...raster import Scene
from ...results import Result
from ...results.model import ABUNDANCES, FILES, RECORD
from ...results.record import read_record
from ..blocks import open_with
from ..given.units import power_of_ten
from ..monitor import Tick
from .pair import BLOCKS, Pair, Sample

NORMALISED = "The values were brought to the radiometry of"
TOO_LITTLE = (
    "Too little ground is unchanged between {} and {} to normalise by, as between seasons or after a flood, "
    "so no gain or offset was applied."
)
_DIFFERS = (
    "On unchanged ground the values of {} are {:.0%} away from those of {}, which itself moves fractions; "
    "to compare the two, use --normalise-to with that scene."
)
_PLAINLY = 0.05  # of the ground's brightness
_GLANCE_BLOCKS = 6


@dataclass(frozen=True, eq=False)
class Radiometry:
    """What takes a scene's values to a reference's."""

    change: np.ndarray  # (2, all its bands): the gain and the offset
    units: float  # the power of ten in that, where one is in percent or the like
    distance: float  # how far the unchanged ground moves besides, as a share of its brightness
    note: str

    @property
    def differs_plainly(self) -> bool:
        return self.distance > _PLAINLY


def normalised(scene: Scene, blank: Result, tick: Tick, cancelled: IsCancelled | None = None) -> Result:
    """Obeys `normalise_to`, by changing how `scene` is read. Without it, warns if it is plainly needed."""
    options = blank.options
    if not options.normalise_to:
        return _warned(blank, tick, cancelled)
    try:
        if given := result_at(options.normalise_to):
            reference = open_as_mapped(given, cancelled)
        else:
            own = replace(options, mask=None, mask_values=None, area=(), bands=None, exclude_nm=None)
            reference = open_with([options.normalise_to], own, cancelled)
        with reference:
            if reference.paths == scene.paths and reference.variable == scene.variable and not given:
                return blank
            found = _against(reference, blank, tick, cancelled)
    except UnmixError as error:
        raise UnmixError(f"{scene.name} cannot be normalised: {error}") from error
    if found is None:
        return replace(blank, warnings=(*blank.warnings, TOO_LITTLE.format(reference.name, scene.name)))
    return brought(scene, blank, found.change, found.note)


def brought(scene: Scene, result: Result, change: np.ndarray, note: str) -> Result:
    """Reads the scene with one more gain and offset from now on, and gives the result that records it."""
    apply_normalisation(scene, change)
    if result.normalisation is not None:
        change = change[0] * result.normalisation + [[0], [1]] * change[1]
    return replace(result, normalisation=change, notes=(*result.notes, note))


def apply_normalisation(scene: Scene, normalisation: np.ndarray | None) -> None:
    if normalisation is not None:
        bands, (gain, offset) = scene.bands, normalisation
        scene.bands = replace(bands, scale=bands.scale * gain, offset=bands.offset * gain + offset)


def result_at(path: str) -> Result | None:
    """The result that a folder or one of its files stands for. A batch's has the first of its scenes."""
    folder = Path(path).parent if os.path.basename(path) in FILES else Path(path)
    if not os.path.isfile(folder / RECORD):
        return None
    result = read_record(folder / RECORD)
    is_batch = not os.path.exists(folder / ABUNDANCES) and result.pixels_mapped == 0
    return replace(result, sources=result.sources[:1]) if is_batch else result


def open_as_mapped(result: Result, cancelled: IsCancelled | None = None) -> Scene:
    """The result's whole scene, with the values that were unmixed."""
    scene = open_with(result.sources, replace(result.options, area=()), cancelled)
    if scene.bands.count != len(result.wavelength_nm):
        scene.close()
        raise UnmixError(f"{scene.name} has changed since {result.folder.name} was made; unmix it again.")
    apply_normalisation(scene, result.normalisation)
    return scene


def measure(pair: Pair, sample: Sample) -> Radiometry | None:
    """Of the later scene against the earlier. None if too little ground is unchanged."""
    (reference, scene), alteration = pair.scenes, sample.alteration
    if not alteration.can_normalise:
        return None
    found = alteration.radiometry(sample.before, sample.after)
    # A band that the other date lacks follows its neighbours.
    change = np.array([np.interp(np.arange(scene.bands.count), pair.bands, each) for each in found])
    steady = sample.after[alteration.steadiest]
    moved = steady * found[0] + found[1]
    units = power_of_ten(float(np.linalg.norm(moved) / np.linalg.norm(steady)))
    distance = float(np.linalg.norm(moved - steady * units) / np.linalg.norm(moved))
    gains, offsets = (f"{each.min():.3g} to {each.max():.3g}" for each in found)
    note = (
        f"{NORMALISED} {reference.name} by the {alteration.unchanged:.0%} of the ground that "
        f"did not change: gains from {gains}, and offsets from {offsets}."
    )
    return Radiometry(change, units, distance, note)


def _against(
    reference: Scene, blank: Result, tick: Tick, cancelled: IsCancelled | None, blocks: int = BLOCKS
) -> Radiometry | None:
    """By the whole scene, since a chosen area may be just the ground that changed."""
    with open_as_mapped(blank, cancelled) as scene:
        pair = Pair(reference, scene, tick)
        return measure(pair, pair.sample(blank.options.seed, tick, blocks))


def _warned(blank: Result, tick: Tick, cancelled: IsCancelled | None) -> Result:
    """Compares the scene with the one that its endmembers came from, if that is at hand and overlaps it."""
    with suppress(UnmixError):
        given = result_at(blank.options.use_endmembers) if blank.options.use_endmembers else None
        if given and given.sources != blank.sources and all(map(os.path.exists, given.sources)):
            with open_as_mapped(given, cancelled) as reference:
                found = _against(reference, blank, tick, cancelled, _GLANCE_BLOCKS)
            if found and found.differs_plainly:
                warning = _DIFFERS.format(blank.scene_name, found.distance, reference.name)
                return replace(blank, warnings=(*blank.warnings, warning))
    return blank
