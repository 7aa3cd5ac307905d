"""Estimate a model once, on the full data."""

from gadgetboot.runs.tables import Run
from gadgetboot.study.load import PathLike, Settings
from gadgetboot.workflows.opening import open_model
from gadgetboot.workflows.places import output_folder
from gadgetboot.workflows.running import run_once


def fit(
    model: PathLike,
    *,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    main: str | None = None,
    params: str | None = None,
    progress: bool = True,
) -> Run:
    """Estimate the parameters and weights of a study or a Gadget2 folder.

    `main` and `params` name a folder's main and parameter files. The tables go to `out`, by default
    runs/fit, in place of an earlier `fit` there.
    """
    opened = open_model(model, data, settings, main, params)
    return run_once(opened, "fit", output_folder(out, opened.path, "fit"), progress)
