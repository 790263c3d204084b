"""New names, colours and library matches for a result, with the maps left where they are."""

from __future__ import annotations

import os
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from .band_files import refresh_band_files
from .folder import write_page, write_spectra
from .model import ABUNDANCES, AREA, DOMINANT, RESIDUAL, Endmember, Result
from .staging import label_maps, relabelling

_LABELS = ("name", "named_by", "confidence", "colour", "match", "made_of")
_COPIED_BYTES = 2**24


def maps_alike(one: Result, other: Result) -> bool:
    """Whether only labels tell them apart. Whatever is not known to be a label may change the maps."""

    def unlabelled(result: Result) -> list[Any]:
        options = replace(result.options, library=None)
        return [result.endmembers, options, result.used_bands, result.normalisation]

    return _alike(unlabelled(one), unlabelled(other))


def relabel_in_place(result: Result) -> None:
    """Give its labels to the files in its folder. Raises OSError if that cannot be done."""
    with relabelling(result.folder, *_labels(result)) as stage:
        write_spectra(stage, result)
        write_page(stage, result, maps=result.folder)
    refresh_band_files(result)


def copy_maps(source: Path, result: Result, stage: Path, tick: Callable[[float], None]) -> None:
    """The maps in `source` again, with the labels of `result`."""
    # With the sidecars, one of which holds an unusual CRS.
    names = (name + end for name in (ABUNDANCES, DOMINANT, RESIDUAL, AREA) for end in ("", ".aux.xml"))
    paths = [source / name for name in names if (source / name).is_file()]
    total, copied = sum(map(os.path.getsize, paths)), 0
    for path in paths:
        with path.open("rb") as original, (stage / path.name).open("wb") as copy:
            while piece := original.read(_COPIED_BYTES):
                copied += copy.write(piece)
                tick(copied / total)
    label_maps(stage, *_labels(result))


def _labels(result: Result) -> tuple[list[str], list[str]]:
    return result.names, [endmember.colour for endmember in result.endmembers]


def _alike(one: Any, other: Any) -> bool:
    if is_dataclass(one) and type(one) is type(other):
        names = [f.name for f in fields(one) if not (isinstance(one, Endmember) and f.name in _LABELS)]
        return all(_alike(getattr(one, name), getattr(other, name)) for name in names)
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    if isinstance(one, (list, tuple)) and isinstance(other, (list, tuple)):
        return len(one) == len(other) and all(map(_alike, one, other))
    return np.array_equal(one, other)
