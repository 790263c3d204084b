"""What the products that come as one file a band have in common."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import NamedTuple

from ..opening.archives import files_in
from .sensors import Sensor

SATURATED = 65535  # Sentinel-2's code for it, and the top of Landsat's range


class Calibration(NamedTuple):
    """Reflectance, or a thermal band's temperature, is `stored * scale + offset`."""

    scale: float
    offset: float
    note: str = ""  # where the two are from
    doubt: str = ""  # what could not be known, and how to give it
    nodata: float | None = None
    metadata: str | None = None  # the file that stated them


@dataclass(frozen=True)
class BandFile:
    """A file whose name says which layer of which product it is."""

    path: str
    product: str  # the identifier that the product's files share
    layer: str  # such as SR_B4, B08_10m or QA_PIXEL
    title: str
    sensor: Sensor
    before: str = ""  # what a user added to the product's own name, as "clip_"
    after: str = ""

    @property
    def renamed(self) -> bool:
        """Then its values may have been changed as well."""
        return bool(self.before or self.after)

    @property
    def saturated(self) -> float:
        """The stored value that stands for more light than could be measured."""
        return SATURATED

    def calibration(self) -> Calibration:
        raise NotImplementedError

    def cloud_file(self) -> tuple[str, str] | None:
        """The name and the path of the product's layer of cloud flags, if it was downloaded too."""
        raise NotImplementedError

    def role(self) -> str | None:
        """Why this product's layer is no spectral band, though the sensor's band is one."""
        return None

    def _layer_in(self, folder: str, layer: str, pattern: str) -> tuple[str, str] | None:
        """A layer whose name fits the pattern, as the product has it or as this file was renamed."""
        before, after = re.escape(self.before), re.escape(self.after)
        wanted = re.compile(rf"({before})?{pattern}({after})?\.(tiff?|jp2|vrt|img)", re.IGNORECASE)
        found = (path for path in files_in(folder) if wanted.fullmatch(os.path.basename(path)))
        return next(((layer, path) for path in found), None)
