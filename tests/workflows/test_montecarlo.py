import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import tables_of

import gadgetboot
from gadgetboot.runs.montecarlo import MonteCarloJob
from gadgetboot.workflows.formulations import Mixture, replicate_problems
from gadgetboot.workflows.opening import open_model

NO_VARIANCE = {key: {"cv": 0} for key in ("natural_mortality", "catch", "indices", "weights")}
FLAT_OR_DOMED = [
    {"name": "flat", "probability": 0.7},
    {
        "name": "domed",
        "probability": 0.3,
        "set": {"vpa": {"last_year": {"multiples": [{"age": 7, "of": 5, "times": 0.5}]}}},
    },
]
FOLDER = Path(__file__).parents[1] / "data/gadget2/monthly_fleets/model"


@pytest.fixture(scope="module")
def vpa(tmp_path_factory):
    return gadgetboot.init(tmp_path_factory.mktemp("vpa"), example="vpa")


@pytest.fixture(scope="module")
def catch_at_age(tmp_path_factory):
    return gadgetboot.init(tmp_path_factory.mktemp("catch_at_age"), example="catch_at_age")


@pytest.fixture
def run_of(tmp_path):
    def run(study, replicates, settings, out="run", **more):
        more = {"jobs": 1, "progress": False, "out": tmp_path / out} | more
        return gadgetboot.montecarlo(study, replicates=replicates, settings=settings, **more)

    return run


def job_of(model, settings):
    opened = open_model(model, None, settings, None, None)
    return Mixture(opened, opened.settings.montecarlo).job


def wide(table, *keys, values="value"):
    return table.pivot(index="replicate", columns=list(keys), values=values)


def start_of(problem):
    return np.array([parameter.value for parameter in problem.parameters])


@pytest.mark.parametrize(
    ("study", "settings", "tolerance"),
    [
        ("vpa", {}, 1e-12),
        ("small_study", {"intervals.methods": ["widened", "percentile"]}, 1e-12),
        ("catch_at_age", {"parameters.M": 0.2}, 1e-4),  # each run searches for its weights anew
    ],
)
def test_with_no_variance_every_run_is_the_base_fit(study, settings, tolerance, run_of, request):
    settings = settings | {"montecarlo": NO_VARIANCE | {"variance_runs": 0}}
    run = run_of(request.getfixturevalue(study), 2, settings)
    assert (run.replicates["status"] == "converged").all()
    values = wide(run.trajectories, "quantity", "year").to_numpy()
    assert values[1:] == pytest.approx(values[[0, 0]], rel=tolerance)
    of_runs = run.summary.query("method == 'percentile' and quantity == 'ssb'")
    assert of_runs["median"].tolist() == pytest.approx(of_runs["estimate"].tolist(), rel=tolerance)


def test_the_papers_distributions_are_drawn(vpa):
    settings = {
        "montecarlo.indices": [
            {"cv": 0.1},
            {"name": "east*", "years": [1987, 1988], "cv": [0, 0.4]},
        ]
    }
    job = job_of(vpa, settings)
    given, *drawn = (job.problem_of(number).observations.data for number in range(601))
    mortality = np.array([data["natural_mortality"] for data in drawn]).reshape(600, -1)
    assert (mortality == mortality[:, :1]).all()
    assert np.quantile(mortality[:, 0], [0, 0.5, 1]) == pytest.approx([0.1, 0.2, 0.3], abs=0.015)

    catch, fish = np.array([data["catch"] for data in drawn]), given["catch"].sum(axis=1)
    totals = catch.sum(axis=2) / fish
    assert (totals.mean(), totals.std()) == pytest.approx((1, 0.1), abs=0.004)
    assert np.abs(np.corrcoef(totals.T) - np.eye(11)).max() < 0.17
    shares, sizes = given["catch"] / fish[:, None], np.round(fish / 100)[:, None]
    scores = (catch / catch.sum(axis=2, keepdims=True) - shares) / np.sqrt(
        shares * (1 - shares) / sizes
    )
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.02)

    spread = (np.array([data["indices"] for data in drawn]) / given["indices"]).std(axis=0)
    east = np.array([index.name.startswith("east") for index in job.base.job.problem.model.indices])
    found = [np.nanmean(own) for own in (spread[~east], spread[east, :-2], *spread[east, -2:].T)]
    assert found == pytest.approx([0.1, 0.1, 0, 0.4], rel=0.06)


def test_switching_one_input_off_leaves_the_others_alone(vpa):
    whole = job_of(vpa, {}).problem_of(5).observations.data
    settings = {"montecarlo.natural_mortality": [], "montecarlo.indices.name": "east_2"}
    part = job_of(vpa, settings).problem_of(5).observations.data
    assert (part["catch"] == whole["catch"]).all()
    assert (part["natural_mortality"] == 0.2).all()
    assert (part["indices"] == whole["indices"]).any(axis=1).tolist() == [i == 6 for i in range(11)]


def test_a_lasting_error_in_the_catch_scales_the_stock_and_brings_all_the_variance(vpa, run_of):
    """A VPA's numbers are proportional to its catches, and its F does not change."""
    table = {"catch": {"times": [1, 2], "by": []}, "weights": {"cv": 0.2}}
    run = run_of(vpa, 12, {"montecarlo": table})
    catch = wide(run.inputs.query("source == 'catch'"), "year")
    factors = (catch / catch.loc[0])[1978].to_numpy()
    heavier = run.inputs.query("source == 'weights'")["value"].to_numpy()
    values = wide(run.trajectories, "quantity", "year")
    values = (values / values.loc[0]).xs(1985, axis=1, level="year")
    assert values["recruitment"].to_numpy() == pytest.approx(factors, rel=1e-5)
    assert values["ssb"].to_numpy() == pytest.approx(factors * heavier, rel=1e-5)
    assert values["summary_f"].to_numpy() == pytest.approx(1, rel=1e-5)
    assert run.relative["cv"].max() < 1e-4  # since ratios are formed within each run
    cells = run.at_age_summary.query("quantity == 'numbers'")
    assert cells["cv"].to_numpy() == pytest.approx(
        factors[1:].std(ddof=1) / factors[1:].mean(), rel=1e-4
    )
    shares = run.variance.query("quantity == 'recruitment'").groupby("source")["share"].mean()
    assert shares.to_dict() == pytest.approx({"catch": 1, "weights": 0})


def test_summaries_are_those_of_the_runs_and_of_the_delta_method(vpa, run_of, tmp_path):
    run = run_of(vpa, 40, {"montecarlo.base_year": 1985, "montecarlo.variance_runs": 0})
    values = wide(run.trajectories, "quantity", "year")["summary_f"].loc[1:]
    rows = run.summary.query("quantity == 'summary_f' and year == 1988").set_index("method")
    expected = np.percentile(values[1988], [2.5, 50, 97.5], method="weibull")
    assert rows.loc["percentile", ["lower", "median", "upper"]].tolist() == pytest.approx(expected)
    ratios = values[1986] / values[1985]
    row = run.relative.query("quantity == 'summary_f' and year == 1986").iloc[0]
    expected = [ratios.median(), ratios.std() / ratios.mean(), (ratios > 1).mean()]
    assert row[["median", "cv", "share_above_one"]].tolist() == pytest.approx(expected)
    assert {"F0.1_multiplier", "Fmax_multiplier"} < set(run.relative["quantity"])
    alone = gadgetboot.delta(vpa, out=tmp_path / "delta", progress=False).summary
    alone = alone[~alone["quantity"].str.startswith("log_q")]
    beside = run.summary.query("method == 'delta'")
    assert beside[["lower", "upper"]].to_numpy() == pytest.approx(
        alone[["lower", "upper"]].to_numpy(), nan_ok=True
    )


def test_a_mixture_resumes_and_its_replicates_can_be_rebuilt(vpa, run_of):
    settings = {"montecarlo.formulation": FLAT_OR_DOMED, "montecarlo.variance_runs": 2}
    run_of(vpa, 3, settings, "resumed")
    resumed, whole = run_of(vpa, 20, settings, "resumed"), run_of(vpa, 20, settings)
    assert tables_of(resumed.folder) == tables_of(whole.folder)
    last = wide(whole.at_age.query("year == 1988"), "age", values="fishing_mortality")
    domed = (whole.replicates["formulation"] == "domed").to_numpy()
    assert (last[7] / last[5]).to_numpy() == pytest.approx(np.where(domed, 0.5, 1))
    assert "formulation" in set(whole.variance["source"])

    opened = open_model(vpa, None, {"montecarlo": {}}, None, None)
    problem_of = pickle.loads(pickle.dumps(replicate_problems(opened, whole.record)))
    for number in (0, int(domed.argmax()), 20):
        problem = problem_of(number)
        point = wide(whole.parameters, "parameter").loc[number]
        numbers = problem.stock(point[[p.name for p in problem.parameters]].to_numpy()).numbers
        stored = whole.at_age.query("replicate == @number")["numbers"]
        assert numbers[:-1].ravel() == pytest.approx(stored.to_numpy(), rel=1e-12)

    with pytest.raises(gadgetboot.InputError, match=r"montecarlo\.catch\.1\.cv was"):
        run_of(vpa, 20, settings | {"montecarlo.catch.cv": 0.2})


def test_formulations_keep_a_screening_function_and_pool_only_the_ages_that_they_share(vpa, run_of):
    younger = {"vpa.ages": [1, 8], "vpa.plus_group.pooled": [5, 6]}
    settings = {
        "vpa.index": [{"name": f"west_{age}", "ages": [age, age]} for age in (2, 3, 4)],
        "vpa.screening.function": lambda fit: fit.name != "west_3",
        "montecarlo.formulation": [
            {"name": "1", "probability": 0.5},
            {"name": "2", "probability": 0.5, "set": younger},
        ],
        "montecarlo.variance_runs": 0,
    }
    run = run_of(vpa, 6, settings)
    assert (run.weights["accepted"] == (run.weights["component"] != "west_3")).all()
    same = (run.replicates["formulation"] == "1").sum()
    counts = run.at_age_summary.groupby("age")["replicates"].max()
    assert 0 < same < 6 and counts.tolist() == [6] * 7 + [same] * 2


def test_a_draw_that_gives_no_inputs_is_a_failed_run(vpa):
    def no_fish_aged(_):
        raise ArithmeticError("no fish were aged")

    job = job_of(vpa, {})
    base = replace(job.base, job=replace(job.base.job, source=no_fish_aged))
    job = MonteCarloJob(job.options.model_copy(update={"spatial": True}), base, (base,))
    assert (job.run(1).status, job.run(1).message) == ("failed", "no fish were aged")
    negative = {"name": "F.5", "between": [-0.2, -0.1]}
    failed = job_of(vpa, {"parameters": {"F.5": 0.4}, "montecarlo.parameters": negative}).run(1)
    assert failed.status == "failed" and "F.5" in failed.message


def test_formulations_get_their_shares_of_any_number_of_runs(vpa):
    job = job_of(vpa, {"montecarlo.formulation": FLAT_OR_DOMED})
    domed = np.cumsum([job.formulation_of(number).name == "domed" for number in range(1, 1001)])
    assert np.abs(domed - 0.3 * np.arange(1, 1001)).max() < 3


def test_drawn_inputs_reach_the_catch_at_age_model(catch_at_age):
    table = {
        "natural_mortality": {"between": [0.25, 0.25]},
        "catch": {"times": [1.5, 1.5], "years": [1985, 1985]},
        "parameters": {"name": "s_right", "between": [3, 3]},
    }
    drawn = job_of(catch_at_age, {"parameters.M": 0.2, "montecarlo": table}).problem_of(1)
    written = job_of(catch_at_age, {"parameters.M": 0.25, "parameters.s_right": 3}).problem_of(0)
    point = start_of(written)
    ours, theirs = drawn.simulate(point), written.simulate(point)
    assert (ours.values == theirs.values).all()
    assert ours.harvest[0] == pytest.approx(1.5 * theirs.harvest[0])
    assert (ours.landings[1:] == theirs.landings[1:]).all()


def test_drawn_inputs_reach_the_age_length_model(small_study):
    """Twice the landings of fish twice as heavy are the same fish."""
    twice = {"times": [2, 2]}
    table = {"natural_mortality": {"between": [0.3, 0.3]}, "catch": twice, "weights": twice}
    job = job_of(small_study, {"montecarlo": table})
    written = job_of(small_study, {"stock.cod.natural_mortality": 0.3}).problem_of(0)
    tables = [
        job.base.job.derived(each, start_of(written)) for each in (job.problem_of(1), written)
    ]
    ours, theirs = (
        pd.DataFrame(own["trajectories"]).groupby("quantity")["value"].sum() for own in tables
    )
    ratios = (ours / theirs)[["ssb", "summary_numbers", "summary_f"]]
    assert ratios.tolist() == pytest.approx([2, 1, 1], rel=1e-6)

    cells = pd.DataFrame(tables[1]["at_age"]).set_index(["year", "age"])
    now, then = cells.loc[1987, 4], cells.loc[1988, 5]
    assert np.log(now["numbers"] / then["numbers"]) == pytest.approx(0.3 + now["fishing_mortality"])


def test_inputs_are_drawn_on_top_of_the_bootstraps_draws(small_study, run_of, tmp_path):
    table = {"spatial": True, "catch": {"cv": 0}, "variance_runs": 0}
    settings = {"fit.weighting": "joint", "intervals.methods": "percentile", "montecarlo": table}
    run = run_of(small_study, 1, settings)
    bootstrap = gadgetboot.bootstrap(
        small_study, replicates=1, jobs=1, out=tmp_path / "other", settings=settings, progress=False
    )
    assert run.draws.equals(bootstrap.draws)
    assert run.replicates["objective"].tolist() == pytest.approx(
        bootstrap.replicates["objective"].tolist()
    )


def test_age_proportions_of_the_age_length_model_keep_their_totals(small_study):
    job = job_of(small_study, {"montecarlo.age_proportions.sample_size": 20})
    given, drawn = (job.problem_of(number).observations.data for number in (0, 1))
    changed = [
        name for name in given if not np.array_equal(given[name], drawn[name], equal_nan=True)
    ]
    assert changed and all(name.endswith("age_lengths") for name in changed)
    for name in changed:
        totals = np.nansum(given[name], axis=(3, 4), keepdims=True)
        assert np.nansum(drawn[name], axis=(3, 4), keepdims=True) == pytest.approx(totals)
        counts = np.nan_to_num(20 * drawn[name] / np.where(totals > 0, totals, 1))
        assert counts == pytest.approx(counts.round())


def test_a_gadget_folder_takes_its_inputs_from_the_draws():
    def scores(cv):
        table = {key: {"cv": cv} for key in NO_VARIANCE}
        problem = job_of(FOLDER, {"montecarlo": table}).problem_of(1)
        return problem.scores(start_of(problem))

    plain = open_model(FOLDER, None, None, None, None).job().problem
    assert scores(0) == pytest.approx(plain.scores(start_of(plain)), rel=1e-12)
    assert scores(0.1) != pytest.approx(scores(0), rel=1e-3)


def test_runs_that_fail_are_counted_and_keep_their_inputs(catch_at_age, run_of):
    table = {"parameters": {"name": "h", "between": [1.1, 1.2]}, "catch": {"cv": 0.1}}
    run = run_of(catch_at_age, 2, {"parameters.h": 0.7, "montecarlo": table})
    assert run.replicates["status"].tolist() == ["converged", "failed", "failed"]
    assert "between 0.2 and 1" in run.replicates["message"][1]
    assert (run.inputs.query("name == 'h' and replicate > 0")["value"] > 1).tolist() == [True] * 2
    assert any("2 of 2 replicates" in warning for warning in run.record["warnings"])


def test_the_command_prints_and_reports(vpa, command, tmp_path):
    options = "--replicates", 8, "--jobs", 1, "--out", tmp_path
    rules = "project={quotas=12000, options={paper=['status_quo', 'midpoint']}}"
    status, out, _ = command("montecarlo", vpa, *options, "--set", rules)
    assert status == 0 and "quota 12,000 t" in out
    options = pd.read_csv(tmp_path / "project" / "catch_options.csv").query("option != 'paper'")
    assert (options["multiplier_lower"] < options["multiplier_upper"]).all()
    assert "8 of 8 replicates converged" in out and "single fit" in out
    assert "Sources of the variance" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (
            'formulation=[{name="a",probability=0.7},{name="b",probability=0.2}]',
            "montecarlo.formulation: the probabilities sum to 0.9, and should sum to 1",
        ),
        (
            'formulation=[{name="a",probability=1,set={"vpa.residual"="log"}}]',
            "formulation.a: vpa.residual: unknown key. Did you mean 'residuals'?",
        ),
        (
            'formulation=[{name="a",probability=1,set={"vpa.years"=[1978,1987]}}]',
            "changes the years",
        ),
        ('formulation=[{name="a",probability=1,set={vpa.summary_age=4}}]', "the summary age"),
        ('formulation=[{name="a",probability=1,set={source.a.url="b"}}]', "share one [source]"),
        ("indices.name=west1", "Did you mean 'west_1'?"),
        ("indices.cv=10", "10% is written 0.1"),
        ("indices.cv=[0.1,0.2]", "one for each of `years`"),
        ("catch.years=[1900,1901]", "no values of those years"),
        ("catch.times=[1,2]", "exactly one of cv, times"),
        ("natural_mortality.between=[0.3,0.1]", "[lowest, highest]"),
        ('parameters={name="F.5",cv=0.1}', "F.5 is estimated"),
        ("spatial=true", "no subdivisions"),
        ("base_year=1900", "from 1978 to 1988"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(setting, message, vpa, command, tmp_path):
    out = tmp_path / "run"
    status, _, error = command("montecarlo", vpa, "--set", f"montecarlo.{setting}", "--out", out)
    assert (status, message in error, out.exists()) == (2, True, False), error


def test_a_study_with_no_distribution_is_told_how_to_give_one(catch_at_age):
    with pytest.raises(gadgetboot.InputError, match="no input has a distribution"):
        gadgetboot.montecarlo(catch_at_age)
