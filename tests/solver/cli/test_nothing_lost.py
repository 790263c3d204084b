"""A result appears whole or not at all, and nothing else is touched."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from blindunmix.solver.results import load_result
from support.scenes import NAMES, band_names, contents, write_library

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits and rights")

# Signals itself just before a file operation: argv holds the signal, the audit event and the end of the path.
INTERRUPTED = """
import os, signal, sys
from blindunmix.__main__ import main

signal.signal(signal.SIGINT, signal.default_int_handler)
number, operation, ending, *sys.argv[1:] = sys.argv[1:]
pending = [int(number)]

def hook(event, arguments):
    if pending and event == operation and ".blindunmix-partial" in (path := str(arguments[0])):
        if path.endswith(ending):
            os.kill(os.getpid(), pending.pop())

sys.addaudithook(hook)
sys.exit(main())
"""


@pytest.fixture
def earlier(fitted, tmp_path):
    """An earlier result, among files of the user's own."""
    folder = Path(shutil.copytree(fitted.folder, tmp_path / "out"))
    (folder / "figures").mkdir()
    for name in ("notes.txt", "area.tif", "abundances.qml", "figures/abundances.tif"):
        (folder / name).write_text("mine")
    return folder


@pytest.fixture
def replace_it(small_scene, true_library):
    return ["run", small_scene, "-o", "out", "--overwrite", "--use-endmembers", true_library]


def test_nothing_is_replaced_without_overwrite(cli, small_scene, earlier):
    before = contents(earlier)
    assert "--overwrite" in cli("run", small_scene, "-o", earlier, status=2).err
    assert contents(earlier) == before


def test_overwrite_touches_only_our_own_files(cli, earlier, replace_it):
    before = contents(earlier)
    (earlier / "abundances.tif.aux.xml").write_text("the statistics of the old maps")
    cli(*replace_it)
    after = contents(earlier)
    assert band_names(earlier) == NAMES
    assert set(after) == set(before)
    assert [after[name] for name in before if before[name] == b"mine"] == [b"mine"] * 4


def test_a_folder_in_the_place_of_a_file_is_refused(cli, earlier, replace_it):
    (earlier / "report.html").unlink()
    (earlier / "report.html").mkdir()
    before = contents(earlier)
    assert "is a folder" in cli(*replace_it, status=2).err
    assert contents(earlier) == before


def test_a_result_can_go_beside_its_source_which_is_never_written(cli, small_scene, tmp_path):
    scene = Path(shutil.copy(small_scene, tmp_path))
    written = scene.stat().st_mtime_ns
    cli("run", scene, "-o", ".")
    assert (scene.read_bytes(), scene.stat().st_mtime_ns) == (small_scene.read_bytes(), written)
    assert [path.name for path in tmp_path.glob("scene*")] == ["scene.tif"]


@pytest.mark.parametrize(
    "inputs",
    [
        "out/abundances.tif",
        "scene.tif --mask out/dominant.tif",
        "scene.tif --library out/endmembers.csv",
        "scene.tif --use-endmembers out/endmembers.csv",
    ],
)
def test_overwrite_never_replaces_an_input(cli, small_scene, earlier, tmp_path, inputs):
    shutil.copy(small_scene, tmp_path)
    before = contents(earlier)
    assert "its own input" in cli("run", *inputs.split(), "-o", "out", "--overwrite", status=2).err
    assert contents(earlier) == before


@contextmanager
def files_limited_to(size):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@posix
def test_a_disk_that_fills_in_any_file_leaves_the_earlier_result(cli, earlier, replace_it, tmp_path):
    before = contents(tmp_path)
    sizes = [len(content) for content in contents(earlier).values() if content and content != b"mine"]
    for size in (0, 100, *(size * 2 // 3 for size in sizes if size < 16_000)):
        with files_limited_to(size):
            said = cli(*replace_it, status=2)
        assert "cannot be written" in said.err and len(said.err.splitlines()) == 1
        assert contents(tmp_path) == before


@posix
def test_a_demo_that_fails_leaves_nothing(cli, tmp_path):
    with files_limited_to(10_000):
        assert "cannot be written" in cli("demo", status=2).err
    assert contents(tmp_path) == {}


@contextmanager
def without_roots_rights():
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)


@posix
@pytest.mark.parametrize("target", ["out", "new"])
def test_a_read_only_folder_is_refused(cli, small_scene, fitted, target):
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        home = Path(name)
        scene = shutil.copy(small_scene, home)
        shutil.copytree(fitted.folder, home / "out").chmod(0o555)
        home.chmod(0o555)
        before = contents(home)
        cli("info", scene)  # loads the modules, which another user may not be able to read
        with without_roots_rights():
            said = cli("run", scene, "-o", home / target, "--overwrite", status=2)
        assert "cannot be written" in said.err and "Permission denied" in said.err
        assert contents(home) == before


def interrupt(number, operation, ending, command, folder):
    words = [sys.executable, "-c", INTERRUPTED, int(number), operation, ending, *command]
    return subprocess.run(list(map(str, words)), cwd=folder, capture_output=True, text=True, timeout=120)


MOMENTS = pytest.mark.parametrize("moment", [("open", "residual.tif"), ("os.rename", "dominant.tif")])


@posix
@pytest.mark.once
@MOMENTS
@pytest.mark.parametrize(("number", "lines"), [(signal.SIGINT, 1), (signal.SIGTERM, 0)])
def test_ctrl_c_or_a_polite_kill_leaves_all_as_it_was(earlier, replace_it, tmp_path, moment, number, lines):
    before = contents(tmp_path)
    done = interrupt(number, *moment, replace_it, tmp_path)
    assert (done.returncode, len(done.stderr.splitlines())) == (128 + number, lines)
    assert contents(tmp_path) == before


@posix
@pytest.mark.once
@MOMENTS
def test_after_a_kill_the_earlier_result_opens_and_the_next_run_tidies(
    cli, earlier, replace_it, tmp_path, moment
):
    before = contents(earlier)
    assert interrupt(signal.SIGKILL, *moment, replace_it, tmp_path).returncode == -signal.SIGKILL
    assert load_result(earlier).names[0] == "Material 1"
    assert before.items() <= contents(earlier).items()
    cli(*replace_it)
    assert set(contents(earlier)) == set(before)


def test_a_name_from_a_library_stays_text_in_every_file(cli, small_scene, tmp_path):
    names = ["=1+1", "<b>x</b> & {y}", "赤土"]
    cli("run", small_scene, "-o", "out", "--use-endmembers", write_library(tmp_path / "l.csv", names=names))
    assert band_names(tmp_path / "out") == load_result(tmp_path / "out").names == names
    assert b"<b>x" not in contents(tmp_path)["out/report.html"]
    assert b",=1" not in contents(tmp_path)["out/endmembers.csv"]
    for file in ("endmembers.csv", "endmembers.sli"):
        cli("run", small_scene, "-o", "again", "--overwrite", "--use-endmembers", f"out/{file}")
        assert band_names(tmp_path / "again") == names
