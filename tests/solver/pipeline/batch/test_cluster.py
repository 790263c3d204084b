"""`batch --scheduler` on a real Dask cluster on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import suppress

import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.pipeline.batch.executors import executor_at, for_each
from blindunmix.solver.pipeline.monitor import unwatched
from blindunmix.solver.results import load_result
from support.dates import write_dates
from support.scenes import contents, flawed, fractions, write_scene

distributed = pytest.importorskip("distributed", reason="needs the extra [cluster]")
pytestmark = pytest.mark.once

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
SCENES = [f"scene{number}.tif" for number in range(4)]


@pytest.fixture(scope="module")
def _cluster():
    with distributed.LocalCluster(n_workers=2, **LOOPBACK) as started:
        yield started


@pytest.fixture
def cluster(_cluster):
    """With both workers: one that an earlier test killed may still be starting."""
    _cluster.wait_for_workers(2, timeout=120)
    return _cluster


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


def test_cover_types_are_normalised_and_mapped_on_a_cluster_as_they_are_here(cli, cluster, tmp_path):
    earlier, later, _ = write_dates(tmp_path)
    command = "batch", earlier, later, "--find", "cover", "--normalise-to", earlier
    assert "cover types" in cli(*command, "-o", "local").out
    cli(*command, "-o", "far", "--scheduler", cluster.scheduler_address)
    assert comparable(tmp_path / "far") == comparable(tmp_path / "local")
    assert load_result(tmp_path / "far" / "2024-06-01").normalisation is not None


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


def refusal(address, folder, **settings):
    """What the real command says. It must end by itself, with one line and no result."""
    command = [sys.executable, "-m", "blindunmix", "batch", *SCENES, "-o", "out", "--scheduler", address]
    environment = {**os.environ, **{f"DASK_DISTRIBUTED__COMM__{k}": v for k, v in settings.items()}}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=90)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert sorted(os.listdir(folder)) == SCENES
    return done.stderr


def test_the_port_of_the_dashboard_or_of_a_worker_gets_a_sentence(cli, cluster, tmp_path):
    dashboard = f"tcp://127.0.0.1:{cluster.scheduler.http_server.port}"
    assert "No Dask scheduler answers" in refusal(dashboard, tmp_path, TIMEOUTS__CONNECT="0.5s")
    worker = next(iter(cluster.scheduler.workers))
    assert "is a Dask worker" in cli("batch", *SCENES, "-o", "out", "--scheduler", worker, status=2).err


def test_a_scheduler_with_no_worker_gets_a_sentence(tmp_path):
    """The same limit holds for connecting, so it must be long enough for that on a busy machine."""
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as idle:
        assert "no worker for 5 s" in refusal(idle.scheduler_address, tmp_path, TIMEOUTS__CONNECT="5s")


def test_tls_without_its_certificates_gets_a_sentence(cli, cluster, tmp_path):
    import dask

    address = cluster.scheduler_address.replace("tcp", "tls")
    assert "needs certificates" in refusal(address, tmp_path)
    with dask.config.set({f"distributed.comm.tls.{key}": "absent.pem" for key in ("ca-file", "client.cert")}):
        assert "cannot be read" in cli("batch", *SCENES, "-o", "out", "--scheduler", address, status=2).err


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("import sys; sys.modules['blindunmix'] = None", "lacks Blind Unmixing"),
        ("import blindunmix; blindunmix.__version__ = '0.0.1'", "has Blind Unmixing 0.0.1"),
    ],
)
def test_a_worker_without_this_version_gets_a_sentence_whenever_it_joins(cli, tmp_path, fault, cause):
    def until_it_exists(path):  # a task that ended by itself might do so before the worker is looked at
        for _ in range(1200):
            if not os.path.exists(path):
                time.sleep(0.05)

    with distributed.LocalCluster(n_workers=0, preload=[fault], **LOOPBACK) as odd:
        with executor_at(odd.scheduler_address) as executor, pytest.raises(UnmixError, match=cause):
            for_each(executor, until_it_exists, {str(tmp_path / "seen"): ()}, lambda fraction: odd.scale(1))
        (tmp_path / "seen").touch()
        assert cause in cli("batch", *SCENES, "-o", "out", "--scheduler", odd.scheduler_address, status=2).err


def test_a_scheduler_without_the_package_gets_a_sentence(cli):
    script = """
import asyncio, sys
from distributed import Scheduler

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.sleep(100)

sys.modules["blindunmix"] = None
asyncio.run(serve())
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            said = cli("batch", *SCENES, "-o", "out", "--scheduler", address, status=2)
            assert f"The scheduler at {address} lacks Blind Unmixing" in said.err
        finally:
            scheduler.kill()


def test_a_relative_name_of_gdals_reaches_the_workers(cli, cluster):
    with zipfile.ZipFile("z.zip", "w") as archive:
        archive.write(SCENES[1])
    names = (
        f"GTIFF_DIR:1:{SCENES[0]}",
        f"/vsizip/{{z.zip}}/{SCENES[1]}",
        f"vrt://{SCENES[2]}?a_srs=EPSG:32633",
    )
    assert "3 mapped" in cli("batch", *names, "-o", "out", "--scheduler", cluster.scheduler_address).out


@pytest.mark.skipif(not os.path.isdir("/proc/self/cwd"), reason="needs a path that differs between processes")
def test_a_result_on_a_workers_own_disk_does_not_count_as_done(cli, cluster, tmp_path_factory, true_library):
    elsewhere = tmp_path_factory.mktemp("worker")
    with distributed.Client(cluster, set_as_default=False) as client:
        client.run(os.chdir, str(elsewhere))
    command = "batch", SCENES[0], "-o", "/proc/self/cwd/out", "--use-endmembers", true_library
    far = *command, "--scheduler", cluster.scheduler_address
    for _ in range(2):  # the second time the worker finds its own result
        said = cli(*far, status=2)
        assert "0 mapped, 0 already done, 1 failed" in said.out and "does not see" in said.err
    assert (elsewhere / "out" / "scene0" / "run.json").exists()
    cli(*command)
    assert "1 failed" in cli(*far, "--overwrite", status=2).out
