"""What a run found."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..core.abundances.mixing import Intimate, Linear
from ..core.abundances.unmixer import Unmixer
from ..core.endmembers.solution import PURE_FRACTION as PURE_FRACTION
from ..core.material import Cover, Material, Variation
from ..options import Options
from ..spectra import Match

ABUNDANCES = "abundances.tif"
RESIDUAL = "residual.tif"
DOMINANT = "dominant.tif"
AREA = "unmixed-area.tif"  # not plain area.tif, which a user's own file may be called
TABLE = "endmembers.csv"
LIBRARY = "endmembers.sli"
REPORT = "report.html"
RECORD = "run.json"
FILES = (ABUNDANCES, RESIDUAL, DOMINANT, AREA, TABLE, LIBRARY, "endmembers.hdr", REPORT, RECORD)

RESIDUAL_BANDS = ("RMSE", "Angle (degrees)")


@dataclass(frozen=True, eq=False)
class Endmember:
    spectrum: np.ndarray  # a value for every input band, NaN in the unused ones
    name: str = ""
    named_by: str = "default"  # "default", "guess", "library" or "user"
    colour: str = ""  # "#rrggbb"
    match: Match | None = None  # the best in the library, close or not
    confidence: float | None = None  # of a broad name such as "Water": its probability, from 0 to 1

    # What it is besides its spectrum. Each array has every input band last, as `spectrum` does.
    variation: Variation | None = None  # in the units that mix linearly
    examples: np.ndarray | None = None  # (spectra, bands), of a class
    members: tuple[Endmember, ...] = ()  # merged: these are unmixed, and its map is the sum of theirs
    shade: bool = False
    added: bool = False  # taken from the map by the user
    trained_on: tuple[tuple[int, int], ...] = ()  # (row, column) of the pixels that it was learnt from
    rare: bool = False  # a small find, which comes last and is not counted among the materials
    cover: Cover | None = None  # it is a cover type
    made_of: dict[str, float] = field(default_factory=dict)  # of a cover type: each material's name and share

    # From the fit; None for spectra that were given.
    spread: np.ndarray | None = None  # standard deviation of each band over repeated searches
    spread_deg: float | None = None
    extrapolated: bool | None = None  # no pixel is pure, so the spectrum lies beyond the data
    doubtful: bool = False  # the count is not clear, and this is the material that might go
    faint: bool = False  # version 1 only: too dark to trace in bright pixels

    # From the maps; None until they are written.
    share: float | None = None  # of the mapped pixels, from 0 to 1
    area_m2: float | None = None
    pure_pixels: int | None = None  # how many hold at least PURE_FRACTION of it
    purest_pixel: tuple[int, int] | None = None  # (row, column)
    purest_fraction: float | None = None
    picture: bytes = b""  # a small PNG of the ground where it is purest

    @property
    def has_automatic_name(self) -> bool:
        """Nobody chose it, so it may be given anew."""
        return self.named_by in ("default", "guess")

    @property
    def leaves(self) -> tuple[Endmember, ...]:
        """What is unmixed for it."""
        return self.members or (self,)

    def transformed(self, change: Callable[[np.ndarray], np.ndarray]) -> Endmember:
        """With a linear `change` of (..., bands) arrays, such as a gain or a resampling."""
        return replace(
            self,
            spectrum=change(self.spectrum),
            variation=self.variation and replace(self.variation, modes=change(self.variation.modes)),
            examples=None if self.examples is None else change(self.examples),
            members=tuple(member.transformed(change) for member in self.members),
        )


@dataclass(frozen=True)
class Count:
    """How many main materials the fit found, and how sure that is."""

    found: int
    plausible: tuple[int, ...]  # holds `found`
    evidence: dict[int, float]  # for each count, how distinct its weakest material is; from 1 up it holds
    steady: bool = True  # false if there is a doubt that no other count describes
    unexplained: tuple[int, int] | None = None  # (row, column) of ground that may be one more material

    @property
    def clear(self) -> bool:
        return len(self.plausible) == 1 and self.steady and not self.unexplained

    def sentence(self) -> str:
        found = (
            "The scene holds one material" if self.found == 1 else f"The scene holds {self.found} materials"
        )
        others = " or ".join(str(count) for count in self.plausible if count != self.found)
        if self.clear:
            return f"{found}; the count is clear."
        doubt = f"{others} is plausible too" if others else "another run may find somewhat different ones"
        where = " The ground at row {}, column {} still fits badly.".format(*(self.unexplained or (0, 0)))
        return f"{found}; {doubt}.{where if self.unexplained else ''}"


@dataclass(frozen=True, eq=False)
class Result:
    folder: Path
    sources: tuple[str, ...]
    scene_name: str
    options: Options
    wavelength_nm: np.ndarray  # NaN where unknown
    fwhm_nm: np.ndarray
    bands_left_out: dict[int, str]  # 0-based band: why
    endmembers: tuple[Endmember, ...]  # in the order of the bands of abundances.tif
    count: Count | None = None  # None when nothing weighed the counts
    alternatives: dict[int, tuple[Endmember, ...]] = field(default_factory=dict)  # by count, `found` too
    fit_size: int | None = None  # which of those the endmembers came from, once the count was stepped
    edited: bool = False  # the endmembers are no longer those that the options alone would give
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was understood of the file
    # (2, bands): the gain and the offset that brought the scene's values to another scene's radiometry.
    normalisation: np.ndarray | None = None
    fit: dict[str, Any] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)  # seconds
    levels: np.ndarray | None = None  # (percentiles, bands) of the scene, beside which a spectrum is named

    # From the maps.
    pixels_mapped: int = 0
    pixels_left_out: dict[str, int] = field(default_factory=dict)  # why: how many
    mean_rmse: float | None = None
    mean_angle_deg: float | None = None

    @property
    def names(self) -> list[str]:
        return [endmember.name for endmember in self.endmembers]

    @property
    def spectra(self) -> np.ndarray:
        """(endmembers, bands), NaN in the unused bands."""
        return np.array([endmember.spectrum for endmember in self.endmembers])

    @property
    def leaves(self) -> list[Endmember]:
        return [leaf for endmember in self.endmembers for leaf in endmember.leaves]

    @property
    def mixing(self) -> Linear:
        options = self.options
        return Intimate(options.incidence, options.emission) if options.mixing == "intimate" else Linear()

    def materials(self) -> list[Material]:
        """The leaves over the used bands, in the units that mix linearly."""
        used, linear = self.used_bands, self.mixing.linear
        leaves = (leaf.transformed(lambda values: values[..., used]) for leaf in self.leaves)
        return [
            Material(
                linear(e.spectrum),
                e.variation,
                None if e.examples is None else linear(e.examples),
                e.shade,
                e.faint,
                e.cover,
                e.rare,
            )
            for e in leaves
        ]

    def unmixer(self) -> Unmixer:
        """For pixels in the same bands and units as `materials`."""
        maps = [index for index, endmember in enumerate(self.endmembers) for _ in endmember.leaves]
        return Unmixer(self.materials(), self.options.abundances, maps)

    @property
    def used_bands(self) -> np.ndarray:
        return np.setdiff1d(np.arange(len(self.wavelength_nm)), list(self.bands_left_out))


def match_reason(match: Match, degrees: str) -> str:
    """What a match rests on. One by absorptions can be sure at a wide angle."""
    features = ", ".join(f"{nm:.0f}" for nm in match.features_nm)
    return f"absorptions at {features} nm" if features else f"{match.angle_deg:.1f}{degrees}"
