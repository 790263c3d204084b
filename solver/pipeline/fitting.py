"""From a survey to a result that has its endmembers but no maps yet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..core.abundances.variation import PIXELS, variations_in
from ..core.fit import fit
from ..core.material import Variation
from ..core.solution import Solution
from ..naming import labelled, scene_levels
from ..options import Options
from ..raster import Scene
from ..results import Count, Endmember, Result
from .composition import describer
from .given.units import check_reflectance
from .interruptible import interruptible
from .monitor import Tick
from .survey.sampling import Survey, used_bands

_NO_LAYOUT = "Neighbouring pixels are no more alike than any others, so these are plain clusters of spectra."


def blank_result(scene: Scene, folder: Path, options: Options) -> Result:
    bands = scene.bands
    return Result(
        folder=folder,
        sources=scene.paths,
        scene_name=scene.name,
        options=options,
        wavelength_nm=bands.wavelength_nm,
        fwhm_nm=bands.fwhm_nm,
        bands_left_out=dict(bands.left_out),
        endmembers=(),
        warnings=tuple(scene.warnings),
        notes=tuple(scene.notes),
    )


def fit_endmembers(blank: Result, surveyed: Survey, tick: Tick) -> Result:
    """For cover types, `blank` may bring the materials that they are made of."""
    return interruptible(partial(_cover if blank.options.find == "cover" else _fitted, blank, surveyed), tick)


def _cover(blank: Result, surveyed: Survey, tick: Tick) -> Result:
    result = _fitted(blank, surveyed, lambda done: tick(done / 2))
    materials = replace(result, options=replace(blank.options, find="materials"), endmembers=blank.endmembers)
    if not materials.endmembers or any(leaf.cover for leaf in materials.leaves):
        options = replace(materials.options, endmembers=None, max_endmembers=None)
        materials = _fitted(replace(blank, options=options), surveyed, lambda done: tick(0.5 + done / 2))
        materials = replace(materials, endmembers=labelled(materials, materials.endmembers))
    describe = describer(materials)
    return replace(
        result,
        endmembers=describe(result.endmembers),
        alternatives={count: describe(types) for count, types in result.alternatives.items()},
        warnings=(*result.warnings, *[_NO_LAYOUT] * (not result.fit["used_layout"])),
    )


def _fitted(blank: Result, surveyed: Survey, tick: Tick) -> Result:
    bands = len(blank.wavelength_nm)
    used = used_bands(bands, surveyed.bands_left_out, blank.scene_name)
    sample, anomalies, places = surveyed.complete(used)
    if blank.options.mixing == "intimate":
        check_reflectance(sample, blank.wavelength_nm[used], blank.scene_name)
    blank = replace(
        blank, levels=on_all_bands(rounded(scene_levels(sample, blank.wavelength_nm[used])), used, bands)
    )
    sample = blank.mixing.linear(sample)
    found = fit(sample, blank.mixing.linear(anomalies), places, blank.options, tick)
    left_out = {**surveyed.bands_left_out, **dict.fromkeys(used[list(found.noisy)].tolist(), "very noisy")}
    used = np.delete(used, found.noisy)

    def endmembers(solution: Solution) -> tuple[Endmember, ...]:
        spectra, spread_deg = blank.mixing.reflectance(solution.spectra), solution.spread_deg
        spread = None
        if solution.spread is not None:
            spread = blank.mixing.reflectance(solution.spectra + solution.spread) - spectra
        return tuple(
            Endmember(
                on_all_bands(spectrum, used, bands),
                variation=_widened(solution.variations[i], used, bands),
                spread=None if spread is None else on_all_bands(spread[i], used, bands),
                spread_deg=None if spread_deg is None else float(spread_deg[i]),
                extrapolated=bool(solution.extrapolated[i]),
                rare=i >= len(spectra) - solution.rare,
                doubtful=i == solution.doubtful,
                cover=solution.covers[i] if solution.covers else None,
            )
            for i, spectrum in enumerate(spectra)
        )

    alternatives = {count: endmembers(solution) for count, solution in found.solutions.items()}
    count = Count(found.count, found.plausible, found.evidence, unexplained=found.unexplained)
    result = replace(
        blank,
        bands_left_out=left_out,
        endmembers=alternatives[found.chosen],
        alternatives=alternatives,
        count=count if found.evidence else None,
        warnings=(*blank.warnings, *found.warnings),
        fit=found.details,
    )
    # Sorting by the sample's shares shows the spectra early in what is usually their final order.
    shares = np.nansum(result.unmixer().unmix(np.delete(sample, found.noisy, axis=1)).abundances, axis=1)
    return replace(result, endmembers=tuple(result.endmembers[i] for i in np.argsort(-shares, kind="stable")))


def lacks_variation(result: Result) -> bool:
    materials = result.materials()
    lacking = any(m.variation is None and not m.shade for m in materials)
    return lacking and result.options.abundances == "sparse" and all(m.examples is None for m in materials)


def with_variations(result: Result, surveyed: Survey) -> Result:
    """Endmembers that came as a spectrum alone take their variation from the scene."""
    used, bands = result.used_bands, len(result.wavelength_nm)
    sample = result.mixing.linear(surveyed.complete(used)[0][:PIXELS])
    if not len(sample) or not lacks_variation(result):
        return result
    lit = [(leaf, m.spectrum) for leaf, m in zip(result.leaves, result.materials()) if not leaf.shade]
    learnt = dict(zip((leaf for leaf, _ in lit), variations_in(sample, np.array([each for _, each in lit]))))

    def filled(endmembers: Sequence[Endmember]) -> tuple[Endmember, ...]:
        return tuple(
            replace(e, variation=e.variation or _widened(learnt[e], used, bands))
            if e in learnt
            else replace(e, members=filled(e.members))
            for e in endmembers
        )

    return replace(result, endmembers=filled(result.endmembers))


def on_all_bands(values: np.ndarray, used: np.ndarray, bands: int) -> np.ndarray:
    """From (..., used bands) to (..., bands), with NaN in the others."""
    widened = np.full((*values.shape[:-1], bands), np.nan)
    widened[..., used] = values
    return widened


def _widened(variation: Variation, used: np.ndarray, bands: int) -> Variation:
    return replace(variation, modes=on_all_bands(rounded(variation.modes), used, bands))


def rounded(values: np.ndarray) -> np.ndarray:
    """To five digits of the largest. That keeps run.json small, and what it holds is just what was mapped."""
    largest = np.nanmax(np.abs(values), initial=1e-100)
    return np.round(values, 4 - int(np.floor(np.log10(largest))))
