"""Default colours. People read blue as water and green as vegetation, so nothing else gets either."""

from __future__ import annotations

import colorsys
from collections.abc import Iterator, Sequence
from itertools import chain, count

# The first of each are from Okabe and Ito's and Paul Tol's colour-blind-safe sets.
_OTHERS = (
    *("#e69f00", "#cc79a7", "#d55e00", "#f0e442", "#882255", "#999999", "#aa4499"),
    *("#8c510a", "#ddcc77", "#cc3311", "#4d4d4d", "#ffaabb", "#ee3377", "#f6b98c"),
)
_PALETTES = {
    "shade": ("#1a1a1a", "#333333"),
    "water": ("#0072b2", "#56b4e9", "#004488", "#88ccee"),
    "vegetation": ("#009e73", "#a6d854", "#14532d", "#4daf4a", "#b8e6b8", "#5f8a1e"),
}
_HUES_DEG = {"water": (200, 230), "vegetation": (90, 150)}
_OTHER_HUES_DEG = (-65, 50)


def with_defaults(colours: Sequence[str], kinds: Sequence[str | None]) -> list[str]:
    """The colours, with a new one of its kind for each that is empty."""
    done = list(colours)
    # Soil has the first choice, which is ochre.
    for index in sorted(range(len(done)), key=lambda index: kinds[index] != "soil"):
        done[index] = done[index] or next(colour for colour in _colours(kinds[index]) if colour not in done)
    return done


def misleads(colour: str, kind: str | None) -> bool:
    """Whether it is the default colour of another kind of material."""
    return colour in chain(_OTHERS, *_PALETTES.values()) and colour not in _PALETTES.get(kind or "", _OTHERS)


def _colours(kind: str | None) -> Iterator[str]:
    yield from _PALETTES.get(kind or "", _OTHERS)
    first, last = _HUES_DEG.get(kind or "", _OTHER_HUES_DEG)
    for step in count():
        hue = first + (last - first) * (step * 0.6180339887 % 1)
        rgb = colorsys.hls_to_rgb(hue / 360 % 1, 0.25 + 0.5 * (step * 0.4142135624 % 1), 0.6)
        yield "#" + "".join(f"{round(255 * channel):02x}" for channel in rgb)
