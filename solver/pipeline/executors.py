"""Where a batch's per-scene tasks run: here, or on a Dask cluster."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any, Callable

from ..errors import UnmixError
from .monitor import Tick

_LOST = "The cluster went away; run the same command again to carry on."


class InTurn(Executor):
    """One task at a time, on the caller's thread. A scene already fills the cores, and Ctrl-C reaches it."""

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(task(*arguments, **keywords))
        return future


class _OnCluster(Executor):
    """Hands out Dask's own futures. Those of its `get_executor` can wait for ever once the scheduler dies."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        if self._client.status != "running":
            raise UnmixError(_LOST)
        return self._client.submit(task, *arguments, pure=False, **keywords)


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
        except (CancelledError, OSError) as error:
            raise UnmixError(_LOST) from error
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


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor]:
    if address is None:
        yield InTurn()
        return
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError as error:
        raise UnmixError(
            "--scheduler needs Dask; install Blind Unmixing with the extra [cluster]."
        ) from error
    try:
        get_address_host_port(address)  # a client that fails on this hangs the process at its exit
        client = Client(address, set_as_default=False)
    except (NotImplementedError, OSError, ValueError) as error:
        raise UnmixError(f"No Dask scheduler answers at {address}; check the address.") from error
    # The client logs a lost scheduler with tracebacks, where our one sentence says enough.
    logging.disable(logging.ERROR)
    try:
        with client:
            yield _OnCluster(client)
    finally:
        logging.disable(logging.NOTSET)
