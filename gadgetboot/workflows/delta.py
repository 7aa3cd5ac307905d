"""Intervals from the curvature of the likelihood."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Flags
from gadgetboot.core.quantities import NO_YEAR
from gadgetboot.models.vpa.problem import VpaProblem
from gadgetboot.runs import summary
from gadgetboot.runs.fitted import Fitted, on_log_scale
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.tables import Run, collect
from gadgetboot.study.load import PathLike, Settings
from gadgetboot.uncertainty.delta import limits
from gadgetboot.workflows.finishing import finish
from gadgetboot.workflows.opening import open_model
from gadgetboot.workflows.places import output_folder
from gadgetboot.workflows.running import fit_full_data


def delta(
    model: PathLike,
    *,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    main: str | None = None,
    params: str | None = None,
    progress: bool = True,
) -> Run:
    """Fit a study or a Gadget2 folder, and give intervals by the delta method.

    The tables go to `out`, by default runs/delta, in place of an earlier `delta` there.
    """
    opened = open_model(model, data, settings, main, params)
    folder, job = RunFolder(output_folder(out, opened.path, "delta")), opened.job()
    with folder.begin(opened.record("delta", weighting=opened.weighting), resume=False):
        fitted = fit_full_data(folder, job, progress)
        frames, curvature = collect(folder, 0), fitted.curvature
        frames["summary"] = _summary(fitted, opened.settings.intervals.level)
        frames["identification"] = pd.DataFrame(
            {
                "parameter": [parameter.name for parameter in fitted.problem.parameters],
                "status": np.select(
                    [curvature.on_bound, curvature.flat, curvature.confounded],
                    ["on a bound", "flat", "confounded"],
                    "free",
                ),
            }
        )
        return finish(
            opened, folder, frames, job, notes=list(_notes(fitted)), covariance=curvature.covariance
        )


def _summary(fitted: Fitted, level: float) -> pd.DataFrame:
    keys, problem = fitted.keys, fitted.problem
    estimates, errors = fitted.values(keys, fitted.point), fitted.standard_errors(keys)
    if isinstance(problem, VpaProblem) and fitted.curvature.covariance is not None:
        log_q = problem.log_catchabilities(fitted.point, fitted.fit.weights, fitted.curvature.free)
        keys = [*keys, *(("", f"log_q.{name}", NO_YEAR) for name in log_q)]
        estimates, errors = np.vstack([np.column_stack([estimates, errors]), *log_q.values()]).T
    table = pd.DataFrame(keys, columns=summary.KEYS)
    table[["lower", "upper"]] = limits(estimates, errors, on_log_scale(keys), level)
    table = table.assign(method="delta", level=level, estimate=estimates, sd=errors)
    return summary.summary_frame(table.to_dict("records"))


def _notes(fitted: Fitted) -> Iterator[str]:
    def named(chosen: Flags) -> str:
        return ", ".join(fitted.problem.parameters[i].name for i in np.flatnonzero(chosen))

    curvature = fitted.curvature
    others = "`montecarlo`" if isinstance(fitted.problem, VpaProblem) else "`mcmc` or `bootstrap`"
    if curvature.flat.any():
        yield f"These are not identified, as the objective is flat in them: {named(curvature.flat)}."
    if curvature.covariance is None:
        yield (
            "The Hessian is not positive definite, so there are no intervals. These are not "
            f"identified apart from one another: {named(curvature.confounded)}. Fix one of them "
            f"in the parameters, or use {others}."
        )
    elif not curvature.free.all():
        yield f"The intervals take these as known, and so may be too narrow: {named(~curvature.free)}."
