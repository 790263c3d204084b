"""One file a band."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

import numpy as np

from ...errors import UnmixError
from ..backends import Backend
from ..bands import Bands
from ..pixels import JoinedPixels
from ..source import Source, check_limits


def natural_order(paths: Sequence[str]) -> list[str]:
    """B2 before B10, B8 before B8A, and 0.45um before 0.5um."""

    def key(text: str) -> list[str | float]:
        # B08_20m must sort before B8A_20m, so what parts the words sorts before any letter.
        parts = re.split(r"([0-9]{1,9}\.[0-9]{1,9}(?=.?[nuμ]m)|[0-9]{1,15})", text.casefold())
        return [float(part) if place % 2 else re.sub(r"[-_.]", " ", part) for place, part in enumerate(parts)]

    return sorted(paths, key=lambda path: (key(os.path.basename(path)), key(path)))


def stack(parts: Sequence[Source], backend: Backend) -> Source:
    first, names = parts[0], [os.path.basename(part.path) for part in parts]
    for part, name in zip(parts[1:], names[1:]):
        if difference := _difference(part, first, backend):
            raise UnmixError(
                f"{name} is not on the grid of {names[0]} ({difference}); leave it out or resample it."
            )
    bands = Bands.joined([part.bands for part in parts])
    check_limits("The stack", first.grid.width, first.grid.height, bands.count)
    starts = np.cumsum([0, *(part.bands.count for part in parts)]).tolist()
    # A product's files share a long identifier, and only the rest of each name tells anything.
    common = len(re.sub(r"[^-_. ]*$", "", os.path.commonprefix(names)))
    shown = [os.path.splitext(name[common:])[0] for name in names] if common > 12 else names
    order = ", ".join(shown if len(shown) <= 32 else [*shown[:3], "...", shown[-1]])
    shared = os.path.commonprefix(names).rstrip("0123456789").removesuffix("B").rstrip("_-. ")
    return Source(
        path=f"{shared or 'Band'} stack",
        format=f"{len(parts)} files",
        grid=first.grid,
        bands=bands,
        pixels=JoinedPixels([part.pixels for part in parts]),
        nodata=np.concatenate([part.nodata for part in parts]),
        files=tuple(file for part in parts for file in part.files),
        notes=[
            f"The bands are in this order: {order}.",
            *dict.fromkeys(n for part in parts for n in part.notes),
        ],
        alpha=tuple(start + band for start, part in zip(starts, parts) for band in part.alpha),
        masks=tuple(mask for part in parts for mask in part.masks),
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        zero_is_fill=all(part.zero_is_fill for part in parts),
        as_drawn=first.as_drawn,
    )


def _difference(part: Source, first: Source, backend: Backend) -> str | None:
    own, other = part.grid, first.grid
    if (own.width, own.height) != (other.width, other.height):
        return f"{own.width} x {own.height} pixels against {other.width} x {other.height}"
    if own.crs_wkt != other.crs_wkt and not (
        own.crs_wkt and other.crs_wkt and backend.same_crs(own.crs_wkt, other.crs_wkt)
    ):
        return f"{own.crs_name or 'no CRS'} against {other.crs_name or 'no CRS'}"
    return None if own.coincides_with(other) else "another origin or pixel size"
