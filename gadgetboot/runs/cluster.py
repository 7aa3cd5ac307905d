"""Replicates on a Dask cluster. Workers get the arrays once, and need no warehouse or shared disk."""

import hashlib
import pickle
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from threadpoolctl import threadpool_limits

from gadgetboot.core.errors import InputError
from gadgetboot.core.version import VERSION
from gadgetboot.runs.executors import Executor
from gadgetboot.runs.job import Replicate, Work
from gadgetboot.runs.progress import tell

_SECONDS_TO_CONNECT = 10
_SAME_EVERYWHERE = "Install the same gadgetboot[cluster] for the scheduler and every worker."
_unpacked = threading.local()  # an engine serves one thread


def on_cluster(address: str, progress: bool) -> Executor:
    """Checks the scheduler at once, so that a wrong address costs no fit."""
    with _client(address):
        pass

    def execute(job: Work, numbers: Sequence[int]) -> Generator[Replicate, None, None]:
        if not numbers:
            return
        with _client(address) as client:
            from distributed import KilledWorker, as_completed
            from distributed.client import FutureCancelledError

            tell("Waiting for a worker to join the scheduler.", progress and not client.nthreads())
            packed = pickle.dumps(job)
            # As a task, and not scattered: the scheduler can then replace a copy that is lost.
            shared = client.submit(bytes, packed)
            key = hashlib.sha256(packed).hexdigest()
            futures = client.map(_run, numbers, packed=shared, job_key=key, release=VERSION)
            finished = as_completed(futures, loop=client.loop)
            del futures  # so that the cluster may forget each result once it is saved
            try:
                for future in finished:
                    yield future.result()
            except ImportError as error:
                raise InputError(
                    _place(address), f"a worker lacks {error.name}", _SAME_EVERYWHERE
                ) from None
            except (KilledWorker, FutureCancelledError, OSError):
                problem = "the scheduler was lost, or one replicate killed several workers"
                remedy = "See the cluster's log, and run the same command to resume."
                raise InputError(_place(address), problem, remedy) from None

    return execute


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        remedy = 'Install gadgetboot with its extra: pip install ".[cluster]"'
        raise InputError("--scheduler", "it needs Dask", remedy) from None
    try:
        client: Any = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError):
        remedy = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(_place(address), "no scheduler answers there", remedy) from None
    with client:
        try:
            releases = {"the scheduler": client.run_on_scheduler(version, "gadgetboot")}
            releases |= client.run(version, "gadgetboot")
        except PackageNotFoundError:
            problem = "gadgetboot is not installed on all of the cluster"
            raise InputError(_place(address), problem, _SAME_EVERYWHERE) from None
        for who, release in releases.items():
            _require_release(who, release, VERSION)
        yield client


def _place(address: str) -> str:
    return f"--scheduler {address.rpartition('@')[2]}"


def _require_release(who: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        problem = f"{who} has gadgetboot {theirs}, and this is {ours}"
        raise InputError("--scheduler", problem, _SAME_EVERYWHERE)


def _run(number: int, packed: bytes, job_key: str, release: str) -> Replicate:
    _require_release("a worker", VERSION, release)  # it may have joined after the first check
    if getattr(_unpacked, "key", None) != job_key:
        _unpacked.job, _unpacked.key = pickle.loads(packed), job_key
        threadpool_limits(1)
    job: Work = _unpacked.job
    return job.run(number)
