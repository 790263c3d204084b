"""What was gathered from the latest scene, so that another count, cover or a plot need not read it again.

A survey depends only on the files, on how they are read and on the seed. So one that was forgotten can be
made again, and comes out the same.
"""

from __future__ import annotations

import os
import threading
from dataclasses import asdict, dataclass

from ..raster import Scene
from ..results import Result
from .coarse import Thinned
from .monitor import Tick
from .survey.sampling import Survey, survey

# These options have no effect on which pixels are read, or on their values.
_AFTER_READING = {
    *("endmembers", "max_endmembers", "find", "method", "delta", "sparsity", "start"),
    *("abundances", "mixing", "incidence", "emission", "library", "use_endmembers", "class_field"),
}


@dataclass
class _Gathered:
    key: str
    survey: Survey | None = None
    thinned: Thinned | None = None


_latest = _Gathered("")  # one only, since it may take 70 MB
_lock = threading.Lock()


def remembered_survey(result: Result) -> Survey | None:
    latest = _latest
    return latest.survey if latest.key == _key(result) else None


def new_survey(scene: Scene, result: Result, tick: Tick, thin: bool = True) -> Survey:
    """Survey the result's scene and remember it. `thin` gathers the pixels of a coarse map on the way."""
    gathered, thinned = _gathered_for(result), Thinned.of(scene) if thin else None
    seed, for_a_fit = result.options.seed, not result.options.use_endmembers
    surveyed = survey(scene, seed, tick, for_a_fit=for_a_fit, also=thinned.add if thinned else None)
    gathered.survey, gathered.thinned = surveyed, thinned
    return surveyed


def thinned_scene(scene: Scene, result: Result, tick: Tick) -> Thinned | None:
    """The pixels of a coarse map, read now unless they are remembered. None for a small scene."""
    gathered = _gathered_for(result)
    if not gathered.thinned and (thinned := Thinned.of(scene)):
        thinned.read(scene, tick)
        gathered.thinned = thinned
    return gathered.thinned


def _gathered_for(result: Result) -> _Gathered:
    """Forgets what belongs to another scene."""
    global _latest
    key = _key(result)
    with _lock:
        if _latest.key != key:
            _latest = _Gathered(key)
        return _latest


def _key(result: Result) -> str:
    options = result.options
    reading = {name: value for name, value in asdict(options).items() if name not in _AFTER_READING}
    paths = [*result.sources, *(path for name, path in options.files.items() if name in reading)]
    versions = [(os.path.getsize(path), os.path.getmtime(path)) for path in paths if os.path.exists(path)]
    gains = None if result.normalisation is None else result.normalisation.tolist()
    return repr((paths, versions, reading, gains, bool(options.use_endmembers)))
