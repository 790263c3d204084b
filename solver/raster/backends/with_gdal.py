"""The backend inside QGIS. It works whether or not the host has turned GDAL's exceptions on."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Callable, TypeVar

import numpy as np
from osgeo import gdal, osr

from ..grid import ControlPoint, Grid, Window
from .interface import (
    DOMAINS,
    SETTINGS,
    BandInfo,
    Info,
    Unreadable,
    described_bands,
    is_own_mask,
    lowered,
    open_settings,
    printable,
    read_settings,
    turn,
    usable_transform,
)

T = TypeVar("T")


class GdalBackend:
    def info(self, name: str) -> Info:
        return _using(name, open_settings(name), lambda dataset: _info(name, dataset))

    def read(
        self,
        name: str,
        bands: Sequence[int],
        window: Window,
        dtype: np.dtype,
        shape: tuple[int, int] | None = None,
        as_stored: bool = False,
    ) -> np.ndarray:
        rows, columns = shape or (window.height, window.width)

        def raster(dataset: Any) -> Any:
            own_type = dataset.GetRasterBand(1).DataType
            kind = own_type if dtype.itemsize == 1 else gdal.GetDataTypeByName(dtype.name)
            # ReadRaster, unlike ReadAsArray, does not depend on the numpy that GDAL was built with.
            return dataset.ReadRaster(*_box(window), columns, rows, kind, [band + 1 for band in bands])

        data = (None if shape else _hdf5_slab(name, bands, window, dtype)) or _using(
            name, read_settings(name, as_stored), raster
        )
        return np.frombuffer(data, dtype).reshape(len(bands), rows, columns)

    def read_mask(self, name: str, window: Window, bands: Sequence[int] = (0,)) -> np.ndarray:
        def masks(dataset: Any) -> bytes:
            each = (dataset.GetRasterBand(band + 1).GetMaskBand().ReadRaster(*_box(window)) for band in bands)
            return b"".join(map(_checked, each))

        data = _using(name, read_settings(name), masks)
        return np.frombuffer(data, np.uint8).reshape(len(bands), window.height, window.width)

    def has_driver(self, name: str) -> bool:
        return gdal.GetDriverByName(name) is not None

    def write_georeference(self, path: str, grid: Grid) -> None:
        try:
            with _quietly(SETTINGS):
                dataset = _checked(gdal.GetDriverByName("GTiff").Create(path, 1, 1))
                if grid.transform:
                    dataset.SetGeoTransform(grid.transform)
                if grid.gcps and not grid.transform:
                    points = [gdal.GCP(p.x, p.y, p.z, p.col, p.row) for p in grid.gcps]
                    dataset.SetGCPs(points, grid.crs_wkt or "")
                elif grid.crs_wkt:
                    dataset.SetProjection(grid.crs_wkt)
                if grid.rpcs:
                    dataset.SetMetadata(grid.rpcs, "RPC")
                del dataset  # closes the file
        except RuntimeError as error:
            raise OSError(str(error)) from error

    def wkt(self, crs: str) -> str | None:
        with _quietly({}), suppress(RuntimeError):
            reference = osr.SpatialReference()
            load = reference.SetFromUserInput if crs.startswith("EPSG:") else reference.ImportFromWkt
            return None if load(crs) else reference.ExportToWkt()
        return None

    def same_crs(self, first_wkt: str, second_wkt: str) -> bool:
        with _quietly({}), suppress(RuntimeError):
            first, second = osr.SpatialReference(first_wkt), osr.SpatialReference(second_wkt)
            return bool(first.IsSame(second) or first.ExportToProj4() == second.ExportToProj4() != "")
        return False

    def reproject(self, x: np.ndarray, y: np.ndarray, source_wkt: str, target_wkt: str) -> np.ndarray:
        with _quietly({}), suppress(RuntimeError, TypeError, ValueError):
            source, target = osr.SpatialReference(source_wkt), osr.SpatialReference(target_wkt)
            for reference in (source, target):
                reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
            transformation = _checked(osr.CreateCoordinateTransformation(source, target))
            points = transformation.TransformPoints(np.column_stack([x.ravel(), y.ravel()]).tolist())
            return np.where(np.isfinite(points), points, np.nan).T[:2].reshape(2, *x.shape)
        return np.full((2, *x.shape), np.nan)


@contextmanager
def _quietly(settings: Mapping[str, str]) -> Iterator[None]:
    """The settings and the error handler are the calling thread's own."""
    before = {key: gdal.GetThreadLocalConfigOption(key, None) for key in settings}
    for key, value in settings.items():
        gdal.SetThreadLocalConfigOption(key, value)
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        yield
    finally:
        gdal.PopErrorHandler()
        for key, value in before.items():
            gdal.SetThreadLocalConfigOption(key, value)


def _using(name: str, settings: Mapping[str, str], work: Callable[[Any], T], kind: int = gdal.OF_RASTER) -> T:
    """`work` of the open dataset. GDAL closes it as `work` returns, while it is still this thread's turn."""
    try:
        with turn(name), _quietly(settings):
            return _checked(work(_checked(gdal.OpenEx(name, kind | gdal.OF_VERBOSE_ERROR))))
    except RuntimeError as error:
        raise Unreadable(name, error) from None


def _hdf5_slab(name: str, bands: Sequence[int], window: Window, dtype: np.dtype) -> Any:
    """Several bands of an HDF5 array in one call. As a raster, older GDAL inflates a chunk again for each."""
    parts = re.fullmatch(r'HDF5:"(.*)"://(.*)', name)
    if not parts or len(bands) < 2 or bands != range(bands[0], bands[-1] + 1):
        return None

    def slab(dataset: Any) -> Any:
        group, (*folders, leaf) = dataset.GetRootGroup(), parts[2].split("/")
        for folder in folders:
            group = _checked(group.OpenGroup(_spelling(folder, group.GetGroupNames())))
        array = _checked(group.OpenMDArray(_spelling(leaf, group.GetMDArrayNames())))
        if array.GetDataType().GetSize() != dtype.itemsize:
            raise RuntimeError("this interface widens signed bytes")
        col, row, width, height = _box(window)
        return array.Read([int(bands[0]), row, col], [len(bands), height, width])

    if int(gdal.VersionInfo()) < 3_08_00_00:
        with suppress(Unreadable):
            return _using(f"HDF5:{parts[1]}", SETTINGS, slab, gdal.OF_MULTIDIM_RASTER)
    return None


def _spelling(name: str, stored: Sequence[str] | None) -> str:
    """A subdataset's name has underscores for spaces."""
    return next((own for own in stored or () if own.replace(" ", "_") == name), name)


def _checked(outcome: T | None) -> T:
    if outcome is None:
        raise RuntimeError(printable(gdal.GetLastErrorMsg()))
    return outcome


def _box(window: Window) -> tuple[int, ...]:
    return tuple(map(int, (window.col, window.row, window.width, window.height)))


def _info(name: str, dataset: Any) -> Info:
    driver, count = dataset.GetDriver().ShortName, dataset.RasterCount
    first = dataset.GetRasterBand(1) if count else None
    columns, rows = first.GetBlockSize() if first else (1, 1)
    return Info(
        name=name,
        driver=driver,
        grid=_grid(dataset),
        bands=described_bands(driver, count, lambda number: _band(dataset.GetRasterBand(number))),
        block=(rows, columns),
        has_mask=first is not None and first.GetMaskFlags() == gdal.GMF_PER_DATASET,
        domains={domain: dataset.GetMetadata(domain) or {} for domain in DOMAINS},
        files=tuple(dataset.GetFileList() or ()),
    )


def _grid(dataset: Any) -> Grid:
    transform = usable_transform(dataset.GetGeoTransform())
    points = () if transform else dataset.GetGCPs()
    gcps = tuple(ControlPoint(p.GCPPixel, p.GCPLine, p.GCPX, p.GCPY, p.GCPZ) for p in points)
    wkt = printable(dataset.GetGCPProjection() if gcps else dataset.GetProjection()) or None
    return Grid(
        dataset.RasterXSize, dataset.RasterYSize, transform, wkt, gcps, dataset.GetMetadata("RPC") or {}
    )


def _band(band: Any) -> BandInfo:
    dtype = gdal.GetDataTypeName(band.DataType).lower()
    if dtype == "unknown":
        raise RuntimeError("its values are not numbers")
    if dtype == "byte":
        dtype = "int8" if band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE" else "uint8"
    return BandInfo(
        dtype="complex64" if dtype.startswith("c") else dtype,
        nodata=band.GetNoDataValue(),
        scale=1.0 if band.GetScale() is None else band.GetScale(),
        offset=band.GetOffset() or 0.0,
        description=printable(band.GetDescription()),
        colour=gdal.GetColorInterpretationName(band.GetColorInterpretation()).lower(),
        tags={**lowered(band.GetMetadata("IMAGERY")), **lowered(band.GetMetadata())},
        envi=lowered(band.GetMetadata("ENVI")),
        masked=is_own_mask(band.GetMaskFlags()),
    )
