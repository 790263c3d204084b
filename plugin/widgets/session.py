"""The dock's state without its widgets: the current result, and the jobs that make the next one."""

from __future__ import annotations

import traceback
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Callable

from ...solver.errors import Cancelled, UnmixError
from ...solver.options import Options
from ...solver.pipeline import refit, revise, run
from ...solver.pipeline.given.training import TrainingAreas
from ...solver.pipeline.monitor import Monitor
from ...solver.results import Result, load_result
from ..maps import OVERVIEW
from ..messages import sentence
from ..qt import QtCore, Signal, tr
from ..worker import Runner, Worker
from .host import Host, Source
from .results import edits, folders
from .results.answers import other_answer
from .results.coarse import CoarseMaps
from .results.history import History
from .scene import given

_UNDER_WAY = "A run is under way; wait for it or cancel it."


def is_partial(result: Result) -> bool:
    return bool(result.options.area or result.options.mask)


class Session(QtCore.QObject):
    busy_changed = Signal(bool)
    progressed = Signal(str, float)
    # The result to display, or None. It has no full maps yet if it is not `result`.
    displayed = Signal(object)

    def __init__(self, host: Host, root: Callable[[], Path], parent: QtCore.QObject) -> None:
        super().__init__(parent)
        self.host, self.root = host, root
        self.result: Result | None = None
        self._history = History()
        self._coarse = CoarseMaps(host)
        self._waiting: list[edits.Edit] = []
        self._writing: list[edits.Edit] | None = None  # the edits of the job under way, if it is an edit
        # While a new result is made: a function that makes it with another `find` or count instead.
        self._instead: Callable[[str, int | None], None] | None = None
        self._next: Callable[[], None] | None = None  # what starts once the jobs and edits have ended
        self._runner = Runner(self)
        self._runner.progressed.connect(self.progressed)
        self._runner.previewed.connect(self._on_preview)
        self._runner.failed.connect(self._on_failure)
        host.result_chosen.connect(self._on_result_chosen)
        host.result_closed.connect(self._on_result_closed)
        host.areas_to_add.connect(self._add_areas)
        host.cleared.connect(self._history.clear)
        host.cleared.connect(self.clear)

    @property
    def busy(self) -> bool:
        return self._runner.busy

    @property
    def takes_edits(self) -> bool:
        return self.result is not None and not self._next and (self._writing is not None or not self.busy)

    @property
    def takes_steps(self) -> bool:
        """Whether the count and the switch can be used. They can overtake a run."""
        return self.takes_edits or bool(self._instead or self._next)

    @property
    def can_undo(self) -> bool:
        return self.result is not None and bool(self._history.before(self.result)) and not self.busy

    def start(self, stage: str, work: Callable[[Worker], Any], done: Callable[[Any], None]) -> None:
        """Run a job under the progress bar."""

        def finish(outcome: Any) -> None:
            try:
                done(outcome)
            except UnmixError as error:
                self.report(error)
            finally:
                self._carry_on()

        self._runner.start(work, finish)
        self.progressed.emit(stage, 0)
        self.busy_changed.emit(True)

    def unmix(
        self, source: Source, options: Options, ticked: Sequence[str] = (), areas: TrainingAreas | None = None
    ) -> None:
        """With only the `ticked` of the known endmembers; or with the classes of the `areas` alone."""
        if self.busy:
            raise UnmixError(_UNDER_WAY)
        folder = folders.new_folder(self.root(), source.name)
        library = folder.parent / "Libraries" / f"{folder.name}.sli"
        if options.use_endmembers:
            self._history.drafts -= {Path(options.use_endmembers), Path(options.use_endmembers).parent}
        elif not areas and options.method == "auto":
            self._instead = lambda find, count: self.unmix(
                source, replace(options, find=find, endmembers=count, max_endmembers=None)
            )

        def work(job: Worker) -> Result:
            chosen = source.applied_to(options)
            with given.kept_on_success(library):
                if areas:
                    monitor = Monitor(job.progress, job.cancelled)
                    with monitor.stage("read", tr("Reading the training areas"), until=0) as tick:
                        chosen = given.with_training(source, chosen, areas, library, tick)
                elif ticked:
                    chosen = given.with_ticked(chosen, ticked, library)
                return run(source.paths, folder, chosen, on_spectra=job.preview, **self._watched_by(job))

        self.start(tr("Opening the scene"), work, self._show)

    def open_result(self, path: str | Path, on_top: bool = True) -> None:
        """`on_top` shows its overview, whatever lies over it. Without that only other results give way."""
        self.start(
            tr("Opening the result"), lambda job: load_result(path), partial(self._show, on_top=on_top)
        )

    def step(self, find: str, count: int | None = None) -> None:
        """Go to the other answer, or to another count. An older step that is under way is cancelled."""
        if self._instead:
            self._next = partial(self._instead, find, count)
            self._runner.cancel()
        elif self.result and self.takes_steps:
            self._drop_step()
            self._next = None
            if find != self.result.options.find:
                self._next = partial(self._switch, find, count)
            elif count:
                self._waiting.append(edits.SetCount(count))
            if not (self.busy or self._waiting or self._next):
                self.displayed.emit(self.result)
            self._carry_on()

    def edit(self, change: edits.Edit) -> None:
        """Edits that come while one is being written wait, and are then written together."""
        if self.takes_edits:
            self._waiting.append(change)
            self._carry_on()

    def undo(self) -> None:
        if not (self.can_undo and self.result):
            return
        current, (*history, earlier) = self.result, self._history.before(self.result)
        if is_partial(earlier) == is_partial(current):
            self._revise([edits.back_to(earlier)], history)
        else:  # the maps of the area were kept for this
            self.start(
                tr("Opening the result"),
                lambda job: load_result(earlier.folder),
                lambda result: self._show(result, current, history),
            )

    def map_whole_scene(self) -> None:
        if self.result and not self.busy:
            self.keep()
            self._revise([], [*self._history.before(self.result), self.result], whole_scene=True)

    def keep(self) -> None:
        """The user has seen the current result's folder, so later edits leave it there."""
        if self.result:
            self._history.drafts.discard(self.result.folder)

    def cancel(self) -> None:
        self._waiting, self._next = [], None
        self._writing = self._writing and []
        self._runner.cancel()

    def clear(self) -> None:
        self._runner.abandon()
        self._waiting, self._next = [], None
        self._set_result(None)
        self._carry_on()

    def close(self) -> None:
        """Once the workers have stopped."""
        self._coarse.clear()

    def report(self, error: Exception) -> None:
        if not isinstance(error, Cancelled):
            trace = traceback.format_exception(type(error), error, error.__traceback__)
            self.host.report(sentence(error), log="" if isinstance(error, UnmixError) else "".join(trace))

    def _watched_by(self, job: Worker) -> dict[str, Any]:
        """The arguments by which the pipeline reports to a job and hears of its end."""
        return {
            "progress": job.progress,
            "cancelled": job.cancelled,
            "on_coarse": lambda coarse: job.preview(self._coarse.adopt(coarse)),
        }

    def _drop_step(self) -> None:
        """Give up the last edit if it only steps the count. The edits before it are written all the same."""
        if self._waiting:
            if isinstance(self._waiting[-1], edits.SetCount):
                self._waiting.pop()
        elif self._writing and isinstance(self._writing[-1], edits.SetCount):
            self._writing = self._writing[:-1]
            self._runner.cancel()

    def _switch(self, find: str, count: int | None) -> None:
        before, known = self.result, list(self.host.results())
        if before is None or find == before.options.find:
            self.step(find, count)
            return
        folder = folders.new_folder(self.root(), f"{Path(before.scene_name).stem[:30]}-{find}")

        def work(job: Worker) -> Result:
            if count is None and (stored := other_answer(before, find, known)):
                return stored
            automatic = replace(before.options, method="auto", delta=None, sparsity=None, start=None)
            fitted = refit(replace(before, options=automatic), count, find, job.progress, job.cancelled)
            wanted = edits.matched(fitted)
            return revise(wanted, wanted.endmembers, folder, **self._watched_by(job))

        self._instead = self._switch
        stage = tr("Finding the cover types") if find == "cover" else tr("Finding the materials")
        self.start(stage, work, partial(self._show, on_top=True))

    def _revise(self, changes: list[edits.Edit], history: list[Result], whole_scene: bool = False) -> None:
        before, root = self.result, self.root()
        if before is None:
            return

        def work(job: Worker) -> Result:
            wanted = edits.applied(changes, before, job.cancelled)
            folder, watch = folders.edit_folder(before.folder, root), self._watched_by(job)
            return revise(wanted, wanted.endmembers, folder, whole_scene=whole_scene, in_place=True, **watch)

        def done(result: Result) -> None:
            self._writing = []  # they are written, so nothing can overtake them now
            if result.folder != before.folder:
                self._history.drafts.add(result.folder)
            self._show(result, before, history)

        self._writing = changes
        self.start(tr("Mapping abundances"), work, done)

    def _show(
        self,
        result: Result,
        replacing: Result | None = None,
        history: Sequence[Result] = (),
        on_top: bool = False,
    ) -> None:
        def shown(_: None) -> None:
            if replacing:
                self._history.record(result, replacing, history)
            if on_top:
                self.host.show_map(OVERVIEW)
            self._set_result(result)
            spare = replacing and replacing.folder in self._history.drafts - {result.folder}
            if replacing and spare and not self.host.needs(replacing.folder):
                folders.discard(replacing.folder)
            self._carry_on()

        self.progressed.emit(tr("Adding the maps"), 1)
        self._runner.start_steps(self.host.show_result(result, replacing), shown)

    def _set_result(self, result: Result | None) -> None:
        self.result = result
        if not (self._waiting or self._next):  # or the controls would jump back while they are in use
            self.displayed.emit(result)

    def _carry_on(self) -> None:
        if self.busy:
            return
        changes, self._waiting, self._writing, self._instead = self._waiting, [], None, None
        if changes and self.result:
            self._revise(changes, history=[*self._history.before(self.result), self.result])
        elif start := self._next:
            self._next = None
            start()
        else:
            self._coarse.clear()
            self.busy_changed.emit(False)

    def _add_areas(self, areas: TrainingAreas) -> None:
        if not self.takes_edits:
            self.report(UnmixError(_UNDER_WAY))
        self.edit(edits.add_areas(areas))

    def _on_preview(self, result: Result) -> None:
        if not (self._waiting or self._next):
            self._coarse.show(result)
            self.displayed.emit(result)

    def _on_failure(self, error: Exception) -> None:
        self.report(error)
        if isinstance(error, Cancelled):  # by a newer step, or by the user, whose Cancel emptied these
            self._waiting[:0] = self._writing or []
        self._set_result(self.result)
        self._carry_on()

    def _on_result_chosen(self, folder: Path) -> None:
        if not self.busy:
            self.open_result(folder, on_top=False)

    def _on_result_closed(self) -> None:
        if self._writing is not None or not self.busy:
            self.clear()
        else:  # a new run goes on
            self.result = None
