"""Errors as sentences for someone who has a window, not a command line."""

from __future__ import annotations

import re

from ..solver.errors import UnmixError
from .dependencies import how_to_add

MODEL_LABELS = {
    "scaled": "Sum to one, shade-free",
    "full": "Fully constrained",
    "nonnegative": "Non-negative",
    "sparse": "Few materials a pixel",
}
MIXING_LABELS = {"linear": "Linear", "intimate": "Intimate (powders)"}
_CONTROLS = {
    "--abundances full": "the fully constrained abundances",
    "--bands": "the Bands setting",
    "--class-field": "the Class field setting",
    "--endmembers": "the Count setting",
    "--exclude-nm": "the Exclude (nm) setting",
    "--find cover": "Cover",
    "--keep-clouds": "the Clouds setting",
    "--library": "Name from a library, under Edit",
    "--mask-values": "the Mask values setting",
    "--mask": "a mask raster",
    "--max-endmembers": "the At most setting",
    "--method paper": "the paper's method",
    "--mixing intimate": "intimate mixing",
    "--normalise-to": "the Normalise to setting",
    "--nodata": "the layer's nodata value",
    "--overwrite": "the option to replace it",
    "--stack, or several layers in the dock": "see the Open menu",
    "--stack": "a stack of layers",
    "--use-endmembers": "known endmembers",
    "--variable": "the Variable setting",
    "--wavelengths": "the Wavelengths setting",
}
_FLAG = re.compile(r"(?<![^\s(])(" + "|".join(_CONTROLS) + r")( [A-Z]{2,})?(?![\w-])")


def without_flags(text: str) -> str:
    return _FLAG.sub(lambda flag: _CONTROLS[flag[1]], text)


def sentence(error: BaseException) -> str:
    if isinstance(error, UnmixError):
        return without_flags(str(error))
    if isinstance(error, ImportError) and (error.name or "").split(".")[0] == "scipy":
        return how_to_add("scipy")
    if isinstance(error, MemoryError):
        return "The memory ran out; close other programs and try again."
    return (
        f"Something unexpected went wrong ({type(error).__name__}: {error}); please report it with the log."
    )
