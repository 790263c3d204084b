from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from blindunmix.solver.naming import labelled, scene_levels
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline.blocks import open_with
from blindunmix.solver.results import Endmember, Result


@pytest.fixture
def result_of():
    def result_of(spectra, wavelength_nm, names=None, pixels=None):
        """A labelled result of these spectra, in a scene of these `pixels` (pixels, bands)."""
        given = [Endmember(s, name, "library") for s, name in zip(spectra, names or [""] * len(spectra))]
        levels = None if pixels is None else scene_levels(pixels, wavelength_nm)
        result = Result(
            Path(), (), "", Options(), wavelength_nm, np.nan * wavelength_nm, {}, (), levels=levels
        )
        return replace(result, endmembers=labelled(result, given))

    return result_of


@pytest.fixture
def scene(data):
    def scene(name, **options):
        """(pixels, bands) of those with data, the wavelengths, and which of the scene's pixels those are."""
        with open_with([str(next(data.glob(name)))], Options(**options)) as opened:
            block = opened.read(opened.grid.whole)
            kept = np.flatnonzero(block.has_data())
            return block.spectra(kept).astype(float), opened.bands.wavelength_nm, kept

    return scene
