"""The backend of a pip install."""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Callable

import numpy as np
import rasterio
from rasterio import warp
from rasterio._err import CPLE_AppDefinedError, CPLE_BaseError
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.errors import CRSError, RasterioError

from ...addresses import scrubbed
from ..grid import ControlPoint, Grid, Window
from .interface import (
    DOMAINS,
    PER_DATASET,
    BandInfo,
    Info,
    Unreadable,
    described_bands,
    is_own_mask,
    lowered,
    open_settings,
    read_settings,
    turn,
    usable_transform,
)

_FAILURES = (RasterioError, OSError, CPLE_BaseError, CRSError, UnicodeError)
_WARNINGS_LOCK = threading.Lock()  # catch_warnings swaps a global


def _scrub(record: logging.LogRecord) -> bool:
    """rasterio logs GDAL's messages, which quote a file's whole address."""
    if (clean := scrubbed(said := record.getMessage())) != said:
        record.msg, record.args = clean, ()
    return True


for _module in ("", "._base", "._env", "._err", "._io", ".env"):
    logging.getLogger(f"rasterio{_module}").addFilter(_scrub)


class RasterioBackend:
    def info(self, name: str) -> Info:
        with _opened(name, open_settings(name)) as dataset:
            flags = [sum(band) for band in dataset.mask_flag_enums]
            return Info(
                name=name,
                driver=dataset.driver,
                grid=_grid(dataset),
                bands=_bands(dataset, flags),
                block=dataset.block_shapes[0] if dataset.count else (1, 1),
                has_mask=flags[:1] == [PER_DATASET],
                domains={domain: dataset.tags(ns=domain or None) for domain in DOMAINS},
                files=tuple(dataset.files),
            )

    def read(
        self,
        name: str,
        bands: Sequence[int],
        window: Window,
        dtype: np.dtype,
        shape: tuple[int, int] | None = None,
        as_stored: bool = False,
    ) -> np.ndarray:
        values = np.empty((len(bands), *(shape or (window.height, window.width))), dtype)
        with _opened(name, read_settings(name, as_stored)) as dataset:
            if len(set(dataset.dtypes)) == 1:
                return dataset.read([band + 1 for band in bands], window=_ranges(window), out=values)
            for band, plane in zip(bands, values):
                dataset.read(band + 1, window=_ranges(window), out=plane)
        return values

    def read_mask(self, name: str, window: Window, bands: Sequence[int] = (0,)) -> np.ndarray:
        with _opened(name, read_settings(name)) as dataset:
            return dataset.read_masks([band + 1 for band in bands], window=_ranges(window))

    def has_driver(self, name: str) -> bool:
        with rasterio.Env() as environment:
            return name in environment.drivers()

    def write_georeference(self, path: str, grid: Grid) -> None:
        place: dict[str, Any] = {"crs": CRS.from_wkt(grid.crs_wkt) if grid.crs_wkt else CRS()}
        if grid.transform:
            place["transform"] = rasterio.Affine.from_gdal(*grid.transform)
        elif grid.gcps:
            place["gcps"] = [GroundControlPoint(p.row, p.col, p.x, p.y, p.z) for p in grid.gcps]
        try:
            with rasterio.Env(), _quietly(path, "w", "GTiff", 1, 1, 1, dtype="uint8", **place) as dataset:
                if grid.rpcs:
                    dataset.update_tags(ns="RPC", **grid.rpcs)
        except _FAILURES as error:
            raise OSError(str(error)) from error

    def wkt(self, crs: str) -> str | None:
        with rasterio.Env(), suppress(*_FAILURES, ValueError):
            return (CRS.from_string(crs) if crs.startswith("EPSG:") else CRS.from_wkt(crs)).to_wkt()
        return None

    def same_crs(self, first_wkt: str, second_wkt: str) -> bool:
        with rasterio.Env():
            first, second = CRS.from_wkt(first_wkt), CRS.from_wkt(second_wkt)
            return bool(first == second or first.to_dict() and first.to_dict() == second.to_dict())

    def reproject(self, x: np.ndarray, y: np.ndarray, source_wkt: str, target_wkt: str) -> np.ndarray:
        def moved(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
            """rasterio fails for all the points if one is off the globe, so the halves are tried apart."""
            with suppress(CPLE_AppDefinedError):
                return np.array(warp.transform(source, target, xs, ys))
            if len(xs) <= 1:
                return np.full((2, len(xs)), np.nan)
            return np.hstack([moved(*half) for half in zip(np.array_split(xs, 2), np.array_split(ys, 2))])

        with rasterio.Env(), suppress(*_FAILURES):
            source, target = CRS.from_wkt(source_wkt), CRS.from_wkt(target_wkt)
            points = moved(x.ravel(), y.ravel()).reshape(2, *x.shape)
            return np.where(np.isfinite(points), points, np.nan)
        return np.full((2, *x.shape), np.nan)


def _quietly(*arguments: Any, **options: Any) -> Any:
    """A raster with no georeference is no cause for a warning here."""
    with _WARNINGS_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return rasterio.open(*arguments, **options)


@contextmanager
def _opened(name: str, settings: Mapping[str, str]) -> Iterator[Any]:
    try:
        with turn(name), rasterio.Env(**settings), _quietly(name) as dataset:
            yield dataset
    except _FAILURES as error:
        raise Unreadable(name, error.__cause__ or error) from None


def _ranges(window: Window) -> tuple[tuple[int, int], ...]:
    return tuple((part.start, part.stop) for part in window.slices)


def _grid(dataset: Any) -> Grid:
    transform = usable_transform(dataset.transform.to_gdal())
    points, crs = ((), dataset.crs) if transform or not dataset.gcps[0] else dataset.gcps
    gcps = tuple(ControlPoint(p.col, p.row, p.x, p.y, p.z or 0.0) for p in points)
    wkt = crs.to_wkt() if crs else None
    return Grid(dataset.width, dataset.height, transform, wkt, gcps, dataset.tags(ns="RPC"))


def _bands(dataset: Any, mask_flags: Sequence[int]) -> tuple[BandInfo, ...]:
    def each(read: Callable[[], Sequence[Any]]) -> Sequence[Any]:
        # rasterio fails on a name in a legacy code page, and on a colour that is newer than itself.
        with suppress(ValueError):
            return read()
        return [""] * dataset.count

    names = each(lambda: [name or "" for name in dataset.descriptions])
    colours = each(lambda: [colour.name.lower() for colour in dataset.colorinterp])
    # rasterio 1.3 gives a band of text no type. Like a complex band, it holds no spectra.
    dtypes = ["complex64" if "complex" in (dtype or "complex") else dtype for dtype in dataset.dtypes]
    plain: list[tuple[str, Any, float, float, str, str]] = list(
        zip(dtypes, dataset.nodatavals, dataset.scales, dataset.offsets, names, colours)
    )

    def describe(number: int) -> BandInfo:
        tags = lowered({**dataset.tags(number, ns="IMAGERY"), **dataset.tags(number)})
        envi = lowered(dataset.tags(number, ns="ENVI"))
        return BandInfo(*plain[number - 1], tags, envi, is_own_mask(mask_flags[number - 1]))

    return described_bands(dataset.driver, dataset.count, describe)
