import csv
from pathlib import Path

import numpy as np
import pytest

from blindunmix.solver.pipeline.batch.acquisition import date_in
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import load_result
from support import dates
from support.rasters import write_envi


def rows(folder):
    return list(csv.DictReader(Path(folder, "timeline.csv").read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("LC08_L2SP_119038_20200601_20200824_02_T1", "2020-06-01"),
        ("LT52240631988227CUB02_B1.TIF", "1988-08-14"),
        ("S2B_MSIL2A_20230915T101559_N0509_R065_T33UUU_20230916T140000.SAFE", "2023-09-15"),
        ("HLS.L30.T33UUU.2020153T100229.v2.0.B02.tif", "2020-06-01"),
        ("MOD09GA.A2021001.h18v03.061.2021003000000.hdf", "2021-01-01"),
        ("PRS_L2D_STD_20200627102334_20200627102339_0001.he5", "2020-06-27"),
        ("site 2019_12_31.tif", "2019-12-31"),
        ("field-2024-05.tif", "2024-05"),
        ("taizhou_2003.tif", "2003"),
        ("plot_2200nm_119038_20201399.tif", None),
        ("may.tif", None),
    ],
)
def test_a_date_is_read_from_a_name(name, day):
    assert date_in([name]) == day


def test_a_batch_gets_one_table_by_date_which_grows_with_it(cli, tmp_path):
    earlier, later, library = dates.write_dates(tmp_path)
    cli("batch", later, earlier, "-o", "out", "--use-endmembers", library, "--normalise-to", earlier)
    between = np.float32(dates.cube(dates.fractions(), 2))
    header = {"wavelength": list(dates.WAVELENGTH_NM), "acquisition_time": "2022-03-04T10:00:00Z"}
    info = "{UTM, 1, 1, 500000, 5800000, 10, 10, 33, North, WGS-84}"
    added = write_envi(tmp_path / "a&b.img", between, map_info=info, **header)
    cli("batch", added, "-o", "out", "--use-endmembers", library, "--normalise-to", earlier)
    table = rows("out")
    assert [row["date"] for row in table] == ["2020-06-01", "2022-03-04", "2024-06-01"]
    assert [row["cloud_cover"] for row in table] == [""] * 3
    for row, is_later in zip(table, (False, False, True)):
        shares = [float(row[f"{name}_share"]) for name in dates.NAMES]
        assert shares == pytest.approx(dates.fractions(is_later).mean(axis=(1, 2)), abs=0.01)
    page = Path("out/timeline.html").read_text("utf-8")
    assert page.count("<circle") == 3 * 4
    assert "<td>a&amp;b</td>" in page


def test_a_batch_warns_of_a_hazy_date_and_the_flag_mends_it(cli, tmp_path):
    earlier, later, _ = dates.write_dates(tmp_path)

    def moved(folder):
        old, new = (read_map(Path(folder, Path(scene).stem, "abundances.tif")) for scene in (earlier, later))
        return np.abs(new - old).sum(axis=0)[~dates.built()].mean() / 2

    assert "--normalise-to" in cli("batch", earlier, later, "-o", "plain").out
    out = cli("batch", earlier, later, "-o", "mended", "--normalise-to", earlier).out
    assert "2024-06-01: The values were brought to the radiometry of 2020-06-01.tif" in out
    assert "--normalise-to" not in out
    assert moved("mended") < 0.02 < moved("plain")


def test_cloud_cover_is_the_share_that_the_product_flags(cli, data):
    cli("batch", data / "cases/landsat8_folder", "-o", "out", "--endmembers", 2)
    (row,), result = rows("out"), load_result("out/landsat8_folder")
    with_data = 60 * 60 - result.pixels_left_out["nodata or fill"]
    assert row["date"] == "2021-05-03"
    assert float(row["cloud_cover"]) == pytest.approx(1 - result.pixels_mapped / with_data, abs=0.01)


def test_a_users_own_timeline_is_kept(cli, small_scene):
    Path("timeline.csv").write_text("mine")
    assert "did not write" in cli("batch", small_scene, "-o", ".", status=2).err
    assert Path("timeline.csv").read_text() == "mine"
