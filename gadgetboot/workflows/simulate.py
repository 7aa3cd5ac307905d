"""Make raw files from a known truth."""

import pandas as pd

from gadgetboot.simulation.age_files import write_data_set
from gadgetboot.simulation.files import write_files
from gadgetboot.simulation.tables import draw_samples
from gadgetboot.simulation.truth import simulate_truth
from gadgetboot.study.load import PathLike, Settings, load_study
from gadgetboot.workflows.opening import open_scenarios, refuse_vpa
from gadgetboot.workflows.places import output_folder, with_options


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
    A catch-at-age study gets tidy tables instead, from the first scenario of its truth.
    """
    as_given = load_study(study, data, settings)
    refuse_vpa(as_given, "`simulate`")
    table = "coverage" if as_given.catch_at_age else "simulation"
    loaded = load_study(study, data, with_options(settings, table, seed=seed))
    if loaded.catch_at_age:
        first = open_scenarios(loaded)[1][0]
        folder = output_folder(out, loaded.path, "simulate")
        return write_data_set(folder, first, loaded.coverage.seed)
    simulation = loaded.require_simulation()
    truth = simulate_truth(loaded, simulation)
    tables = draw_samples(loaded, simulation, truth)
    write_files(output_folder(out, loaded.path, "simulate"), simulation, truth, tables)
    return truth.trajectories
