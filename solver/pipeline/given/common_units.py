"""Given spectra and their scene brought to one unit, with a warning that says which."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...raster import Scene
from ...results import Endmember, Result
from ...results.cover import without_shade
from ...spectra import Library
from ..dates.normalising import brought
from ..fitting import on_all_bands, rounded
from ..survey.sampling import Survey
from .unit_search import Trial, Units, likely_units, tried
from .units import power_of_ten, shows_oxygen

_STORED = "the scene's stored values"
_HOW = "give the product's own files, or set the file's scale and offset (gdal_translate -a_scale, -a_offset)"


def in_common_units(
    result: Result, surveyed: Survey, scene: Scene, library: Library
) -> tuple[Result, Survey]:
    """A scale goes on the spectra. An offset comes off the side that holds it: light scales from zero."""
    used, bands = result.used_bands, scene.bands
    sample, spectra = surveyed.complete(used)[0], without_shade(result).spectra[:, used]
    if not len(sample) or not spectra.any():
        return result, surveyed
    stored = Units(_STORED, bands.scale[used], bands.offset[used])
    trials = likely_units(spectra, sample, len(library.wavelength_nm), stored)
    if not trials or (not trials[0].changes_nothing and shows_oxygen(sample, result.wavelength_nm[used])):
        light = tried(spectra, sample).light
        factor = power_of_ten(light)
        return _converted(result, factor, 0.0, [_untrusted(result.scene_name, light, factor)]), surveyed
    best = trials[0]
    warnings = _explained(result.scene_name, best, trials[1:])
    if not best.scene.has_offset:
        gain, offset = best.spectra.scale / best.scene.scale, best.spectra.offset / best.scene.scale
        return _converted(result, gain, offset, warnings), surveyed
    change = np.outer([best.scene.scale, best.scene.offset], np.ones(bands.count))
    result = brought(scene, result, change, f"Its values were read as {best.scene.name}.")
    sample, anomalies = (best.scene.reflectance(each) for each in (surveyed.sample, surveyed.anomalies))
    result = _converted(result, best.spectra.scale, best.spectra.offset, warnings)
    return result, replace(surveyed, sample=sample, anomalies=anomalies)


def _converted(result: Result, gain: float, offset: float, warnings: list[str]) -> Result:
    """`gain` and `offset` are numbers, or have one for each used band."""
    used, bands = result.used_bands, len(result.wavelength_nm)
    gains, offsets = (on_all_bands(each * np.ones(len(used)), used, bands) for each in (gain, offset))

    def shifted(e: Endmember) -> Endmember:
        """A variation is a difference, so it takes no offset. Shade is black in any units."""
        spectrum = 0 * offsets if e.shade and np.any(offset) else e.spectrum + offsets
        examples = None if e.examples is None else rounded(e.examples + (0 if e.shade else offsets))
        return replace(e, spectrum=spectrum, examples=examples, members=tuple(map(shifted, e.members)))

    endmembers = tuple(shifted(e.transformed(lambda values: values * gains)) for e in result.endmembers)
    return replace(result, endmembers=endmembers, warnings=(*result.warnings, *warnings))


def _explained(scene: str, best: Trial, rivals: list[Trial]) -> list[str]:
    rivals = [
        each for each in rivals if each.scene.offset != best.scene.offset and not each.spectra.has_offset
    ]
    if best.changes_nothing:
        return [
            f"{scene} has no dark ground, so it may be {rival.scene.name}, and then the fractions cannot be "
            f"trusted; if it is, {_HOW}."
            for rival in rivals[:1]
            if rival.scene.scale == rival.spectra.scale
        ]
    if best.scene.has_offset:
        done = "so both were read as reflectance"
    elif best.spectra.has_offset:
        done = "so the spectra were given that scale and offset"
    else:
        done = f"so the spectra were multiplied by {best.spectra.scale / best.scene.scale:g}"
    doubt = f" The scene could also be {rivals[0].scene.name}, so check." if rivals else ""
    return [
        f"By their values, {scene} is {best.scene.name} and the given spectra are {best.spectra.name}, "
        f"{done}.{doubt} If that is wrong, {_HOW}."
    ]


def _untrusted(scene: str, light: float, factor: float) -> str:
    done = f" The spectra were multiplied by {factor:g} only to make a map." if factor != 1 else ""
    return (
        f"The fractions cannot be trusted: the values of {scene} are {light:.3g} times those of the given "
        f"spectra, and no product's scale and offset explain that.{done} For counts or radiance, take the "
        f"spectra from the scene itself; for reflectance, {_HOW}."
    )
