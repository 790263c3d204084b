"""Survey, fit, map. Progress and cancellation are plain callables."""

from ..naming import with_library
from .counts import with_count
from .describe import Description, describe
from .given.classes import merged, split
from .pixel import PixelFit, endmember_from_pixel, inspect_pixel
from .refitting import count_of, refit, survey_of
from .workflow import revise, run

__all__ = [
    "Description",
    "PixelFit",
    "count_of",
    "describe",
    "endmember_from_pixel",
    "inspect_pixel",
    "merged",
    "refit",
    "revise",
    "run",
    "split",
    "survey_of",
    "with_count",
    "with_library",
]
