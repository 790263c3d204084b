import os
import subprocess
import sys

import pytest

from blindunmix.solver import scratch

SCRIPT = """
import os
from blindunmix.solver.scratch import ScratchFolder
folder = ScratchFolder()
os.mkdir(f"{folder.name}/product")
open(f"{folder.name}/product/band.tif", "w").close()
print(flush=True)
input()
"""


@pytest.fixture
def other(tmp_path, monkeypatch):
    """Another process, which has unpacked something and waits for a line."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, **pipes) as process:
        process.stdout.readline()
        yield process
        process.kill()


def test_a_program_that_ends_leaves_nothing(other, tmp_path):
    other.communicate(b"\n")
    assert list(tmp_path.iterdir()) == []


def test_a_folder_is_swept_only_once_its_process_has_died(other, tmp_path):
    (tmp_path / "blindunmix-scratch-notes").mkdir()
    scratch.sweep()
    assert len(list(tmp_path.rglob("band.tif"))) == 1
    other.kill()
    other.wait()
    scratch.sweep()
    assert [path.name for path in tmp_path.iterdir()] == ["blindunmix-scratch-notes"]
