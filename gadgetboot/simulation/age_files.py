"""One simulated data set of a catch-at-age study, as the tidy tables that such a study reads."""

from pathlib import Path

import numpy as np
import pandas as pd

from gadgetboot.formats.output import write_csv
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.simulation.scenarios import Scenario


def write_data_set(folder: Path, scenario: Scenario, seed: int) -> pd.DataFrame:
    """The first data set of a coverage study with this seed. Returns the truth."""
    assert isinstance(scenario.problem, CatchAtAgeProblem)
    model, data = scenario.problem.model, scenario.data_set(seed, 1).data
    years = pd.Index(model.years, name="year")
    cells = pd.MultiIndex.from_product(
        [years, range(1, model.weights.shape[1] + 1)], names=["year", "age"]
    )
    tables = {
        "landings": pd.Series(model.landings, years, name="tonnes"),
        "index": pd.Series(data["index"], years, name="index"),
        "fleet_ages": pd.Series(np.ravel(data["fleet_ages"]), cells, name="proportion"),
        "survey_ages": pd.Series(np.ravel(data["survey_ages"]), cells, name="proportion"),
    }
    for name, values in tables.items():
        if values.notna().any():
            rounded = values.dropna().map(lambda value: float(f"{value:.8g}"))
            write_csv(rounded.reset_index(), folder / "tables" / f"{name}.csv")
    truth = pd.DataFrame([*scenario.truth["trajectories"], *scenario.truth["reference_points"]])
    truth = truth.astype({"year": "Int64"})
    write_csv(truth, folder / "truth.csv")
    return truth
