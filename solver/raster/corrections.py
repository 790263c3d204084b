"""The one place that decides how a stored result reads its scene.

A result's spectra are in the units, and on the bands, in which its release read the scene. So each change to
the reading of a file that opened before is listed here, with the first version of the record that has it.
`open_scene` enters `as_in_version`, and a reader only asks whether a correction applies.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

# A context variable belongs to one thread, so scenes of different versions can be opened side by side.
_version: ContextVar[int | None] = ContextVar("version", default=None)


@dataclass(frozen=True)
class Correction:
    since: int

    @property
    def applies(self) -> bool:
        version = _version.get()
        return version is None or version >= self.since


PRODUCTS = Correction(2)  # a mission's bands, scale and cloud flags are recognised
BAND_ITEMS = Correction(2)  # a band's own ENVI items count, and MODIS's scale is a divisor
BAND_MASKS = Correction(2)  # GDAL's mask of a single band hides values, and so does a band called alpha
AXES = Correction(2)  # a container's axes are told by their CF attributes, and time is never the bands
PACKING = Correction(2)  # netCDF's sign, scale, fill values and valid range apply as its own library has them
PLACEMENT = Correction(2)  # a container is placed by all the georeference that it has, north up
LANDSAT_SUN = Correction(3)  # Landsat Level-1 is reflectance under the scene's sun, also from radiance
MORE_PRODUCTS = Correction(3)  # Planet, Hyperion, MAJA, SNAP, the Browser, and more names of other products
MORE_FLAGS = Correction(3)  # BQA, pixel_qa, QA_RADSAT, EMIT's labelled flags, and data masks
BAND_NAMES = Correction(3)  # names in a band coordinate, STAC's common names, and names such as Band_445
BAND_ORDER = Correction(3)  # files follow their sensor's order of bands, and MicaSense's its numbering
CONTAINERS = Correction(3)  # Zarr's own reader, a CRS as an attribute, and coordinates before GeoTransform


@contextmanager
def as_in_version(version: int | None) -> Iterator[None]:
    """Within this, only the corrections of that version of the record apply. With None, all do."""
    token = _version.set(version)
    try:
        yield
    finally:
        _version.reset(token)
