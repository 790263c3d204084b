"""From a path to the reader that understands it."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import UnmixError
from ...metadata.envi import find_data_file, find_header
from ..backends import Backend, Info, Unreadable
from ..source import Source, check_limits
from . import enmap
from .envi import open_envi, read_header
from .link import follow_link
from .plain import open_plain
from .stack import natural_order, stack


def open_sources(paths: Sequence[str], variable: str | None, backend: Backend) -> tuple[Source, list[str]]:
    """One file, or a stack of them; and the paths that open the same again from any working folder."""
    if not paths:
        raise UnmixError("No file was given; choose a raster.")
    paths = natural_order([os.path.abspath(path) if os.path.exists(path) else path for path in paths])
    if len(paths) == 1 and (link := follow_link(paths[0])):
        source = _open_all(link[0], variable or link[1], backend)
        return replace(source, files=(*source.files, paths[0])), paths if link[1] else link[0]
    return _open_all(paths, variable, backend), paths


def _open_all(paths: list[str], variable: str | None, backend: Backend) -> Source:
    if len(paths) == 1:
        return open_source(paths[0], variable, backend)
    check_limits("The stack", 1, 1, len(paths))
    if repeated := [path for path, times in Counter(paths).items() if times > 1]:
        raise UnmixError(f"{os.path.basename(repeated[0])} is given twice; give each band once.")
    return stack([open_source(path, variable, backend) for path in paths], backend)


def open_source(path: str, variable: str | None, backend: Backend) -> Source:
    header_path = Path(path) if path.lower().endswith(".hdr") else find_header(path)
    if path.lower().endswith(".hdr"):
        path = str(find_data_file(path))
    elif enmap.is_metadata(path):
        path = enmap.image_of(path)
    header = read_header(header_path)
    info: Info | None = None
    try:
        info = backend.info(path)
    except Unreadable:
        if not header:
            raise
    if header_path and header and (not info or info.driver == "ENVI"):
        return enmap.with_metadata(open_envi(path, header_path, header, info, backend))
    return enmap.with_metadata(open_plain(info, backend))
