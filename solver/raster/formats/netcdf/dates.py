"""The time axis of a netCDF variable, which is never its bands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from ....errors import UnmixError
from ....metadata.envi import number
from ...backends import Info
from ...source import SeveralVariables
from .axes import TIME

_SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9}
_SINCE = re.compile(rf"({'|'.join(_SECONDS)})\w* since (\d+)-(\d+)-(\d+)(?:[ T](\d+):(\d+)(?::([\d.]+))?)?")
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def time_item(info: Info) -> str | None:
    """The item in which GDAL gives each band's time, if that is one of the axes that it took for bands."""
    for key in info.bands[0].tags if info.bands else ():
        axis = key.removeprefix("netcdf_dim_")
        if axis != key and (axis in TIME.names or " since " in info.tags.get(f"{axis}#units", "")):
            return key
    return None


def dates_of(info: Info) -> list[str]:
    """Each band's day; or its second, if a day has several; or else its number. Empty with no time axis."""
    if not (item := time_item(info)):
        return []
    axis, stated = item.removeprefix("netcdf_dim_"), [band.tags.get(item, "") for band in info.bands]
    return date_labels(
        stated, info.tags.get(f"{axis}#units", ""), info.tags.get(f"{axis}#calendar", "standard")
    )


def date_labels(stated: Sequence[str], units: str, calendar: str) -> list[str]:
    """From the numbers on a time axis, and its CF attributes."""
    distinct, since = list(dict.fromkeys(stated)), _SINCE.match(units)
    if since and calendar in _CALENDARS:
        with suppress(ValueError, OverflowError):
            year, month, day, hour, minute = (int(part or 0) for part in since.groups()[1:6])
            start = datetime(year, month, day, hour, minute) + timedelta(seconds=float(since[7] or 0))
            times = [start + timedelta(seconds=number(value) * _SECONDS[since[1]]) for value in stated]
            for form in ("%Y-%m-%d", "%Y-%m-%dT%H%M%S"):
                if len(set(labels := [time.strftime(form) for time in times])) == len(distinct):
                    return labels
    return [str(distinct.index(value) + 1) for value in stated]


def chosen_date(dates: Sequence[str], wanted: str, file: str, variable: str) -> str:
    """The date that is wanted, by its label or its number, or else the only one. Empty if there are none."""
    if wanted and not dates:
        raise UnmixError(f"{file} has no dates to choose from; leave out time={wanted[:40]}.")
    if wanted.isdecimal() and 1 <= int(wanted) <= len(dates):
        return dates[int(wanted) - 1]
    if wanted not in dates and (wanted or len(dates) > 1):
        problem = f"{file} has no date {wanted[:40]}" if wanted else f"{file} holds {len(dates)} dates"
        raise SeveralVariables.among(problem, [f"{variable}:time={date}".lstrip(":") for date in dates])
    return wanted or "".join(dates)
