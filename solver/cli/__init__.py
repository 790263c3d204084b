"""The `blindunmix` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import Callable, Optional

from ..errors import UnmixError
from .arguments import parse

OpenViewer = Callable[[Optional[str]], int]

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(argv: Sequence[str], open_viewer: OpenViewer) -> int:
    # Our own threads fill the cores, and BLAS threads beside them only get in the way.
    # This process is ours alone, and numpy is not loaded yet.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot print every name
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(argv)
        from . import commands

        return commands.dispatch(arguments, open_viewer)
    except UnmixError as error:
        print(f"blindunmix: {error}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print(
            "blindunmix: The computer ran out of memory; close other programs and try again.", file=sys.stderr
        )
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("blindunmix: Interrupted; no unfinished result was kept.", file=sys.stderr)
        return _INTERRUPTED
