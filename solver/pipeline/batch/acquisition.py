"""When a scene was taken, from its metadata or else from its name."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

from ...errors import UnmixError
from ...raster import Scene
from ...raster.backends import choose_backend

# TIFFTAG_DATETIME is not among them, as it mostly says when the file was written.
_ITEM = re.compile(
    r"acquisition.?(date|time)|date.?acquired|sensing.?time|time_coverage_start|product_start_time"
)
_YEAR = r"(?<!\d)(?P<year>19[7-9]\d|20[0-4]\d)"
_FORMS = (
    re.compile(_YEAR + r"(?P<mark>[-_.]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)(\d{6})?(?!\d)"),
    re.compile(_YEAR + r"(?P<ordinal>\d{3})(?!\d)"),  # as MODIS and HLS count days
    re.compile(r"(?<=^L[CEMOT]\d{7})(?P<year>\d{4})(?P<ordinal>\d{3})"),  # a Landsat scene's older name
    re.compile(_YEAR + r"[-_.](?P<month>\d\d)(?!\d)"),
    re.compile(_YEAR + r"(?![\da-zA-Z])"),
)


def date_of(scene: Scene) -> str | None:
    """As 2024-06-01; or as 2024-06 or 2024, if no more is known."""
    stated: list[str] = []
    with suppress(UnmixError):  # a product's folder is no raster
        info = choose_backend().info(scene.paths[0])
        stated = [value for key, value in {**info.tags, **info.domain("ENVI")}.items() if _ITEM.search(key)]
    own = [
        scene.variable or "",
        scene.name,
        *map(os.path.basename, (*scene.paths, *map(str, scene.files[:1]))),
    ]
    return date_in(stated) or date_in(own) or date_in([os.path.basename(os.path.dirname(scene.paths[0]))])


def date_in(texts: Sequence[str]) -> str | None:
    """The first of the most exact form. A product's name has its acquisition before its processing."""
    for found in (found for form in _FORMS for text in texts for found in form.finditer(text)):
        parts = {key: int(value) for key, value in found.groupdict().items() if key != "mark"}
        with suppress(ValueError):
            day = date(parts["year"], parts.get("month", 1), parts.get("day", 1))
            day += timedelta(parts.get("ordinal", 1) - 1)
            if day.year == parts["year"]:
                return day.isoformat()[
                    : 10 if parts.keys() & {"day", "ordinal"} else 7 if "month" in parts else 4
                ]
    return None
