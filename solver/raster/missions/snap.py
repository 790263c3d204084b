"""What ESA's SNAP saves of any mission (BEAM-DIMAP): a .dim file, and a .data folder of ENVI images."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import UnmixError
from ...metadata.envi import find_header, number
from .. import corrections
from ..backends import Backend
from ..bands import ANCILLARY
from ..formats.envi import read_header
from ..opening.archives import files_in, text_of
from ..source import Source
from ..stacking.layer_names import role_of
from .mission import Mission
from .sentinel2 import SCL

_CLASSES = "quality_scene_classification"


class Snap(Mission):
    correction = corrections.MORE_PRODUCTS
    flags = (SCL._replace(ending=_CLASSES),)
    patterns = ("*.dim",)

    def files_of(self, metadata: str) -> list[str] | None:
        """SPOT's files end in .dim too, and GDAL reads those."""
        path = Path(metadata)
        if path.suffix.lower() != ".dim" or "BEAM-" not in (text := text_of(metadata)):
            return None
        stated = re.search(r'<DATA_FILE_PATH href="([^"/\\]+\.data)[/\\]', text)
        folders = [path.with_suffix(".data"), *([path.with_name(stated[1])] if stated else [])]
        if files := next(filter(None, (files_in(str(folder)) for folder in folders)), None):
            return files
        raise UnmixError(f"{path.name} keeps its bands in the folder {folders[0].name}; put that beside it.")

    def scenes_in(self, files: Sequence[str]) -> dict[str, list[str]]:
        folders: dict[str, list[str]] = {}
        for path in filter(_is_image, files):
            folders.setdefault(os.path.dirname(path), []).append(path)
        return {folder: _bands(images) for folder, images in folders.items()}

    def described(self, source: Source, backend: Backend) -> Source:
        """The headers have each band's wavelength and scale, but only the .dim file has its nodata value."""
        image = Path(source.path)
        if not (_is_image(source.path) and (metadata := image.parent.with_suffix(".dim")).is_file()):
            return source
        own = text_of(str(metadata)).partition(f"<BAND_NAME>{image.stem}<")[2].partition("</Spectral_Band")[0]
        stated = re.search(r"<NO_DATA_VALUE_USED>true<.*?<NO_DATA_VALUE>([^<]*)<", own, re.DOTALL)
        nodata = np.full(source.bands.count, number(stated[1])) if stated else source.nodata
        return replace(source, nodata=nodata, files=(*source.files, str(metadata)))


def _is_image(path: str) -> bool:
    return path.endswith(".img") and os.path.dirname(path).endswith(".data")


def _bands(images: Sequence[str]) -> list[str]:
    """The measured bands, or those of them that have a wavelength; and Sentinel-2's classes."""
    measured = [path for path in images if role_of(Path(path).stem) != ANCILLARY] or list(images)
    spectral = [path for path in measured if number(read_header(find_header(path)).get("wavelength", "")) > 0]
    return (spectral or measured) + [path for path in images if Path(path).stem == _CLASSES]
