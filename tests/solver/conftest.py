from types import SimpleNamespace

import pytest

from blindunmix.solver.cli import main
from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import run
from support.scenes import write_library, write_scene


@pytest.fixture(scope="session")
def small_scene(tmp_path_factory):
    return write_scene(tmp_path_factory.mktemp("scene") / "scene.tif")


@pytest.fixture(scope="session")
def true_library(small_scene):
    return write_library(small_scene.with_name("truth.csv"))


@pytest.fixture(scope="session")
def fitted(small_scene):
    """The default run on the small scene. It is shared, so tests leave its folder as it is."""
    return run([str(small_scene)], small_scene.with_name("result"), Options())


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in the test's own folder."""
    monkeypatch.chdir(tmp_path)
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):  # so that they are put back afterwards
        monkeypatch.setenv(variable, "1")

    def command(*words, status=0):
        viewed = []
        returned = main([str(word) for word in words], lambda path: viewed.append(path) or 0)
        out, err = capsys.readouterr()
        assert returned == status, err
        return SimpleNamespace(out=out, err=err, viewed=viewed)

    return command
