"""What a mission can tell about its files. Each overrides only the parts that it has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Callable, NamedTuple

from ..backends import Backend, Info
from ..corrections import Correction
from ..formats.netcdf.container import Container
from ..source import Source
from ..validity.clouds import Flags
from .band_file import BandFile, Calibration
from .sensors import Sensor

# How well a clue proves a sensor: a name that only it has, a set of bands, or what a user called the file.
SURE, LIKELY, HINTED = range(3)


class Export(NamedTuple):
    """A band that has left its product's own file, as in an export from Earth Engine or xarray."""

    path: str
    name: str
    key: str  # its number among the sensor's bands
    sensor: Sensor | None
    names: Sequence[str]  # of all the layers that came with it

    @property
    def is_reflective(self) -> bool:
        band = self.sensor.bands.get(self.key) if self.sensor else None
        return bool(band and not band.role)


class Mission:
    correction: Correction | None = None  # results from before it read these files without this mission
    sensors: Mapping[str, Sensor] = {}  # by the name that --wavelengths takes
    flags: Sequence[Flags] = ()  # its layers of clouds or saturation
    patterns: Sequence[str] = ()  # of its metadata files, for a file dialog
    # Pairs of patterns: a file that only accompanies a scene, and the scene's. Their group names the product.
    companions: Sequence[tuple[str, str]] = ()

    # Downloads

    def files_of(self, metadata: str) -> list[str] | None:
        """The files among which to look for the product, if this is its metadata file."""
        return None

    def band_file(self, path: str) -> BandFile | None:
        """For a product of one file a band: which layer of which product the name says that this is."""
        return None

    def renamed_file(self, path: str, key: str, beside: Sequence[str]) -> BandFile | None:
        """The same for a file that has kept only its band's number, from the metadata beside it."""
        return None

    def scenes_in(self, files: Sequence[str]) -> dict[str, list[str]]:
        """For any other product: the files to unmix, by the path that names each scene."""
        return {}

    def described(self, source: Source, backend: Backend) -> Source:
        """A file with the wavelengths, scale and clouds that its product keeps beside it."""
        return source

    # Exports

    def band_key(self, name: str) -> str | None:
        """The band's number, in a name that the mission does not write as B4."""
        return None

    def clues(self, keys: set[str], text: str) -> Iterator[tuple[int, Sensor]]:
        """The sensors that the bands' numbers and the text of all names point to, and how surely."""
        return iter(())

    def sensor_of_colours(self, text: str) -> Sensor | None:
        """The same for bands that are named by colour, from the text of all the layers' names."""
        return None

    def sensor_by_values(self, keys: set[str], medians: Callable[[], dict[str, float]]) -> Sensor | None:
        """The sensor that the values of numbered bands prove, where their names prove none."""
        return None

    def calibration(self, band: Export) -> Calibration | None:
        """The band's scale, provided that it still holds the product's stored values."""
        return None

    # netCDF and HDF5

    def open_file(self, container: Container, variables: Sequence[str]) -> Source | None:
        """The scene, if it is made of several of the variables."""
        return None

    def own_cube(self, container: Container, variables: Sequence[str]) -> str | None:
        """The variable to open unasked. `variables` is empty if GDAL does not name the file's only array."""
        return None

    def open_cube(self, container: Container, variable: str, array: Info) -> Source | None:
        """The scene, if this variable needs a reader of its own."""
        return None

    def layout(self, variable: str) -> str | None:
        """Which axis holds the bands, as in "bands-first", if the file does not say."""
        return None

    def title(self, container: Container, variable: str) -> str | None:
        """The name of the product, if the general reader opens it."""
        return None
