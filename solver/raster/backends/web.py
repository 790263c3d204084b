"""Rasters on the web: each tile is fetched once, when it is first needed, and failures are retried."""

from __future__ import annotations

import math
import os
import re
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Callable, TypeVar

import numpy as np

from ...addresses import is_address, private, public
from ..grid import Window
from .interface import RETRYING, Backend, Info, Unreachable, Unreadable
from .spool import Spool

T = TypeVar("T")

WAITS_S = (0.2, 1.0, 3.0)  # before each further attempt
_CELL_SIDE = 256  # smaller tiles and strips are fetched several at a time
_STATUS = re.compile(r"(?:response[ _]code|error code|HTTP error)\W{0,3}(\d{3})", re.IGNORECASE)
_ADVICE = {
    (400, 401, 403, 409): "give its address with a fresh token or password, since those are never stored",
    (404, 410): "check its address",
}
_CUT_SHORT = re.compile(r"IReadBlock|TIFF\w+\(\) failed")  # all that GDAL says of a failed request for a tile
_NOT_THE_LINE = re.compile(r"not recognized as|Range downloading not supported|certificate", re.IGNORECASE)

_spool = Spool(16 * 2**30)
_infos: dict[str, Info] = {}  # of the rasters whose pixels come from the web
_turns: dict[tuple[str, Window], threading.Lock] = {}


class WebBackend:
    """Another backend, which is left alone with the files on this computer."""

    def __init__(self, inner: Backend) -> None:
        self._inner = inner
        self.has_driver, self.write_georeference = inner.has_driver, inner.write_georeference
        self.wkt, self.same_crs, self.reproject = inner.wkt, inner.same_crs, inner.reproject

    def info(self, name: str) -> Info:
        if not is_address(name):
            return self._local_info(name)
        if (name := public(name)) not in _infos:
            _infos[name] = _without_secrets(_retried(name, self._inner.info), name)
        return _infos[name]

    def read(
        self,
        name: str,
        bands: Sequence[int],
        window: Window,
        dtype: np.dtype,
        shape: tuple[int, int] | None = None,
        as_stored: bool = False,
    ) -> np.ndarray:
        if not (info := self._on_the_web(name)):
            return self._inner.read(name, bands, window, dtype, shape, as_stored)
        # Where a tile holds every band, one band costs as much as all.
        is_whole = info.domain("IMAGE_STRUCTURE").get("interleave") == "PIXEL"

        def fetch(wanted: Sequence[int], cell: Window) -> np.ndarray:
            return _retried(name, lambda at: self._inner.read(at, wanted, cell, dtype, shape, as_stored))

        if shape:  # from an overview
            return fetch(bands, window)
        return _assembled(info, (dtype, as_stored), bands, window, fetch, is_whole)

    def read_mask(self, name: str, window: Window, bands: Sequence[int] = (0,)) -> np.ndarray:
        if not (info := self._on_the_web(name)):
            return self._inner.read_mask(name, window, bands)

        def fetch(wanted: Sequence[int], cell: Window) -> np.ndarray:
            return _retried(name, lambda at: self._inner.read_mask(at, cell, wanted))

        return _assembled(info, "mask", bands, window, fetch, is_whole=False)

    def _on_the_web(self, name: str) -> Info | None:
        return self.info(name) if is_address(name) else _infos.get(name)

    def _local_info(self, name: str) -> Info:
        """A VRT on this computer may be made of files on the web."""
        info = self._inner.info(name)
        if not info.is_on_the_web:
            _infos.pop(name, None)
            return info
        info = _without_secrets(info, name)
        behind = self.info(next(filter(is_address, info.files)))
        _infos[name] = replace(info, block=behind.block) if behind.grid.whole == info.grid.whole else info
        return _infos[name]


def cell_size(block: tuple[int, int]) -> tuple[int, int]:
    """The rows and columns that are fetched together: whole tiles or strips."""
    columns = block[1] * math.ceil(_CELL_SIDE / block[1])
    return block[0] * math.ceil(_CELL_SIDE**2 / columns / block[0]), columns


def _assembled(
    info: Info,
    kind: Any,
    bands: Sequence[int],
    window: Window,
    fetch: Callable[[Sequence[int], Window], np.ndarray],
    is_whole: bool,
) -> np.ndarray:
    """(bands, rows, columns) from the cells under the window. Those that are not on disk yet are fetched."""
    version = info.name, os.path.getmtime(info.name) if os.path.isfile(info.name) else None, kind

    def part_of(cell: Window) -> np.ndarray:
        with _turns.setdefault((info.name, cell), threading.Lock()):
            planes = {
                band: plane for band in bands if (plane := _spool.get((version, cell, band))) is not None
            }
            if lacking := [band for band in bands if band not in planes]:
                wanted = range(len(info.bands)) if is_whole else lacking
                for band, plane in zip(wanted, fetch(wanted, cell)):
                    _spool.put((version, cell, band), plane)
                    planes[band] = plane
        rows = slice(max(window.row - cell.row, 0), window.row + window.height - cell.row)
        columns = slice(max(window.col - cell.col, 0), window.col + window.width - cell.col)
        return np.stack([planes[band][rows, columns] for band in bands])

    (height, width), grid = cell_size(info.block), info.grid
    tops = range(window.row // height * height, window.row + window.height, height)
    lefts = range(window.col // width * width, window.col + window.width, width)
    return np.block(
        [
            [
                part_of(Window(top, left, min(height, grid.height - top), min(width, grid.width - left)))
                for left in lefts
            ]
            for top in tops
        ]
    )


def _retried(name: str, work: Callable[[str], T]) -> T:
    """`work` of the name with its secrets."""
    for attempt, wait in enumerate((*WAITS_S, None)):
        retrying = RETRYING.set(attempt > 0)
        try:
            return work(private(name))
        except Unreadable as error:
            cause = error.cause
        finally:
            RETRYING.reset(retrying)
        status = int(found[1]) if (found := _STATUS.search(cause)) else None
        if advice := next((advice for codes, advice in _ADVICE.items() if status in codes), None):
            raise Unreachable(name, f"the server answered {status}", advice)
        if _NOT_THE_LINE.search(cause) and attempt:
            raise Unreachable(name, cause, "check that the address is of a raster, or download the file")
        if wait is not None:
            time.sleep(wait)
    if _CUT_SHORT.search(cause):
        cause = "its pixels stop coming: the connection drops, or the file is damaged"
    raise Unreachable(name, cause, f"it was tried {attempt + 1} times, so check the connection and run again")


def _without_secrets(info: Info, name: str) -> Info:
    subdatasets = {key: public(value) for key, value in info.domains["SUBDATASETS"].items()}
    domains = {**info.domains, "SUBDATASETS": subdatasets}
    return replace(info, name=name, files=tuple(map(public, info.files)), domains=domains)
