"""A result at another count, or as the other answer, from the survey that its run made."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from ..errors import IsCancelled, UnmixError
from ..naming import labelled, named
from ..results import Endmember, Result
from ..spectra import read_library
from .counts import with_count
from .fitting import blank_result, fit_endmembers
from .monitor import Monitor, Progress
from .remembered import new_survey, remembered_survey
from .survey.sampling import Survey
from .workflow import finding_text, reopen


def survey_of(
    result: Result, progress: Progress | None = None, cancelled: IsCancelled | None = None
) -> Survey:
    """The survey of the result's run. The scene is read again only if that is no longer in memory."""
    return _survey(result, Monitor(progress, cancelled), cancelled)


def count_of(result: Result) -> int:
    """How many main materials or cover types it maps. Rare finds and shade are not counted."""
    return sum(not (endmember.rare or endmember.shade) for endmember in result.endmembers)


def refit(
    result: Result,
    count: int | None = None,
    find: str | None = None,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> Result:
    """The result with other endmembers, for `revise` to map. Its folder still holds the earlier maps.

    Across a step of the count, what the user added, named or merged stays, and is part of the count.
    """
    if result.options.use_endmembers:
        raise UnmixError("This result maps spectra that were given; unmix the scene blindly to find others.")
    monitor = Monitor(progress, cancelled)
    if find and find != result.options.find:
        result = _other_answer(result, find, monitor, cancelled)
    if count is None or count == count_of(result):
        return result
    # The user's own materials count too, so the fit that gives this count may have another size.
    size, tried = max(1, count - _beyond_the_fit(result)), {}
    while size >= 1 and size not in tried:
        if size not in result.alternatives:
            result = _with_fit(result, size, monitor, cancelled)
        tried[size] = _stepped(result, size)
        size += count - count_of(tried[size])
    nearest = min(tried.values(), key=lambda stepped: abs(count_of(stepped) - count))
    if count < count_of(result) <= count_of(nearest):
        raise UnmixError(
            f"What you named, added or merged stays, so the count cannot go down to {count}; "
            "remove one of those instead."
        )
    return nearest


def _survey(result: Result, monitor: Monitor, cancelled: IsCancelled | None) -> Survey:
    if surveyed := remembered_survey(result):
        return surveyed
    with (
        reopen(result, result.folder, cancelled) as scene,
        monitor.stage("survey", "Surveying the scene", until=0.5) as tick,
    ):
        return new_survey(scene, result, tick)


def _fitted(blank: Result, monitor: Monitor, cancelled: IsCancelled | None) -> Result:
    surveyed = _survey(blank, monitor, cancelled)
    with monitor.stage("fit", finding_text(blank.options), until=1) as tick:
        return fit_endmembers(blank, surveyed, tick)


def _other_answer(result: Result, find: str, monitor: Monitor, cancelled: IsCancelled | None) -> Result:
    """The fit of a run with this `find` and no count."""
    options = replace(result.options, find=find, endmembers=None, max_endmembers=None)
    with reopen(result, result.folder, cancelled) as scene:
        blank = blank_result(scene, result.folder, options)
    blank = replace(blank, normalisation=result.normalisation, notes=result.notes)
    if find == "cover":  # each type then says what it is made of in the user's own names
        blank = replace(blank, endmembers=result.endmembers)
    library = read_library(options.library) if options.library and os.path.exists(options.library) else None
    return named(_fitted(blank, monitor, cancelled), library)


def _with_fit(result: Result, size: int, monitor: Monitor, cancelled: IsCancelled | None) -> Result:
    """With a fit of this size among its alternatives."""
    if result.options.method == "paper":
        raise UnmixError("The paper's method finds the count itself; unmix with the automatic one to set it.")
    options = replace(result.options, endmembers=size, max_endmembers=None)
    fitted = _fitted(replace(result, options=options), monitor, cancelled)
    return replace(
        result,
        alternatives={**result.alternatives, size: fitted.endmembers},
        # A result of an earlier release may use a band for which this fit has no value.
        bands_left_out={**fitted.bands_left_out, **result.bands_left_out},
    )


def _beyond_the_fit(result: Result) -> int:
    """How many more materials the result has than the fit that it came from, by adding and merging."""
    main = [e for e in result.endmembers if not (e.rare or e.shade)]
    return len(main) - sum(not (leaf.added or leaf.rare) for e in main for leaf in e.leaves)


def _stepped(result: Result, size: int) -> Result:
    def labelled_now(stored: Endmember) -> Endmember:
        same = (e for e in result.endmembers if np.array_equal(e.spectrum, stored.spectrum, equal_nan=True))
        # What is a rare find at one count may be a main material at a higher one.
        return replace(next(same, stored), rare=stored.rare, variation=stored.variation, cover=stored.cover)

    # The stored fits keep the labels that they were given, so that stepping back brings them back.
    alternatives = {each: tuple(map(labelled_now, fit)) for each, fit in result.alternatives.items()}
    result = replace(result, alternatives=alternatives)
    endmembers = with_count(result, size)
    # A material that comes back gives up its colour if one that stayed has taken it since.
    staying, colours = {(e.name, e.colour) for e in result.endmembers}, [e.colour for e in endmembers]
    distinct = [
        replace(e, colour="") if colours.count(e.colour) > 1 and (e.name, e.colour) not in staying else e
        for e in endmembers
    ]
    return replace(result, endmembers=labelled(result, sorted(distinct, key=lambda e: e.rare)), fit_size=size)
