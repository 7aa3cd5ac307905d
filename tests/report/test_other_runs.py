"""The reports of the other models and kinds of run, and the runs that join them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gadgetboot
from gadgetboot.report.companions import companions
from gadgetboot.report.numbers import interval
from gadgetboot.runs.tables import Run

TESTS = Path(__file__).parents[1]


def copy_of_stored(folder, **changes):
    shutil.copytree(TESTS / "stored" / "format_1", folder)
    record = json.loads((folder / "run.json").read_text("utf-8"))
    (folder / "run.json").write_text(json.dumps(record | changes), "utf-8")
    return Run(folder)


def test_companions_share_the_model_and_the_data(tmp_path):
    run = copy_of_stored(tmp_path / "bootstrap")
    settings = run.record["settings"]
    copy_of_stored(tmp_path / "other_seed", settings=settings | {"bootstrap": {"seed": 9}})
    copy_of_stored(tmp_path / "bootstrap" / "jackknife", kind="jackknife")
    copy_of_stored(tmp_path / "other_model", settings=settings | {"parameters": {"cod.k": 0.2}})
    copy_of_stored(tmp_path / "other_data", input_hash="0")
    copy_of_stored(tmp_path / "unfinished", outputs=[])
    (copy_of_stored(tmp_path / "damaged").folder / "run.json").write_text("{")
    (copy_of_stored(tmp_path / "lost_table").folder / "summary.csv").unlink()
    simulated = settings | {"simulation": {"scenario": "patchy"}}
    copy_of_stored(tmp_path / "simulated", kind="coverage", settings=simulated, input_hash="0")
    with pytest.warns(gadgetboot.GadgetbootWarning, match="lost_table is left out"):
        found = companions(run, run.folder)
    assert [other.folder.name for other in found] == ["jackknife", "other_seed", "simulated"]


def test_input_sets_are_no_run_to_report(tmp_path, command):
    run = copy_of_stored(tmp_path / "sets", kind="extract", outputs=["draws.csv"])
    status, _, error = command("report", run.folder)
    assert status == 2 and "input sets" in error


def test_a_limit_may_be_infinite():
    assert interval(0, np.inf) == "0 to ∞"


def test_a_catch_at_age_report_takes_in_the_methods_beside_it(tmp_path):
    study = gadgetboot.init(tmp_path, example="catch_at_age")
    delta = gadgetboot.delta(study, progress=False)
    short = {"mcmc.chains": 2, "mcmc.steps": 500, "mcmc.max_steps": 500, "mcmc.draws": 100}
    gadgetboot.mcmc(study, jobs=1, settings=short, progress=False)
    report = gadgetboot.report(delta, out=tmp_path / "report")
    assert {"fit_index", "fit_fleet_ages", "selection", "correlations", "chains"} < set(
        report.figures
    )
    labels = report.figure_data["methods"]["label"].unique().tolist()
    assert labels == ["delta method", "MCMC, not converged"]
    ages = delta.fitted.query("component == 'fleet_ages'").groupby("year")[["observed", "fitted"]]
    np.testing.assert_allclose(ages.sum(), 1, rtol=1e-5)
    assert (delta.curves.query("curve == 'selection'").eval("upper - lower") > 0).any()


def test_a_vpa_report_from_the_command_line_as_png(tmp_path, command):
    run = gadgetboot.fit(gadgetboot.init(tmp_path, example="vpa"), progress=False)
    status, printed, _ = command("report", run.folder, "--format", "png")
    assert status == 0 and str(run.folder / "figures") in printed
    assert (run.folder / "figures" / "summary_f.png").read_bytes().startswith(b"\x89PNG")
    assert set(run.fitted["component"]) == set(run.survey_fit["component"])
    status, _, error = command("report", run.folder, "--format", "pdf")
    assert status == 2 and "--format" in error


@pytest.mark.parametrize("seed", [13, 43, 46])
def test_every_data_set_of_a_gadget_folder_is_compared_with_its_fit(seed, tmp_path):
    folder = TESTS / "data" / "generated" / f"seed_{seed}"
    run = gadgetboot.evaluate(folder, out=tmp_path)
    data_sets = {path.name.split(".")[1] for path in (folder / "Data").glob("*.*.*")}
    assert set(run.fitted["component"]) == data_sets
