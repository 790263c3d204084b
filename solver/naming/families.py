"""The family that a name speaks of, whoever gave it."""

from __future__ import annotations

import re

_WORDS = {
    "water": r"(sea|fresh)?water|lake|river|sea|ocean|pond|canal|reservoir|wasser|gewässer|eau|agua",
    "vegetation": r"veg\w*|gv|pv|tree|forest|woodland|canopy|grass(land)?|lawn|meadow|pasture|crop(land)?"
    r"|plant|lea(f|ves)|shrub(land)?|bush|conifer(ous)?|deciduous|broadleaf|reed|mangrove|corn|maize"
    r"|wheat|rice|lettuce|vineyard|orchard|wald|baum|wiese|forêt|bosque",
    "soil": r"soil|dirt|sand|boden|suelo",
    "built": r"built|urban|impervious|building|roof|road|street|pavement|asphalt|concrete",
    "snow": r"snow|ice|glacier",
    "cloud": r"cloud",
}
# With one of these, the other words say where the thing is or what it was: "dry grass", "lake sediment".
_OTHER_THING = re.compile(
    r"\b(dry|dead|senesc\w+|non|npv|burn\w*|artificial|plastic|litter|bark|stubble|sediment"
    r"|mud|salt|bed|shad(e|ow)|oil\w*|pigment|madder)s?\b"
)


_DRY = re.compile(
    r"\b(npv|litter|stubble|rangeland|non ?photosynthetic|(dry|dead|senesc\w+) (veg|grass|lea[fv])|grass dry)"
)


def family_named(name: str) -> str | None:
    """The one family that the name speaks of, as "low_vegetation 2" does. None for "lake road"."""
    words = re.sub(r"[\W\d_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).lower()
    if _DRY.search(words):
        return "dry"
    families = [family for family, pattern in _WORDS.items() if re.search(rf"\b({pattern})s?\b", words)]
    return families[0] if len(families) == 1 and not _OTHER_THING.search(words) else None
