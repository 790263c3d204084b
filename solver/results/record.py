"""run.json: the whole of a result but its maps."""

from __future__ import annotations

import base64
import json
import math
import os
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ..core.material import Cover, Variation
from ..errors import UnmixError
from ..limits import MAX_ENDMEMBERS, MAX_LIBRARY_BYTES
from ..metadata.text import read_text
from ..options import PATH_OPTIONS, Options
from ..spectra import Match
from .model import ABUNDANCES, DOMINANT, RECORD, RESIDUAL, Count, Endmember, Result
from .staging import recover

FORMAT_VERSION = 3

_DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, UnmixError, ValueError)
_NORMALISATION = ("gain", "offset")
_FLAGS = ("faint", "shade", "added", "rare", "doubtful")
_MEASURES = {
    **dict.fromkeys(("spread_deg", "share", "area_m2", "purest_fraction"), float),
    "extrapolated": bool,
    "pure_pixels": int,
}


def write_record(path: Path, result: Result) -> None:
    options = result.options
    linked = [*result.sources, *options.files.values()]
    record = {
        "format_version": FORMAT_VERSION,
        "software_version": __version__,
        "source": {"name": result.scene_name, "paths": result.sources, "notes": result.notes},
        "relative_paths": {target: _relative(target, result.folder) for target in linked},
        "settings": asdict(options),
        "seed": options.seed,
        "warnings": result.warnings,
        "edited": result.edited,
        "count": {"used": len(result.endmembers), "fit_size": result.fit_size}
        | ({**asdict(result.count), "clear": result.count.clear} if result.count else {}),
        "normalisation": None
        if result.normalisation is None
        else dict(zip(_NORMALISATION, result.normalisation)),
        "fit": result.fit,
        "residual": {"mean_rmse": result.mean_rmse, "mean_angle_deg": result.mean_angle_deg},
        "timings": result.timings,
        "pixels": {"mapped": result.pixels_mapped, "left_out": result.pixels_left_out},
        "bands": {
            "left_out": [
                {"band": band + 1, "reason": why} for band, why in sorted(result.bands_left_out.items())
            ],
            "wavelength_nm": result.wavelength_nm,
            "fwhm_nm": result.fwhm_nm,
            "levels": result.levels,
        },
        "endmembers": [asdict(endmember) for endmember in result.endmembers],
        "alternatives": {count: [asdict(e) for e in found] for count, found in result.alternatives.items()},
    }
    # A line an entry keeps the head of the file readable, and the spectra off a line a number.
    entries = (
        f" {json.dumps(key)}: {json.dumps(_plain(value), allow_nan=False)}" for key, value in record.items()
    )
    path.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")


def load_result(folder: str | Path) -> Result:
    """Read a result, given its folder or any file in it."""
    folder = Path(folder).absolute()
    if os.path.isfile(folder):
        folder = folder.parent
    recover(folder)
    if (
        os.path.isfile(folder / RECORD)
        and any(folder.glob(f"*/{RECORD}"))
        and not (folder / ABUNDANCES).exists()
    ):
        raise UnmixError(f"{folder} holds a batch; choose the folder of one of its scenes.")
    for name in (RECORD, ABUNDANCES, RESIDUAL, DOMINANT):
        if not os.path.isfile(folder / name):
            raise UnmixError(f"{folder} has no {name}; choose a folder that Blind Unmixing wrote.")
    return read_record(folder / RECORD)


def read_record(path: Path) -> Result:
    text = read_text(path, MAX_LIBRARY_BYTES)
    try:
        record = json.loads(text)
        if _typed(record["format_version"], int) <= FORMAT_VERSION:
            return _result(record, path.parent)
    except _DAMAGE as error:
        raise UnmixError(
            f"{path} is damaged or is not a Blind Unmixing record; unmix the scene again."
        ) from error
    raise UnmixError(f"{path.parent} comes from a newer Blind Unmixing; upgrade to open it.")


def _result(record: dict[str, Any], folder: Path) -> Result:
    def locate(target: str) -> str:
        """Prefer the file that moved with the result."""
        relative = record["relative_paths"].get(_typed(target, str))
        moved = os.path.normpath(folder / relative) if relative else target
        return moved if os.path.exists(moved) else target

    def endmembers(entries: list[dict[str, Any]]) -> tuple[Endmember, ...]:
        found = tuple(_endmember(entry, size) for entry in entries)
        leaves = [leaf for endmember in found for leaf in endmember.leaves]
        arrays = [e.spectrum for e in (*found, *leaves)] + [
            e.examples for e in leaves if e.examples is not None
        ]
        arrays += [e.variation.modes for e in leaves if e.variation]
        if not 1 <= len(leaves) <= MAX_ENDMEMBERS or not np.isfinite(np.vstack(arrays)[:, used]).all():
            raise ValueError("endmembers that cannot be mapped")
        return found

    settings, source, bands, count = (record[key] for key in ("settings", "source", "bands", "count"))
    linked = {name: locate(settings[name]) for name in (*PATH_OPTIONS, "wavelengths") if settings.get(name)}
    # Version 2 marked a result that was mapped with the spectra of a version 1 result as "legacy_reading".
    inherited = (
        1 if settings.pop("legacy_reading", False) else _optional(settings.get("reading_version"), int)
    )
    version = inherited or record["format_version"]
    settings["reading_version"] = version if version < FORMAT_VERSION else None
    size = len(bands["wavelength_nm"])
    left_out = {_typed(entry["band"], int) - 1: _typed(entry["reason"], str) for entry in bands["left_out"]}
    used = [band for band in range(size) if band not in left_out]
    if not source["paths"] or not used or len(used) + len(left_out) != size:
        raise ValueError("no source, or bands that do not exist")
    pixels, residual = record["pixels"], record["residual"]
    rmse, angle = (_optional(residual[key], float) for key in ("mean_rmse", "mean_angle_deg"))
    if (rmse is None) != (angle is None):
        raise ValueError("half a residual")
    return Result(
        folder=folder,
        sources=tuple(map(locate, _each(source["paths"], str))),
        scene_name=_typed(source["name"], str),
        notes=_each(source["notes"], str),
        options=Options(**{**settings, **linked}),
        wavelength_nm=_spectrum(bands["wavelength_nm"], size),
        fwhm_nm=_spectrum(bands["fwhm_nm"], size),
        levels=None if bands.get("levels") is None else _spectra(bands["levels"], size),
        bands_left_out=left_out,
        endmembers=endmembers(record["endmembers"]),
        alternatives={int(number): endmembers(entries) for number, entries in record["alternatives"].items()},
        count=_count(count) if "found" in count else None,
        fit_size=_optional(count.get("fit_size"), int),
        edited=_typed(record["edited"], bool),
        warnings=_each(record["warnings"], str),
        normalisation=_normalisation(record.get("normalisation"), size),
        fit=_typed(record["fit"], dict),
        timings={stage: _typed(seconds, float) for stage, seconds in record["timings"].items()},
        pixels_mapped=_typed(pixels["mapped"], int),
        pixels_left_out={why: _typed(number, int) for why, number in pixels["left_out"].items()},
        mean_rmse=rmse,
        mean_angle_deg=angle,
    )


def _normalisation(entry: dict[str, Any] | None, bands: int) -> np.ndarray | None:
    if entry is None:
        return None
    rows = _spectra([entry[key] for key in _NORMALISATION], bands)
    if np.isnan(rows).any():
        raise ValueError("a band with no gain or offset")
    return rows


def _count(entry: dict[str, Any]) -> Count:
    evidence = {int(count): _typed(score, float) for count, score in entry["evidence"].items()}
    found = Count(_typed(entry["found"], int), _each(entry["plausible"], int), evidence)
    if entry.get("unexplained") is not None:
        row, column = _each(entry["unexplained"], int)
        found = replace(found, unexplained=(row, column))
    return replace(found, steady=_typed(entry.get("steady", True), bool))


def _endmember(entry: dict[str, Any], bands: int) -> Endmember:
    if not re.fullmatch("(#[0-9a-fA-F]{6})?", entry["colour"]):
        raise ValueError("not a colour")
    measures: dict[str, Any] = {key: _optional(entry[key], kind) for key, kind in _MEASURES.items()}
    if (match := entry["match"]) is not None:
        name, angle = _typed(match["name"], str), _typed(match["angle_deg"], float)
        spectrum, close = _spectrum(match["spectrum"], bands), _typed(match["close"], bool)
        features, weak = _each(match.get("features_nm", []), float), _typed(match.get("weak", False), bool)
        explained, class_name = (
            _optional(match.get("explained"), float),
            _typed(match.get("class_name", ""), str),
        )
        measures["match"] = Match(name, angle, spectrum, close, features, weak, explained, class_name)
    measures |= {flag: _typed(entry.get(flag, False), bool) for flag in _FLAGS}
    measures["made_of"] = {name: _typed(share, float) for name, share in entry.get("made_of", {}).items()}
    measures["confidence"] = _optional(entry.get("confidence"), float)
    measures["picture"] = base64.b64decode(entry.get("picture", ""), validate=True)
    places = (_each(place, int) for place in entry.get("trained_on", ()))
    measures["trained_on"] = tuple((row, column) for row, column in places)
    measures["members"] = tuple(_endmember(member, bands) for member in entry.get("members", ()))
    if (variation := entry.get("variation")) is not None:
        measures["variation"] = _variation(variation, bands)
    if (cover := entry.get("cover")) is not None:
        measures["cover"] = Cover(_typed(cover["number"], int), _each(cover["edges"], float))
        if variation is None or min(cover["number"], *cover["edges"]) < 0:
            raise ValueError("a cover type that cannot be mapped")
    if entry.get("examples") is not None:
        measures["examples"] = _spectra(entry["examples"], bands)
    if entry["spread"] is not None:
        measures["spread"] = _spectrum(entry["spread"], bands)
    if entry["purest_pixel"] is not None:
        row, column = _each(entry["purest_pixel"], int)
        measures["purest_pixel"] = row, column
    name, named_by = _typed(entry["name"], str), _typed(entry["named_by"], str)
    return Endmember(_spectrum(entry["spectrum"], bands), name, named_by, entry["colour"], **measures)


def _variation(entry: dict[str, Any], bands: int) -> Variation:
    return Variation(
        _spectra(entry["modes"], bands),
        _typed(entry["brightness"], float),
        _typed(entry["prevalence"], float),
        _typed(entry.get("mixes_freely", False), bool),
        _typed(entry.get("evenly_lit", False), bool),
        _typed(entry.get("shade", 0), float),
    )


def _spectra(rows: list[list[float | None]], bands: int) -> np.ndarray:
    return np.stack([_spectrum(row, bands) for row in rows])


def _spectrum(values: list[float | None], bands: int) -> np.ndarray:
    spectrum = np.array(values, dtype=float).reshape(bands)
    if np.isinf(spectrum).any():
        raise ValueError("an infinite value")
    return spectrum


def _typed(value: Any, kind: type) -> Any:
    """A wrong type is refused here, or it would fail later, in whatever shows the result."""
    if kind is float and type(value) is int:
        return float(value)
    if (kind in (int, float) and not math.isfinite(value)) or type(value) is not kind:
        raise TypeError(f"not {kind.__name__}")
    return value


def _optional(value: Any, kind: type) -> Any:
    return None if value is None else _typed(value, kind)


def _each(values: Any, kind: type) -> tuple[Any, ...]:
    return tuple(_typed(value, kind) for value in _typed(values, list))


def _plain(value: Any) -> Any:
    """The value in strict JSON's terms: null for NaN, and text for an infinite nodata bound."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isnan(value), None, value).tolist()  # type: ignore[call-overload]
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return value


def _relative(target: str, folder: Path) -> str | None:
    if not os.path.exists(target):  # a GDAL name rather than a file
        return None
    try:
        return Path(os.path.relpath(target, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return None
