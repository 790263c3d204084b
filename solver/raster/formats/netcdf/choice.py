"""Which variables of a file make its cube: those that the user names, or the only ones that can."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

from ...bands import ANCILLARY
from ...missions.registry import band_key, sensor_of
from ...source import SeveralVariables
from ...stacking.layer_names import colour_rank, role_of
from ...stacking.stack import natural_order

SOLE = "data"  # stands for a file's only array when GDAL does not tell its name
LAYOUTS = {"bands-first": 0, "bands-middle": 1, "bands-last": 2}
_CHOICE = re.compile(rf"^(.*?)(?::({'|'.join(LAYOUTS)})|(?:^|:)time=(.+))?$", re.DOTALL)


def split_choice(wanted: str | None) -> tuple[str, str, str]:
    """The variables, the layout and the date in the text of --variable; each may be empty."""
    return _CHOICE.findall(wanted or "")[0]


def leaf(variable: str) -> str:
    return re.split("[/:]", variable)[-1]


def by_default(variables: Sequence[str], planes: Collection[str], file: str) -> list[str]:
    """`planes` are the variables of one band. Uncertainties, flags and the like are no candidates."""
    cubes = [variable for variable in variables if variable not in planes]
    measured = [variable for variable in variables if role_of(leaf(variable)) != ANCILLARY]
    spectral = [variable for variable in measured if variable in cubes]
    singles = [variable for variable in measured if variable in planes]
    # Rrs_443, Rrs_490 and so on are the bands of one cube.
    families: dict[str, list[str]] = {}
    for variable in natural_order(singles):
        families.setdefault(re.sub(r"\d[\d.]*(?=\D*$)", "*", variable), []).append(variable)
    families = {pattern: members for pattern, members in families.items() if len(members) > 2}
    if len(spectral) == 1:
        return spectral
    if not spectral and (
        bands := _named_bands(singles, variables) or (len(families) == 1 and [*families.values()][0])
    ):
        return bands
    if len(cubes or variables) == 1:
        return list(cubes or variables)
    choices = [*(spectral or cubes), *families]
    raise SeveralVariables.among(f"{file} holds several variables", choices or list(variables))


def _named_bands(singles: Sequence[str], variables: Sequence[str]) -> list[str]:
    """Those called B02, B03… or blue, green…, unless a name comes twice."""
    if sensor_of([leaf(variable) for variable in variables]):
        bands = natural_order([variable for variable in singles if band_key(leaf(variable))])
        return bands if len({band_key(leaf(band)) for band in bands}) == len(bands) > 1 else []
    colours = natural_order([variable for variable in singles if colour_rank(leaf(variable)) is not None])
    is_one_set = sum(colour_rank(leaf(band)) == colour_rank("red") for band in colours) <= 1
    return (
        sorted(colours, key=lambda band: colour_rank(leaf(band)) or 0)
        if len(colours) > 1 and is_one_set
        else []
    )


def matching(wanted: str, variables: Sequence[str], cubes: Collection[str], file: str) -> list[str]:
    def plain(name: str) -> str:
        return name.strip().lstrip("/").replace(" ", "_")

    chosen = []
    for pattern in [wanted] if wanted in variables else map(plain, wanted.split(",")):
        found = [name for name in variables if plain(name) == pattern or name == pattern] or [
            name for name in variables if fnmatchcase(f"/{plain(name)}".lower(), f"*/{pattern}".lower())
        ]
        if not found and list(variables) == [SOLE]:
            return [SOLE]
        if not found or (len(found) > 1 and "*" not in pattern):
            problem = f"{file} has {'several variables' if found else 'no variable'} called {pattern[:60]!r}"
            raise SeveralVariables.among(problem, found or list(variables))
        chosen += natural_order(found)
    if len(chosen) > 1 and any(name in cubes for name in chosen):
        raise SeveralVariables.among("Only variables of one band can be combined", chosen)
    return chosen
