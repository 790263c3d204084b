"""From a survey to a result that has its endmembers but no maps yet."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.abundances import Unmixer
from ..core.fit import fit
from ..core.solution import Solution
from ..errors import UnmixError
from ..limits import MAX_ENDMEMBERS
from ..options import Options
from ..raster import Scene
from ..results import Count, Endmember, Result
from ..results.model import RECORD
from ..results.record import read_record
from ..spectra import Library, read_library, resample
from .monitor import Tick
from .survey import Survey, complete, used_bands

_SORTING_PIXELS = 20_000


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
        notes=tuple(scene.notes),
    )


def fit_endmembers(blank: Result, surveyed: Survey, tick: Tick) -> Result:
    bands = len(blank.wavelength_nm)
    used = used_bands(bands, surveyed.bands_left_out, blank.scene_name)
    sample = complete(surveyed.sample, used)
    found = fit(sample, complete(surveyed.strange, used), surveyed.pixels, blank.options, tick)
    left_out = {**surveyed.bands_left_out, **dict.fromkeys(used[found.noisy].tolist(), "very noisy")}
    used, sample = used[~found.noisy], sample[:_SORTING_PIXELS, ~found.noisy]

    def endmembers(solution: Solution) -> tuple[Endmember, ...]:
        return tuple(
            Endmember(
                _on_all_bands(spectrum, used, bands),
                spread=None if solution.spread is None else _on_all_bands(solution.spread[i], used, bands),
                spread_deg=None if solution.spread_deg is None else float(solution.spread_deg[i]),
                extrapolated=bool(solution.extrapolated[i]),
            )
            for i, spectrum in enumerate(solution.spectra)
        )

    alternatives = {count: endmembers(solution) for count, solution in found.solutions.items()}
    chosen = found.solutions[found.chosen].spectra
    # Sorting by the sample's shares usually spares sorting the finished maps.
    shares = np.nansum(Unmixer(chosen, blank.options.abundances).unmix(sample).abundances, axis=1)
    return replace(
        blank,
        bands_left_out=left_out,
        endmembers=tuple(alternatives[found.chosen][i] for i in np.argsort(-shares, kind="stable")),
        alternatives=alternatives,
        count=Count(found.count, found.plausible, found.evidence) if found.evidence else None,
        warnings=found.warnings,
        fit=found.details,
    )


class KnownEndmembers:
    """Spectra to map with, from a library or from an earlier result, whose colours then carry over."""

    def __init__(self, library: Library, labels: list[Endmember]) -> None:
        self._library, self._labels = library, labels

    @classmethod
    def of(cls, result: Result) -> KnownEndmembers:
        library = Library(result.names, result.spectra, result.wavelength_nm, result.fwhm_nm)
        return cls(library, [Endmember(e.spectrum, e.name, e.named_by, e.colour) for e in result.endmembers])

    @classmethod
    def read(cls, source: str) -> KnownEndmembers:
        path = Path(source)
        record = path if path.name == RECORD else path / RECORD
        if record.is_file():
            return cls.of(read_record(record))
        library = read_library(path)
        if len(library.names) > MAX_ENDMEMBERS:
            raise UnmixError(
                f"{path.name} holds {len(library.names)} spectra and at most {MAX_ENDMEMBERS} can be mapped; "
                "keep only the materials that the scene holds."
            )
        return cls(library, [Endmember(v, name, "library") for name, v in zip(library.names, library.values)])

    def applied_to(self, blank: Result, surveyed: Survey) -> Result:
        spectra = np.array(resample(self._library, blank.wavelength_nm, blank.fwhm_nm), dtype=float)
        uncovered = np.flatnonzero(~np.isfinite(spectra).all(axis=0)).tolist()
        left_out = {
            **dict.fromkeys(uncovered, "not covered by the given endmembers"),
            **surveyed.bands_left_out,
        }
        used = used_bands(spectra.shape[1], left_out, blank.scene_name)
        if len(spectra) > len(used):
            raise UnmixError(
                f"{len(spectra)} endmembers cannot be told apart in {len(used)} bands; give at most {len(used)}."
            )
        for label, spectrum in zip(self._labels, spectra):
            if not spectrum[used].any() and blank.options.abundances != "full":
                raise UnmixError(
                    f"The spectrum {label.name!r} is zero in every band; remove it or use --abundances full."
                )
        spectra[:, list(left_out)] = np.nan
        factor = _unit_factor(spectra[:, used], complete(surveyed.sample, used))
        warning = f"The given spectra were multiplied by {factor:g} to match the scene's units."
        return replace(
            blank,
            bands_left_out=left_out,
            endmembers=tuple(replace(e, spectrum=factor * s) for e, s in zip(self._labels, spectra)),
            warnings=(warning,) if factor != 1 else (),
        )


def _unit_factor(spectra: np.ndarray, sample: np.ndarray) -> float:
    """Reflectance comes as 0-1, percent, or times 1,000 or 10,000. A scene is never 30 times its materials."""
    if not len(sample) or not spectra.any():
        return 1.0
    weights = Unmixer(spectra[spectra.any(axis=1)], "nonnegative").unmix(sample[:2000]).abundances
    ratio = float(np.median(np.nansum(weights, axis=0)))
    return 10.0 ** round(np.log10(ratio)) if ratio > 0 and abs(np.log10(ratio)) > 1.5 else 1.0


def _on_all_bands(values: np.ndarray, used: np.ndarray, bands: int) -> np.ndarray:
    spectrum = np.full(bands, np.nan)
    spectrum[used] = values
    return spectrum
