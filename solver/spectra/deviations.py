"""Columns that stand beside a spectrum and describe it, such as its standard deviation."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

_WORD = r"(?<![a-z\d])(?:{})(?![a-z\d])"
_STATISTIC = re.compile(
    _WORD.format(
        r"s\.?[de]|sem|std?[ _.]*(?:dev|err)\w*?|std|standard[ _]?(?:dev[a-z]*|error)|sigma|σ|err(?:ors?)?"
        r"|unc(?:ertainty)?|var(?:iance)?|min(?:imum)?|max(?:imum)?"
    )
    + r"|±|\+/-",
    re.I,
)
_CENTRE = re.compile(_WORD.format(r"mean|median|avg|average|refl[a-z]*|radiance|values?|percent|of"), re.I)
_SMALL, _MOSTLY = 1 / 3, 0.95  # a deviation is under a third of its mean in nearly every band


def headed_as_statistics(names: Sequence[str]) -> list[bool]:
    """As "soil SD" is beside "soil" or "soil mean". With no such neighbour, "Granite SD" is a name."""
    is_marked = [bool(_STATISTIC.search(name)) for name in names]
    subjects = [subject_of(_STATISTIC.sub("", name)) for name in names]
    spectra = {subject for subject, marked in zip(subjects, is_marked) if not marked}
    return [marked and subject in spectra for subject, marked in zip(subjects, is_marked)]


def subject_of(name: str) -> str:
    """What a heading says besides the quantity; nothing for "Mean reflectance (%)"."""
    return re.sub(r"[\W_]+", "", _CENTRE.sub("", name)).casefold()


def could_be_deviations(values: np.ndarray, means: np.ndarray) -> bool:
    """Both are (bands,). Dark water is as small beside soil in the infrared, but not in visible light."""
    known = np.isfinite(values) & np.isfinite(means)
    is_small = (values[known] >= 0) & (values[known] <= _SMALL * np.abs(means[known]))
    return bool(known.any() and is_small.mean() >= _MOSTLY)
