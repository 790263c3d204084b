"""Band centres and widths in planetary labels (ISIS3, PDS3, PDS4) and in ESRI-style camera headers."""

from __future__ import annotations

import os
import re
from contextlib import suppress

from ...metadata.text import decode
from ..backends import Info

_LABEL_BYTES = 4 * 2**20
_LABEL_SUFFIXES = (".lbl", ".xml", ".hdr")


def label_fields(info: Info) -> dict[str, str]:
    """The label's spectral metadata, under the names that an ENVI header would give it."""
    if info.driver in ("ISIS3", "ISIS2", "PDS", "PDS4", "EHdr"):
        labels = [
            path for path in info.files if path.lower().endswith(_LABEL_SUFFIXES) and ".aux." not in path
        ]
        with suppress(OSError), open(labels[0] if labels else os.fspath(info.name), "rb") as file:
            return parse_label(decode(file.read(_LABEL_BYTES).partition(b"\0")[0]))
    return {}


def parse_label(text: str) -> dict[str, str]:
    if centres := re.findall(r'<(?:\w+:)?center_wavelength unit="([^"]*)">([^<]*)<', text):
        widths = re.findall(r'<(?:\w+:)?bin_width_wavelength unit="([^"]*)">([^<]*)<', text)
        unit = centres[0][0]
        return {
            "wavelength": ",".join(value for own, value in centres if own == unit),
            "fwhm": ",".join(value for own, value in widths if own == unit),
            "wavelength units": unit,
        }
    if listed := re.search(r"^WAVELENGTHS\s([^A-Z]*)^WAVELENGTHS_END", text, re.MULTILINE):
        return {"wavelength": listed[1]}
    # ISIS breaks a long value with a hyphen at the end of the line.
    text = re.sub(r"-\n *", "", text)
    group = re.search(r"Group *= *BandBin\b(.*?)(?:End_?Group|\Z)", text, re.DOTALL | re.IGNORECASE)
    text, prefix = (group[1], "") if group else (text, "BAND_BIN_")
    (centre, unit), (width, _) = _keyword(text, prefix + "CENTER"), _keyword(text, prefix + "WIDTH")
    unit = unit or _keyword(text, prefix + "UNIT")[0]
    return {"wavelength": centre, "fwhm": width, "wavelength units": unit} if centre else {}


def _keyword(text: str, name: str) -> tuple[str, str]:
    """The value without its brackets, and the unit in angle brackets that follows it or its items."""
    found = re.search(
        rf"^[ \t]*{name} *=\s*(\([^()]*\)|\S+) *(<[^<>]*>)?", text, re.MULTILINE | re.IGNORECASE
    )
    if not found:
        return "", ""
    unit = re.search(r"<([^<>]*)>", found[0])
    return re.sub(r'<[^<>]*>|[()"]', "", found[1]), unit[1] if unit else ""
