# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import json
import os
import socket
import subprocess
import sys
import time

import pytest
from distributed import Client
from gnuradio import zczseq
from gnuradio.zczseq.simulation import Campaign, dask_executor, executors, simulate

from tests.cli.support import runner
from tests.simulation.support import SMALL, Inline

# Dask serves a few pages even without its dashboard, and by default on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PATIENCE = 120


@contextlib.contextmanager
def dask(folder, *words):
    with subprocess.Popen(
        [sys.executable, "-m", "dask", *words, *LOOPBACK],
        cwd=folder,
        env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)},
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def announced_address(path):
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError, ValueError):
            return json.loads(path.read_text())["address"]
        time.sleep(0.1)
    pytest.fail("the scheduler did not start")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each a process of its own."""
    with contextlib.ExitStack() as stack:
        line = "scheduler", "--port", "0", "--scheduler-file", "scheduler.json"
        scheduler = stack.enter_context(dask(tmp_path, *line))
        address = announced_address(tmp_path / "scheduler.json")
        line = "worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0"
        workers = [stack.enter_context(dask(tmp_path, *line)) for _ in range(2)]
        client = stack.enter_context(Client(address, timeout=PATIENCE, set_as_default=False))
        client.wait_for_workers(2, timeout=PATIENCE)
        yield client, scheduler, {worker.pid: worker for worker in workers}


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(
    cluster, tmp_path, capsys, monkeypatch
):
    client, scheduler, workers = cluster
    address, pids = client.scheduler.address, client.run(os.getpid)
    campaign = Campaign(SMALL, snr_db=range(-10, 0), trials=100, noise=10**5, false_alarm=1e-5)
    killed = []

    def kill_a_busy_worker():
        busy = [pids[name] for name, tasks in client.processing().items() if tasks]
        if busy and not killed:
            workers[busy[0]].kill()
            killed.append(busy[0])

    with dask_executor(address) as executor:
        results = simulate(campaign, executor=executor, progress=kill_a_busy_worker)
    assert len(killed) == len(client.nthreads()) == 1
    assert results == simulate(campaign, executor=Inline())

    # Clusters are slow to start, so this one also has another version, serves the command, and
    # then stops under a campaign.
    with monkeypatch.context() as patch:
        patch.setattr(executors, "__version__", "9.9")
        with pytest.raises(OSError, match=r"install gr-zczseq 9\.9"), dask_executor(address):
            pass
    run = runner(capsys, monkeypatch, tmp_path)
    zczseq.save(SMALL, "small.json")
    line = "simulate small.json --snr -5 --trials 100 --noise 1e5 --false-alarm 1e-5 --json"
    (row,) = run(line, "--scheduler", address).rows
    assert row == results[5].as_row() | {"design": "small.json"}
    with pytest.raises(OSError, match="stopped before the end"), dask_executor(address) as executor:
        simulate(Campaign(SMALL, trials=2000, noise=0), executor=executor, progress=scheduler.kill)


def test_an_address_without_a_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(OSError, match=f"no Dask scheduler.*{address}"), dask_executor(address):
            pass


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"dask\[distributed\]"), dask_executor("unused"):
        pass
