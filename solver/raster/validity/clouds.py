"""The layers in which products flag clouds, shadows and saturation. Each mission declares its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from operator import or_
from typing import Callable, NamedTuple

import numpy as np

from ..backends import Backend
from ..corrections import Correction
from ..grid import Window
from ..pixels import Pixels, RationedPixels
from ..regridding import covers, on_grid
from ..source import CloudLayer, Decoder, Source

# What covers a pixel. Where several flags are set, the highest counts.
CLEAR, SATURATED, THIN, SHADOW, CLOUD, FILL = range(6)
CAUSES = {CLOUD: "cloud", SHADOW: "cloud shadow", THIN: "cirrus or a cloud's edge"}


class Flags(NamedTuple):
    """A kind of layer in which a product flags its pixels."""

    name: str
    ending: str  # a pattern for the end of such a layer's name
    decode: Decoder
    # Whether values can be such flags. A user's own mask of 0 and 1 is often named after its origin.
    fit: Callable[[np.ndarray], bool] = lambda values: True
    proof: str = ""  # a pattern for names that are believed whatever the values
    # A decoder for a layer whose bands have these names, if they are the labels of its flags.
    by_labels: Callable[[Sequence[str]], Decoder | None] = lambda names: None
    saturation_bits: Callable[[str], int] | None = None  # those that flag the band of this number
    variable: str | None = None  # that holds the flags, if the layer is a netCDF file
    correction: Correction | None = None  # results from before it did not read these flags

    @property
    def applies(self) -> bool:
        return not self.correction or self.correction.applies

    def layer(self, open: Callable[[], Source] | None, band: int = 0) -> CloudLayer:
        return CloudLayer(self.name, self.decode, open, band, self.saturation_bits, self.by_labels)


def by_rule(rule: Callable[[np.ndarray], np.ndarray]) -> Decoder:
    """For one band of 16-bit flags. The rule gives the cover of each value, and is kept as a table."""

    @lru_cache(maxsize=1)
    def table() -> np.ndarray:
        return rule(np.arange(2**16)).astype(np.uint8)

    return lambda values: table().take(_as_bits(values))


def by_value(covers: Mapping[int, int]) -> Decoder:
    return by_rule(lambda values: np.select([values == value for value in covers], [*covers.values()], CLEAR))


def by_bit(covers: Mapping[int, int], fill: int | None = None) -> Decoder:
    def rule(values: np.ndarray) -> np.ndarray:
        flagged = np.maximum.reduce([(values >> bit & 1) * cover for bit, cover in covers.items()])
        return np.where(values == fill, FILL, flagged)

    return by_rule(rule)


def by_band(covers: Mapping[int, int]) -> Decoder:
    """For a layer with one band a flag, which is 1 where it is set."""

    def decode(values: np.ndarray) -> np.ndarray:
        present = [band for band in covers if band < values.shape[-1]]
        return np.maximum.reduce([(values[..., band] == 1) * np.uint8(covers[band]) for band in present])

    return decode


def _as_bits(values: np.ndarray) -> np.ndarray:
    """(rows, columns) of uint16 from the first band. An export may hold its flags as floats."""
    plane = values[..., 0]
    if plane.dtype.kind == "f":
        plane = np.where(np.abs(plane) < 2**31, plane, 0).astype(np.int32)
    return plane.astype(np.uint16, copy=False)


def _of_saturation(bits: int) -> Decoder:
    return lambda values: (_as_bits(values) & bits > 0) * np.uint8(SATURATED)


class Clouds:
    """A scene's layers of clouds and of saturation, on its grid."""

    def __init__(self, scene: Source, used: Sequence[int], keep_clouds: bool, backend: Backend) -> None:
        """Saturation counts only in the `used` bands, and also if the clouds are kept."""
        self._layers: list[tuple[CloudLayer, Pixels | None]] = []
        self.files: list[str] = []
        self.warnings: list[str] = []
        for layer in scene.clouds:
            if layer.saturation_bits:
                bits = {layer.saturation_bits(scene.keys[band] if scene.keys else "") for band in used}
                layer = layer._replace(decode=_of_saturation(reduce(or_, bits, 0) & 0xFFFF))
            elif keep_clouds:
                continue
            if not layer.open:
                self._layers.append((layer, None))
                continue
            source = layer.open()
            layer = layer._replace(decode=layer.by_labels(source.names[layer.band :]) or layer.decode)
            self.files += source.files
            if source.pixels.compressed:
                source = source.with_pixels(RationedPixels(source.pixels, source.grid))
            if source.grid.coincides_with(scene.grid):
                self._layers.append((layer, source.pixels))
            elif covers(source.grid, scene.grid, backend):
                self._layers.append((layer, on_grid(source, scene.grid).pixels))
            else:
                what = "Saturated pixels" if layer.saturation_bits else "Clouds"
                self.warnings.append(
                    f"{what} are not left out: {layer.name} does not lie over the whole scene."
                )
        is_saturation = {layer.name: bool(layer.saturation_bits) for layer, _ in self._layers}
        self.names = [name for name, saturation in is_saturation.items() if not saturation]
        self.saturation_names = [name for name, saturation in is_saturation.items() if saturation]

    def cover(self, window: Window, raw: np.ndarray) -> np.ndarray | None:
        """(rows, columns) of CLEAR, CLOUD and so on; None if there is no layer."""
        covers = [
            layer.decode((pixels.read(window) if pixels else raw)[..., layer.band :])
            for layer, pixels in self._layers
        ]
        return np.maximum.reduce(covers) if len(covers) > 1 else covers[0] if covers else None

    def close(self) -> None:
        for _, pixels in self._layers:
            if pixels:
                pixels.close()
