"""The `blindunmix` command."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import Callable, Optional

from ..errors import UnmixError
from ..scratch import sweep
from .arguments import parse

OpenViewer = Callable[[Optional[str]], int]

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(argv: Sequence[str], open_viewer: OpenViewer) -> int:
    # Our own threads fill the cores, and BLAS threads beside them only get in the way.
    # This process is ours alone, and numpy is not loaded yet.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    atexit.register(gc.freeze)  # spares a last search of every module for garbage
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot print every name
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(argv)
        sweep()
        from . import commands

        return commands.dispatch(arguments, open_viewer)
    except UnmixError as error:
        return _complain(str(error), _BAD_INPUT)
    except MemoryError:
        return _complain("The computer ran out of memory; close other programs and try again.", _BAD_INPUT)
    except BrokenPipeError:  # whoever read the summary has gone, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        what = error.filename or "A file"
        return _complain(f"{what} cannot be used ({error.strerror or error}); check the path.", _BAD_INPUT)
    except KeyboardInterrupt:
        return _complain("Interrupted; no unfinished result was kept.", _INTERRUPTED)


def _complain(sentence: str, status: int) -> int:
    print("blindunmix:", *sentence.splitlines(), file=sys.stderr)
    return status
