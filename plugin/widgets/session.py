"""The dock's state without its widgets: the current result, and the jobs that make the next one."""

from __future__ import annotations

import traceback
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any, Callable

from ...solver.errors import Cancelled, UnmixError
from ...solver.options import Options
from ...solver.pipeline import revise, run
from ...solver.pipeline.given.training import TrainingAreas
from ...solver.pipeline.monitor import Monitor
from ...solver.results import Result, load_result
from ..messages import sentence
from ..qt import QtCore, Signal, tr
from ..worker import Runner, Worker
from .host import Host, Source
from .results import edits, folders
from .scene import given


def is_partial(result: Result) -> bool:
    return bool(result.options.area or result.options.mask)


class Session(QtCore.QObject):
    busy_changed = Signal(bool)
    progressed = Signal(str, float)
    # The result to display, or None. It has no maps yet if it is not `result`.
    displayed = Signal(object)

    def __init__(self, host: Host, root: Callable[[], Path], parent: QtCore.QObject) -> None:
        super().__init__(parent)
        self.host, self.root = host, root
        self.result: Result | None = None
        self._earlier: list[Result] = []  # for undo
        self._waiting: list[edits.Edit] = []
        self._drafts: set[Path] = set()  # the edits written here that nobody has asked to keep
        self._editing = False
        self._runner = Runner(self)
        self._runner.progressed.connect(self.progressed)
        self._runner.previewed.connect(self.displayed)
        self._runner.failed.connect(self._on_failure)
        host.result_chosen.connect(self._on_result_chosen)
        host.result_closed.connect(self._on_result_closed)
        host.areas_to_add.connect(self._add_areas)
        host.cleared.connect(self.clear)

    @property
    def busy(self) -> bool:
        return self._runner.busy

    @property
    def takes_edits(self) -> bool:
        return self.result is not None and (self._editing or not self.busy)

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier) and not self.busy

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
        folder = folders.new_folder(self.root(), source.name)
        library = folder.parent / "Libraries" / f"{folder.name}.sli"
        warnings: list[str] = []
        if options.use_endmembers:
            self._drafts -= {Path(options.use_endmembers), Path(options.use_endmembers).parent}

        def work(job: Worker) -> Result:
            watch: dict[str, Any] = {"progress": job.progress, "cancelled": job.cancelled}
            chosen = source.applied_to(options)
            with given.kept_on_success(library):
                if areas:
                    with Monitor(**watch).stage("read", tr("Reading the training areas"), until=0) as tick:
                        chosen, warnings[:] = given.with_training(source, chosen, areas, library, tick)
                elif ticked:
                    chosen = given.with_ticked(chosen, ticked, library)
                return run(source.paths, folder, chosen, on_spectra=job.preview, **watch)

        def done(result: Result) -> None:
            for warning in warnings:
                self.host.report(warning, "warning")
            self._show(result)

        self.start(tr("Opening the scene"), work, done)

    def open_result(self, path: str | Path) -> None:
        self.start(tr("Opening the result"), lambda job: load_result(path), self._show)

    def edit(self, change: edits.Edit) -> None:
        """Edits that come while one is being written wait, and are then written together."""
        if self.takes_edits:
            self._waiting.append(change)
            if not self.busy:
                self._carry_on()

    def undo(self) -> None:
        if not (self.can_undo and self.result):
            return
        current, (*history, earlier) = self.result, self._earlier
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
            self._revise([], [*self._earlier, self.result], whole_scene=True)

    def keep(self) -> None:
        """The user has seen the current result's folder, so later edits leave it there."""
        if self.result:
            self._drafts.discard(self.result.folder)

    def cancel(self) -> None:
        self._waiting.clear()
        self._runner.cancel()

    def clear(self) -> None:
        self._runner.abandon()
        self._waiting.clear()
        self._set_result(None, [])
        self._carry_on()

    def report(self, error: Exception) -> None:
        if not isinstance(error, Cancelled):
            trace = traceback.format_exception(type(error), error, error.__traceback__)
            self.host.report(sentence(error), log="" if isinstance(error, UnmixError) else "".join(trace))

    def _revise(self, changes: list[edits.Edit], history: list[Result], whole_scene: bool = False) -> None:
        before, root = self.result, self.root()
        if before is None:
            return

        def work(job: Worker) -> Result:
            wanted = reduce(lambda result, change: change(result), changes, before)
            return revise(
                replace(wanted, endmembers=before.endmembers),
                wanted.endmembers,
                folders.edit_folder(before.folder, root),
                whole_scene=whole_scene,
                progress=job.progress,
                cancelled=job.cancelled,
            )

        def done(result: Result) -> None:
            self._drafts.add(result.folder)
            self._show(result, before, history)

        self._editing = True
        self.start(tr("Mapping abundances"), work, done)

    def _show(self, result: Result, replacing: Result | None = None, history: Sequence[Result] = ()) -> None:
        def shown(_: None) -> None:
            self._set_result(result, list(history))
            if replacing and replacing.folder in self._drafts and not self.host.needs(replacing.folder):
                folders.discard(replacing.folder)
            self._carry_on()

        self.progressed.emit(tr("Adding the maps"), 1)
        self._runner.start_steps(self.host.show_result(result, replacing), shown)

    def _set_result(self, result: Result | None, history: list[Result]) -> None:
        self.result, self._earlier = result, history
        if not self._waiting:  # or the controls would jump back while the user is still using them
            self.displayed.emit(result)

    def _carry_on(self) -> None:
        if self.busy:
            return
        changes, self._waiting, self._editing = self._waiting, [], False
        if changes and self.result:
            self._revise(changes, history=[*self._earlier, self.result])
        else:
            self.busy_changed.emit(False)

    def _add_areas(self, areas: TrainingAreas) -> None:
        if not self.takes_edits:
            self.report(UnmixError("A run is under way; wait for it or cancel it."))
        self.edit(edits.add_areas(areas))

    def _on_failure(self, error: Exception) -> None:
        self.report(error)
        self.displayed.emit(self.result)
        self._carry_on()

    def _on_result_chosen(self, folder: Path) -> None:
        if not self.busy:
            self.open_result(folder)

    def _on_result_closed(self) -> None:
        if self._editing or not self.busy:
            self.clear()
        else:  # a new run goes on
            self.result, self._earlier = None, []
