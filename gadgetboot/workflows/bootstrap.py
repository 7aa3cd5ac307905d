"""Refit a model to resampled data."""

from pathlib import Path

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.runs.tables import Run
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.workflows.opening import is_gadget_folder, open_study
from gadgetboot.workflows.places import output_folder, with_options
from gadgetboot.workflows.running import choose_executor, run_bootstrap, run_jackknife

_METHODS = {"spatial": (run_bootstrap, "bootstrap"), "jackknife": (run_jackknife, "jackknife")}


def bootstrap(
    model: PathLike,
    *,
    method: str = "spatial",
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    progress: bool = True,
) -> Run:
    """Repeat the whole estimation on each draw of subdivisions, and give intervals.

    The method "jackknife" leaves out one subdivision at a time instead. The run goes to `out`, by
    default runs/bootstrap or runs/jackknife. Called again, it runs only the replicates that are missing.
    """
    if method not in _METHODS:
        raise InputError("--method", f"there is no method '{method}'", suggest(method, _METHODS))
    if is_gadget_folder(Path(model)):
        problem = "a Gadget2 folder holds no subdivisions to resample"
        raise InputError(model, problem, "Give a study file, which reads the raw samples.")
    executor = choose_executor(jobs, scheduler, progress)
    study = load_study(model, data, with_options(settings, replicates=replicates, seed=seed))
    run, name = _METHODS[method]
    return run(open_study(study), output_folder(out, study.path, name), executor, progress)
