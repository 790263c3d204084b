"""What the products that come as one file a band have in common."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..opening.archives import files_in
from ..validity.clouds import Flags
from .sensors import Sensor, band_number

SATURATED = 65535  # Sentinel-2's code for it, and the top of Landsat's range


class Calibration(NamedTuple):
    """The physical value is `stored * scale + offset`."""

    scale: float
    offset: float
    note: str = ""  # where the two are from
    doubt: str = ""  # what could not be known, and how to give it
    nodata: float | None = None
    metadata: str | None = None  # the file that stated them
    quantity: str = "reflectance"
    unknown: str = "offset"  # the doubt in a word or two
    if_dark: str = ""  # the note that replaces the doubt if the scene has stored values near zero
    top: float = math.inf  # no stored value is larger, so a copy with larger ones has been rescaled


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
    def key(self) -> str:
        """Its number among the sensor's bands; empty for any other layer."""
        return band_number(self.layer) or ""

    @property
    def renamed(self) -> bool:
        """Then its values may have been changed as well."""
        return bool(self.before or self.after)

    @property
    def saturated(self) -> float:
        """The stored value that stands for more light than could be measured."""
        return SATURATED

    @property
    def is_coarse(self) -> bool:
        """Whether it has larger pixels than the bands that a download is opened with."""
        return False

    def calibration(self, dtype: np.dtype) -> Calibration | None:
        raise NotImplementedError

    def flag_files(self) -> dict[Flags, str | None]:
        """The product's layers of clouds and saturation, with their paths if they were downloaded too."""
        return {}

    def role(self) -> str | None:
        """Why this product's layer is no spectral band, though the sensor's band is one."""
        return None

    def _layer_in(self, folder: str, pattern: str) -> str | None:
        """A layer whose name fits the pattern, as the product has it or as this file was renamed."""
        before, after = re.escape(self.before), re.escape(self.after)
        wanted = re.compile(rf"({before})?{pattern}({after})?\.(tiff?|jp2|vrt|img)", re.IGNORECASE)
        return next((path for path in files_in(folder) if wanted.fullmatch(os.path.basename(path))), None)


def subfolder(folder: str, name: str) -> str:
    """Inside an archive GDAL's names part folders with a slash, on Windows too."""
    return f"{folder}/{name}" if folder.startswith("/vsi") else os.path.join(folder, name)
