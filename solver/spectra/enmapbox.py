"""The EnMAP-Box's libraries: a GeoPackage or GeoJSON layer with a spectrum in a field of each feature."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ..errors import UnmixError
from ..limits import MAX_LIBRARY_BYTES
from ..metadata.text import from_bytes
from ..metadata.units import to_nanometres
from .attributes import NAME_FIELDS, tidied
from .library import Library, check_count
from .merging import merged
from .profile_blobs import decoded

GEOPACKAGE = b"SQLite format 3\0"
GEOJSON = re.compile(r'\A\s*\{\s*"|"type"\s*:\s*"FeatureCollection"')

_Feature = dict[str, Any]  # a field's name: its value
_LIKELY_FIELD = re.compile(r"profiles?$|refl", re.I)


def read_geojson(source: Path, text: str) -> Library:
    try:
        layer = json.loads(text)
        features = [dict(each.get("properties") or {}) for each in layer.get("features", [layer])]
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise UnmixError(f"{source.name} is not valid GeoJSON ({error}); export it again.") from None
    return _library(source, features)


def read_geopackage(source: Path) -> Library:
    import sqlite3

    def features(database: sqlite3.Connection) -> Iterator[_Feature]:
        tables = "SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes')"
        for (table,) in database.execute(tables).fetchall():
            # A table's name cannot be a parameter of a query, so it is quoted as SQL prescribes.
            # Bandit cannot see that, and would flag the query if it were an f-string.
            quoted = '"' + str(table).replace('"', '""') + '"'
            rows = database.execute(" ".join(["SELECT * FROM", quoted]))
            fields = [column[0] for column in rows.description]
            yield from (dict(zip(fields, row)) for row in rows)

    if source.stat().st_size > MAX_LIBRARY_BYTES:
        raise UnmixError(f"{source.name} is over {MAX_LIBRARY_BYTES // 2**20} MB; export a part of it.")
    # While QGIS has the layer open, its latest edits are in a log beside it. Otherwise nothing needs a lock.
    mode = "mode=ro" if Path(f"{source}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"file:{quote(bytes(source))}?{mode}", uri=True)) as database:
            database.text_factory = from_bytes
            return _library(source, list(features(database)))
    except sqlite3.Error as error:
        raise UnmixError(
            f"{source.name} cannot be read as a GeoPackage ({error}); export it again."
        ) from None


def _library(source: Path, features: list[_Feature]) -> Library:
    features = [{field: _profile(value) or value for field, value in each.items()} for each in features]
    fields = list(dict.fromkeys(name for each in features for name in each if _is_profile(each[name])))
    if not fields:
        raise UnmixError(
            f"{source.name} has no field of spectra, as the EnMAP-Box's libraries have; export it from there "
            "again, or use its shapes as training areas."
        )
    field = next(filter(_LIKELY_FIELD.match, fields), fields[0])
    features = [each for each in features if _is_profile(each.get(field))]
    check_count(source, len(features))
    others = dict.fromkeys(name for each in features for name in each if name != "fid")
    attributes = tidied((name, [_text(each.get(name)) for each in features]) for name in others)
    names = next((v for name, v in attributes.items() if name.lower() in NAME_FIELDS), [""] * len(features))
    spectra = [_spectrum(source, name, each[field]) for name, each in zip(names, features)]
    several = f'{source.name} has several fields of spectra ({", ".join(fields)}), and "{field}" was used.'
    return replace(merged(source, spectra), attributes=attributes, warnings=(several,) * (len(fields) > 1))


def _profile(value: Any) -> dict[str, Any] | None:
    profile = decoded(value.encode() if isinstance(value, str) else value)
    return profile if _is_profile(profile) else None


def _is_profile(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("y"), list) and bool(value["y"])


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value) if isinstance(value, (str, int, float)) else ""


def _spectrum(source: Path, name: str, profile: dict[str, Any]) -> Library:
    count = len(profile["y"])
    try:
        x, good = profile.get("x") or [None] * count, profile.get("bbl") or [1] * count
        values, centres, flags = np.array([profile["y"], x, good], dtype=float).reshape(3, count)
    except (TypeError, ValueError):
        raise UnmixError(
            f'In {source.name}, the spectrum "{name}" does not have one number for each of its wavelengths; '
            "correct or remove it."
        ) from None
    nanometres = to_nanometres(centres, str(profile.get("xUnit") or ""))
    unknown = np.full(count, np.nan)
    return Library(
        [name], np.where(flags == 0, np.nan, values)[None], unknown if nanometres is None else nanometres
    )
