"""Arrays that were costly to get, kept on disk while the program runs."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Hashable
from contextlib import suppress
from typing import IO

import numpy as np


class Spool:
    """The system deletes its file when the process ends, even in a crash. Safe on any thread."""

    def __init__(self, limit_bytes: int) -> None:
        self._limit_bytes, self._lock = limit_bytes, threading.Lock()
        self._file: IO[bytes] | None = None
        self._places: dict[Hashable, tuple[int, np.dtype, tuple[int, ...]]] = {}

    def get(self, key: Hashable) -> np.ndarray | None:
        with self._lock:
            if not self._file or key not in self._places:
                return None
            start, dtype, shape = self._places[key]
            self._file.seek(start)
            return np.frombuffer(self._file.read(int(np.prod(shape)) * dtype.itemsize), dtype).reshape(shape)

    def put(self, key: Hashable, values: np.ndarray) -> None:
        """Past its limit, or on a full disk, it starts afresh."""
        with self._lock:
            with suppress(OSError):
                self._file = self._file or tempfile.TemporaryFile(prefix="blindunmix-")  # noqa: SIM115
                start = self._file.seek(0, 2)
                if start + values.nbytes <= self._limit_bytes:
                    self._file.write(values.tobytes())
                    self._file.flush()
                    self._places[key] = start, values.dtype, values.shape
                    return
            full, self._file, self._places = self._file, None, {}
            if full:
                with suppress(OSError):
                    full.close()
