import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from blindunmix.solver.cli.console import summary
from blindunmix.solver.errors import UnmixError
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import inspect_pixel, revise, run, with_count
from blindunmix.solver.results import load_result
from blindunmix.solver.results.command import repeat_command
from blindunmix.solver.results.record import read_record, write_record
from support.scenes import NAMES, contents, maps, record

# Written by version 0.1.0. Never regenerate it, nor version-2: each format has a folder of its own.
VERSION_1 = Path(__file__).with_name("version-1")


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "old") / "result"


def test_a_version_1_folder_always_opens(old):
    result = load_result(old)
    assert record(old)["format_version"] == 1
    assert result.names == NAMES and result.count.found == 3
    assert (result.options.seed, result.options.exclude_nm) == (5, "2400-2500")
    assert list(result.bands_left_out) == [7, 28, 29]
    assert result.sources == (str(old.with_name("scene.tif")),)
    assert result.endmembers[0].match.close
    assert_allclose([e.share for e in result.endmembers], np.nanmean(maps(old), axis=(1, 2)), rtol=1e-4)


def test_a_version_1_folder_can_be_inspected_and_revised(old, tmp_path):
    result = load_result(old)
    assert_allclose(inspect_pixel(result, 5, 5).abundances, maps(old)[:, 5, 5], atol=1e-4)
    assert len(maps(revise(result, with_count(result, 2), tmp_path / "two").folder)) == 2


def test_a_version_1_result_maps_a_scene_as_it_did(old, tmp_path):
    again = run([str(old.with_name("scene.tif"))], tmp_path / "again", Options(use_endmembers=old))
    assert again.options.abundances == "scaled"
    assert_allclose(maps(again.folder), maps(old), atol=1e-5)


def test_a_version_2_folder_always_opens_and_maps_as_it_did(tmp_path):
    folder = shutil.copytree(VERSION_1.with_name("version-2"), tmp_path / "kept") / "result"
    result = load_result(folder)
    assert (record(folder)["format_version"], result.options.abundances) == (2, "sparse")
    assert sorted(len(e.members) for e in result.endmembers) == [0, 2]
    assert all(leaf.variation for leaf in result.leaves) and result.count.clear
    again = run(result.sources, tmp_path / "again", Options(use_endmembers=folder))
    assert_allclose(maps(again.folder), maps(folder), atol=0.005)
    assert len(maps(revise(result, with_count(result, 4), tmp_path / "four").folder)) == 3


def test_a_record_comes_back_as_it_was_written(small_scene, true_library, tmp_path):
    options = Options(seed=np.int64(2), nodata=[np.nan, 7, (-np.inf, -1)], library=true_library, bands="")
    run([str(small_scene)], tmp_path, options)
    result = load_result(tmp_path / "abundances.tif")
    assert result.options == options
    write_record(tmp_path / "again.json", result)
    assert contents(tmp_path)["again.json"] == contents(tmp_path)["run.json"]


def test_a_faint_endmember_stays_faint(fitted, tmp_path):
    endmembers = (*fitted.endmembers[:2], replace(fitted.endmembers[2], faint=True))
    write_record(tmp_path / "run.json", replace(fitted, endmembers=endmembers))
    assert [e.faint for e in read_record(tmp_path / "run.json").endmembers] == [False, False, True]


def test_a_result_that_moved_alone_still_finds_its_scene(fitted, tmp_path):
    assert load_result(shutil.copytree(fitted.folder, tmp_path / "a" / "b")).sources == fitted.sources


def test_a_newer_format_asks_for_an_upgrade(old):
    (old / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(UnmixError, match="upgrade"):
        load_result(old)


@pytest.mark.parametrize("name", ["run.json", "abundances.tif", "residual.tif", "dominant.tif"])
def test_a_missing_file_is_named(old, name):
    (old / name).unlink()
    with pytest.raises(UnmixError, match=name):
        load_result(old)


@pytest.mark.parametrize(
    "text", [b"", b"null", b"{}", b'{"format_version": 1', b"\xff\0", b"[" * 100_000], ids=len
)
def test_what_is_no_record_is_called_damaged(old, text):
    (old / "run.json").write_bytes(text)
    with pytest.raises(UnmixError, match="damaged"):
        load_result(old)


def places(value, path=()):
    """The keys that lead to each part of a JSON value; of a list, only its first entry."""
    keys = value if isinstance(value, dict) else [0] if value and isinstance(value, list) else []
    for key in keys:
        yield (*path, key)
        yield from places(value[key], (*path, key))


TEXT = (VERSION_1 / "result" / "run.json").read_text(encoding="utf-8")
PLACES = [
    place for place in places(json.loads(TEXT)) if place[0] != "alternatives" or place[1:2] in [(), ("2",)]
]
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=400)
@given(place=st.sampled_from(PLACES), value=JSON | st.just(...))
def test_any_damage_gives_a_usable_result_or_our_own_error(tmp_path_factory, place, value):
    part = damaged = json.loads(TEXT)
    for key in place[:-1]:
        part = part[key]
    if value is ...:
        del part[place[-1]]
    else:
        part[place[-1]] = value
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(damaged))
    try:
        result = read_record(path)
    except UnmixError as error:
        assert "damaged" in str(error) or "newer" in str(error)
    else:
        assert np.isfinite(result.spectra[:, result.used_bands]).all()
        assert summary(result) and repeat_command(result)
