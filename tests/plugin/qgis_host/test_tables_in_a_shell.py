"""The tables in qgis_process, which has no project and no window."""

import csv
import json
import shutil

import pytest

from blindunmix.solver.results import load_result

ZONES = (
    'WKT,name\n"POLYGON((499000 5799000,501000 5799000,501000 5801000,499000 5801000,499000 5799000))",all\n'
)


def test_each_table_runs_on_a_result_folder(zips, in_new_home, home):
    profile = home / ".local/share/QGIS/QGIS3/profiles/default"
    shutil.unpack_archive(zips[1], profile / "python/plugins")
    (profile / "QGIS").mkdir()
    (profile / "QGIS/QGIS3.ini").write_text("[PythonPlugins]\nblindunmix=true\n")
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")

    def rows(name, output, *words):
        command = program, "run", f"blindunmix:{name}", "--json", "--", *words
        ran = in_new_home(home, *command, QT_QPA_PLATFORM="offscreen")
        assert ran.returncode == 0, ran.stderr
        table = home / json.loads(ran.stdout)["results"][output]
        return list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))

    (home / "zones.csv").write_text(ZONES)
    first = load_result(home / "result").endmembers[0]
    (zone,) = rows("zonal", "OUTPUT", "INPUT=result", "ZONES=zones.csv", "OUTPUT=by zone.csv")
    means = [float(cell) for name, cell in zone.items() if name.endswith("_mean")]
    assert [means[0], float(zone["data_part"])] == pytest.approx([first.share, 0.03], abs=1e-6)

    words = "INPUT=result/dominant.tif", "REFERENCE=result/abundances.tif", f"PAIRS=1,{first.name}"
    (score,) = rows("assess", "TABLE", *words, "OUTPUT=page.html", "TABLE=scores.csv")
    assert float(score["rmse"]) == pytest.approx(0, abs=1e-9) and (home / "page.html").exists()

    drawn = rows("sample", "OUTPUT", "INPUT=result", "SIZE=60", "OUTPUT=sample.csv")
    assert sum(float(pixel["weight"]) for pixel in drawn) == pytest.approx(1200)
    with (home / "labelled.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(drawn[0]))
        writer.writeheader()
        writer.writerows({**pixel, "label": "wet" if int(pixel["col"]) < 20 else "dry"} for pixel in drawn)
    dry, _ = rows("estimate", "TABLE", "INPUT=result", "SAMPLE=labelled.csv", "OUTPUT=a.html", "TABLE=a.csv")
    assert float(dry["low_m2"]) < 60_000 < float(dry["high_m2"])

    change = rows("change", "TABLE", "BEFORE=result", "AFTER=result/abundances.tif", "OUTPUT=change")[0]
    assert [float(change["after_m2"]), float(change["gained_m2"])] == pytest.approx([first.area_m2, 0])
