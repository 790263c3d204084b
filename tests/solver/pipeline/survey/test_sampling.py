import numpy as np
import pytest

from blindunmix import unmix_raster
from blindunmix.solver.pipeline.survey.sampling import survey
from blindunmix.solver.raster import open_scene
from support.mixtures import materials, mixtures, paired
from support.rasters import write_raster

SPECTRA = materials(4, bands=40)


@pytest.fixture(scope="module")
def cube():
    """Three materials over 500 x 500 pixels, and a fourth on one 3 x 3 patch."""
    pixels = mixtures(SPECTRA[:3], pixels=250_000)[0].reshape(500, 500, 40)
    pixels[400:403, 70:73] = mixtures(SPECTRA[3:], pixels=9)[0].reshape(3, 3, 40)
    return (10_000 * pixels.transpose(2, 0, 1)).astype("int16")


def test_the_sample_is_bounded_and_ignores_the_files_layout(cube, tmp_path):
    samples = []
    for name, layout in (("strips", {}), ("tiles", {"tiled": True, "interleave": "band"})):
        with open_scene([str(write_raster(tmp_path / f"{name}.tif", cube, **layout))]) as scene:
            surveyed = survey(scene, seed=3, tick=lambda done: None, size=2000)
        assert len(surveyed.sample) == 2000
        samples.append(surveyed.sample)
    assert np.array_equal(*samples)


def test_a_material_that_a_uniform_sample_would_miss_is_found(cube, tmp_path):
    result = unmix_raster(write_raster(tmp_path / "scene.tif", cube), tmp_path / "result")
    assert result.count == 4
    assert paired(result.endmembers.T, SPECTRA)[1].max() < 0.5
