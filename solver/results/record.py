"""run.json: the whole of a result but its maps."""

from __future__ import annotations

import json
import math
import os
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ..errors import UnmixError
from ..limits import MAX_LIBRARY_BYTES
from ..metadata.text import read_text
from ..options import PATH_OPTIONS, Options
from ..spectra import Match
from .model import ABUNDANCES, DOMINANT, RECORD, RESIDUAL, Count, Endmember, Result
from .staging import recover

FORMAT_VERSION = 1


def write_record(path: Path, result: Result) -> None:
    options = result.options
    linked = [*result.sources, *filter(None, (getattr(options, name) for name in PATH_OPTIONS))]
    record = {
        "format_version": FORMAT_VERSION,
        "software_version": __version__,
        "source": {"name": result.scene_name, "paths": result.sources, "notes": result.notes},
        "relative_paths": {target: _relative(target, result.folder) for target in linked},
        "settings": asdict(options),
        "seed": options.seed,
        "warnings": result.warnings,
        "edited": result.edited,
        "count": {"used": len(result.endmembers)}
        | ({**asdict(result.count), "clear": result.count.clear} if result.count else {}),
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
    if folder.is_file():
        folder = folder.parent
    recover(folder)
    for name in (RECORD, ABUNDANCES, RESIDUAL, DOMINANT):
        if not (folder / name).is_file():
            raise UnmixError(f"{folder} has no {name}; choose a folder that Blind Unmixing wrote.")
    return read_record(folder / RECORD)


def read_record(path: Path) -> Result:
    try:
        record = json.loads(read_text(path, MAX_LIBRARY_BYTES))
        if record["format_version"] > FORMAT_VERSION:
            raise UnmixError(f"{path.parent} comes from a newer Blind Unmixing; upgrade to open it.")
        return _result(record, path.parent)
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise UnmixError(
            f"{path} is damaged or is not a Blind Unmixing record; unmix the scene again."
        ) from error


def _result(record: dict[str, Any], folder: Path) -> Result:
    def locate(target: str) -> str:
        """Prefer the file that moved with the result."""
        relative = record["relative_paths"].get(target)
        moved = os.path.normpath(folder / relative) if relative else target
        return moved if os.path.exists(moved) else target

    options = Options(**record["settings"])
    linked = {name: locate(getattr(options, name)) for name in PATH_OPTIONS if getattr(options, name)}
    bands, count = record["bands"], record["count"]
    wavelength_nm = np.array(bands["wavelength_nm"], dtype=float)
    if not record["endmembers"]:
        raise ValueError("no endmembers")
    return Result(
        folder=folder,
        sources=tuple(locate(path) for path in record["source"]["paths"]),
        scene_name=str(record["source"]["name"]),
        notes=tuple(record["source"]["notes"]),
        options=replace(options, **linked),  # type: ignore[arg-type]
        wavelength_nm=wavelength_nm,
        fwhm_nm=np.array(bands["fwhm_nm"], dtype=float),
        bands_left_out={entry["band"] - 1: entry["reason"] for entry in bands["left_out"]},
        endmembers=tuple(_endmember(entry, len(wavelength_nm)) for entry in record["endmembers"]),
        alternatives={
            int(size): tuple(_endmember(entry, len(wavelength_nm)) for entry in entries)
            for size, entries in record["alternatives"].items()
        },
        count=_count(count) if "found" in count else None,
        edited=record["edited"],
        warnings=tuple(record["warnings"]),
        fit=record["fit"],
        timings=record["timings"],
        pixels_mapped=record["pixels"]["mapped"],
        pixels_left_out=record["pixels"]["left_out"],
        **record["residual"],
    )


def _count(entry: dict[str, Any]) -> Count:
    evidence = {int(count): float(score) for count, score in entry["evidence"].items()}
    return Count(int(entry["found"]), tuple(entry["plausible"]), evidence)


def _endmember(entry: dict[str, Any], bands: int) -> Endmember:
    def spectrum(values: list[float | None]) -> np.ndarray:
        return np.array(values, dtype=float).reshape(bands)

    if not re.fullmatch("(#[0-9a-fA-F]{6})?", entry["colour"]):
        raise ValueError("not a colour")
    match, spread, purest = entry["match"], entry["spread"], entry["purest_pixel"]
    parsed = {
        "name": str(entry["name"]),
        "spectrum": spectrum(entry["spectrum"]),
        "spread": spread and spectrum(spread),
        "match": match and Match(**{**match, "spectrum": spectrum(match["spectrum"])}),
        "purest_pixel": purest and tuple(purest),
    }
    return Endmember(**{**entry, **parsed})


def _plain(value: Any) -> Any:
    """The value in strict JSON's terms: null for NaN, and text for an infinite nodata bound."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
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
