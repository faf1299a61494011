"""Comparisons and simulations on a Dask cluster, which the test starts on the loopback address."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import evo
from experiments.workers import cluster
from tests.support import IS_WINDOWS, detections

PLUGIN = Path(__file__).parents[1] / "plugin.py"


@pytest.fixture
def dask_cluster(tmp_path):
    """Start a scheduler and one worker. Yield the address, and a function that adds a worker."""
    from distributed import Client

    scheduler_file = str(tmp_path / "scheduler.json")
    with ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command += ["--scheduler-file", scheduler_file, *arguments]
            # In a folder of its own, a process cannot read the test's files by a relative path.
            folder = tempfile.mkdtemp(prefix=role, dir=tmp_path)
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        def add_worker():
            known_workers = set(client.nthreads())
            process = start("worker", "--no-nanny", "--nthreads", "1")
            deadline = time.monotonic() + 120
            while set(client.nthreads()) <= known_workers:
                assert time.monotonic() < deadline
                time.sleep(0.1)
            return process

        start("scheduler", "--port", "0")
        client = stack.enter_context(Client(scheduler_file=scheduler_file, set_as_default=False))
        add_worker()
        yield client.scheduler.address, add_worker


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_answers(
    cli, dask_cluster, monkeypatch, net3, private_registries
):
    address, add_worker = dask_cluster
    workers_to_kill = []
    cluster_map = cluster.Cluster.map

    def map_and_kill_a_worker(*arguments):
        for answer in cluster_map(*arguments):
            workers_to_kill[-1].kill()
            yield answer

    monkeypatch.setattr(cluster.Cluster, "map", map_and_kill_a_worker)
    flags = (
        "--sensors 2-4 --horizon 24h --work 5e6 --population 20 --repeats 3 --no-references "
        "--mutation hop --objectives likelihood,time,spread --json"
    )
    compare = ["compare", "Net3", "--plugin", PLUGIN, *flags.split()]
    _, local, _ = cli(*compare, "-o", "local", "--workers", 1)
    workers_to_kill.append(add_worker())
    _, remote, _ = cli(*compare, "-o", "remote", "--scheduler", address)
    assert json.loads(remote) == json.loads(local)

    monkeypatch.setenv("WATERFRONT_CACHE", "empty")
    workers_to_kill.append(add_worker())
    simulate = ["simulate", "Net3", "--sources", "all", "--horizon", "24h", "-o", "table.npz"]
    status, _, _ = cli(*simulate, "--scheduler", address)
    assert status == 0
    assert detections(evo.simulate("table.npz")) == detections(net3)

    killed_status = 1 if IS_WINDOWS else -signal.SIGKILL
    for process in workers_to_kill:
        assert process.wait(10) == killed_status
