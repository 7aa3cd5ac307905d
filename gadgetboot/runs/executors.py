"""Where replicates run. An executor yields each one as it ends, in any order."""

import os
import pickle
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import as_completed

import loky
from threadpoolctl import threadpool_limits

from gadgetboot.core.errors import InputError
from gadgetboot.runs.job import Replicate, Work

Executor = Callable[[Work, Sequence[int]], Generator[Replicate, None, None]]

# The matrices are small, so threads would only compete with the other workers. One thread
# everywhere also keeps results the same for any number of jobs.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_job: Work | None = None  # of this worker


def in_this_process(job: Work, numbers: Sequence[int]) -> Generator[Replicate, None, None]:
    with threadpool_limits(1):
        for number in numbers:
            yield job.run(number)


def on_this_machine(jobs: int | None) -> Executor:
    """`jobs` processes, or one for each core."""
    if jobs is not None and jobs < 1:
        raise InputError("--jobs", f"it is {jobs}", "Give 1 or more, or leave it out.")

    def execute(job: Work, numbers: Sequence[int]) -> Generator[Replicate, None, None]:
        workers = min(jobs or loky.cpu_count(), len(numbers))
        if workers <= 1:
            yield from in_this_process(job, numbers)
            return
        # loky's workers do not import the caller's script, which so needs no __main__ guard.
        pool = loky.ProcessPoolExecutor(
            workers,
            initializer=_start_worker,
            initargs=(pickle.dumps(job), os.getpid()),
            env=_ONE_THREAD,
        )
        try:
            for future in as_completed(pool.submit(_run, number) for number in numbers):
                yield future.result()
        except loky.BrokenProcessPool:
            remedy = "Run the same command to resume, with fewer --jobs if memory ran out."
            raise InputError("--jobs", "a worker process was killed", remedy) from None
        finally:
            pool.shutdown(kill_workers=True)

    return execute


def _start_worker(job: bytes, parent: int) -> None:
    global _job
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    _job = pickle.loads(job)
    threadpool_limits(1)


def _end_with(parent: int) -> None:
    """A run that is killed must not leave workers behind."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _run(number: int) -> Replicate:
    assert _job is not None
    return _job.run(number)
