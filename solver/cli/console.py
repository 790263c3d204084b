"""What the command line shows."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..pipeline.dates.normalising import NORMALISED
from ..pipeline.monitor import Progress
from ..results import Endmember, Result
from ..results.model import match_reason
from ..results.wording import SHADE_NOTE, band_ranges, made_of_text, materials_text, share_text

_BAR_WIDTH = 30
_MOST_LINES = 5


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """On a terminal only, so that a log holds nothing but errors."""
    shown = ""

    def show(stage: str, fraction: float) -> None:
        nonlocal shown
        line = f"[{'#' * int(_BAR_WIDTH * fraction):<{_BAR_WIDTH}}] {fraction:4.0%} {stage}"
        if line != shown:
            print(f"\r{line:<{len(shown)}}", end="", file=sys.stderr, flush=True)
            shown = line

    try:
        yield show if sys.stderr.isatty() else None
    finally:
        if shown:
            print(f"\r{'':<{len(shown)}}\r", end="", file=sys.stderr, flush=True)


def summary(result: Result) -> list[str]:
    count, size = result.count, len(result.endmembers)
    is_plain = result.options.find != "cover" and not any(e.rare for e in result.endmembers)
    mapped = f"{size} endmember{'s' * (size > 1)}" if is_plain else materials_text(result)
    lines = [] if count and count.found == size else [f"Mapped {mapped}."]
    if count:
        lines.append(count.sentence())
    width = max(map(len, result.names))
    lines += [f"  {e.name:<{width}}  {'  '.join(_facts(e))}".rstrip() for e in result.endmembers]
    if any(e.shade for e in result.endmembers):
        lines.append(SHADE_NOTE)
    if result.mean_rmse is not None:
        lines.append(
            f"Pixels mapped: {result.pixels_mapped:,}; mean residual {result.mean_rmse:.3g} RMSE, "
            f"{result.mean_angle_deg:.2f} degrees"
        )
    lines += [f"Pixels left out ({why}): {number:,}" for why, number in result.pixels_left_out.items()]
    lines += [f"Bands left out ({why}): {bands}" for why, bands in band_ranges(result.bands_left_out).items()]
    lines += [note for note in result.notes if note.startswith(NORMALISED)]
    lines += [f"Warning: {warning}" for warning in result.warnings]
    return [*lines, f"Result: {result.folder}"]


def scene_lines(results: Sequence[Result]) -> list[str]:
    """What was applied to the scenes of a batch, and their warnings, each once. A long list is cut short."""
    applied = [f"{r.folder.name}: {note}" for r in results for note in r.notes if note.startswith(NORMALISED)]
    scenes: dict[str, list[str]] = {}
    for result in results:
        for warning in result.warnings:
            scenes.setdefault(warning, []).append(result.folder.name)
    warnings = [
        f"Warning ({names[0] if len(names) == 1 else f'{len(names)} scenes'}): {warning}"
        for warning, names in scenes.items()
    ]
    lines = []
    for kind in (applied, warnings):
        more = len(kind) - _MOST_LINES
        lines += [
            *kind[:_MOST_LINES],
            *[f"There are {more} more such lines in the scenes' reports."] * (more > 0),
        ]
    return lines


def _facts(endmember: Endmember) -> Iterator[str]:
    if endmember.share is not None:
        yield share_text(endmember, f"{endmember.share:.1%}").rjust(6)
    if endmember.rare:
        yield "rare find"
    if endmember.made_of:
        yield f"({made_of_text(endmember)})"
    if endmember.spread_deg is not None:
        yield f"spread {endmember.spread_deg:.2f} deg"
    if endmember.pure_pixels is not None:
        yield f"{endmember.pure_pixels:,} pure pixel{'s' * (endmember.pure_pixels != 1)}"
    if match := endmember.match:
        yield f"nearest: {match.name} ({match_reason(match, ' deg')})"
