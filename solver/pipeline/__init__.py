"""Survey, fit, map. Progress and cancellation are plain callables."""

from .counts import with_count
from .describe import Description, describe
from .given.classes import merged, split
from .labels import with_library
from .pixel import PixelFit, endmember_from_pixel, inspect_pixel
from .workflow import revise, run

__all__ = [
    "Description",
    "PixelFit",
    "describe",
    "endmember_from_pixel",
    "inspect_pixel",
    "merged",
    "revise",
    "run",
    "split",
    "with_count",
    "with_library",
]
