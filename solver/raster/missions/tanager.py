"""Planet's Tanager: an HDF-EOS cube that the general reader opens, with its masks in the same group."""

from __future__ import annotations

from .. import corrections
from ..formats.netcdf.container import Container
from ..validity.clouds import CLOUD, FILL, THIN, Flags, by_value
from .mission import Mission

_GROUPS = ("HDFEOS/GRIDS/HYP/", "HDFEOS/SWATHS/HYP/")
_MASKS = {"beta_cloud_mask": CLOUD, "beta_cirrus_mask": THIN, "nodata_pixels": FILL}


class Tanager(Mission):
    correction = corrections.PRODUCTS
    flags = tuple(Flags(name, name, by_value({1: cover})) for name, cover in _MASKS.items())

    def layout(self, variable: str) -> str | None:
        return "bands-first" if variable.startswith(_GROUPS) else None

    def title(self, container: Container, variable: str) -> str | None:
        return "Tanager" if variable.startswith(_GROUPS) else None
