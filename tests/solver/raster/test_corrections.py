"""An older result reads its scene as that release did, faults and all: its spectra are in those units."""

import json
import shutil
import zlib

import numpy as np
import pytest

import blindunmix
from blindunmix.solver.errors import UnmixError
from blindunmix.solver.raster import open_scene
from blindunmix.solver.results import load_result
from support.rasters import cube, write_raster

# As the release printed them: width, height and bands; the complete pixels; and the CRC-32 of their spectra.
VERSION_1 = [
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
VERSION_2 = [
    ("../formats/landsat5_bands", {}, (287, 310, 6), 88970, 3562650524),
    ("landsat_sun/*1220*", {}, (60, 60, 7), 3600, 4274339252),
    ("landsat_renamed", {}, (15, 15, 6), 225, 2024391695),
    ("landsat_saturated", {}, (60, 60, 7), 3600, 2063156806),
    ("clouds_unread/LC08*", {}, (77, 78, 7), 4093, 1502003996),
    ("clouds_unread/planet/*/*_SR_*", {}, (48, 48, 8), 2304, 1852543672),
    ("mask_keeps_clouds/*MS.tif", {"mask": "mask_keeps_clouds/*udm.tif"}, (256, 256, 4), 1530, 375590627),
    ("appeears_calendar/*", {}, (60, 60, 8), 3300, 2267195870),
    ("aster_order", {}, (48, 48, 9), 2304, 1157950811),
    ("copernicus_browser/sentinel2", {}, (96, 96, 24), 8928, 1238308597),
    ("emit_mask_v2", {}, (60, 60, 60), 3500, 2159687982),
    ("offset_unnamed/odc_landsat.nc", {}, (96, 96, 7), 3563, 3458504826),
    ("xarray_band_names/*", {}, (96, 96, 8), 9216, 87778222),
]


@pytest.mark.parametrize(
    ("version", "pattern", "options", "shape", "pixels", "checksum"),
    [(1, *case) for case in VERSION_1] + [(2, *case) for case in VERSION_2],
)
def test_the_scene_is_what_the_release_read(
    version, pattern, options, shape, pixels, checksum, data, backend
):
    mask = next(data.glob(f"cases/{options['mask']}")) if "mask" in options else None
    paths, variable = sorted(data.glob(f"cases/{pattern}")), options.get("variable")
    with open_scene(paths, variable=variable, mask=mask, version=version, backend=backend) as scene:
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


def test_what_an_older_version_did_not_open_is_not_called_damaged(data, load):
    with pytest.raises(UnmixError, match="version 2 result.*did not open S2Ref"):
        load(data / "cases" / "snap_dimap" / "S2Ref_Product.dim", version=2)


def test_a_version_2_result_maps_a_scene_in_its_own_units(data, tmp_path):
    scene = next(data.glob("cases/landsat_sun/*1220*"))
    blindunmix.unmix_raster(scene, tmp_path / "old", endmembers=3)
    record = json.loads((tmp_path / "old" / "run.json").read_text())
    del record["settings"]["reading_version"]
    (tmp_path / "old" / "run.json").write_text(json.dumps({**record, "format_version": 2}))
    blindunmix.unmix_raster(scene, tmp_path / "new", use_endmembers=tmp_path / "old")
    mapped = load_result(tmp_path / "new")
    assert mapped.options.reading_version == 2
    assert "Stored values are multiplied by 2e-05 and shifted by -0.1." in mapped.notes
