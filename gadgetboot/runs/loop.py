"""The replicate loop."""

import dataclasses
from contextlib import closing

from gadgetboot.core.errors import InputError
from gadgetboot.runs.executors import Executor, in_this_process
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Job, Work
from gadgetboot.runs.progress import progress_bar, tell


def run_replicates(
    folder: RunFolder, job: Job, count: int, executor: Executor, progress: bool
) -> None:
    """Run the full data and then replicates 1 to `count`, but for those that the folder holds."""
    if folder.load(0) is None:
        tell("Fitting the full data.", progress and job.scheme is not None)
        (first,) = in_this_process(job, [0])
        if first.status == "failed":
            remedy = "`gadgetboot evaluate` shows the scores at the starting values."
            raise InputError(folder.record()["model"], first.message, remedy)
        folder.save(first)
    full_data = folder.load(0)
    assert full_data is not None
    job = dataclasses.replace(job, lent=full_data.fits)
    run_missing(folder, job, range(1, count + 1), executor, "Replicates", progress)


def run_missing(
    folder: RunFolder, work: Work, numbers: range, executor: Executor, label: str, progress: bool
) -> None:
    """Run and save those of the replicates that the folder does not hold."""
    missing = [number for number in numbers if folder.load(number) is None]
    count, done = len(numbers), len(numbers) - len(missing)
    held = f"{folder.path} already holds {done} of the {count} {label.lower()}."
    tell(held, progress and done > 0)
    replicates = executor(work, missing)
    with progress_bar(label, done, count, progress) as advance, closing(replicates):
        for replicate in replicates:
            folder.save(replicate)
            advance()
