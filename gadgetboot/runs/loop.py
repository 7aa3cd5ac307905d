"""The replicate loop."""

import dataclasses
from contextlib import closing

from gadgetboot.core.errors import InputError
from gadgetboot.runs.executors import Executor, in_this_process
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Job, Replicate, Work
from gadgetboot.runs.progress import progress_bar, tell
from gadgetboot.runs.vpa_notes import REMEDIES


def run_replicates(
    folder: RunFolder, job: Job, count: int, executor: Executor, progress: bool
) -> None:
    """Run the full data and then replicates 1 to `count`, but for those that the folder holds."""
    full_data = fit_once(folder, job, folder.record()["model"], "the full data", progress)
    job = dataclasses.replace(job, lent=full_data.fits)
    run_missing(folder, job, range(1, count + 1), executor, "Replicates", progress)


def fit_once(folder: RunFolder, job: Job, model: object, label: str, progress: bool) -> Replicate:
    """Replicate 0, as the folder holds it. Nothing can go on if it fails."""
    if folder.load(0) is None:
        tell(f"Fitting {label}.", progress and job.scheme is not None)
        (first,) = in_this_process(job, [0])
        if first.status == "failed":
            remedy = "`gadgetboot evaluate` shows the scores at the starting values."
            raise InputError(model, first.message, REMEDIES.get(first.message, remedy))
        folder.save(first)
    stored = folder.load(0)
    assert stored is not None
    return stored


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
