"""A real scheduler and workers, on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client
from studies import tables_of

import gadgetboot
from gadgetboot import InputError
from gadgetboot.runs import cluster

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(*arguments, cwd):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with subprocess.Popen(command, cwd=cwd, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """The scheduler's address, and its two workers, which run in a folder with no data."""
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port", "0", "--scheduler-file", file, cwd=folder))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = ("worker", address, "--nthreads", "1", "--no-nanny")
        workers = [stack.enter_context(dask(*options, cwd=folder)) for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_lost_worker_costs_only_a_retry(running, small_study, tmp_path):
    address, workers = running
    options = {"replicates": 40, "progress": False}
    saved_at_the_kill = []

    def kill_one():
        wait_for(lambda: len(list(tmp_path.glob("cluster/replicates/0*"))) > 4)
        workers[0].kill()
        saved_at_the_kill.extend(tmp_path.glob("cluster/replicates/0*"))

    killer = threading.Thread(target=kill_one, daemon=True)
    killer.start()
    remote = gadgetboot.bootstrap(
        small_study, scheduler=address, out=tmp_path / "cluster", **options
    )
    killer.join()
    assert len(saved_at_the_kill) < 40
    local = gadgetboot.bootstrap(small_study, jobs=1, out=tmp_path / "local", **options)
    assert tables_of(remote.folder) == tables_of(local.folder)


def test_another_release_is_refused(running, small_study, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "VERSION", "0.0.0")
    with pytest.raises(InputError, match=r"has gadgetboot \S+, and this is 0.0.0"):
        gadgetboot.bootstrap(small_study, scheduler=running[0], out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_an_unreachable_scheduler(small_study, command, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        status, _, errors = command(
            "bootstrap", small_study, "--scheduler", address, "--out", tmp_path
        )
    assert status == 2 and f"{address}: no scheduler answers there" in errors
