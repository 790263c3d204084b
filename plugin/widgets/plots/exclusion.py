"""Between spans on the plot and the text of the two settings that choose bands."""

from __future__ import annotations

import re

import numpy as np

from .axis import Axis

_NUMBER = r"(\d+(?:\.\d*)?)"
_SPAN = re.compile(rf"{_NUMBER}(?:\s*[-–:]\s*{_NUMBER})?")


def setting_for(axis: Axis) -> str:
    """Wavelengths are listed to leave them out, and band numbers to keep them."""
    return "exclude_nm" if axis.in_nm else "bands"


def excluded_spans(axis: Axis, text: str) -> list[tuple[float, float]]:
    if axis.in_nm:
        return _spans(text)
    return [(low - 0.5, high + 0.5) for low, high in _runs(~_kept(axis, text))]


def with_excluded(axis: Axis, text: str, low: float, high: float) -> str:
    """The setting's text once this span is excluded too. A span that holds no band changes nothing."""
    inside = (low <= axis.x) & (axis.x <= high)
    if not inside.any() or inside.all():
        return text
    if not axis.in_nm:
        # Listing a band overrides the file's flag that it is bad, so the unused ones are not listed.
        return _text(_runs(_kept(axis, text) & axis.used & ~inside)) or text
    merged: list[tuple[float, float]] = []
    for start, end in sorted(
        [*_spans(text), (np.floor(axis.x[inside].min()), np.ceil(axis.x[inside].max()))]
    ):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(end, merged.pop()[1])
        merged.append((start, end))
    return _text(merged)


def _spans(text: str) -> list[tuple[float, float]]:
    """Lenient, as the text may be half typed. The run checks it."""
    return [(float(low), float(high or low)) for low, high in _SPAN.findall(text)]


def _kept(axis: Axis, text: str) -> np.ndarray:
    spans = _spans(text) or [(1, np.inf)]
    return np.any([(low <= axis.x) & (axis.x <= high) for low, high in spans], axis=0)


def _runs(flags: np.ndarray) -> list[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(np.r_[0, flags, 0]))
    return list(zip(edges[::2] + 1, edges[1::2]))


def _text(spans: list[tuple[float, float]]) -> str:
    return ",".join(f"{low:g}-{high:g}" for low, high in spans)
