"""From a result's spectra to the curves of a plot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....solver.results import Endmember, Result
from ....solver.spectra import Match, continuum_removed, normalised
from ...qt import QtWidgets, tr
from ..parts import narrow

_VIEWS = {"plain": "Spectra", "normalised": "Normalised", "continuum": "Continuum removed"}
_MANY = 12
_MOST_EXAMPLES = 40  # that a band is taken from, since removing a continuum is slow
_BAND_PERCENT = (5, 95)
_STACK_GAP = 0.3  # of a curve's usual height

Band = tuple[np.ndarray, np.ndarray]  # the lower and the upper edge, a value a band


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    values: np.ndarray  # a value a band, NaN in the unused ones
    colour: str | None = None  # None for the theme's text colour
    band: Band | None = None
    width: float = 1.6
    dashed: bool = False
    faint: bool = False
    keyed: bool = False  # no table names it, so the plot does
    marks_nm: tuple[float, ...] = ()
    offset: float = 0.0  # it is drawn so much higher
    named_at_end: bool = False


def view_combo() -> QtWidgets.QComboBox:
    combo = narrow(QtWidgets.QComboBox(), 6)
    for key, label in _VIEWS.items():
        combo.addItem(tr(label), key)
    return combo


@dataclass(frozen=True)
class View:
    """One way to draw a result's spectra: as they are, normalised, or with the continuum removed."""

    result: Result
    kind: str

    @property
    def quantity(self) -> str:
        return "" if self.kind == "plain" else tr(_VIEWS[self.kind])

    def shaped(self, spectrum: np.ndarray) -> np.ndarray:
        if self.kind == "continuum":
            return continuum_removed(spectrum, self.result.wavelength_nm)
        return normalised(spectrum) if self.kind == "normalised" else spectrum

    def material(self, index: int, selected: Sequence[int]) -> Curve:
        endmember, faint = self.result.endmembers[index], bool(selected) and index not in selected
        # Qt paints a line of width 1 many times faster than a wider one.
        width = 2.4 if index in selected else 1 if faint or len(self.result.endmembers) > _MANY else 1.6
        return Curve(
            endmember.name, self.shaped(endmember.spectrum), endmember.colour, None, width, faint=faint
        )

    def members(self, whole: Endmember) -> list[Curve]:
        """Of a merged material."""
        return [
            Curve(
                member.name, self.shaped(member.spectrum), member.colour, width=1.4, dashed=True, keyed=True
            )
            for member in whole.members
        ]

    def match(self, endmember: Endmember, match: Match, colour: str | None = None) -> Curve:
        values = self.shaped(np.where(np.isfinite(endmember.spectrum), match.spectrum, np.nan))
        name = tr("Library: {}").format(match.name)
        return Curve(name, values, colour, width=1.2, dashed=True, keyed=True, marks_nm=match.features_nm)

    def spread(self, endmember: Endmember) -> Band | None:
        """One standard deviation over the repeated searches."""
        if endmember.spread is None:
            return None
        values, spectrum = self.shaped(endmember.spectrum), endmember.spectrum
        # Each view divides a band by some number, and its spread with it.
        spread = endmember.spread * np.abs(values / np.where(spectrum, spectrum, np.nan))
        return values - spread, values + spread

    def variation(self, endmember: Endmember) -> Band | None:
        """The range of a class's or a merger's members, or else one standard deviation over the ground."""
        if endmember.members or endmember.examples is not None:
            groups = [e.spectrum[None] if e.examples is None else e.examples for e in endmember.leaves]
            return self.range_of(np.vstack(groups))
        if endmember.variation is None:
            return None
        mixing, variation, values = self.result.mixing, endmember.variation, self.shaped(endmember.spectrum)
        typical = mixing.linear(endmember.spectrum)
        changes = [*variation.modes, variation.brightness * typical]
        deviations = np.array([self.shaped(mixing.reflectance(typical + c)) - values for c in changes])
        deviation = np.sqrt((deviations**2).sum(axis=0))
        return values - deviation, values + deviation

    def range_of(self, spectra: np.ndarray) -> Band:
        """Of (spectra, bands). Among many, the few that lie furthest out are left out."""
        step = 1 + (len(spectra) - 1) // _MOST_EXAMPLES
        shaped = np.array([self.shaped(spectrum) for spectrum in spectra[::step]])
        with np.errstate(invalid="ignore"):
            lower, upper = np.percentile(shaped, _BAND_PERCENT if step > 1 else (0, 100), axis=0)
        return lower, upper


def stacked(groups: Sequence[Sequence[Curve]]) -> list[Curve]:
    """Each group raised clear of the next, so that the first is on top. A group is named by its first."""
    if not groups:
        return []
    lines = [np.array([line for c in group for line in (c.values, *(c.band or ()))]) for group in groups]
    heights = [np.ptp(known) for values in lines if len(known := values[np.isfinite(values)])]
    gap, offsets = _STACK_GAP * float(np.mean(heights or [0])) or 1.0, [0.0]
    for upper, lower in zip(lines[-2::-1], lines[::-1]):
        overlap = np.fmax.reduce(lower) - np.fmin.reduce(upper)
        offsets.append(offsets[-1] + gap + float(np.nan_to_num(np.fmax.reduce(overlap))))
    return [
        replace(curve, offset=offset, named_at_end=curve is group[0], faint=False)
        for group, offset in zip(groups, offsets[::-1])
        for curve in group
    ]
