"""Open a spectral library, whatever its format."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ..errors import UnmixError
from ..limits import MAX_LIBRARY_BYTES
from ..metadata.envi import find_data_file, find_header
from ..metadata.text import decode, read_text
from . import enmapbox, text_formats, usgs
from .attributes import classes_in
from .library import Library, check_count
from .merging import merged
from .sli import read_sli
from .table import is_own_table, read_table

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".tab", ".sig", ".sed")
_TEXT_FORMATS = (
    (enmapbox.GEOJSON, enmapbox.read_geojson),
    (usgs.OLDER_FILE, usgs.read_older_file),
    (text_formats.ENVI_PLOT, text_formats.read_envi_plot),
    (text_formats.ECOSTRESS, text_formats.read_ecostress),
    (text_formats.SPECTRA_VISTA, text_formats.read_spectra_vista),
    (text_formats.SPECTRAL_EVOLUTION, text_formats.read_spectral_evolution),
)
_WAYS_OUT = {
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "save the sheet as CSV"),
    ".asd": "export its reflectance as text",
    ".zip": "unpack it, and choose a file or a folder",
}
_FORMATS = "use an ENVI .sli, a CSV file, an EnMAP-Box library, or the text files of ENVI, USGS or ECOSTRESS"
_HEAD_SIZE = 16_384


def read_library(path: str | os.PathLike[str], class_field: str | None = None) -> Library:
    """The spectra of a file, of a folder of files, or of a result folder. Raises UnmixError.

    With `class_field`, one of `class_fields(path)` in any case, the library has `classes`.
    """
    library = _read(Path(path), needs_fields=bool(class_field))
    if not class_field:
        return library
    return replace(library, classes=classes_in(Path(path), library.attributes, class_field))


def class_fields(path: str | os.PathLike[str]) -> list[str]:
    """The fields that could hold a library's classes, in the file's order. Raises UnmixError."""
    return list(_read(Path(path), needs_fields=True).attributes)


def _read(path: Path, needs_fields: bool) -> Library:
    try:
        return _read_folder(path, needs_fields) if path.is_dir() else _read_file(path, {}, needs_fields)
    except FileNotFoundError:
        raise UnmixError(f"{path} does not exist; check the path.") from None
    except OSError as error:
        raise UnmixError(
            f"{path} cannot be read ({error.strerror}); check the path and its rights."
        ) from None


def _read_file(path: Path, usgs_axes: usgs.Axes, needs_fields: bool) -> Library:
    with path.open("rb") as file:
        start = file.read(_HEAD_SIZE)
    if start.startswith(enmapbox.GEOPACKAGE):
        return enmapbox.read_geopackage(path)
    head, suffix = decode(start), path.suffix.lower()
    if suffix in _WAYS_OUT:
        raise UnmixError(f"{path.name} cannot be read as it is; {_WAYS_OUT[suffix]}.")
    if suffix == ".hdr":
        data_path = find_data_file(path)
        if data_path is None:
            raise UnmixError(f"{path.name} is only a header; put its .sli file in the same folder.")
        return read_sli(data_path, path, needs_fields)
    header_path = None if suffix in _TEXT_SUFFIXES else find_header(path)
    if header_path:
        return read_sli(path, header_path, needs_fields)
    if suffix == ".sli":
        raise UnmixError(f"{path.name} has no header; put its .hdr file in the same folder.")
    if not head:
        raise UnmixError(f"{path.name} is empty; copy or export it again.")
    if "\0" in head:
        raise UnmixError(f"{path.name} is not a spectral library that can be read; {_FORMATS}.")
    text = read_text(path, MAX_LIBRARY_BYTES)
    if is_own_table(text):  # its names may look like anything
        return read_table(path, text)
    if usgs.RECORD.search(text, 0, _HEAD_SIZE):
        return usgs.read_record(path, text, usgs_axes)
    read = next((read for mark, read in _TEXT_FORMATS if mark.search(text, 0, _HEAD_SIZE)), read_table)
    return read(path, text)


def _read_folder(folder: Path, needs_fields: bool) -> Library:
    if (folder / "endmembers.csv").is_file():
        return _read_file(folder / "endmembers.csv", {}, needs_fields)
    # The USGS download holds only chapter folders.
    paths = sorted(filter(_holds_spectra, folder.iterdir())) or sorted(
        filter(_holds_spectra, folder.glob("*/*"))
    )
    if not paths:
        raise UnmixError(f"The folder {folder} holds no spectra; {_FORMATS}.")
    check_count(folder, len(paths))
    usgs_axes: usgs.Axes = {}
    parts = [_read_file(path, usgs_axes, needs_fields) for path in paths]
    attributes = {
        field: [value for part in parts for value in part.attributes.get(field, [""] * len(part.names))]
        for field in dict.fromkeys(field for part in parts for field in part.attributes)
    }
    # A heading that several files share, such as an instrument's name, tells none of them apart.
    times = Counter(name for part in parts for name in part.names)
    parts = [
        replace(part, names=[path.stem]) if len(part.names) == 1 < times[part.names[0]] else part
        for path, part in zip(paths, parts)
    ]
    warnings = next((part.warnings for part in parts if part.warnings), ())
    return replace(merged(folder, parts), attributes=attributes, warnings=warnings)


def _holds_spectra(path: Path) -> bool:
    name = path.name.lower()
    is_note = name.startswith((".", "~$", "readme", "licen")) or "ancillary" in name
    # EnMAP-Box keeps a library's attributes in a CSV file of the same name.
    is_attributes = name.endswith(".csv") and path.with_suffix(".sli").exists()
    return (
        name.endswith((*_TEXT_SUFFIXES, ".sli"))
        and not (is_note or is_attributes or usgs.is_companion(path))
        and path.is_file()
    )
