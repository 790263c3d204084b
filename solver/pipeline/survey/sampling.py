"""One pass over a scene: a bounded uniform sample, the most anomalous pixels, and the bands worth using."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...core.abundances.projection import Projector
from ...core.sampling.novelty import Novelty
from ...core.sampling.windows import ROW
from ...errors import UnmixError
from ...raster import Block, Scene, Window, unusable_bands
from ..blocks import each_window, release_blocks
from ..interruptible import interruptible
from ..monitor import Tick
from .reservoir import Reservoir, Tiles, random_keys

SAMPLE_PIXELS = 20_000
_SAMPLE_VALUES = 10_000_000  # bounds the memory when there are very many bands
ANOMALY_PIXELS = 3_000
_PILOT_BLOCKS = 3
_PILOT_PIXELS = 3_000


@dataclass(frozen=True, eq=False)
class Survey:
    sample: np.ndarray  # (pixels, all bands), scaled, NaN where missing
    anomalies: np.ndarray  # (pixels, all bands): the oddest pixels outside the sample, for rare materials
    places: np.ndarray  # of the sample's pixels and then the anomalies: row times ROW, plus column
    bands_left_out: dict[int, str]

    def complete(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sample, the anomalies and the places, of those with a value in every used band."""
        (sample, kept), (anomalies, also) = (_complete(each, used) for each in (self.sample, self.anomalies))
        return sample, anomalies, self.places[np.concatenate([kept, also])]


def survey(
    scene: Scene,
    seed: int,
    tick: Tick,
    size: int = SAMPLE_PIXELS,
    for_a_fit: bool = True,
    also: Callable[[Block], None] | None = None,
    windows: Sequence[Window] = (),
) -> Survey:
    """Only a fit needs the anomalies. `also` gets every block, on any thread. `windows` limits the pass."""
    bands = scene.bands.count
    size = min(size, _SAMPLE_VALUES // bands)
    sample, anomalies = Reservoir(size, bands), Reservoir(1 + size * ANOMALY_PIXELS // SAMPLE_PIXELS, bands)
    is_sampled = scene.grid.width * scene.grid.height > size
    anomaly_score = _AnomalyScore.of(scene, tick) if is_sampled and for_a_fit else None

    def visit(window: Window) -> list[tuple[Reservoir, np.ndarray, np.ndarray, np.ndarray]]:
        block = scene.read(window)
        if also:
            also(block)
        tiles, has_data = Tiles(window), block.has_data()
        draws = [(sample, random_keys(tiles.numbers(), seed))]
        if anomaly_score and has_data.any():
            draws.append((anomalies, -anomaly_score(block, tiles.firsts())))
        offers = []
        for reservoir, tile_keys in draws:
            chosen, keys = reservoir.shortlist(tiles, tile_keys, has_data)
            row, column = np.divmod(chosen, window.width)
            offers.append(
                (reservoir, keys, (row + window.row) * ROW + column + window.col, block.spectra(chosen))
            )
        return offers

    with closing(each_window(windows or scene.windows(), visit, tick)) as visits:
        for offers in visits:
            for reservoir, *offer in offers:
                reservoir.offer(*offer)
    spectra, places = sample.drained()
    if not len(spectra):
        cloud, remedy = (
            ("cloud, ", ", or use --keep-clouds") if "clouds masked" in scene.applied else ("", "")
        )
        raise UnmixError(
            f"{scene.name} has no valid pixels: every one is {cloud}nodata, fill or outside the chosen area; "
            f"check the file, the mask and the nodata value{remedy}."
        )
    rare, rare_places = anomalies.drained(but=places)
    left_out = bands_left_out(scene, spectra)
    release_blocks()
    return Survey(spectra, rare, np.concatenate([places, rare_places]), left_out)


def bands_left_out(scene: Scene, spectra: np.ndarray) -> dict[int, str]:
    return {**unusable_bands(spectra, scene.bands.insisted), **scene.bands.left_out}


def used_bands(count: int, left_out: dict[int, str], name: str) -> np.ndarray:
    used = np.setdiff1d(np.arange(count), list(left_out))
    if len(used) < 2:
        reasons = ", ".join(f"{n} {why}" for why, n in Counter(left_out.values()).items())
        raise UnmixError(
            f"Unmixing needs at least two usable bands, and {name} has {len(used)} (left out: {reasons}); "
            "check the choice of bands and the nodata value."
        )
    return used


def _complete(spectra: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pixels that have a value in every used band, in those bands, and which they are."""
    if len(used) < spectra.shape[1]:
        spectra = spectra.take(used, axis=1)
    whole = np.isfinite(spectra).all(axis=1)
    return spectra if whole.all() else spectra[whole], whole


def pilot_sample(scene: Scene, tick: Tick) -> np.ndarray:
    """A rough sample from a few blocks that lie far apart. Reads on while they hold no data."""
    windows = scene.windows()
    golden_order = np.argsort((np.arange(len(windows)) - len(windows) // 2) * 0.6180339887 % 1)
    parts: list[np.ndarray] = []
    for index in golden_order:
        tick(0)
        block = scene.read(windows[index])
        pixels = np.flatnonzero(block.has_data())
        if len(pixels):
            parts.append(block.spectra(pixels[:: 1 + len(pixels) * _PILOT_BLOCKS // _PILOT_PIXELS]))
        if len(parts) >= _PILOT_BLOCKS and sum(map(len, parts)) >= _PILOT_PIXELS // 2:
            break
    return np.concatenate(parts) if parts else np.empty((0, scene.bands.count), dtype=np.float32)


class _AnomalyScore:
    """Scores pixels of a block against a pilot sample."""

    def __init__(self, scene: Scene, used: np.ndarray, pilot: np.ndarray) -> None:
        self._used, self._novelty = used, Novelty(pilot)
        self._project = Projector(self._novelty.basis, used, scene.bands.scale, scene.bands.offset)

    @classmethod
    def of(cls, scene: Scene, tick: Tick) -> _AnomalyScore | None:
        pilot = pilot_sample(scene, tick)
        if not len(pilot):
            return None
        used = np.setdiff1d(np.arange(scene.bands.count), list(bands_left_out(scene, pilot)))
        pilot = _complete(pilot, used)[0]
        return interruptible(lambda _: cls(scene, used, pilot), tick) if min(pilot.shape) > 1 else None

    def __call__(self, block: Block, pixels: np.ndarray) -> np.ndarray:
        score, whole = np.zeros(len(pixels)), block.complete(self._used)[pixels]
        score[whole] = self._novelty.score(*self._project(block.raw, pixels[whole]))
        return np.where(np.isfinite(score), score, 0)
