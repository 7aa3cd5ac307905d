"""Reference points and catch options, from each model and each kind of run."""

import hashlib
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gadgetboot
from gadgetboot import GadgetbootWarning, InputError
from gadgetboot.report import advice, figures
from gadgetboot.runs.tables import Run
from gadgetboot.study.load import load_study
from gadgetboot.uncertainty.spread import Widened
from gadgetboot.workflows.formulations import replicate_problems
from gadgetboot.workflows.opening import open_study

pytestmark = pytest.mark.filterwarnings("ignore::gadgetboot.GadgetbootWarning")
STORED = Path(__file__).parents[1] / "stored" / "format_1"
QUIET = {"jobs": 1, "progress": False}
QUANTITIES = ["ssb", "total_biomass", "reference_biomass", "recruitment", "harvest_rate"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return gadgetboot.init(tmp_path_factory.mktemp("ages"), example="catch_at_age")


@pytest.fixture(scope="module")
def ages(study):
    return gadgetboot.bootstrap(study, method="parametric", replicates=12, **QUIET)


@pytest.fixture(scope="module")
def vpa(tmp_path_factory):
    study = gadgetboot.init(tmp_path_factory.mktemp("vpa"), example="vpa")
    drawn = {"natural_mortality": {"between": [0.1, 0.9]}, "catch": {"cv": 0.1}}
    settings = {"montecarlo": drawn | {"weights": {"cv": 0.1}, "variance_runs": 0}}
    return gadgetboot.montecarlo(study, replicates=10, settings=settings, **QUIET)


@pytest.fixture
def project(tmp_path):
    def run(source, model=None, **settings):
        settings = {f"project.{key}": value for key, value in settings.items()}
        return gadgetboot.project(
            source, out=tmp_path / "advice", model=model, settings=settings, **QUIET
        )

    return run


def assert_repeats(projections, run):
    fitted = run.trajectories.pivot(index=["replicate", "year"], columns="quantity", values="value")
    projected = projections.set_index(["replicate", "year"])[QUANTITIES]
    assert projected.index.get_level_values("replicate").nunique() == len(run.replicates)
    assert_allclose(projected, fitted.loc[projected.index, QUANTITIES], rtol=1e-8)


def test_a_released_age_length_run_repeats_its_past_and_settles_at_its_reference_points(
    small_study, tmp_path, project
):
    stored = shutil.copytree(STORED, tmp_path / "stored")
    with pytest.raises(InputError, match="cannot be found"):
        project(stored)
    # Its landings are the small study's. Its samples need not be, and no projection reads them.
    record = json.loads((stored / "run.json").read_text("utf-8"))
    record["input_hash"] = open_study(load_study(small_study)).input_hash
    (stored / "run.json").write_text(json.dumps(record), "utf-8")
    rules = {name: [*["landings"] * 7, name] for name in ("Fmax", "F0.1", "F30%")}
    rules["none"] = [*["landings"] * 7, {"multiplier": 0}]
    for name in ("Fmax", "F0.1"):
        for times in (0.98, 1.02):
            rules[f"{name} {times}"] = [*["landings"] * 7, {"reference": name, "multiplier": times}]
    rules["little"] = [*["landings"] * 7, {"reference": "F0.1", "multiplier": 1e-4}]
    run = project(
        stored, small_study, first_year=1985, years=70, replicates=2, recruits="mean", options=rules
    )
    assert_repeats(run.projections.query("year <= 1991 and option == 'none'"), Run(STORED))

    for _, rows in run.projections.query("year == 2061").groupby("replicate"):
        end = rows.set_index("option")
        caught, k = end["yield"], end["multiplier"]

        def slope(name, caught=caught, k=k):
            above, below = f"{name} 1.02", f"{name} 0.98"
            return (caught[above] - caught[below]) / (k[above] - k[below])

        first_slope = caught["little"] / k["little"]
        assert caught.idxmax() == "Fmax" and abs(slope("Fmax")) < 1e-4 * first_slope
        assert slope("F0.1") / first_slope == pytest.approx(0.1, rel=2e-3)
        assert end["ssb"]["F30%"] / end["ssb"]["none"] == pytest.approx(0.3, rel=1e-5)


def test_the_catch_at_age_model_repeats_its_past_from_the_landings_in_its_table(
    study, ages, project
):
    landings = pd.read_csv(study.parent / "tables" / "landings.csv").iloc[1:]
    rules = [{"quota": tonnes} for tonnes in landings["tonnes"]]
    run = project(ages, first_year=int(landings["year"].min()), years=0, options={"past": rules})
    assert_repeats(run.projections, ages)


def test_the_catch_at_age_model_settles_at_its_reference_points(ages, project):
    options = {"none": {"multiplier": 0}, "target": "F35%", "same": "status_quo"}
    run = project(ages, years=100, recruits="mean", options=options, replicates=2)
    last = run.projections[run.projections["year"] == run.projections["year"].max()]
    ssb = last.pivot(index="replicate", columns="option", values="ssb")
    points = run.reference_points.pivot(index="replicate", columns="quantity", values="value")
    assert_allclose(ssb["target"] / ssb["none"], 0.35, rtol=1e-6)
    assert_allclose(ssb["same"] / ssb["none"], points["SPR"], rtol=1e-6)


def test_each_rule_gives_what_it_names(ages, project):
    options = {
        "f": {"f": 0.3},
        "paper": ["status_quo", "midpoint"],
        "quota": {"quota": 100_000},
        "rate": {"harvest_rate": 0.2, "trigger": 5e6},
        "above": {"harvest_rate": 0.2, "trigger": 1},
    }
    run = project(ages, options=options, limit=500_000)
    rows = dict(list(run.projections.groupby("option")))
    points = run.reference_points.pivot(index="replicate", columns="quantity", values="value")
    assert_allclose(rows["f"]["harvest_rate"], 1 - math.exp(-0.3))
    assert_allclose(rows["quota"]["yield"], 100_000)
    assert_allclose(rows["quota"]["F"], -np.log(1 - rows["quota"]["harvest_rate"]))
    assert_allclose(rows["above"]["harvest_rate"], 0.2)
    k = rows["paper"].pivot(index="replicate", columns="year", values="multiplier")
    middle = (1 + points["F0.1_multiplier"]) / 2
    assert_allclose(k, np.transpose([np.ones(len(k)), middle, middle]))
    rate = rows["rate"].assign(before=rows["rate"].groupby("replicate")["ssb"].shift())
    assessed = ages.trajectories.query("quantity == 'ssb'").groupby("replicate")["value"].last()
    before = rate["before"].fillna(rate["replicate"].map(assessed))
    assert_allclose(rate["harvest_rate"], 0.2 * before / 5e6)


def test_the_catch_options_summarise_the_replicates(ages, project):
    options = {"same": "status_quo"}
    limit = project(ages, options=options).projections["ssb"].median()
    run = project(ages, options=options, limit=limit * 1.0001)
    ssb = run.projections.pivot(index="replicate", columns="year", values="ssb")
    table, below = run.catch_options, ssb[1:] < limit * 1.0001
    assert_allclose(table["ssb"], ssb.iloc[0])
    limits = np.percentile(ssb[1:], [5, 95], axis=0, method="linear")  # the study's type 7
    assert_allclose(table[["ssb_lower", "ssb_upper"]].T, limits)
    assert 0 < table["risk"].mean() < 1
    assert_allclose(table["risk"], below.mean())
    assert_allclose(table["risk_so_far"], below.cummax(axis=1).mean())


def test_recruits_are_each_replicates_own_and_depend_on_the_seed_alone(ages, project):
    options = {"none": {"multiplier": 0}, "same": "status_quo"}
    drawn = project(ages, years=25, replicates=4, options=options).projections
    own = ages.trajectories.query("quantity == 'recruitment'").groupby("replicate")["value"]
    for number, rows in drawn.groupby("replicate"):
        past, recruits = own.get_group(number).to_numpy(), rows["recruitment"].to_numpy()
        assert_allclose(recruits[:25], recruits[25:])
        if number == 0:
            assert_allclose(recruits, past.mean())
        else:
            assert np.isclose(recruits[:, None], past[:-1]).any(axis=1).all() and np.ptp(recruits)
    fewer = project(ages, years=2, options={"same": "status_quo"}, replicates=3).projections
    assert_frame_equal(fewer, drawn.merge(fewer[["replicate", "option", "year"]]))
    other = project(ages, years=2, options={"same": "status_quo"}, replicates=3, seed=2)
    assert not other.projections.equals(fewer)
    mean = project(ages, recruits="mean", options=options).projections
    assert_allclose(mean["recruitment"], mean["replicate"].map(own.mean()))


def test_a_quota_that_cannot_be_taken_is_flagged_and_has_no_f(ages, project):
    with pytest.warns(GadgetbootWarning, match="cannot be taken from cod with the full data"):
        run = project(ages, quotas=[1000, 1e9], years=1)
    table = run.catch_options.set_index("option")
    assert table.index[table["not_taken"]].tolist() == ["quota 1,000,000,000 t"]
    row = table.iloc[-1]
    assert row["share_not_taken"] == 1 and row["F"] == row["F_lower"] == math.inf
    assert 0 < row["yield"] < 1e7 and row["ssb"] > 0
    assert "(cannot be taken)" in advice.table(run)[1][-1][0]


def test_a_monte_carlo_vpa_is_projected_with_each_runs_own_inputs(vpa, project):
    run = project(vpa, options={"same": "status_quo"}, years=1, recruits="mean")
    problems = replicate_problems(open_study(load_study(vpa.record["model"])), vpa.record)
    columns = ["replicate", "quantity"]
    both = run.reference_points.merge(vpa.reference_points, on=columns)
    assert both["quantity"].nunique() >= 8
    assert_allclose(both["value_x"], both["value_y"])

    for number, rows in vpa.at_age.query("year == year.max()").groupby("replicate"):
        numbers, fishing = rows["numbers"], rows["fishing_mortality"]
        inputs = problems(number).observations.data
        total = fishing + inputs["natural_mortality"][-1]
        survivors = (numbers * np.exp(-total)).tolist()
        recruits = vpa.at_age.query("replicate == @number and age == 1")["numbers"].mean()
        start = [recruits, *survivors[:-2], sum(survivors[-2:])]
        caught = start * fishing / total * (1 - np.exp(-total)) @ inputs["catch_weights"][-1]
        assert run.projections["yield"][number] == pytest.approx(caught / 1000)


@pytest.mark.parametrize("reference_age", [4, 12])  # the second lies within the plus group
def test_a_vpa_repeats_its_past(reference_age, tmp_path, project):
    study = gadgetboot.init(tmp_path / "vpa", example="vpa")
    settings = {"vpa.plus_group": {"ratio": 1}, "results.reference_age": reference_age}
    fit = gadgetboot.fit(study, settings=settings, progress=False)
    first = int(fit.trajectories["year"].min()) + 1
    landed = fit.trajectories.query("quantity == 'yield' and year >= @first")["value"]
    rules = [{"quota": tonnes} for tonnes in landed]
    run = project(fit, first_year=first, years=0, options={"past": rules})
    assert_repeats(run.projections, fit)
    assert run.catch_options[["yield_lower", "risk"]].isna().all().all()


def test_an_undefined_fmax_is_counted(vpa, project):
    with pytest.warns(GadgetbootWarning, match="Fmax of .* is undefined in"):
        run = project(vpa, options={"most": "Fmax"}, years=1)
    points = run.reference_points.query("quantity == 'Fmax' and replicate > 0")["value"]
    summary = run.summary.set_index("quantity").loc["Fmax"]
    assert 0 < points.isna().sum() == summary["undefined"] == run.catch_options["undefined"][0]
    assert summary["upper"] <= points.max() and summary["replicates"] == points.count()


def test_the_delta_method_gives_a_past_year_the_interval_that_delta_does(study, tmp_path, project):
    source = gadgetboot.delta(study, out=tmp_path / "delta", progress=False)
    expected = source.summary.query("quantity == 'ssb'").iloc[-1]
    options, year = {"past": "landings"}, int(expected["year"])
    run = project(source, first_year=year, years=0, options=options, limit=expected["lower"])
    row = run.catch_options.iloc[0]
    assert_allclose(
        row[["ssb_lower", "ssb_upper"]].tolist(), expected[["lower", "upper"]].tolist(), 1e-4
    )
    assert row["risk"] == pytest.approx(0.05, rel=1e-3)


def test_chains_are_projected_draw_by_draw(study, tmp_path, project):
    short = {"mcmc.chains": 2, "mcmc.steps": 1000, "mcmc.max_steps": 1000, "mcmc.draws": 100}
    source = gadgetboot.mcmc(study, out=tmp_path / "mcmc", settings=short, **QUIET)
    with pytest.warns(GadgetbootWarning, match="chains had not converged"):
        run = project(source, options={"same": "status_quo"}, years=1, replicates=20)
    rates = source.posterior.query("quantity == 'ucurrent'")["value"]
    assert_allclose(run.projections["harvest_rate"][1:], rates[::10])


def digest(folder):
    files = sorted(p for p in folder.rglob("*") if p.is_file() and "project" not in p.parts[-2:])
    return [hashlib.sha256(path.read_bytes()).digest() for path in files]


def test_a_run_that_has_moved_with_its_study_is_projected_as_it_was_run(
    tmp_path, monkeypatch, command
):
    study = gadgetboot.init(tmp_path / "a", example="catch_at_age")
    (tmp_path / "a" / "data").mkdir()
    (tmp_path / "a" / "tables").rename(tmp_path / "a" / "data" / "tables")
    monkeypatch.chdir(study.parent)
    monkeypatch.setattr("gadgetboot.workflows.finishing.write_report", lambda *_, **__: None)
    command("fit", "study.toml", "--data", "data", "--set", "parameters.M=0.3")
    monkeypatch.chdir(tmp_path)
    folder = (tmp_path / "a").rename(tmp_path / "b")
    run = folder / "runs" / "fit"
    before = digest(run)
    status, out, err = command("project", run, "--set", "project.quotas=50000")
    assert status == 0 and "quota 50,000 t" in out and "differs" not in err
    assert digest(run) == before and "catch_options" in advice.advice_of(Run(run))
    assert "Yield per recruit" in (run / "project" / "report.html").read_text("utf-8")
    monkeypatch.setattr("gadgetboot.workflows.project.write_report", lambda *_: None)
    first = Run(run / "project").summary

    study = folder / "study.toml"
    study.write_text(study.read_text("utf-8") + "\n[results]\nreference_age = 2\n", "utf-8")
    status, _, err = command("project", run)
    assert status == 0 and "results.reference_age was not set and is now 2" in err
    assert_frame_equal(Run(run / "project").summary, first)

    landings = folder / "data" / "tables" / "landings.csv"
    pd.read_csv(landings).eval("tonnes = tonnes * 1.1").to_csv(landings, index=False)
    status, _, err = command("project", run)
    assert status == 2 and "its data are not those of the run" in err
    assert_frame_equal(Run(run / "project").summary, first)

    command("fit", study, "--data", folder / "data")
    with pytest.warns(GadgetbootWarning, match="older than the run"):
        assert advice.advice_of(Run(run)) is None
    study.unlink()
    status, _, err = command("project", run)
    assert status == 2 and "--model" in err


def test_estimates_that_the_model_does_not_repeat_are_refused(study, ages, tmp_path, project):
    copy = Path(shutil.copytree(ages.folder, tmp_path / "copy"))
    record = json.loads((copy / "run.json").read_text("utf-8"))
    record["settings"]["catch_at_age"]["recruitment_sd"] = 0.1
    (copy / "run.json").write_text(json.dumps(record), "utf-8")
    with pytest.raises(InputError, match="cannot be rebuilt"):
        project(copy, study)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("project.options.a=F0.2", "there is no rule 'F0.2'"),
        ("project.options.a=F100%", "there is no rule"),
        ("project.options.a=1000", "a number needs its key"),
        ("project.options.a={f=0.1,quota=5}", "a rule needs one of"),
        ("project.options.a={trigger=5}", "a rule needs one of"),
        ("project.options.a.quota=-1", "greater than or equal to 0"),
        ("project.options.a.qouta=1", "Did you mean 'quota'"),
        ("project.first_year=1900", "Give a year from"),
        ("project.years=0", "Give 1 or more"),
        ("project.recruit_years=[1900,1990]", "not all assessed"),
        ("project.species=cot", "Did you mean 'cod'"),
        ("montecarlo.natural_mortality.cv=0.2", "Give it to `gadgetboot montecarlo`"),
        ("parameters.M=0.4", "would change the assessment"),
    ],
)
def test_bad_settings(ages, command, setting, message):
    status, _, err = command("project", ages.folder, "--set", setting)
    assert status == 2 and message in err and not (ages.folder / "project").exists()


def test_the_run_itself_is_no_place_for_its_advice(ages, command):
    status, _, err = command("project", ages.folder, "--out", ages.folder)
    assert status == 2 and "it holds a run of parametric bootstrap" in err


def test_an_option_may_be_named_by_a_number(ages, project):
    run = project(ages, options={"050000": {"quota": 50_000}}, replicates=2)
    assert advice.table(run)[1][0][0] == "050000"


def test_the_figures_draw_the_tables(ages, project):
    run = project(ages, options={"$a_$": "F0.1", "b": {"quota": 1e9}}, replicates=3)
    with figures.styled():
        plates = {own.title: own for own in advice.plates(run)}
    drawn = plates["Yield against biomass"].figure.axes[0]
    first = run.catch_options.query("year == year.min()")["yield"].sort_values(ascending=False)
    assert_allclose(drawn.lines[0].get_xdata() * 1000, first)
    assert drawn.get_yticklabels()[1].get_text() == "$a_$"
    assert {"Yield per recruit", "Forecasts", "Reference points"} <= plates.keys()


def test_a_past_year_has_the_widened_interval_of_its_bootstrap(small_study, tmp_path, project):
    settings = {"intervals.methods": "widened", "fit.weighting": "fixed"}
    source = gadgetboot.bootstrap(small_study, out=tmp_path / "run", settings=settings, **QUIET)
    expected = source.summary.query("quantity == 'ssb'").iloc[-1]
    run = project(source, first_year=1991, years=1, options={"past": "landings"})
    row = run.catch_options.iloc[0]
    assert row["method"] == "widened" and row["replicates"] == 4
    assert_allclose([row["ssb_lower"], row["ssb_upper"]], [expected["lower"], expected["upper"]])
    assert run.projections["replicate"].unique().tolist() == [0, 1, 2, 3, 4]


def test_widening_leaves_the_noise_of_recruitment_as_it_is():
    noisy, probes = np.geomspace(0.5, 2, 19), [0.8, 1.25] * 2 + [1.25, 0.8] * 2
    spread = Widened(90, 6, np.zeros(4), "n")
    assert spread.limits(np.r_[1, noisy, np.ones(19), probes]) == pytest.approx((0.5, 1, 2))
    lower, median, upper = spread.limits(np.r_[1, noisy, noisy, probes])
    assert lower < 0.4 and median == pytest.approx(1) and upper > 2.5
