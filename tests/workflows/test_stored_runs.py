"""Run folders as each released format stored them, from the small simulated study."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import gadgetboot
from gadgetboot.runs.folder import FORMAT_VERSION, RunFolder
from gadgetboot.runs.tables import collect

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_run_opens_whole(version, tmp_path):
    stored = STORED / f"format_{version}"
    run = gadgetboot.report(shutil.copytree(stored, tmp_path / "run"))
    assert "2 of 2 replicates converged" in (run.folder / "report.html").read_text("utf-8")
    assert set(run) == {path.stem for path in stored.glob("*.csv")}
    for name in run:
        assert len(run[name]) == len(pd.read_csv(stored / f"{name}.csv"))
    rebuilt = collect(RunFolder(run.folder), 2)
    assert rebuilt["trajectories"]["value"].tolist() == run.trajectories["value"].tolist()
