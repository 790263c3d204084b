"""The report's tables of materials or cover types, and of rare finds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from ..model import PURE_FRACTION, Endmember, Result, match_reason
from ..wording import SHADE_NOTE, area_text, made_of_text, share_text
from .document import table
from .markup import Markup, note, swatch, tag
from .png import data_address


def materials(result: Result) -> Iterator[Markup]:
    kind = "Cover type" if result.options.find == "cover" else "Material"
    yield tag("h2", f"{kind}s")
    yield _table(kind, [endmember for endmember in result.endmembers if not endmember.rare])
    if rare := [endmember for endmember in result.endmembers if endmember.rare]:
        yield tag("h2", "Rare finds")
        yield tag("p", "These small patches are unlike the rest. They are mapped, but are not in the count.")
        yield _table("Find", rare)
    yield note(" ".join(_notes(result)))


def _table(kind: str, endmembers: Sequence[Endmember]) -> Markup:
    columns = {
        heading: cells
        for heading, describe in {kind: _title, **_COLUMNS}.items()
        if any(cells := [describe(endmember) for endmember in endmembers])
    }
    return table(list(columns), ([cell or "–" for cell in row] for row in zip(*columns.values())))


def _notes(result: Result) -> Iterator[str]:
    def holds(fact: Callable[[Endmember], object]) -> bool:
        return any(map(fact, result.endmembers))

    if holds(lambda e: e.picture):
        yield "A picture shows the scene around a place where the map is purest, which the ticks point at."
    if holds(lambda e: e.named_by == "guess"):
        yield "An automatic name rests on the spectrum alone, and other materials may fit it as well."
    if holds(lambda e: e.named_by == "default"):
        has_wavelengths = np.isfinite(result.wavelength_nm).any()
        yield "A map has a number " + (
            "if its spectrum does not tell what it is."
            if has_wavelengths
            else "as the scene has no wavelengths."
        )
    if holds(lambda e: e.doubtful):
        yield "The count is not clear, and the doubtful material is the one that might go."
    yield f"A pure pixel holds at least {PURE_FRACTION:.0%} of a material. Rows and columns count from 0."
    if holds(lambda e: e.shade):
        yield SHADE_NOTE
    if holds(lambda e: e.spread_deg is not None):
        yield "Spread is how far a spectrum moves when the whole search is repeated on resamples."
    if holds(lambda e: e.extrapolated):
        yield "An extrapolated spectrum lies beyond every pixel, so it is less certain."


def _title(endmember: Endmember) -> Markup:
    remarks = [made_of_text(endmember), "Doubtful" * endmember.doubtful]
    if endmember.named_by == "guess" and endmember.confidence:
        remarks.append(f"The name is {min(endmember.confidence, 0.99):.0%} sure")
    name = tag(
        "div", swatch(endmember.colour, endmember.name), *(tag("small", text) for text in remarks if text)
    )
    pictures = (
        [tag("img", src=data_address(endmember.picture), alt="Its ground")] if endmember.picture else []
    )
    return tag("div", *pictures, name, class_="title")


def _share(endmember: Endmember) -> str:
    if (share := endmember.share) is None:
        return ""
    return share_text(endmember, f"{share:.1%}" if share >= 0.001 else f"{share:.3%}")


def _pure_pixels(endmember: Endmember) -> str:
    if endmember.pure_pixels is None:
        return ""
    return f"{endmember.pure_pixels:,}" + (" (extrapolated)" if endmember.extrapolated else "")


def _purest(endmember: Endmember) -> str:
    if endmember.purest_pixel is None:
        return ""
    row, column = endmember.purest_pixel
    return f"{endmember.purest_fraction or 0:.0%} at {row}, {column}".replace(" ", "\u00a0")


def _match(endmember: Endmember) -> str:
    if not (match := endmember.match):
        return ""
    return f"{match.name} ({match_reason(match, '°')}{'' if match.close else ', not close'})"


_COLUMNS: dict[str, Callable[[Endmember], str]] = {
    "Share": _share,
    "Area": lambda e: area_text(e.area_m2).replace(" ", "\u00a0"),
    "Spread": lambda e: "" if e.spread_deg is None else f"{e.spread_deg:.2f}°",
    "Pure pixels": _pure_pixels,
    "Purest pixel (row,\u00a0column)": _purest,
    "Best library match": _match,
}
