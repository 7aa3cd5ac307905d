"""Refit a model to resampled data."""

from pathlib import Path

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.runs.tables import Run
from gadgetboot.study.load import PathLike, Settings
from gadgetboot.workflows.opening import is_gadget_folder, open_model
from gadgetboot.workflows.places import output_folder, with_options
from gadgetboot.workflows.resampling import (
    run_bootstrap,
    run_jackknife,
    run_parametric,
)
from gadgetboot.workflows.running import choose_executor

_METHODS = {
    "spatial": (run_bootstrap, "bootstrap"),
    "jackknife": (run_jackknife, "jackknife"),
    "parametric": (run_parametric, "parametric"),
}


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
    main: str | None = None,
    params: str | None = None,
    progress: bool = True,
) -> Run:
    """Repeat the whole estimation on each draw of subdivisions, and give intervals.

    The method "jackknife" leaves out one subdivision at a time instead, and "parametric" refits to
    data simulated from the fit. The run goes to `out`, by default runs/bootstrap, runs/jackknife or
    runs/parametric. Called again, it runs only the replicates that are missing.
    """
    if method not in _METHODS:
        raise InputError("--method", f"there is no method '{method}'", suggest(method, _METHODS))
    if method != "parametric" and is_gadget_folder(Path(model), main):
        problem = "a Gadget2 folder holds no subdivisions to resample"
        remedy = "Give a study file, which reads the raw samples, or use --method parametric."
        raise InputError(model, problem, remedy)
    for option, given in (("--replicates", replicates), ("--seed", seed)):
        if method == "jackknife" and given is not None:
            problem = "a jackknife leaves out each subdivision once, and draws nothing"
            raise InputError(option, problem, "Leave it out.")
    executor = choose_executor(jobs, scheduler, progress)
    settings = with_options(settings, replicates=replicates, seed=seed)
    opened = open_model(model, data, settings, main, params)
    run, name = _METHODS[method]
    return run(opened, output_folder(out, opened.path, name), executor, progress)
