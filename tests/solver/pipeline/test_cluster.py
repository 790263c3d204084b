"""`batch --scheduler` on a real Dask cluster on loopback."""

import os
import signal
import socket
import sys
from concurrent.futures import Future
from contextlib import suppress

import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.pipeline.executors import InTurn, for_each
from blindunmix.solver.pipeline.monitor import unwatched
from support.scenes import contents, flawed, fractions, write_scene

distributed = pytest.importorskip("distributed", reason="needs the extra [cluster]")
pytestmark = pytest.mark.once

SCENES = [f"scene{number}.tif" for number in range(4)]


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as started:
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


def test_a_task_that_the_cluster_gives_up_fails_alone_and_a_lost_cluster_stops_the_batch():
    class Failing(InTurn):
        def submit(self, attempt, task, scene):
            future = Future()
            if scene == "deadly":
                future.set_exception(RuntimeError("every worker died"))
            elif scene == "lost":
                future.cancel()
            else:
                return super().submit(attempt, task, scene)
            return future

    values, failed = for_each(Failing(), int, dict.fromkeys(["deadly", "x", "3"], ()), unwatched)
    assert values == {"3": 3} and list(failed) == ["deadly", "x"]
    with pytest.raises(UnmixError, match="went away"):
        for_each(Failing(), int, {"lost": ()}, unwatched)
