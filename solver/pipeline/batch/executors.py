"""Where a batch's per-scene tasks run: here, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import CancelledError, Executor, Future
from contextlib import AbstractContextManager
from typing import Any, Callable

from ...errors import UnmixError
from ..monitor import Tick
from .cluster import LOST, cluster_at


class SerialExecutor(Executor):
    """One task at a time, on the caller's thread. A scene already fills the cores, and Ctrl-C reaches it."""

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(task(*arguments, **keywords))
        return future


def for_each(
    executor: Executor, task: Callable[..., Any], jobs: Mapping[str, tuple[Any, ...]], tick: Tick
) -> tuple[dict[str, Any], dict[str, str]]:
    """`task(scene, *arguments)` of each job. Returns, by scene, the values and the reasons for failure."""
    futures: dict[str, Future[Any]] = {}
    for scene, arguments in jobs.items():
        futures[scene] = executor.submit(_attempt, task, scene, *arguments)
        tick(futures[scene].done() * len(futures) / len(jobs))
    values, failed = {}, {}
    for done, (scene, future) in enumerate(futures.items(), 1):
        try:
            value, reason = future.result()
        except UnmixError:
            raise
        except (CancelledError, OSError) as error:
            raise UnmixError(LOST) from error
        except Exception as error:  # such as a scene that kills every worker that it is given to
            value, reason = None, f"The cluster could not finish it ({type(error).__name__}); see its logs."
        if reason:
            failed[scene] = reason
        else:
            values[scene] = value
        tick(done / len(jobs))
    return values, failed


def _attempt(task: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """The value, or why there is none. Text always survives the way back from a worker; an error may not."""
    try:
        return task(*arguments), ""
    except Exception as error:
        return None, str(error) if isinstance(error, UnmixError) else f"It failed unexpectedly ({error!r})."


def executor_at(address: str | None) -> AbstractContextManager[Executor]:
    return SerialExecutor() if address is None else cluster_at(address)
