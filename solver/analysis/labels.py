"""A pixel's label as text: a class, or several with their parts, as in "tree 75%; roof 25%"."""

from __future__ import annotations

import re
from collections.abc import Mapping

_PART = re.compile(r"\s*(\S.*?)\s+(\d+(?:[.,]\d+)?)\s*%\s*")


def label_text(parts: Mapping[str, float]) -> str:
    """`parts` may be in any unit."""
    if len(parts) == 1:
        return next(iter(parts))
    total = sum(parts.values())
    return "; ".join(f"{name} {100 * part / total:.3g}%" for name, part in parts.items())


def label_parts(text: str) -> dict[str, float]:
    """Each class's fraction. They sum to one, as thirds that were rounded would not."""
    matches = [_PART.fullmatch(part) for part in text.split(";")]
    parts: dict[str, float] = {}
    for match in filter(None, matches):
        parts[match[1]] = parts.get(match[1], 0) + float(match[2].replace(",", "."))
    total = sum(parts.values())
    # One name alone may well end in a percentage, as "canopy over 60%" does.
    if len(matches) < 2 or not all(matches) or not total:
        return {text: 1.0}
    return {name: part / total for name, part in parts.items()}
