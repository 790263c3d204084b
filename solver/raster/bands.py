"""The bands of a scene, and the user's choice among them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import UnmixError

FLAGGED = "marked bad in the file"
ALPHA = "alpha band"
ANCILLARY = "not a spectral band"
THERMAL = "thermal"
PANCHROMATIC = "panchromatic"
ATMOSPHERIC = "a band for the atmosphere"
REPEATED = "another copy of a band"
UNCALIBRATED = "not calibrated"
# Layers that are left out unless `--bands` chooses them.
BY_DEFAULT = (ANCILLARY, THERMAL, PANCHROMATIC, ATMOSPHERIC, REPEATED, UNCALIBRATED)
_RANGE = re.compile(r"(\d{1,9}(?:\.\d*)?)(?:-(\d{1,9}(?:\.\d*)?))?")


@dataclass(frozen=True, eq=False)
class Bands:
    """A value in the scene's units is `raw * scale + offset`."""

    wavelength_nm: np.ndarray  # NaN where unknown
    fwhm_nm: np.ndarray
    scale: np.ndarray
    offset: np.ndarray
    left_out: dict[int, str] = field(default_factory=dict)  # 0-based band: the reason
    insisted: tuple[int, ...] = ()  # layers of another kind, and so of another size, that the user chose

    @property
    def count(self) -> int:
        return len(self.scale)

    @property
    def kept(self) -> np.ndarray:
        return np.array([band for band in range(self.count) if band not in self.left_out], dtype=int)

    @classmethod
    def plain(cls, count: int) -> Bands:
        return cls(np.full(count, np.nan), np.full(count, np.nan), np.ones(count), np.zeros(count))

    @classmethod
    def joined(cls, parts: Sequence[Bands]) -> Bands:
        firsts = np.cumsum([0, *(part.count for part in parts)]).tolist()
        return cls(
            np.concatenate([part.wavelength_nm for part in parts]),
            np.concatenate([part.fwhm_nm for part in parts]),
            np.concatenate([part.scale for part in parts]),
            np.concatenate([part.offset for part in parts]),
            {first + band: why for first, part in zip(firsts, parts) for band, why in part.left_out.items()},
        )

    def chosen(self, numbers: str | None, exclude_nm: str | None) -> Bands:
        """With the choices of `--bands`, which overrides the file's flags, and of `--exclude-nm`."""
        left_out = dict(self.left_out)
        if numbers:
            left_out = dict.fromkeys(
                np.flatnonzero(~self._numbered(numbers)).tolist(), "not among the chosen bands"
            )
            left_out.update(
                {band: why for band, why in self.left_out.items() if why not in (FLAGGED, *BY_DEFAULT)}
            )
        if exclude_nm:
            ranges = parse_ranges(exclude_nm, "wavelength ranges in nm such as 1340-1460,1790-1960")
            for band in np.flatnonzero(self._within(ranges)).tolist():
                left_out.setdefault(band, "in an excluded wavelength range")
        insisted = tuple(
            band for band, why in self.left_out.items() if why in BY_DEFAULT and band not in left_out
        )
        return replace(self, left_out=dict(sorted(left_out.items())), insisted=insisted)

    def _numbered(self, numbers: str) -> np.ndarray:
        wanted = np.zeros(self.count, dtype=bool)
        for first, last in parse_ranges(numbers, "band numbers such as 1-100,120-200"):
            if not (1 <= first <= last <= self.count and first.is_integer() and last.is_integer()):
                raise UnmixError(
                    f"The bands {numbers[:60]!r} do not all exist; give whole numbers from 1 to {self.count}."
                )
            wanted[int(first) - 1 : int(last)] = True
        return wanted

    def _within(self, ranges: list[tuple[float, float]]) -> np.ndarray:
        centres = self.wavelength_nm
        if np.isnan(centres).all():
            raise UnmixError(
                "This scene has no wavelengths to exclude; give them with --wavelengths, or "
                "choose bands by number with --bands."
            )
        if max(high for _, high in ranges) < np.nanmin(centres) / 20:
            raise UnmixError(
                "The wavelengths to exclude look like micrometres; give them in nm, as in 1340-1460."
            )
        # A lone wavelength means the band that rounds to it.
        ranges = [(low - 0.5, high + 0.5) if low == high else (low, high) for low, high in ranges]
        return np.any([(centres >= low) & (centres <= high) for low, high in ranges], axis=0)


def parse_ranges(text: str, example: str) -> list[tuple[float, float]]:
    """Inclusive (low, high) pairs from text such as "1-3, 7"."""
    joined = "-".join(part.strip() for part in re.split("[-\u2010-\u2015\u2212]", text))
    matches = [_RANGE.fullmatch(item) for item in re.split(r"[,;\s]+", joined) if item]
    if not matches or not all(matches):
        raise UnmixError(f"{text[:60]!r} is not a list of ranges; give {example}.")
    ranges = [(float(match[1]), float(match[2] or match[1])) for match in matches if match]
    if any(low > high for low, high in ranges):
        raise UnmixError(f"A range in {text[:60]!r} runs backwards; give {example}.")
    return ranges
