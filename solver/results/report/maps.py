"""Maps as figures with embedded PNG images."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .markup import Markup, joined, swatch, tag
from .png import data_address, png

_LEVELS = 64  # enough for the eye, and far quicker to compress than 255
_RESIDUAL_RAMP = ("#14102e", "#6b1d6e", "#c93f4e", "#f79322", "#fbf5b0")


def dominant_map(dominant: np.ndarray, title: str, names: Sequence[str], colours: Sequence[str]) -> Markup:
    classes = np.nan_to_num(dominant).astype(np.uint8)
    legend = tag("div", *map(swatch, colours, names), class_="legend")
    return _figure(title, classes, _rgb(colours), legend)


def abundance_map(abundance: np.ndarray, name: str, colour: str) -> Markup:
    darker = "#" + bytes(channel * 3 // 5 for channel in bytes.fromhex(colour[1:])).hex()
    return _ramp_map(name, abundance, 1.0, ("#ffffff", colour, darker), "100%")


def residual_map(values: np.ndarray, title: str, unit: str) -> Markup:
    """The ramp ends at the 99th percentile, so that a few bad pixels do not flatten it."""
    known = np.sort(values[np.isfinite(values)][:: 1 + values.size // 10_000])
    top = float(known[len(known) * 99 // 100]) if len(known) else 0.0
    return _ramp_map(title, values, top or 1.0, _RESIDUAL_RAMP, f"{top or 1.0:.3g}{unit}")


def _ramp_map(title: str, values: np.ndarray, top: float, stops: Sequence[str], top_label: str) -> Markup:
    levels = np.fmax(np.clip(values / top, 0, 1) * (_LEVELS - 1) + 1.5, 0).astype(np.uint8)  # NaN gives 0
    places = np.linspace(0, len(stops) - 1, _LEVELS)
    palette = np.column_stack([np.interp(places, range(len(stops)), channel) for channel in _rgb(stops).T])
    bar = tag("i", style=f"background:linear-gradient(90deg,{','.join(stops)})")
    return _figure(title, levels, palette, tag("div", "0", bar, top_label, class_="ramp"))


def _figure(title: str, levels: np.ndarray, palette: np.ndarray, key: Markup) -> Markup:
    source = data_address(png(levels, palette))
    return tag("figure", tag("img", src=source, alt=f"Map: {title}"), tag("figcaption", joined([title, key])))


def _rgb(colours: Sequence[str]) -> np.ndarray:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
