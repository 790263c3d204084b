"""A Dask cluster as an executor. Whatever would make it wait for ever gets one sentence instead."""

from __future__ import annotations

import asyncio
import logging
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from pkgutil import resolve_name
from typing import Any, Callable

from .... import __version__
from ...errors import UnmixError

LOST = "The cluster went away; run the same command again to carry on."
_VERSION = "blindunmix:__version__"  # asked for through the standard library, which every machine has
_LOOK_EVERY_SECONDS = 1.0


@contextmanager
def cluster_at(address: str) -> Iterator[Executor]:
    client = _connect(address)
    # The client logs a lost scheduler with tracebacks, where our one sentence says enough.
    logging.disable(logging.ERROR)
    try:
        with client:
            yield _Cluster(client, address)
    finally:
        logging.disable(logging.NOTSET)


def _connect(address: str) -> Any:
    """A client that fails on the address or on its certificates hangs the process at its exit."""
    try:
        from distributed import Client, Security
        from distributed.comm import get_address_host_port
    except ImportError as error:
        raise UnmixError(
            "--scheduler needs Dask; install Blind Unmixing with the extra [cluster]."
        ) from error
    try:
        settings = Security().get_connection_args("client")
    except (OSError, ValueError) as error:
        raise UnmixError(
            f"The certificates in Dask's settings cannot be read ({error}); check distributed.comm.tls."
        ) from error
    if address.startswith(("tls://", "wss://")) and settings["ssl_context"] is None:
        raise UnmixError(
            f"{address} needs certificates; set ca-file, client.cert and client.key under "
            "distributed.comm.tls in Dask's settings."
        )
    try:
        get_address_host_port(address)
        kind = asyncio.run(asyncio.wait_for(_kind_of_server(address, settings), _patience()))
        if kind == "Scheduler":
            return Client(address, set_as_default=False)
    except (asyncio.TimeoutError, NotImplementedError, OSError, ValueError) as error:
        raise UnmixError(
            f"No Dask scheduler answers at {address}; check the address and its port."
        ) from error
    raise UnmixError(f"{address} is a Dask {kind.lower()}; give the address of its scheduler.")


async def _kind_of_server(address: str, settings: dict[str, Any]) -> str:
    """A client would wait for ever on a port that only listens, such as the dashboard's."""
    from distributed.core import rpc

    async with rpc(address, connection_args=settings) as server:
        return (await server.identity())["type"]


def _patience() -> float:
    """In seconds."""
    import dask.utils

    return dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))


class _Cluster(Executor):
    """Built on Dask's own futures. Those of its `get_executor` can wait for ever once the scheduler dies."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._checked: set[str] = set()
        self._patience = _patience()
        self._staffed_at = time.monotonic()
        try:
            version = client.run_on_scheduler(resolve_name, _VERSION)
        except (ImportError, AttributeError) as error:
            version = error
        except OSError as error:
            raise UnmixError(LOST) from error
        _check_version(f"The scheduler at {address}", version)

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        from distributed.protocol.pickle import dumps, loads

        if self._client.status != "running":
            raise UnmixError(LOST)
        if not self._checked:
            self._check_workers()
        # A worker that cannot import a task drops out unseen. Sent as bytes, the task fails and says why.
        call = dumps(_Call(partial(task, *arguments, **keywords)))
        return _Task(self._client.submit(loads, call, key=f"blindunmix-{uuid.uuid4().hex}"), self._watch)

    def _check_workers(self) -> bool:
        """Whether there is any. Those that joined since the last look are asked for their version."""
        try:
            workers = set(self._client.nthreads())
            new = sorted(workers - self._checked)
            versions = self._client.run(resolve_name, _VERSION, workers=new, on_error="return") if new else {}
        except Exception as error:  # a closing client fails in many ways
            raise UnmixError(LOST) from error
        for worker, version in versions.items():
            if not isinstance(version, OSError):  # it died, and its scenes go to another
                _check_version(f"The worker at {worker}", version)
                self._checked.add(worker)
        return bool(workers)

    def _watch(self, waiting_since: float) -> None:
        if self._check_workers():
            self._staffed_at = time.monotonic()
        elif time.monotonic() - max(self._staffed_at, waiting_since) > self._patience:
            raise UnmixError(
                f"The scheduler at {self._address} has had no worker for {self._patience:g} s; "
                f"start one with `dask worker {self._address}` and run the same command again."
            )


class _Call:
    """Unpickles as the function's value."""

    def __init__(self, function: Callable[[], Any]) -> None:
        self._function = function

    def __reduce__(self) -> tuple[Callable[[], Any], tuple[()]]:
        return self._function, ()


class _Task:
    """A future that keeps an eye on the workers while it is waited for."""

    def __init__(self, future: Any, watch: Callable[[float], None]) -> None:
        self._future, self._watch = future, watch

    def done(self) -> bool:
        return self._future.done()

    def result(self) -> Any:
        began = time.monotonic()
        while True:
            try:
                return self._future.result(timeout=_LOOK_EVERY_SECONDS)
            except asyncio.TimeoutError:
                self._watch(began)
            except (ImportError, AttributeError):
                self._watch(began)  # the cause may be a worker that has only just joined
                raise


def _check_version(machine: str, version: object) -> None:
    if version != __version__:
        has = f"has Blind Unmixing {version}" if isinstance(version, str) else "lacks Blind Unmixing"
        raise UnmixError(f"{machine} {has}; install version {__version__} in the Python that runs it.")
