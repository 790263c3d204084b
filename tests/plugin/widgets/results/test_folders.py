import sys
from pathlib import Path

import pytest

from blindunmix.plugin.widgets.results.folders import edit_folder, results_root


def test_results_go_beside_the_project(tmp_path):
    assert results_root("", tmp_path) == tmp_path / "Blind Unmixing"
    assert edit_folder(tmp_path / "run-edit2", Path("elsewhere")) == tmp_path / "run-edit3"
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="needs a folder that even root cannot write to")
def test_a_folder_that_only_claims_to_be_writable_is_passed_over(tmp_path):
    assert results_root("", Path("/proc")) == results_root("", None)
    assert edit_folder(Path("/proc/run"), tmp_path) == tmp_path / "run-edit1"
