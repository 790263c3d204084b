"""Names and colours of maps: broad names from a small model, and matches with a library."""

from ..spectra import short_name
from .labels import labelled, ranked_matches, with_library
from .levels import scene_levels

__all__ = ["labelled", "ranked_matches", "scene_levels", "short_name", "with_library"]
