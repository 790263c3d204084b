"""Spectra that the user picked, from a library or from the map. They are written as a library of their own
before a run, so that its result can be repeated."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ....solver.errors import UnmixError
from ....solver.options import Options
from ....solver.pipeline.given.training import CLASS_FIELD, TrainingAreas, training_library
from ....solver.pipeline.monitor import Tick
from ....solver.spectra import Library, read_library, write_library
from ..host import Source


def with_ticked(options: Options, names: Sequence[str], path: Path) -> Options:
    source = Path(str(options.use_endmembers))
    library = read_library(source, options.class_field)
    rows = {name: row for row, name in enumerate(library.names)}
    if lost := [name for name in names if name not in rows]:
        raise UnmixError(f'{source.name} no longer holds "{lost[0]}"; tick the spectra again.')
    _save(library.only([rows[name] for name in names]), path)
    return replace(options, use_endmembers=str(path))


def with_training(source: Source, options: Options, areas: TrainingAreas, path: Path, tick: Tick) -> Options:
    """The options that map the classes alone. The library carries its warnings to the result."""
    library = training_library(source.paths, options, source.placed(areas, options), tick)
    _save(library, path)
    return replace(options.with_known(str(path)), class_field=CLASS_FIELD)


def files_of(library: Path) -> list[Path]:
    return [library.with_suffix(suffix) for suffix in (".sli", ".hdr", ".csv")]


@contextmanager
def kept_on_success(library: Path) -> Iterator[None]:
    """A run that fails or is cancelled leaves no new library behind."""
    new = [path for path in files_of(library) if not path.exists()]
    try:
        yield
    except Exception:
        for path in new:
            with suppress(OSError):
                path.unlink()
        raise


def _save(library: Library, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_library(path, library)
    except OSError as error:
        raise UnmixError(
            f"The spectra cannot be written to {path.parent} ({error.strerror or error}); "
            "choose another folder."
        ) from error
