"""Work on a scene block by block, on several cores, in bounded memory."""

from __future__ import annotations

import ctypes
import os
import sys
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Callable, TypeVar

import numpy as np

from ..errors import IsCancelled
from ..options import Options
from ..raster import Block, Scene, Window, open_scene
from .monitor import Tick

T = TypeVar("T")

# Each thread holds a block, so more cores would mean more memory.
_MAX_THREADS = 4
_LARGEST_KEPT_BYTES = 30 * 2**20


def open_with(paths: Sequence[str], options: Options, cancelled: IsCancelled | None = None) -> Scene:
    return open_scene(
        paths,
        variable=options.variable,
        bands=options.bands,
        exclude_nm=options.exclude_nm,
        mask=options.mask,
        nodata=options.nodata,
        area=options.area,
        wavelengths=options.wavelengths,
        mask_values=options.mask_values,
        keep_clouds=options.keep_clouds,
        version=options.reading_version,
        cancelled=cancelled,
    )


def each_block(scene: Scene, work: Callable[[Block], T], tick: Tick) -> Generator[T, None, None]:
    """`work` of every block, in order. Reading and working overlap with what the caller does."""
    return each_window(scene.windows(), lambda window: work(scene.read(window)), tick)


def each_window(
    windows: Sequence[Window], work: Callable[[Window], T], tick: Tick
) -> Generator[T, None, None]:
    _keep_freed_memory()
    threads = min(os.cpu_count() or 1, _MAX_THREADS)
    waiting = deque(windows)
    running: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for done in range(len(windows)):
                while waiting and len(running) < threads + 2:
                    running.append(pool.submit(work, waiting.popleft()))
                tick(done / len(windows))
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()


def _keep_freed_memory() -> None:
    """glibc keeps up to twice its largest freed allocation, so a large one lets blocks reuse pages."""
    np.empty(_LARGEST_KEPT_BYTES, np.uint8)


def release_blocks() -> None:
    """glibc keeps what each thread has freed for that thread, and the fit would add its own memory on top."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
