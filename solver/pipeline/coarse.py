"""A coarse map to look at while a large scene is mapped. It is made from every nth pixel."""

from __future__ import annotations

import math
import os
import shutil
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Callable

import numpy as np

from ..errors import UnmixError
from ..raster import Block, Grid, Scene, array_scene
from ..results import Result
from ..results.model import RECORD
from ..results.record import write_record
from ..scratch import ScratchFolder
from .blocks import each_block
from .mapping import Arrange, write_maps
from .monitor import Tick

# Gets a result whose maps are coarse. They are in a temporary folder, which it must delete when it is done.
OnCoarse = Callable[[Result], None]

_MOST_PIXELS = 640**2  # about what a canvas shows
_MOST_VALUES = 5_000_000
_LEAST_STEP = 4  # with less thinning, the full map comes nearly as soon

_scratch: ScratchFolder | None = None


class Thinned:
    """Evenly spaced rows and columns of a scene, on a grid of their own with the same extent."""

    def __init__(self, scene: Scene, step: float) -> None:
        sides = scene.grid.height, scene.grid.width
        self._rows, self._columns = (_centres(side, math.ceil(side / step)) for side in sides)
        self._values = np.full((len(self._rows), len(self._columns), scene.bands.count), np.nan, np.float32)
        self._grid = _resized(scene.grid, len(self._columns), len(self._rows))

    @classmethod
    def of(cls, scene: Scene) -> Thinned | None:
        """With no pixels yet. None for a scene that is too small to need it."""
        most = min(_MOST_PIXELS, _MOST_VALUES / scene.bands.count)
        step = math.sqrt(scene.grid.width * scene.grid.height / most)
        return cls(scene, step) if step >= _LEAST_STEP else None

    def add(self, block: Block) -> None:
        """Keep its pixels of this block. Safe on any thread."""
        window = block.window
        down = slice(*np.searchsorted(self._rows, [window.row, window.row + window.height]))
        across = slice(*np.searchsorted(self._columns, [window.col, window.col + window.width]))
        pixels = (self._rows[down, None] - window.row) * window.width + self._columns[across] - window.col
        kept = block.has_data()[pixels]
        self._values[down, across][kept] = block.spectra(pixels[kept])

    def read(self, scene: Scene, tick: Tick) -> None:
        with closing(each_block(scene, self.add, tick)) as added:
            list(added)

    def scene(self) -> Scene:
        scene = array_scene(self._values)
        scene.grid = self._grid
        return scene


def show_coarse(thinned: Thinned, result: Result, arrange: Arrange, on_coarse: OnCoarse, tick: Tick) -> None:
    """If the coarse map fails, the full map is still made, and tells of any fault that it has too."""
    folder = None
    try:
        folder = _new_folder()
        with thinned.scene() as scene:
            coarse = write_maps(scene, replace(result, folder=folder), folder, arrange, lambda _: tick(0))
        write_record(folder / RECORD, coarse)
        tick(0)
    except BaseException as error:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        if not isinstance(error, (UnmixError, OSError)):
            raise
    else:
        on_coarse(coarse)


def _new_folder() -> Path:
    """Inside one scratch folder, so that it does not outlast a crash."""
    global _scratch
    if not (_scratch and os.path.isdir(_scratch.name)):
        _scratch = ScratchFolder()
    return Path(tempfile.mkdtemp(prefix="coarse-", dir=_scratch.name))


def _centres(side: int, parts: int) -> np.ndarray:
    """The middle pixel of each of so many equal parts of a side."""
    return ((np.arange(parts) + 0.5) * side / parts).astype(int)


def _resized(grid: Grid, width: int, height: int) -> Grid:
    across, down = grid.width / width, grid.height / height
    gcps = tuple(point._replace(col=point.col / across, row=point.row / down) for point in grid.gcps)
    if gcps and not grid.transform:
        return Grid(width, height, None, grid.crs_wkt, gcps)
    # A scene with no transform is drawn at one unit a pixel, and the coarse map must cover the same.
    x, a, b, y, d, e = grid.transform or (0, 1, 0, 0, 0, -1)
    return Grid(width, height, (x, a * across, b * down, y, d * across, e * down), grid.crs_wkt)
