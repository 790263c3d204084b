"""Given endmembers, brought to a scene's bands, with a warning for each thing that was changed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...core.linalg import lengths
from ...errors import UnmixError
from ...raster.bands import BY_DEFAULT
from ...results import Endmember, Result
from ...results.wording import band_ranges
from ...spectra import Library, resample
from ..fitting import on_all_bands
from ..survey.sampling import Survey, used_bands
from .classes import usable_members
from .screening import is_plainly_shade, is_shade, noisy_channels, peaks_in_two_units
from .units import check_given_reflectance, check_reflectance

_UNCOVERED = "not covered by the given endmembers"
_NOT_REFLECTANCE = "not reflectance in the given spectra"
_ONE_UNIT = "bring the whole library to one unit."
_TOO_BRIGHT = 15  # times the scene's brightest pixels


def from_library(
    blank: Result, library: Library, endmembers: Sequence[Endmember], surveyed: Survey
) -> Result:
    """`endmembers` are on the library's channels. Nothing is known of them, so they are screened first."""
    on_scene = _resampled(endmembers, library, blank)
    resampled = usable_members(on_scene, surveyed.bands_left_out)
    noisy = _on_scene(noisy_channels(library.values, library.wavelength_nm).astype(float), library, blank)
    result = _without_noisy_bands(_on_covered_bands(blank, resampled, library, surveyed), noisy > 0.01)
    used_bands(len(result.wavelength_nm), result.bands_left_out, result.scene_name)  # refuses too few
    return _warned(_with_shade(result), _mixed_classes(on_scene, result.used_bands))


def from_result(blank: Result, library: Library, endmembers: Sequence[Endmember], surveyed: Survey) -> Result:
    """The same for the endmembers of an earlier result."""
    return _on_covered_bands(blank, _resampled(endmembers, library, blank), library, surveyed)


def checked(result: Result, surveyed: Survey, is_a_library: bool) -> Result:
    """Once the spectra are in the scene's units: refuses what cannot be mapped, and warns of odd spectra."""
    _check_count(result)
    sample = surveyed.complete(result.used_bands)[0]
    if result.options.mixing == "intimate":
        check_reflectance(sample, result.wavelength_nm[result.used_bands], result.scene_name)
        for leaf in result.leaves:
            check_given_reflectance(leaf.spectrum, leaf.name)
    if not is_a_library or any(_ONE_UNIT in warning for warning in result.warnings):
        return result
    result = _with_shade(result)  # without an offset, a spectrum may turn out to be black
    return _warned(result, _mixed_units(result, sample))


def _resampled(endmembers: Sequence[Endmember], library: Library, scene: Result) -> list[Endmember]:
    return [e.transformed(lambda values: _on_scene(values, library, scene)) for e in endmembers]


def _on_scene(values: np.ndarray, library: Library, scene: Result) -> np.ndarray:
    """From (..., the library's channels) to (..., the scene's bands)."""
    bands = len(scene.wavelength_nm)
    spectral = [band for band in range(bands) if scene.bands_left_out.get(band) not in BY_DEFAULT]
    # With no wavelengths to go by, a library need not list a product's quality layers.
    if np.isnan(library.wavelength_nm).all() and len(library.wavelength_nm) == len(spectral):
        return on_all_bands(values, np.array(spectral), bands)
    resampled = resample(replace(library, values=np.atleast_2d(values)), scene.wavelength_nm, scene.fwhm_nm)
    return np.array(resampled, dtype=float).reshape(*values.shape[:-1], -1)


def _on_covered_bands(
    blank: Result, endmembers: list[Endmember], library: Library, surveyed: Survey
) -> Result:
    usable = used_bands(len(blank.wavelength_nm), surveyed.bands_left_out, blank.scene_name)
    covers = np.isfinite([e.spectrum[usable] for e in endmembers])
    uncovered, kept = usable[~covers.all(axis=0)].tolist(), int(covers.all(axis=0).sum())
    each = covers.sum(axis=1)
    shortest = f"The spectrum {endmembers[each.argmin()].name!r} covers"
    subject = shortest if each.min() == kept < each.max() else "The given spectra cover"
    few = f"{subject} only {kept} of the scene's {len(usable)} usable bands"
    if kept < 2:
        spans = _span("library", library.wavelength_nm), _span("scene", blank.wavelength_nm[usable])
        where = f" ({', '.join(spans)})" if all(spans) and each.max() < 2 else ""
        raise UnmixError(f"{few}{where}; choose spectra that cover more.")
    left_out = {**surveyed.bands_left_out, **dict.fromkeys(uncovered, _UNCOVERED)}
    result = replace(blank, endmembers=tuple(endmembers), bands_left_out=left_out)
    return _warned(result, [f"{few}."] if len(uncovered) > kept / 2 else [])


def _check_count(result: Result) -> None:
    """Plain materials cannot outnumber the bands. Classes, cover types and rare finds can."""
    count, bands = sum(not e.rare for e in result.endmembers), len(result.used_bands)
    if count > bands and all(leaf.examples is None and not leaf.cover for leaf in result.leaves):
        raise UnmixError(f"{count} endmembers cannot be told apart in {bands} bands; give fewer.")


def _span(of: str, wavelength_nm: np.ndarray) -> str:
    known = wavelength_nm[np.isfinite(wavelength_nm)]
    return f"the {of} spans {known.min():,.0f}-{known.max():,.0f} nm" if len(known) else ""


def _without_noisy_bands(result: Result, noisy: np.ndarray) -> Result:
    bands = np.flatnonzero(noisy).tolist()
    left_out = {band: _NOT_REFLECTANCE for band in bands if band not in result.bands_left_out}
    warning = "The given spectra are plainly not reflectance in bands {}, so those were left out."
    result = replace(result, bands_left_out={**result.bands_left_out, **left_out})
    return _warned(result, map(warning.format, band_ranges(left_out).values()))


def _with_shade(result: Result) -> Result:
    shades = is_shade(result.spectra[:, result.used_bands], result.names)
    if shades.all():
        raise UnmixError("The given spectra are zero in every band that the scene has; choose others.")
    marked = (replace(e, shade=bool(shade)) for e, shade in zip(result.endmembers, shades))
    return replace(result, endmembers=tuple(marked))


def _mixed_classes(endmembers: Sequence[Endmember], used: np.ndarray) -> list[str]:
    """A warning if one class holds spectra in different units. Spectra of shade are not compared."""
    for e in endmembers:
        if e.examples is not None:
            spectra = e.examples[:, used]
            if peaks := peaks_in_two_units(spectra[~is_plainly_shade(spectra, [e.name] * len(spectra))]):
                return [
                    f"The spectra of the class {e.name!r} seem to be in different units, as one reaches "
                    f"{peaks[0]:.4g} and another {peaks[1]:.5g}; {_ONE_UNIT}"
                ]
    return []


def _mixed_units(result: Result, sample: np.ndarray) -> list[str]:
    """A warning for a spectrum in other units than the rest, since all are converted alike."""
    used, advice = result.used_bands, "check that the given spectra share one unit."
    plain = is_plainly_shade(result.spectra[:, used], result.names)
    if dark := [e.name for e, is_plain in zip(result.endmembers, plain) if e.shade and not is_plain]:
        return [f"Nearly black, and so mapped as shade: {', '.join(dark)}. If that is wrong, {advice}"]
    limit = _TOO_BRIGHT * np.quantile(lengths(sample), 0.99) if len(sample) else np.inf
    spectra = (np.atleast_2d(e.spectrum if e.examples is None else e.examples) for e in result.endmembers)
    if bright := [name for name, each in zip(result.names, spectra) if lengths(each[:, used]).max() > limit]:
        return [f"Far brighter than anything in the scene: {', '.join(bright)}. Please {advice}"]
    return []


def _warned(result: Result, warnings: Iterable[str]) -> Result:
    return replace(result, warnings=(*result.warnings, *warnings))
