import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import inspect_pixel, revise, run
from blindunmix.solver.raster import read_map
from blindunmix.solver.results import load_result
from support import dates


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dates")
    earlier, later, library = dates.write_dates(folder)
    first = run([earlier], folder / "first", Options(use_endmembers=library))
    return SimpleNamespace(earlier=earlier, later=later, first=str(first.folder))


def error(result):
    return np.abs(read_map(result.folder / "abundances.tif") - dates.fractions(later=True)).mean()


def test_a_hazy_date_is_warned_of_and_the_flag_mends_it(pair, cli):
    plain = cli("run", pair.later, "-o", "plain", "--use-endmembers", pair.first).out
    assert "--normalise-to" in plain
    assert error(load_result("plain")) > 0.03
    for name, reference in (("by-scene", pair.earlier), ("by-result", pair.first)):
        out = cli(
            "run", pair.later, "-o", name, "--use-endmembers", pair.first, "--normalise-to", reference
        ).out
        assert "Warning" not in out
        assert "brought to the radiometry of 2020-06-01.tif by the 93% of the ground" in out
        assert error(load_result(name)) < 0.01


@pytest.mark.parametrize("units", [1, 10_000])
def test_a_date_that_agrees_gets_no_such_warning(pair, tmp_path, units):
    scene = dates.write(tmp_path / "clear.tif", dates.cube(dates.fractions(True), 1) * units)
    result = run([scene], tmp_path / "out", Options(use_endmembers=pair.first))
    assert "--normalise-to" not in "".join(result.warnings)


def test_a_stored_result_reads_its_scene_as_it_was_normalised(pair, tmp_path):
    reference = shutil.copy(pair.earlier, tmp_path / "reference.tif")
    run([pair.later], tmp_path / "out", Options(use_endmembers=pair.first, normalise_to=reference))
    os.remove(reference)
    stored = load_result(tmp_path / "out")
    assert inspect_pixel(stored, 15, 40).spectrum == pytest.approx(dates.SPECTRA[3], abs=0.01)
    swapped = revise(stored, stored.endmembers[::-1], tmp_path / "edit")
    assert swapped.mean_rmse == pytest.approx(stored.mean_rmse, rel=0.01)


def test_an_area_that_changed_is_normalised_by_the_whole_scene(pair, tmp_path):
    area = [[[(30, 10), (50, 10), (50, 22), (30, 22), (30, 10)]]]
    options = Options(use_endmembers=pair.first, normalise_to=pair.first, area=area)
    assert run([pair.later], tmp_path / "out", options).normalisation[0] == pytest.approx(
        1 / dates.GAIN, rel=0.02
    )


def test_another_sensor_is_normalised_band_by_band(pair, tmp_path):
    values = dates.cube(dates.fractions(True), 1, hazy=True)[1:5]
    scene = dates.write(tmp_path / "four.tif", values, wavelength_nm=dates.WAVELENGTH_NM[1:5])
    result = run([scene], tmp_path / "out", Options(use_endmembers=pair.first, normalise_to=pair.earlier))
    assert result.normalisation[0] == pytest.approx(1 / dates.GAIN[1:5], rel=0.02)


def test_a_grid_that_is_a_little_off_does_not_pass_for_a_gain(tmp_path):
    speckled = np.moveaxis(np.random.default_rng(0).dirichlet([0.4] * 4, (60, 60)), -1, 0)
    earlier = dates.write(tmp_path / "a.tif", dates.cube(speckled))
    later = dates.write(
        tmp_path / "b.tif", dates.cube(speckled, 1, True), (500_002, 10, 0, 5_800_002, 0, -10)
    )
    options = Options(use_endmembers=dates.write_dates(tmp_path)[2], normalise_to=earlier)
    assert run([later], tmp_path / "out", options).normalisation[0] == pytest.approx(1 / dates.GAIN, rel=0.02)


def test_after_a_flood_nothing_is_applied(pair, tmp_path):
    flooded = dates.fractions()
    flooded[:, :52] = np.eye(4)[2, :, None, None]
    scene = dates.write(tmp_path / "flood.tif", dates.cube(flooded, 1))
    result = run([scene], tmp_path / "out", Options(use_endmembers=pair.first, normalise_to=pair.first))
    assert result.normalisation is None
    assert "Too little ground is unchanged" in result.warnings[0]


def test_another_place_is_refused_only_as_a_reference(pair, tmp_path):
    scene = dates.write(tmp_path / "far.tif", dates.cube(dates.fractions()), (600_000, 10, 0, 5e6, 0, -10))
    with pytest.raises(UnmixError, match=r"far\.tif cannot be normalised: .* do not overlap"):
        run([scene], tmp_path / "out", Options(use_endmembers=pair.first, normalise_to=pair.first))
    assert run([scene], tmp_path / "out", Options(use_endmembers=pair.first)).warnings == ()
