"""`batch --scheduler` on a real Dask cluster on loopback."""

import os
import signal
import socket
import sys
from contextlib import suppress

import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.pipeline.executors import executor_at, for_each
from blindunmix.solver.pipeline.monitor import unwatched
from support.scenes import contents, flawed, fractions, write_scene

distributed = pytest.importorskip("distributed", reason="needs the extra [cluster]")
pytestmark = pytest.mark.once

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
SCENES = [f"scene{number}.tif" for number in range(4)]


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, **LOOPBACK) as started:
        yield started


@pytest.fixture(autouse=True)
def scenes(tmp_path):
    for seed, name in enumerate(SCENES):
        write_scene(tmp_path / name, flawed(fractions(seed)))


def comparable(folder):
    """Every file and folder, but for the contents of those that hold paths and timings."""
    return {name: name.endswith((".json", ".html")) or content for name, content in contents(folder).items()}


def test_a_cluster_gives_the_results_and_the_errors_of_a_local_run(cli, cluster, tmp_path):
    (tmp_path / "cut.tif").write_bytes((tmp_path / SCENES[0]).read_bytes()[:200])
    local = cli("batch", *SCENES, "cut.tif", "-o", "local", status=2)
    command = "batch", *SCENES, "cut.tif", "-o", "far", "--scheduler", cluster.scheduler_address
    far = cli(*command, status=2)
    assert "4 mapped" in far.out and local.err in far.err
    assert comparable(tmp_path / "far") == comparable(tmp_path / "local")
    assert cluster.scheduler.n_tasks >= 9
    assert "4 already done" in cli(*command, status=2).out


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_worker_that_is_killed_while_it_writes_changes_nothing(cli, cluster, tmp_path):
    marker = str(tmp_path / "killed")

    def arm():
        def die_once(event, arguments):
            if event == "open" and str(arguments[0]).endswith("residual.tif"):
                with suppress(FileExistsError):
                    os.mkdir(marker)
                    os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(die_once)

    with distributed.Client(cluster, set_as_default=False) as client:
        client.run(arm)
    assert "0 failed" in cli("batch", *SCENES, "-o", "far", "--scheduler", cluster.scheduler_address).out
    assert os.path.exists(marker)
    cli("batch", *SCENES, "-o", "local")
    assert comparable(tmp_path / "far") == comparable(tmp_path / "local")


def test_a_scheduler_that_does_not_answer_gets_a_sentence(cli, tmp_path):
    import dask

    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        silent.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*silent.getsockname())
        said = cli("batch", *SCENES, "-o", "out", "--scheduler", address, status=2)
    assert "No Dask scheduler answers" in said.err
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_scene_that_kills_every_worker_fails_alone():
    import dask

    def task(scene):
        return os.kill(os.getpid(), signal.SIGKILL) if scene == "deadly" else int(scene)

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, **LOOPBACK) as fragile,
        executor_at(fragile.scheduler_address) as executor,
    ):
        assert "KilledWorker" in for_each(executor, task, {"deadly": ()}, unwatched)[1]["deadly"]
        values, failed = for_each(executor, task, {"x": (), "3": ()}, unwatched)
    assert values == {"3": 3} and "ValueError" in failed["x"]


def test_a_scheduler_that_goes_away_ends_the_wait_with_a_sentence():
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as idle,
        executor_at(idle.scheduler_address) as executor,
        pytest.raises(UnmixError, match="went away"),
    ):
        for_each(executor, int, {"3": ()}, lambda fraction: idle.close())
