"""Sentinel-2 L2A as MAJA corrects it for Theia: one GeoTIFF a band, and CLM with the clouds."""

from __future__ import annotations

import os
import re

import numpy as np

from .. import corrections
from ..bands import REPEATED
from ..opening.archives import files_in
from ..validity.clouds import CLEAR, CLOUD, SHADOW, THIN, Flags, by_rule
from .band_file import BandFile, Calibration, subfolder
from .mission import Mission
from .sentinel2 import MSI

_FILE = re.compile(
    r"(?P<before>.*?)(?P<product>SENTINEL2[A-DX]_\d{8}-\d{6}-\d{3}_L2A_T\w{5}_[A-Z]_V[\d-]+)_"
    r"(?P<layer>[FS]RE_B\d[\dA]?|(?:CLM|MG2|EDG|SAT|ATB|IAB)_R[12])(?P<after>[-_. ].*)?\.(?:tiff?|vrt)",
    re.IGNORECASE,
)


def _clm(values: np.ndarray) -> np.ndarray:
    """Only 0 is clear. Bit 1 is cloud, and bits 5 and 6 shadow. Sentinel Hub's CLM has 1 for cloud."""
    cloud, shadow = (values & 0b10 > 0) | (values == 1), values & 0b1100000 > 0
    return np.select([cloud, shadow, values > 0], [CLOUD, SHADOW, THIN], CLEAR)


_CLM = Flags("CLM", r"CLM(_(R[12]|XS))?", by_rule(_clm))


class Maja(Mission):
    correction = corrections.MORE_PRODUCTS
    flags = (_CLM,)
    patterns = ("*MTD_ALL.xml",)

    def files_of(self, metadata: str) -> list[str] | None:
        return files_in(os.path.dirname(metadata)) if metadata.upper().endswith("_MTD_ALL.XML") else None

    def band_file(self, path: str) -> BandFile | None:
        if not (name := _FILE.fullmatch(os.path.basename(path))):
            return None
        title, layer = "Sentinel-2 L2A (MAJA)", name["layer"].upper()
        return _MajaFile(path, name["product"], layer, title, MSI, name["before"], name["after"] or "")


class _MajaFile(BandFile):
    def calibration(self, dtype: np.dtype) -> Calibration:
        return Calibration(1e-4, 0, "The scale is that of MAJA.", nodata=-10000)

    def flag_files(self) -> dict[Flags, str | None]:
        folder, mask = os.path.dirname(self.path), f"{self.product}_CLM_R[12]"
        return {_CLM: self._layer_in(subfolder(folder, "MASKS"), mask) or self._layer_in(folder, mask)}

    def role(self) -> str | None:
        """Each band comes twice, and FRE is the one that is also corrected for slopes."""
        flat = f"{self.product}_{self.layer.replace('SRE', 'FRE')}"
        is_second = self.layer.startswith("SRE") and self._layer_in(os.path.dirname(self.path), flat)
        return REPEATED if is_second else None
