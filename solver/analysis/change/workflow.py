"""A comparison from start to end: one grid, one radiometry, one set of materials, and then the difference."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...errors import IsCancelled, UnmixError
from ...pipeline.dates.normalising import TOO_LITTLE, brought, measure, normalised
from ...pipeline.dates.overlay import Overlay
from ...pipeline.dates.pair import Pair, Sample
from ...pipeline.fitting import blank_result
from ...pipeline.given.known import KnownEndmembers
from ...pipeline.monitor import Monitor, Progress
from ...pipeline.survey.sampling import SAMPLE_PIXELS, survey
from ...pipeline.workflow import finding_text, reopen
from ...raster import Scene, Window
from ...results import Result
from ..fractions import Fractions
from ..progress import part_of
from .dates import Date, fitted_to_both, mapped, with_known, worth_surveying
from .difference import LEAST_MOVED, Scores, scores_of_fractions, scores_of_spectra, write_difference
from .folder import free_name, staged
from .materials import Matching, match_materials
from .model import DATES, Change
from .page import write_tables

_NOISY = "so this is the plain difference of the maps, and noise is in its gains and losses."
_BY_FRACTIONS = (
    f"Noise could not be measured either, so a pixel counts as changed if over {LEAST_MOVED:.0%} of it "
    "moved. Any difference in light or haze is in that."
)
_STILL_TOLD = "Change was still told from noise, by the ground that is most alike on both dates."
_MAPPING_OPTIONS = ("find", "abundances", "mixing", "incidence", "emission")
_SCORES = "scores.tif"


def compare(
    before: Date,
    after: Date,
    folder: str | Path,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> Change:
    """Raises UnmixError or Cancelled, and then leaves nothing behind."""
    with ExitStack() as stack:
        work = _Comparison((before, after), Path(folder).absolute(), overwrite, stack, progress, cancelled)
        return work.finished()


class _Comparison:
    """Its lists have an entry for each date, the earlier first."""

    def __init__(
        self,
        dates: Sequence[Date],
        folder: Path,
        overwrite: bool,
        stack: ExitStack,
        progress: Progress | None,
        cancelled: IsCancelled | None,
    ) -> None:
        self._folder, self._monitor, self._cancelled = folder, Monitor(progress, cancelled), cancelled
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._changes: dict[Window, int] = {}  # pixels, in windows of the common grid
        self._given = [date.result for date in dates if date.result]
        # The other date is brought to this one: the earlier, unless only the later is mapped already.
        self._reference = int(bool(dates[1].result and not dates[0].result))
        self._known = self._known_endmembers(dates[0])
        self._dates = [self._with_options(date) for date in dates]
        self._scenes = [
            (scene := date.open(cancelled)) and stack.enter_context(scene) for date in self._dates
        ]
        self._overlay = Overlay.of(*(date.grid(scene) for date, scene in zip(dates, self._scenes)))
        given = [result.folder for result in self._given]
        self._homes = [folder / free_name(folder, name, given) for name in DATES]
        inputs = [str(file) for scene in self._scenes if scene for file in scene.files]
        self._stage = stack.enter_context(staged(folder, overwrite, given, inputs))
        self._results = [
            date.result or blank_result(self._scene(index), self._homes[index], date.options)
            for index, date in enumerate(self._dates)
        ]

    def finished(self) -> Change:
        both_given = len(self._given) == 2
        matching = match_materials(*self._given) if both_given else None
        if both_given and self._given[0].folder == self._given[1].folder:
            self._warnings.append(
                "The earlier and the later result are the same one, so nothing has changed."
            )
        scores = None
        if paired := self._paired():
            scores = self._scores(*paired)  # first, while the scenes still read as they were sampled
            self._normalise(*paired, matching)
        if not both_given:
            self._map_scenes()
        matching = matching or Matching.in_order(self._results[self._reference])
        before, after = matching.applied_to(*map(self._fractions, range(2)))
        with self._monitor.stage("difference", "Mapping the change", until=1) as tick:
            tally = write_difference(before, after, self._overlay, scores, self._stage, tick)
        notes = (*filter(None, [self._overlay.note]), *self._notes, *matching.notes)
        warnings = tuple(dict.fromkeys((*self._warnings, *matching.cautions)))
        unit, (earlier, later) = replace(before, grid=self._overlay.grid).area_unit, self._results
        change = Change(
            self._folder, (earlier, later), before.names, tally, unit, bool(scores), notes, warnings
        )
        (self._stage / _SCORES).unlink(missing_ok=True)
        write_tables(self._stage, change)
        return change

    def _known_endmembers(self, first: Date) -> KnownEndmembers | None:
        if self._given:
            return KnownEndmembers.of(self._given[0])
        given = first.options.use_endmembers
        return KnownEndmembers.read(given, first.options.class_field) if given else None

    def _with_options(self, date: Date) -> Date:
        """A scene that is compared with a result is mapped as that was."""
        if date.result or not self._known:
            return date
        options = date.options
        if self._given:
            like = {name: getattr(self._given[0].options, name) for name in _MAPPING_OPTIONS}
            options = replace(options.with_known(str(self._given[0].folder)), **like)
        return replace(date, options=self._known.adapted(options))

    def _scene(self, index: int) -> Scene:
        if scene := self._scenes[index]:
            return scene
        raise UnmixError(f"The scene of {self._results[index].folder.name} is gone; unmix it again.")

    def _paired(self) -> tuple[Pair, Sample] | None:
        """The reference and the other date. None if the scenes of given results cannot be compared."""
        if gone := [result.folder.name for result, scene in zip(self._results, self._scenes) if not scene]:
            subject = "The scenes of {} and {} are" if len(gone) == 2 else "The scene of {} is"
            self._warnings.append(f"{subject.format(*gone)} gone or altered, {_NOISY}")
            return None
        first, second = self._reference, 1 - self._reference
        views = self._overlay.views[first], self._overlay.views[second]
        with self._monitor.stage("sample", "Finding the ground that did not change", until=0.1) as tick:
            if not self._given and self._results[0].options.normalise_to:
                self._results[0] = normalised(self._scene(0), self._results[0], tick, self._cancelled)
            try:
                pair = Pair(
                    self._scene(first), self._scene(second), tick, replace(self._overlay, views=views)
                )
                return pair, pair.sample(self._results[second].options.seed, tick)
            except UnmixError as error:
                if len(self._given) < 2:
                    raise
                self._warnings.append(f"{str(error).partition(';')[0]}, {_NOISY}")
                return None

    def _scores(self, pair: Pair, sample: Sample) -> Scores:
        if not sample.alteration.tells_change:
            return scores_of_fractions
        with self._monitor.stage("score", "Telling change from noise", until=0.25) as tick:
            scores, self._changes = scores_of_spectra(pair, sample, self._stage / _SCORES, tick)
        return scores

    def _normalise(self, pair: Pair, sample: Sample, matching: Matching | None) -> None:
        """A result whose values change by that is mapped again."""
        alteration, index = sample.alteration, 1 - self._reference
        if (found := measure(pair, sample)) is None:
            counted = _STILL_TOLD if alteration.tells_change else _BY_FRACTIONS
            self._warnings.append(f"{TOO_LITTLE.format(*(scene.name for scene in pair.scenes))} {counted}")
        elif matching and not matching.has_same_spectra:
            self._notes.append("Each result has its own date's spectra, so no gain or offset was applied.")
        elif matching and not found.differs_plainly:
            self._notes.append("The dates agree on unchanged ground, so no gain or offset was applied.")
        else:
            self._notes.append(f"{pair.scenes[1].name}: {found.note}")
            result, to = self._results[index], str(self._results[self._reference].folder)
            result = replace(result, options=replace(result.options, normalise_to=to))
            if not matching:
                self._results[index] = brought(self._scene(index), result, found.change, found.note)
                return
            with reopen(result, result.folder, self._cancelled) as scene:
                # Its spectra are in its own scene's units, so those must stay.
                result = brought(scene, result, found.change / found.units, found.note)
                warnings = tuple(each for each in result.warnings if "--normalise-to" not in each)
                self._map(scene, index, replace(result, folder=self._homes[index], warnings=warnings), 0.8)

    def _map_scenes(self) -> None:
        indices = [index for index, date in enumerate(self._dates) if not date.result]
        scenes, blanks = [self._scene(i) for i in indices], [self._results[i] for i in indices]
        known, options = self._known, blanks[0].options
        with self._monitor.stage("survey", "Surveying the scenes", until=0.4) as tick:
            size, share = SAMPLE_PIXELS // (1 if known else 2), 1 / len(scenes)
            surveys = [
                survey(
                    scene,
                    options.seed,
                    part_of(tick, n * share, (n + 1) * share),
                    size,
                    for_a_fit=not known,
                    windows=worth_surveying(scene, self._overlay.views[index], self._changes),
                )
                for n, (index, scene) in enumerate(zip(indices, scenes))
            ]
        with self._monitor.stage("fit", finding_text(options), until=0.5) as tick:
            if not known:
                fitted = fitted_to_both(scenes, blanks, surveys, tick)
                self._warnings += fitted.warnings
                known, home = KnownEndmembers.of(fitted), str(self._homes[0])
                blanks = [replace(blank, options=blank.options.with_known(home)) for blank in blanks]
            results = [with_known(known, *each, tick) for each in zip(scenes, blanks, surveys)]
        del surveys
        for number, (index, scene, result) in enumerate(zip(indices, scenes, results), 1):
            self._map(scene, index, result, until=0.5 + 0.3 * number * share)
            self._warnings += result.warnings

    def _map(self, scene: Scene, index: int, result: Result, until: float) -> None:
        with self._monitor.stage("map", f"Mapping {scene.name}", until) as tick:
            self._results[index] = mapped(scene, result, self._stage / result.folder.name, tick)

    def _fractions(self, index: int) -> Fractions:
        result = self._results[index]
        if result not in self._given:
            result = replace(result, folder=self._stage / result.folder.name)
        return Fractions.of(result, self._dates[index].crs_wkt)
