"""Endmembers that are given rather than fitted."""

from __future__ import annotations

import os
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import UnmixError
from ...limits import MAX_ENDMEMBERS
from ...options import Options
from ...raster import Scene
from ...results import Endmember, Result
from ...results.model import RECORD
from ...results.record import read_record
from ...results.staging import recover
from ...spectra import Library, read_library
from ..fitting import with_variations
from ..survey.sampling import Survey
from .classes import Places, classes_of, training_pixels, training_places
from .common_units import in_common_units
from .conforming import checked, from_library, from_result

_NO_LONGER_INTIMATE = (
    "The given result was unmixed as powders, and this one is linear; choose --mixing intimate to match it."
)


class KnownEndmembers:
    """Materials to map with, from a library or from an earlier result, whose colours then carry over."""

    def __init__(
        self, library: Library, endmembers: Sequence[Endmember], made_with: Options | None = None
    ) -> None:
        """`endmembers` are on the library's channels. `made_with` is there if they come from a result."""
        self._library, self._endmembers, self._made_with = library, tuple(endmembers), made_with
        self._trained: dict[str, dict[str, Places]] = {}  # a result's training pixels, by scene and material
        content = (
            np.nan_to_num(library.values).astype("<f8").tobytes() + "".join(library.classes or ()).encode()
        )
        self.origin = {"given_spectra_crc32": zlib.crc32(content)}

    @classmethod
    def of(cls, result: Result) -> KnownEndmembers:
        library = Library(result.names, result.spectra, result.wavelength_nm, result.fwhm_nm)
        known = cls(library, [_unmeasured(endmember) for endmember in result.endmembers], result.options)
        known._trained[result.scene_name] = {e.name: training_pixels(e) for e in result.endmembers}
        return known

    @classmethod
    def read(cls, source: str, class_field: str | None = None) -> KnownEndmembers:
        path = Path(source)
        record = path if path.name == RECORD else path / RECORD
        recover(record.parent)
        if os.path.isfile(record):
            if class_field:
                raise UnmixError(
                    f"{record.parent.name} is a result and has no fields; leave out the class field."
                )
            return cls.of(read_record(record))
        library = read_library(path, class_field)
        if class_field:
            return cls(library, classes_of(library, path.name, class_field))
        if result := _result_beside(path, library):
            return cls.of(result)
        if len(library.names) > MAX_ENDMEMBERS:
            raise UnmixError(
                f"{path.name} holds {len(library.names)} spectra and at most {MAX_ENDMEMBERS} can be mapped "
                "one by one; group them with --class-field, or keep only the materials that the scene holds."
            )
        return cls(library, [Endmember(v, name, "library") for name, v in zip(library.names, library.values)])

    def were_used_for(self, result: Result) -> bool:
        return self.origin.items() <= result.fit.items()

    def adapted(self, options: Options) -> Options:
        """Cover types map as cover. An older result maps as it did, on the scene as it was read then."""
        is_cover = any(leaf.cover for e in self._endmembers for leaf in e.leaves)
        options = replace(options, find="cover" if is_cover else "materials")
        if not (version := self._made_with and self._made_with.reading_version):
            return options
        if version == 1 and options.abundances == "sparse" and not any(e.variation for e in self._endmembers):
            options = replace(options, abundances="scaled")
        return replace(options, reading_version=version)

    def applied_to(self, blank: Result, surveyed: Survey, scene: Scene) -> Result:
        """If the scene turns out to hold an offset, it is read without it from now on."""
        places = self._trained.get(blank.scene_name) or training_places(self._library, blank.scene_name)
        endmembers = tuple(replace(e, trained_on=places.get(e.name, ())) for e in self._endmembers)
        blank = replace(blank, fit=self.origin, warnings=(*blank.warnings, *self._library.warnings))
        # A variation is in the units that mix, so it does not carry over to another kind of mixing.
        if self._made_with and self._made_with.mixing != blank.options.mixing:
            endmembers = tuple(
                replace(_unmeasured(e, keep_variation=False), trained_on=e.trained_on) for e in endmembers
            )
            if self._made_with.mixing == "intimate":
                blank = replace(blank, warnings=(*blank.warnings, _NO_LONGER_INTIMATE))
        conformed = from_result if self._made_with else from_library
        result = conformed(blank, self._library, endmembers, surveyed)
        result, surveyed = in_common_units(result, surveyed, scene, self._library)
        return with_variations(checked(result, surveyed, is_a_library=not self._made_with), surveyed)


def _unmeasured(endmember: Endmember, keep_variation: bool = True) -> Endmember:
    """Without what was measured of it in its own scene."""
    kept = ("spectrum", "name", "named_by", "colour", "examples", "shade", "faint", "rare", "made_of")
    return Endmember(
        **{name: getattr(endmember, name) for name in kept},
        variation=endmember.variation if keep_variation else None,
        cover=endmember.cover if keep_variation else None,
        members=tuple(_unmeasured(member, keep_variation) for member in endmember.members),
    )


def _result_beside(path: Path, library: Library) -> Result | None:
    """The result that holds just these spectra. It knows their colours and their variation."""
    try:
        result = read_record(path.with_name(RECORD))
    except (UnmixError, ValueError):
        return None
    same = library.names == result.names and library.values.shape == result.spectra.shape
    return result if same and np.allclose(library.values, result.spectra, 1e-6, 0, equal_nan=True) else None
