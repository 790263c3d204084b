"""A version 1 result reads its scene as that release did, faults and all: its spectra are in those units."""

import shutil
import zlib

import numpy as np
import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster import open_scene
from support.rasters import cube, write_raster

# As the release printed them: width, height and bands; the complete pixels; and the CRC-32 of their spectra.
RELEASED = [
    ("earth_engine/gee_landsat.tif", {}, (60, 60, 19), 3600, 3144014150),
    ("earth_engine/gee_s2.tif", {}, (60, 60, 23), 3600, 3964643465),
    ("emit_granule/EMIT_L2A_RFL_*", {}, (49, 51, 285), 1200, 3511049575),
    ("emit_granule/flat_emit.nc", {}, (24, 30, 60), 720, 592318154),
    ("isis_special/special.cub", {}, (48, 40, 24), 1920, 4189225645),
    ("neon_rewritten/edited.h5", {}, (14, 12, 20), 168, 861866855),
    ("netcdf_packing/cf_first_unsigned.nc", {}, (24, 30, 40), 720, 1904470353),
    ("netcdf_packing/cf_last_scale100.nc", {}, (24, 30, 40), 720, 4194012559),
    ("netcdf_packing/cf_last_unsigned.nc", {}, (24, 30, 40), 717, 3405235832),
    ("pace/PACE_OCI.L2.SFREFL.nc", {}, (40, 30, 71), 1185, 592974367),
    ("pace/PACE_OCI.L3m.nc", {}, (40, 30, 71), 1200, 3985798040),
    ("wavelength_places/enmapbox_envidomain_bandlevel.tif", {}, (5, 2, 2), 10, 1802450256),
    ("landsat8_folder/*.TIF", {}, (60, 60, 19), 559, 2922664067),
    ("landsat8_no_mtl/*.TIF", {}, (220, 220, 7), 48400, 3940542496),
    ("sentinel2_bands/*", {}, (150, 150, 17), 22500, 2433307200),
    ("modis/*", {}, (299, 97, 7), 14643, 1049101560),
    ("sentinel2_safe/*/*/*/*/R20m/*", {}, (30, 30, 13), 900, 1667187311),
    ("landsat8_folder/*_SR_B?.TIF", {"mask": "landsat8_folder/*QA_PIXEL.TIF"}, (60, 60, 7), 2414, 2860995975),
    ("clouds/cloudy.tif", {"mask": "clouds/scl.tif"}, (60, 60, 60), 3600, 3480808571),
    ("netcdf_planes/*.nc", {"variable": "rhos_*"}, (40, 30, 7), 1200, 59134668),
    ("netcdf_time/PLANET*", {"variable": "blue"}, (10, 10, 2), 100, 3478185136),
    ("emit_granule/*MASK*", {"variable": "mask"}, (49, 51, 8), 1200, 2673772803),
]


@pytest.mark.parametrize(("pattern", "options", "shape", "pixels", "checksum"), RELEASED)
def test_the_scene_is_what_the_release_read(pattern, options, shape, pixels, checksum, data, backend):
    mask = next(data.glob(f"cases/{options['mask']}")) if "mask" in options else None
    paths, variable = sorted(data.glob(f"cases/{pattern}")), options.get("variable")
    with open_scene(paths, variable=variable, mask=mask, version=1, backend=backend) as scene:
        block, kept = scene.read(scene.grid.whole), scene.bands.kept
        spectra = block.spectra(np.flatnonzero(block.complete(kept)), kept)
        assert (scene.grid.width, scene.grid.height, scene.bands.count) == shape
        assert (len(spectra), zlib.crc32(spectra.tobytes())) == (pixels, checksum)


def test_a_download_is_not_scaled_for_old_spectra(data, load, tmp_path):
    with pytest.raises(UnmixError, match="version 1 result.*--stack"):
        load(data / "cases" / "landsat8_folder", version=1)
    shutil.copy(next(data.glob("formats/enmap_xml/*.gz")), tmp_path / "METADATA.XML.gz")
    image = write_raster(tmp_path / "SPECTRAL_IMAGE.TIF", cube(218))
    assert (load(image).bands.scale[0], load(image, version=1).bands.scale[0]) == (0.0001, 1)
