"""Run a model once, without fitting."""

from gadgetboot.runs.tables import Run
from gadgetboot.study.load import PathLike, Settings
from gadgetboot.workflows.opening import open_model
from gadgetboot.workflows.places import output_folder
from gadgetboot.workflows.running import run_once


def evaluate(
    model: PathLike,
    *,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    main: str | None = None,
    params: str | None = None,
    progress: bool = True,
) -> Run:
    """Simulate and score a study or a Gadget2 folder at its starting values.

    `main` and `params` name a folder's main and parameter files. The tables go to `out`, by default
    runs/evaluate, in place of an earlier `evaluate` there.
    """
    opened = open_model(model, data, settings, main, params)
    return run_once(opened, "evaluate", output_folder(out, opened.path, "evaluate"), progress)
