"""The files that a wildcard gives along with a scene: its metadata, headers, masks and previews."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from ..missions.registry import missions

_SIDECAR = re.compile(
    r"(\.aux\.xml|\.ovr|(^|_)(MTL|ANG|MD5|stac)\.\w+|_thumb_\w+\.jpeg|MTD_\w+\.xml)$", re.IGNORECASE
)
_DESCRIPTION = re.compile(r"\.(hdr|lbl|ovr|msk|aux\.xml|sta|prj|tfw)$", re.IGNORECASE)
_NO_BAND = re.compile(r"\.(xml|txt|json|html|md5|ovr|jpe?g|png|gz|tar|zip)$", re.IGNORECASE)


def scenes_among(paths: Sequence[str]) -> list[str]:
    """Without the files that only accompany another of them, as its uncertainty, mask or metadata."""
    kept = [path for path in paths if not _describes_one_of(path, paths)]
    for companion, scene in (pair for mission in missions() for pair in mission.companions):
        products = set(filter(None, (_product(scene, path) for path in paths)))
        kept = [path for path in kept if not _is_of(_product(companion, path), products)]
    return kept


def _describes_one_of(path: str, paths: Sequence[str]) -> bool:
    """Whether it is the header, the label, the statistics or the overviews of another of the files."""
    stem = _DESCRIPTION.sub("", path)
    others = (other for other in paths if other.startswith(stem) and not _DESCRIPTION.search(other))
    return stem != path and any(stem in (other, os.path.splitext(other)[0]) for other in others)


def bands_among(paths: Sequence[str], of_a_product: bool) -> list[str]:
    """The files of a stack. Beside a product's bands a picture is a preview; elsewhere it may be a band."""
    other = _NO_BAND if of_a_product else _SIDECAR
    return scenes_among([path for path in paths if not other.search(os.path.basename(path))] or paths)


def _is_of(own: tuple[str, str] | None, products: set[tuple[str, str]]) -> bool:
    """Each is a folder and a product. A name that has lost its product fits any in its folder."""
    return own in products or any(
        own and own[0] == folder and "" in (own[1], name) for folder, name in products
    )


def _product(pattern: str, path: str) -> tuple[str, str] | None:
    name = re.fullmatch(pattern, os.path.basename(path), re.IGNORECASE)
    return (os.path.dirname(path), name[1]) if name else None
