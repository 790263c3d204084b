"""The report's sections."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import numpy as np

from .... import __version__
from ..model import AREA, Result
from ..wording import band_ranges, materials_text
from .document import write_document
from .maps import abundance_map, dominant_map, residual_map
from .markup import Markup, facts, note, swatch, tag
from .materials import materials
from .plot import spectra_plot

_MODELS = {
    "sparse": "Fractions sum to one. A pixel holds few materials, and one that is not there gets nothing.",
    "scaled": "Fractions sum to one, and shade does not distort them.",
    "full": "Fractions are fitted to sum to one, so shade counts as the darkest material.",
    "nonnegative": "Abundances need not sum to one: they also follow each pixel's brightness.",
}
_COVER = "Fractions sum to one. A pixel is of one type, or is shared between those that meet in it."


def write_report(
    path: Path,
    result: Result,
    abundances: np.ndarray,
    dominant: np.ndarray,
    residual: np.ndarray,
    command: str,
) -> None:
    """The maps are previews: `abundances` (endmembers, h, w), `dominant` (h, w), `residual` (2, h, w)."""
    body = (
        *_summary(result),
        *_overview(result, dominant, residual),
        *materials(result),
        *_spectra(result),
        *_abundances(result, abundances),
        *_count(result),
        *_left_out(result),
        *_settings(result, command),
    )
    write_document(path, f"{result.scene_name}: Blind Unmixing report", body)


def _summary(result: Result) -> Iterator[Markup]:
    mapped, count = len(result.endmembers), result.count
    sentences = [count.sentence()] if count else []
    if not count or count.found != mapped:
        sentences.append(f"The maps show {materials_text(result)}.")
    yield note(f"Blind Unmixing {__version__}")
    yield tag("h1", result.scene_name)
    yield tag("p", " ".join(sentences), class_="lead")
    yield from (tag("p", warning, class_="warning") for warning in result.warnings)


def _overview(result: Result, dominant: np.ndarray, residual: np.ndarray) -> Iterator[Markup]:
    yield tag(
        "div",
        dominant_map(
            dominant,
            "Cover" if result.options.find == "cover" else "Dominant material",
            result.names,
            [endmember.colour for endmember in result.endmembers],
        ),
        residual_map(residual[1], "Residual: angle", "°"),
        residual_map(residual[0], "Residual: RMSE", ""),
        class_="maps large",
    )
    means = ""
    if result.mean_rmse is not None and result.mean_angle_deg is not None:
        means = f": on average an RMSE of {result.mean_rmse:.3g} and {result.mean_angle_deg:.2f}°"
    yield note(
        f"The residual is what the materials leave unexplained{means}. A shape that stands out in the angle "
        "may be a missing material, or ground so dark that it is mostly noise. Hatched pixels have no "
        "answer. Maps are previews in the file's own rows and columns."
    )


def _spectra(result: Result) -> Iterator[Markup]:
    yield tag("h2", "Spectra")
    legend = tag("div", *(swatch(e.colour, e.name) for e in result.endmembers), class_="legend")
    yield tag("figure", spectra_plot(result), legend)
    has_spread = any(endmember.spread is not None for endmember in result.endmembers)
    yield note("Values are in the scene's units." + (" Shading shows the spread." if has_spread else ""))


def _abundances(result: Result, abundances: np.ndarray) -> Iterator[Markup]:
    yield tag("h2", "Abundances")
    maps = (abundance_map(values, e.name, e.colour) for values, e in zip(abundances, result.endmembers))
    yield tag("div", *maps, class_="maps")
    yield note(_COVER if result.options.find == "cover" else _MODELS[result.options.abundances])


def _count(result: Result) -> Iterator[Markup]:
    count = result.count
    if not count:
        return
    shown = sorted(count.evidence, key=lambda size: abs(size - count.found))[:9]
    rows = {
        "Materials": {size: str(size) for size in shown},
        "Evidence": {size: f"{count.evidence[size]:.3g}" for size in shown},
        "Verdict": dict.fromkeys(count.plausible, "plausible") | {count.found: tag("b", "found")},
    }
    yield tag("h2", "How sure the count is")
    yield tag("p", count.sentence())
    yield tag(
        "table",
        *(
            tag("tr", tag("th", label), *(tag("td", cells.get(size, "")) for size in sorted(shown)))
            for label, cells in rows.items()
        ),
    )
    yield note("Evidence says how distinct a count's weakest material is. A count holds from 1 up.")


def _left_out(result: Result) -> Iterator[Markup]:
    by_reason = band_ranges(dict(sorted(result.bands_left_out.items())), dash="–")
    yield tag("h2", "What was used and left out")
    yield facts(
        [
            ("Bands used", f"{len(result.used_bands):,} of {len(result.wavelength_nm):,}"),
            *(("Bands left out", f"{bands}: {reason}") for reason, bands in by_reason.items()),
            ("Pixels mapped", f"{result.pixels_mapped:,}"),
            *(
                ("Pixels left out", f"{count:,}: {reason}")
                for reason, count in result.pixels_left_out.items()
            ),
            *(("Note", text) for text in result.notes),
        ]
    )


def _settings(result: Result, command: str) -> Iterator[Markup]:
    settings = {field.name: getattr(result.options, field.name) for field in fields(result.options)}
    settings["nodata"] = ", ".join(map(str, result.options.nodata))
    settings["area"] = f"chosen on the map, and kept as {AREA}" if result.options.area else None
    if result.options.mixing == "linear":
        del settings["incidence"], settings["emission"]
    shown = {name: v for name, v in settings.items() if v not in (None, "") and v is not False}
    rows = [(name.replace("_", " ").capitalize(), value) for name, value in shown.items()]
    yield tag("h2", "Settings")
    yield facts([*(("Source", source) for source in result.sources), *rows])
    yield tag("p", "This command repeats the run:")
    yield tag("pre", command)
