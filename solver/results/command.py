"""The command line that repeats a run."""

from __future__ import annotations

import os
import re
import shlex
from dataclasses import fields, replace

from ..options import Options
from .model import AREA, Result


def repeat_command(result: Result) -> str:
    options = result.options
    if options.area:
        options = replace(options, area=(), mask=str(result.folder / AREA))
    if result.edited:
        options = options.with_known(str(result.folder))
    words = ["blindunmix", "run", *(["--stack"] if len(result.sources) > 1 else []), *result.sources]
    words += ["-o", f"{result.folder}-again"]
    for option in fields(Options):
        value = getattr(options, option.name)
        if option.name == "nodata":
            words += [f"--nodata={':'.join(map(str, v)) if isinstance(v, tuple) else v}" for v in value]
        elif option.name not in ("area", "reading_version") and (value != option.default):
            words += ["--" + option.name.replace("_", "-"), *([] if value is True else [str(value)])]
    return " ".join(map(_quote, words))


def _quote(word: str) -> str:
    if os.name != "nt":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:=\\/-]+", word) else '"' + word.replace('"', '""') + '"'
