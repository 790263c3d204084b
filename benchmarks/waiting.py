"""How long the solver keeps the dock waiting on a large scene: `python benchmarks/waiting.py SCENE`.

Prints one line of JSON, in seconds. Each step is cancelled at its coarse map, as a newer step would do.
"""

import json
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from blindunmix.solver.errors import Cancelled
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import count_of, refit, revise, run


def measure(scene, home):
    shown = []

    def on_coarse(coarse):
        shown.append(time.perf_counter())
        shutil.rmtree(coarse.folder)

    def to_coarse_map(**change):
        shown.clear()
        began, wanted = time.perf_counter(), refit(result, **change)
        with suppress(Cancelled):
            revise(wanted, wanted.endmembers, home / "step", on_coarse=on_coarse, cancelled=lambda: shown)
        return shown[0] - began

    began = time.perf_counter()
    result = run([scene], home / "result", Options(), on_coarse=on_coarse)
    if not shown:
        sys.exit("This scene is too small to get a coarse map.")
    seconds = {"run": time.perf_counter() - began, "to the first coarse map": shown[0] - began}

    first, *rest = result.endmembers
    began = time.perf_counter()
    renamed = [replace(first, name="Loess", named_by="user", colour="#102030"), *rest]
    result = revise(result, renamed, home / "copy", in_place=True)
    seconds["a new name and colour"] = time.perf_counter() - began
    if (home / "copy").exists():
        sys.exit("The new name made a copy of the maps.")

    seconds["a step of the count, to its coarse map"] = to_coarse_map(count=count_of(result) - 1)
    for count in sorted(set(range(2, len(result.used_bands) + 1)) - set(result.alternatives))[:1]:
        seconds["a count that needs a new fit, to its coarse map"] = to_coarse_map(count=count)
    seconds["a switch to cover, to its coarse map"] = to_coarse_map(find="cover")
    return seconds


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(sys.argv[1], Path(folder))))
