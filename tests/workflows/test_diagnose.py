"""Each check against the fit that a user would make by hand, and Mohn's rho against a known truth."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from studies import tables_of

import gadgetboot
from gadgetboot import GadgetbootWarning
from gadgetboot.report.companions import companions
from gadgetboot.report.page import write_report
from gadgetboot.study.load import load_study

FOLDER = Path(__file__).parents[1] / "data/gadget2/edge_cases/model"
NOTHING = {"peels": 0, "leave_out": [], "jitters": 0, "profiles": []}


def diagnose(model, out, settings=None, jobs=1, **checks):
    settings = {**(settings or {}), "diagnose": NOTHING | checks}
    return gadgetboot.diagnose(model, out=out, settings=settings, jobs=jobs, progress=False)


def fit(model, out, settings=None):
    return gadgetboot.fit(model, out=out, settings=settings, progress=False)


def rho_of(run):
    return run.mohn_rho.set_index("quantity")["rho"]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return gadgetboot.init(tmp_path_factory.mktemp("example"), example="catch_at_age")


def test_rho_is_near_zero_for_the_true_model_and_not_with_unreported_catch(example, tmp_path):
    """Large samples of a stock that is fished hard. Over data sets, the true model has an SD of 0.04."""
    study = Path(shutil.copy(example, tmp_path))
    precise = {"index_sd": 0.05, "fleet_sample_size": 2000, "survey_sample_size": 2000}
    rates = tmp_path / "rates.csv"
    pd.DataFrame({"year": range(1985, 2005), "harvest_rate": 0.3}).to_csv(rates, index=False)
    truth = precise | {"harvest_rates": str(rates)}
    settings = {f"catch_at_age.truth.{key}": value for key, value in truth.items()}
    gadgetboot.simulate(example, out=tmp_path, settings=settings)
    known = {"parameters.M": 0.2, "catch_at_age.age_likelihood": "multinomial"}
    sound = diagnose(study, tmp_path / "sound", known, peels=5)
    assert set(sound.mohn_rho["peels"]) == {5} and abs(rho_of(sound)["ssb"]) < 0.1
    assert not sound.record["warnings"]

    landings = pd.read_csv(tmp_path / "tables/landings.csv")
    landings.loc[landings["year"] > 1998, "tonnes"] /= 2
    landings.to_csv(tmp_path / "tables/landings.csv", index=False)
    with pytest.warns(GadgetbootWarning, match="Mohn's rho for the spawning biomass of cod"):
        faulty = diagnose(study, tmp_path / "faulty", known, peels=5)
    assert rho_of(faulty)["ssb"] > 0.3


def test_a_vpas_rho_is_that_of_assessments_made_in_the_earlier_years(tmp_path):
    study = gadgetboot.init(tmp_path, example="vpa")
    run = gadgetboot.diagnose(study, jobs=1, progress=False, settings={"diagnose.peels": 2})
    assert set(run.replicates["status"]) == {"converged"}
    assert run.jitters["total_change"].abs().max() < 1e-3 < run.profiles["total_change"].min()
    first, last = map(int, run.trajectories["year"].agg(["min", "max"]))
    ssb = [
        fit(study, tmp_path / "fit", {"vpa.years": [first, last - peel]})
        .trajectories.query("quantity == 'ssb'")
        .set_index("year")["value"]
        for peel in range(3)
    ]
    errors = [ssb[peel][last - peel] / ssb[0][last - peel] - 1 for peel in (1, 2)]
    assert rho_of(run)["ssb"] == pytest.approx(np.mean(errors))
    name = run.leave_out["data"][0]
    without = fit(study, tmp_path / "fit", {f"vpa.index.{name}.weight": 0}).trajectories
    assert_allclose(run.leave_out.query("data == @name")["estimate"], without["value"], rtol=1e-6)


def test_a_peel_knows_nothing_later_and_a_data_set_left_out_has_no_say(small_study, tmp_path):
    early = [
        {"fleet": "commercial", "kind": "age_lengths", "bin_width": 4},
        {"fleet": "march", "kind": "age_lengths", "bin_width": 4},
        {"fleet": "march", "kind": "index", "slices": [4, 32, 140]},
    ]
    then = {"data": early, "parameters": {"cod.linf": 160}, "stock.cod.mean_lengths": "data"}
    now = then | {
        "data": [*early, {"fleet": "october", "kind": "lengths", "years": [1991, 1991]}],
        "parameters": {"cod.linf": 160, "cod.recruits.1991": 3e8, "october.l50": 47},
        "fit.groups": {"surveys": ["march.age_lengths", "october.lengths"]},
    }
    run = diagnose(small_study, tmp_path / "run", now, peels=1, leave_out="march.index")
    assert run.replicates["status"].tolist() == ["converged"] * 3
    earlier = fit(small_study, tmp_path / "fit", then | {"scale.years": [1984, 1990]})
    peel = run.parameters.query("replicate == 1").set_index("parameter")["value"]
    pd.testing.assert_series_equal(peel, earlier.parameters.set_index("parameter")["value"])
    full_data = run.parameters.query("replicate == 0").set_index("parameter")["value"]
    assert peel["cod.weight_exponent"] != full_data["cod.weight_exponent"]

    without = fit(small_study, tmp_path / "fit", now | {"data.march.index.weight": 0})
    assert run.leave_out["change"].abs().max() > 0.02
    assert_allclose(run.leave_out["estimate"], without.trajectories["value"], rtol=0.002)


def test_by_default_every_data_set_is_left_out_but_the_only_one_of_maturity(small_study, tmp_path):
    run = diagnose(small_study, tmp_path, leave_out=None)
    every = {data.name for data in load_study(small_study).data}
    assert every - set(run.leave_out["data"]) == {"march.maturity"}


def test_a_gadget2_folder_is_peeled_as_by_its_time_file(tmp_path):
    settings = {"fit.weighting": "fixed", "fit.max_evaluations": 30}
    run = diagnose(FOLDER, tmp_path / "run", settings, peels=1)
    time = shutil.copytree(FOLDER, tmp_path / "model") / "Modelfiles/time"
    earlier = re.sub(r"(lastyear\s+)(\d+)", lambda m: f"{m[1]}{int(m[2]) - 1}", time.read_text())
    time.write_text(earlier)
    expected = fit(tmp_path / "model", tmp_path / "fit", settings).trajectories
    assert run.trajectories.query("replicate == 1")["value"].tolist() == expected["value"].tolist()


@pytest.mark.parametrize("is_fixed", [False, True])
def test_a_profile_is_the_fit_with_that_parameter_fixed(example, tmp_path, is_fixed):
    settings = {"fit.weighting": "fixed", "catch_at_age.age_likelihood": "multinomial"}
    settings |= {"parameters.M": 0.2} if is_fixed else {}
    run = diagnose(
        example, tmp_path / "run", settings, profile_limits={"M": [0.1, 0.3]}, profile_points=2
    )
    assert run.profiles["value"].unique().tolist() == [0.1, 0.3]
    main = run.scores.query("replicate == 0")["score"].to_numpy()  # each a part of −log L
    for value, rows in run.profiles.groupby("value"):
        held = fit(example, tmp_path / "fit", settings | {"parameters.M": value}).scores["score"]
        assert_allclose(rows["change"], held - main, atol=0.01)
        assert_allclose(rows["total_change"], (held - main).sum(), atol=1e-3)


def test_jitters_find_a_fit_that_stopped_short(example, tmp_path):
    assert diagnose(example, tmp_path, jitters=2).jitters["total_change"].abs().max() < 0.01
    (file,) = tmp_path.glob("replicates/full_data*")
    stored = json.loads(file.read_text())
    stored["fits"][""]["scaled"][0] += 0.05
    file.write_text(json.dumps(stored))
    with pytest.warns(GadgetbootWarning, match="not the best one: replicate [12] has"):
        diagnose(example, tmp_path, jitters=2)
    assert "2 found a better one" in (tmp_path / "report.html").read_text("utf-8")


def test_a_peel_that_cannot_be_made_says_why(example, tmp_path):
    index = pd.read_csv(example.parent / "tables/index.csv")
    index.tail(1).to_csv(tmp_path / "index.csv", index=False)
    landings = pd.read_csv(example.parent / "tables/landings.csv")
    landings.loc[landings["year"] < 2003, "tonnes"] = 0
    landings.to_csv(tmp_path / "landings.csv", index=False)
    files = {f"catch_at_age.{key}": str(tmp_path / f"{key}.csv") for key in ("index", "landings")}
    with pytest.warns(GadgetbootWarning, match="of 2 peels did not converge or failed"):
        run = diagnose(example, tmp_path / "run", files | {"fit.weighting": "fixed"}, peels=2)
    assert run.replicates["status"][1] != "failed" == run.replicates["status"][2]
    assert "they are all zero" in run.replicates["message"][2]


def test_more_checks_extend_a_run_in_parallel_and_join_a_report(example, tmp_path):
    every = {"peels": 2, "leave_out": ["index"], "jitters": 2, "profiles": "M", "profile_points": 2}
    whole = diagnose(example, tmp_path / "whole", **every)
    before = diagnose(example, tmp_path / "runs/diagnose", peels=1, jitters=1).replicates
    run = diagnose(example, tmp_path / "runs/diagnose", jobs=2, **every)
    assert tables_of(run.folder) == tables_of(whole.folder)
    assert len(before.merge(run.replicates, on=["check", "case", "cpu_seconds"])) == 3

    (joined,) = companions(fit(example, tmp_path / "runs/fit"), tmp_path / "runs/fit")
    page = write_report(joined, tmp_path / "report", whole=True)
    assert list(page) == ["peels", "leave_out_ssb", "jitters", "profile_M"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("peels=19", "a peel must keep two of the model's 20 years"),
        ("leave_out=indx", "no data set 'indx'. Did you mean 'index'?"),
        ("profiles=R1", "there is no parameter 'R1'"),
        ("profile_limits.M=[0.1,0.9]", "the bounds of M are 0 to 0.5"),
        ("profile_limits.M=[0.3,0.1]", "those of M should be [lower, upper]"),
        ("profiles=uinit", "uinit is fixed at 0"),
        ("profiles=h", "it must lie between 0.2 and 1"),
    ],
)
def test_a_bad_setting_is_refused_before_any_fit(example, tmp_path, command, setting, message):
    options = (f"--set=diagnose.{setting}", "--set=parameters.uinit=0", "--set=parameters.h=0.9")
    status, _, errors = command("diagnose", example, "--out", tmp_path / "run", *options)
    assert status == 2 and message in errors and not (tmp_path / "run").exists()
