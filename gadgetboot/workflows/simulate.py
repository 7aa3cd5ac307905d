"""Make raw files from a known truth."""

import pandas as pd

from gadgetboot.core.errors import InputError
from gadgetboot.simulation.files import write_files
from gadgetboot.simulation.tables import draw_samples
from gadgetboot.simulation.truth import simulate_truth
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.workflows.places import output_folder


def simulate(
    study: PathLike,
    *,
    seed: int | None = None,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
) -> pd.DataFrame:
    """Sample the truth of the study's [simulation] at its scale. Returns the true trajectories.

    The files go to `out`, by default runs/simulate; `ingest` reads them with that folder as `data`.
    """
    own_seed = {} if seed is None else {"simulation.seed": seed}
    loaded = load_study(study, data, {**(settings or {}), **own_seed})
    if loaded.simulation is None:
        remedy = "Add one; `gadgetboot init` writes an example."
        raise InputError(loaded.path, "there is no [simulation] table", remedy)
    truth = simulate_truth(loaded, loaded.simulation)
    tables = draw_samples(loaded, loaded.simulation, truth)
    write_files(output_folder(out, loaded.path, "simulate"), loaded.simulation, truth, tables)
    return truth.trajectories
