"""Where a batch's per-scene tasks run: here, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, Callable

from ..errors import UnmixError


class InTurn(Executor):
    """One task at a time, on the caller's thread. A scene already fills the cores, and Ctrl-C reaches it."""

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(task(*arguments, **keywords))
        except Exception as error:
            future.set_exception(error)
        return future


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor]:
    if address is None:
        yield InTurn()
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise UnmixError(
            "--scheduler needs Dask; install Blind Unmixing with the extra [cluster]."
        ) from error
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UnmixError(f"No Dask scheduler answers at {address}; check the address.") from error
    with client:
        yield client.get_executor(pure=False)
