"""Facts of a result as text, the same in the dock, the report and the console."""

from __future__ import annotations

import numpy as np

from .model import Endmember, Result

SHADE_NOTE = "Shade is no material: its share, in brackets, is of the light, and the others are of ground."


def materials_text(result: Result) -> str:
    """As in '3 materials and shade', '4 materials, and 3 rare finds' or '9 cover types'."""
    shade, rare = sum(e.shade for e in result.endmembers), sum(e.rare for e in result.endmembers)
    noun = "cover type" if result.options.find == "cover" else "material"
    text = _counted(len(result.endmembers) - shade - rare, noun) + " and shade" * bool(shade)
    return f"{text}, and {_counted(rare, 'rare find')}" if rare else text


def made_of_text(endmember: Endmember) -> str:
    """As in '70% Vegetation, dark + 30% Soil'. It is empty for a material."""
    return " + ".join(f"{share:.0%} {name}" for name, share in endmember.made_of.items())


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def share_text(endmember: Endmember, figure: str) -> str:
    """Shade's figure does not add up with the others."""
    return f"({figure})" if endmember.shade and figure else figure


def band_ranges(left_out: dict[int, str], dash: str = "-") -> dict[str, str]:
    """For each reason, its bands counted from 1, as in '1-3, 130-135'."""
    ranges = {}
    for why in dict.fromkeys(left_out.values()):
        numbers = np.array(sorted(band + 1 for band, reason in left_out.items() if reason == why))
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        ranges[why] = ", ".join(f"{run[0]}{dash}{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return ranges


def area_text(m2: float | None) -> str:
    if m2 is None:
        return ""
    value, unit = (m2 / 1e6, "km²") if m2 >= 1e6 else (m2 / 1e4, "ha") if m2 >= 1e4 else (m2, "m²")
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
