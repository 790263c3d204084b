"""The commands and their flags."""

from __future__ import annotations

import argparse
import glob
import os
import re
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NoReturn

from ... import __version__
from ..errors import UnmixError
from ..options import ABUNDANCE_MODELS, FINDS, METHODS, MIXINGS, STARTS, Options


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later flag shares it.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UnmixError(f"{message[0].upper()}{message[1:]}; see {self.prog} --help.")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="blindunmix", description="Find a scene's materials and their share of each pixel.")
    parser.add_argument("--version", action="version", version=f"blindunmix {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".")

    run = command("run", "unmix a scene into a result folder")
    batch = command("batch", "fit one set of endmembers to many scenes, and map each")
    change = command("change", "map what changed between two dates, and what became what")
    info = command("info", "say what is understood of a scene")
    for each in (run, info):
        each.add_argument(
            "scene",
            nargs="?",
            metavar="SCENE",
            help="a raster or its header; or a product's folder, archive or metadata",
        )
        each.add_argument("--stack", nargs="+", metavar="FILE", help="in place of SCENE: one file a band")
    batch.add_argument("scenes", nargs="+", metavar="SCENE")
    batch.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, over shared storage")
    change.add_argument("before", metavar="BEFORE", help="the earlier scene, or its result folder")
    change.add_argument("after", metavar="AFTER", help="the later scene, or its result folder")
    for each in (run, batch, change):
        each.add_argument("-o", "--output", required=True, metavar="DIR", help="the result folder")
        each.add_argument("--overwrite", action="store_true", help="replace an earlier result")
        _add_fitting(each)
    for each in (run, batch, change, info):
        _add_reading(each)
    view = command("view", "open the viewer")
    view.add_argument("scene", nargs="?", metavar="SCENE", help="a raster or a result folder")
    demo = command("demo", "generate a scene, unmix it and report the error")
    demo.add_argument("-o", "--output", metavar="DIR", help="where to write (default: a new blindunmix-demo)")
    if "" in argv:  # most often a shell variable that was never set
        parser.error("an argument is empty")
    return parser.parse_args(_with_negative_nodata(argv))


def options_of(arguments: argparse.Namespace) -> Options:
    given = {field.name: getattr(arguments, field.name, None) for field in fields(Options)}
    return Options(**{name: value for name, value in given.items() if value is not None})


def paths_of(arguments: argparse.Namespace) -> list[str]:
    if bool(arguments.scene) == bool(arguments.stack):
        raise UnmixError("Give either one scene, or --stack and one file a band.")
    return expanded(arguments.stack) if arguments.stack else [arguments.scene]


def expanded(patterns: Sequence[str]) -> list[str]:
    """Windows shells leave wildcards to the program."""
    paths = []
    for pattern in patterns:
        # Brackets are common in names, so only * and ? are wild.
        matches = [] if os.path.exists(pattern) else sorted(glob.glob(pattern.replace("[", "[[]")))
        paths += matches or [pattern]
    return paths


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("endmembers and abundances").add_argument
    add("--find", choices=FINDS, help="what the ground is made of, or its kinds (default: materials)")
    add("--endmembers", type=int, metavar="N", help="the count, if you know it")
    add("--max-endmembers", type=int, metavar="R", help="the overestimate that the fit starts from")
    add("--abundances", choices=ABUNDANCE_MODELS, help="the abundance model (default: sparse)")
    add("--library", metavar="FILE", help="name the endmembers from this spectral library")
    add("--use-endmembers", metavar="FILE", help="map with a library's or a result folder's spectra")
    add("--class-field", metavar="NAME", help="with --use-endmembers: one map for each value of this column")
    add(
        "--normalise-to",
        metavar="SCENE|RESULT",
        help="bring the values to that scene's radiometry, by the ground that did not change",
    )
    add("--mixing", choices=MIXINGS, help="intimate is for powders and regolith (default: linear)")
    add(
        "--incidence",
        type=float,
        metavar="DEG",
        help="with --mixing intimate: the light's angle (default: 30)",
    )
    add("--emission", type=float, metavar="DEG", help="with --mixing intimate: the view's angle (default: 0)")
    add("--seed", type=int, metavar="S", help="the same seed gives the same result (default: 0)")
    add("--method", choices=METHODS, help="paper is the published algorithm alone (default: auto)")
    add("--delta", type=float, metavar="D", help="with --method paper: the weight that removes columns")
    add("--sparsity", type=float, metavar="L", help="with --method paper: the soft threshold")
    add("--start", choices=STARTS, help="with --method paper: the first guess (default: vca)")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to read").add_argument
    add("--bands", metavar="1-100,120-200", help="use only these bands, counted from 1")
    add("--exclude-nm", metavar="1340-1460", help="leave out these wavelengths")
    add("--mask", metavar="FILE", help="use only the pixels where this raster is not zero, or is clear")
    add("--mask-values", metavar="LIST", help="the values of the mask to keep, as 4,5,6")
    add("--keep-clouds", action="store_true", help="do not apply a product's own cloud layer")
    add("--wavelengths", metavar="SENSOR|FILE|LIST", help="for a scene that states none")
    add(
        "--nodata",
        type=_nodata,
        action="append",
        metavar="V",
        help="a missing value, or LOW:HIGH; may repeat",
    )
    add(
        "--variable",
        metavar="NAME",
        help="which cube of a container to read; or its bands, as a,b,c or Rrs_*; or time=DATE",
    )


def _nodata(text: str) -> float | tuple[float, float]:
    try:
        low, colon, high = text.partition(":")
        return (float(low), float(high)) if colon else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a range LOW:HIGH") from None


def _with_negative_nodata(argv: Sequence[str]) -> list[str]:
    """argparse takes -3.4e38 for a flag, unless it is joined to its own."""
    words: list[str] = []
    for word in argv:
        if words[-1:] == ["--nodata"] and re.match(r"-[\d.in]", word, re.IGNORECASE):
            words[-1] += "=" + word
        else:
            words.append(word)
    return words
