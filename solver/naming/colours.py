"""Default colours, by family, so that the dominant map reads like a map of land cover."""

from __future__ import annotations

import colorsys
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple


class _Palette(NamedTuple):
    colours: str  # in the order of choice; the first few lie furthest apart
    hues_deg: tuple[int, int]  # of the colours that are made once those run out
    saturation: float = 0.6


_PALETTES = {
    "vegetation": _Palette("#2e8b3d #a6d854 #14532d #5fc98a #6b8e23 #c4ecb0 #00a878 #3f5f1a", (90, 150)),
    "dry": _Palette("#e3c565 #b8962e #f5e6a8 #86701c", (42, 56)),
    "water": _Palette("#1f6fc0 #6fb7ea #0b3a78 #3aa0b8 #a9d3f5", (200, 230)),
    "snow": _Palette("#bfeaf2 #8fd0dd #def5fa", (182, 198)),
    "cloud": _Palette("#d9d4ea #b4add1 #eeebf7", (245, 265), 0.3),
    "soil": _Palette("#a8642a #d9a066 #6b3d17 #c47f4f", (18, 34)),
    "built": _Palette("#8a8a8a #c8c8c8 #505050 #a8706c #6e6262", (-10, 10), 0.08),
    "bare": _Palette("#a58a6b #dcc7ad #6a5643 #b3aaa2 #8f5540 #423730", (15, 38), 0.25),
    "shade": _Palette("#1a1a1a #333333", (0, 0), 0),
    # People read blue as water and green as vegetation, so what has no family gets neither. Most of these
    # are from Okabe and Ito's and Paul Tol's colour-blind-safe sets.
    None: _Palette(
        "#e69f00 #cc79a7 #d55e00 #f0e442 #882255 #999999 #aa4499 #8c510a #ddcc77 #cc3311 #4d4d4d #ffaabb "
        "#ee3377 #f6b98c",
        (-65, 50),
    ),
}
_APART = 45  # colours that are nearer than this in red, green and blue are easily confused


def with_defaults(
    colours: Sequence[str], families: Sequence[str | None], brightness: Sequence[float]
) -> list[str]:
    """The colours, with a new one for each that is empty. In a family, darker ground gets a darker one."""
    done = list(colours)
    for family in _PALETTES:
        empty = [index for index, each in enumerate(families) if each == family and not done[index]]
        for index in empty:
            done[index] = _free(family, list(filter(None, done)))
        if family:
            by_lightness = sorted((done[index] for index in empty), key=lambda colour: sum(_rgb(colour)))
            for index, colour in zip(sorted(empty, key=brightness.__getitem__), by_lightness):
                done[index] = colour
    return done


def misleads(colour: str, family: str | None) -> bool:
    """Whether it is a default colour of another family."""
    return any(colour in palette.colours.split() for each, palette in _PALETTES.items() if each != family)


def _free(family: str | None, taken: list[str]) -> str:
    """The first of the family's colours that stands apart from those taken, or else that is not taken."""
    palette = _PALETTES[family]

    def stands_apart(colour: str) -> bool:
        return all(sum((a - b) ** 2 for a, b in zip(_rgb(colour), _rgb(each))) >= _APART**2 for each in taken)

    listed = palette.colours.split()
    return next(c for c in chain(filter(stands_apart, listed), listed, _made(palette)) if c not in taken)


def _made(palette: _Palette) -> Iterator[str]:
    first, last = palette.hues_deg
    for step in count():  # irrational steps never repeat
        hue = first + (last - first) * (step * 0.6180339887 % 1)
        rgb = colorsys.hls_to_rgb(hue / 360 % 1, 0.25 + 0.5 * (step * 0.4142135624 % 1), palette.saturation)
        yield "#" + "".join(f"{round(255 * channel):02x}" for channel in rgb)


def _rgb(colour: str) -> bytes:
    return bytes.fromhex(colour[1:])
