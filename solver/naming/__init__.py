"""What the maps are called and how they look: broad names, library matches, colours and pictures."""

from .labels import labelled, merged_name, named, naming_hint, with_library
from .levels import scene_levels
from .library.matches import match_label, ranked_matches
from .library.titles import short_name
from .pictures import purest_places, true_colour, with_pictures

__all__ = [
    "labelled",
    "match_label",
    "merged_name",
    "named",
    "naming_hint",
    "purest_places",
    "ranked_matches",
    "scene_levels",
    "short_name",
    "true_colour",
    "with_library",
    "with_pictures",
]
