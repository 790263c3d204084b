"""Given endmembers, brought to a scene's bands and units, with a warning for each thing that was changed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...core.linalg import lengths
from ...errors import UnmixError
from ...raster.bands import BY_DEFAULT, Bands
from ...results import Endmember, Result
from ...results.cover import without_shade
from ...results.wording import band_ranges
from ...spectra import Library, resample
from ..fitting import on_all_bands, rounded
from ..survey.sampling import Survey, used_bands
from .classes import usable_members
from .screening import is_plainly_shade, is_shade, noisy_channels, peaks_in_two_units
from .units import are_stored_values, check_given_reflectance, check_reflectance, unit_factor

_UNCOVERED = "not covered by the given endmembers"
_NOT_REFLECTANCE = "not reflectance in the given spectra"
_TOO_BRIGHT = 15  # times the scene's brightest pixels


def from_library(
    blank: Result, library: Library, endmembers: Sequence[Endmember], surveyed: Survey, bands: Bands
) -> Result:
    """`endmembers` are on the library's channels. Nothing is known of them, so they are checked first."""
    on_scene = _resampled(endmembers, library, blank)
    resampled = usable_members(on_scene, surveyed.bands_left_out)
    noisy = _on_scene(noisy_channels(library.values, library.wavelength_nm).astype(float), library, blank)
    result = _without_noisy_bands(_on_covered_bands(blank, resampled, library, surveyed), noisy > 0.01)
    sample = _sample(result, surveyed)
    result = _with_shade(_calibrated(_with_shade(result), bands, sample))
    result = _in_scene_units(result, sample)
    return _warned(result, _mixed_classes(on_scene, result.used_bands) or _mixed_units(result, sample))


def from_result(blank: Result, library: Library, endmembers: Sequence[Endmember], surveyed: Survey) -> Result:
    """The same for the endmembers of an earlier result."""
    result = _on_covered_bands(blank, _resampled(endmembers, library, blank), library, surveyed)
    return _in_scene_units(result, _sample(result, surveyed))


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


def _span(of: str, wavelength_nm: np.ndarray) -> str:
    known = wavelength_nm[np.isfinite(wavelength_nm)]
    return f"the {of} spans {known.min():,.0f}-{known.max():,.0f} nm" if len(known) else ""


def _without_noisy_bands(result: Result, noisy: np.ndarray) -> Result:
    bands = np.flatnonzero(noisy).tolist()
    left_out = {band: _NOT_REFLECTANCE for band in bands if band not in result.bands_left_out}
    warning = "The given spectra are plainly not reflectance in bands {}, so those were left out."
    result = replace(result, bands_left_out={**result.bands_left_out, **left_out})
    return _warned(result, map(warning.format, band_ranges(left_out).values()))


def _sample(result: Result, surveyed: Survey) -> np.ndarray:
    """(pixels, used bands)."""
    used = used_bands(len(result.wavelength_nm), result.bands_left_out, result.scene_name)
    if len(result.endmembers) > len(used) and all(e.examples is None for e in result.endmembers):
        raise UnmixError(
            f"{len(result.endmembers)} endmembers cannot be told apart in {len(used)} bands; give fewer."
        )
    return surveyed.complete(used)[0]


def _with_shade(result: Result) -> Result:
    shades = is_shade(result.spectra[:, result.used_bands], result.names)
    if shades.all():
        raise UnmixError("The given spectra are zero in every band that the scene has; choose others.")
    marked = (replace(e, shade=bool(shade)) for e, shade in zip(result.endmembers, shades))
    return replace(result, endmembers=tuple(marked))


def _lit(result: Result) -> np.ndarray:
    """(endmembers that are not shade, used bands)."""
    return without_shade(result).spectra[:, result.used_bands]


def _calibrated(result: Result, bands: Bands, sample: np.ndarray) -> Result:
    """Spectra that were picked from a product's files, as other programs show them, lack its offset."""
    used, lit = result.used_bands, _lit(result)
    if not bands.offset[used].any():
        return result
    if not are_stored_values(lit, lit * bands.scale[used] + bands.offset[used], sample):
        return result
    endmembers = tuple(
        e.transformed(np.zeros_like if e.shade else lambda values: values * bands.scale + bands.offset)
        for e in result.endmembers
    )
    warning = "The given spectra are in the scene's stored values, so they were given its scale and offset."
    return _warned(replace(result, endmembers=endmembers), [warning])


def _in_scene_units(result: Result, sample: np.ndarray) -> Result:
    factor, used = unit_factor(_lit(result), sample), result.used_bands
    gain = on_all_bands(np.full(len(used), factor), used, len(result.wavelength_nm))
    scaled = (e.transformed(lambda values: values * gain) for e in result.endmembers)
    endmembers = tuple(e if e.examples is None else replace(e, examples=rounded(e.examples)) for e in scaled)
    warning = f"The given spectra were multiplied by {factor:g} to match the scene's units."
    result = _warned(replace(result, endmembers=endmembers), [warning] if factor != 1 else [])
    if result.options.mixing == "intimate":
        check_reflectance(sample, result.wavelength_nm[used], result.scene_name)  # the likelier cause
        for leaf in result.leaves:
            check_given_reflectance(leaf.spectrum, leaf.name)
    return result


def _mixed_classes(endmembers: Sequence[Endmember], used: np.ndarray) -> list[str]:
    """Of spectra that are still in the library's units. A class of shade may be as dark as it likes."""
    for e in endmembers:
        if e.examples is not None:
            spectra = e.examples[:, used]
            if peaks := peaks_in_two_units(spectra[~is_plainly_shade(spectra, [e.name] * len(spectra))]):
                return [
                    f"The spectra of the class {e.name!r} seem to be in different units, as one reaches "
                    f"{peaks[0]:.4g} and another {peaks[1]:.5g}; bring the whole library to one unit."
                ]
    return []


def _mixed_units(result: Result, sample: np.ndarray) -> list[str]:
    """One factor serves them all, so a spectrum in other units than the rest is mapped wrongly."""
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
