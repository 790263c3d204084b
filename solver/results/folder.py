"""The files of a result that are not maps."""

from __future__ import annotations

from pathlib import Path

from ..raster import read_map
from ..spectra import write_csv, write_sli
from .command import repeat_command
from .model import ABUNDANCES, DOMINANT, LIBRARY, RECORD, REPORT, RESIDUAL, TABLE, Result
from .record import write_record
from .report import write_report

_PREVIEW_SIDE = 320


def write_spectra(stage: Path, result: Result) -> None:
    write_csv(stage / TABLE, result.names, result.spectra, result.wavelength_nm)
    write_sli(stage / LIBRARY, result.names, result.spectra, result.wavelength_nm, result.fwhm_nm)
    write_record(stage / RECORD, result)


def write_page(stage: Path, result: Result, maps: Path | None = None) -> None:
    """The report, from the maps in `stage` or else in `maps`."""
    abundances, dominant, residual = (
        read_map((maps or stage) / name, max_side=_PREVIEW_SIDE) for name in (ABUNDANCES, DOMINANT, RESIDUAL)
    )
    write_report(stage / REPORT, result, abundances, dominant[0], residual, repeat_command(result))
