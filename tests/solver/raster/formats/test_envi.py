from os.path import normcase

import numpy as np
import pytest

from support.rasters import cube, envi_header, opened, write_envi

FIELDS = {
    "description": "{Größe = 3, {nested}\n more}",
    "wavelength_units": "µm",
    "wavelength": [0.45, 0.55, 0.65],
    "bbl": [1, 1, 0],
    "data_ignore_value": 77,
    "reflectance_scale_factor": 100,
    "map_info": "{UTM, 1, 1, 500000, 4000000, 2, 2, 11, North, WGS-84, units=Meters, rotation=30}",
}
HEADER = envi_header(cube(3), "bil", **FIELDS)
SPELLINGS = {
    "CRLF": HEADER.replace("\n", "\r\n").encode(),
    "CR": HEADER.replace("\n", "\r").encode(),
    "upper case": HEADER.replace("µm", "um").upper().encode(),
    "comments": HEADER.replace("\nb", "\n; bands = 9\nb").replace("0.55,", "0.55,\n;0.6,\n").encode(),
    "Windows-1252": HEADER.encode("cp1252"),
    "byte-order mark": HEADER.encode("utf-8-sig"),
    "UTF-16": HEADER.encode("utf-16"),
    "indented": HEADER.replace("\n", "\n\n  ").replace(" = ", "\t=\t").encode(),
    "brace on the next line": HEADER.replace("= {", "=\n{").encode(),
    "a very long line": HEADER.replace("bbl", f"history = {{{'x' * 2_000_000}}}\nbbl").encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_header_means_the_same_however_it_was_saved(spelling, load, tmp_path):
    clean = load(write_envi(tmp_path / "clean.img", cube(3), "bil", **FIELDS))
    path = write_envi(tmp_path / "a.img", cube(3), "bil")
    path.with_suffix(".hdr").write_bytes(SPELLINGS[spelling])
    loaded = load(path)
    np.testing.assert_allclose(loaded.values, np.where(cube(3) == 77, np.nan, cube(3) / 100), rtol=1e-6)
    assert (loaded.bands.wavelength_nm.tolist(), list(loaded.bands.left_out)) == ([450, 550, 650], [2])
    assert loaded.grid == clean.grid
    assert loaded.grid.crs_name.endswith("(EPSG:32611)")
    assert loaded.grid.transform[2] == pytest.approx(1)


@pytest.mark.parametrize(
    ("data", "header"), [("a", "a.hdr"), ("a.v2.bil", "a.v2.bil.hdr"), ("A.RAW", "A.HDR"), ("a.x", "a.hdr")]
)
def test_either_file_leads_to_the_other(data, header, load, tmp_path):
    (tmp_path / data).write_bytes(cube().tobytes())
    (tmp_path / header).write_text(envi_header(cube()))
    for name in (data, header):
        loaded = load(tmp_path / name)
        np.testing.assert_array_equal(loaded.values, cube())
        assert set(map(normcase, loaded.scene.files)) == {
            normcase(tmp_path / data),
            normcase(tmp_path / header),
        }


def test_a_crs_that_was_assigned_later_counts(load, tmp_path):
    path = write_envi(tmp_path / "a.img", cube(3), **FIELDS)
    (tmp_path / "a.img.aux.xml").write_text("<PAMDataset><SRS>EPSG:32612</SRS></PAMDataset>")
    with opened(path) as as_qgis_sees_it:
        assert load(path).grid.crs_name.endswith(f"(EPSG:{as_qgis_sees_it.crs.to_epsg()})")


def test_a_file_that_is_longer_than_its_header_says_gets_a_note(load, tmp_path):
    assert "describes only 1,260" in load(write_envi(tmp_path / "a.img", cube(), data_type=1)).notes
