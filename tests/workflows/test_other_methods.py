"""delta, the parametric bootstrap, mcmc and coverage, as commands on both models."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from catch_at_age_studies import SIX, problem_of
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from studies import example_text

import gadgetboot
from gadgetboot.assembly.error_models import error_model
from gadgetboot.fitting.refitting import estimate_any
from gadgetboot.runs import chains
from gadgetboot.runs.coverage import count_coverage
from gadgetboot.runs.folder import RunFolder

DOCS = Path(__file__).parents[2] / "docs"
QUIET = {"jobs": 1, "progress": False}
SHORT = {"mcmc.chains": 2, "mcmc.steps": 2000, "mcmc.max_steps": 4000, "mcmc.draws": 100}


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return gadgetboot.init(tmp_path_factory.mktemp("example"), example="catch_at_age")


def test_the_examples_data_are_what_simulate_writes(example, tmp_path):
    gadgetboot.simulate(example, out=tmp_path)
    written = sorted(tmp_path.rglob("*.csv"))
    assert len(written) == 5
    for path in written:
        shipped = example.parent / path.relative_to(tmp_path)
        assert_frame_equal(pd.read_csv(path), pd.read_csv(shipped))


def test_delta_names_what_it_holds_fixed(example, tmp_path, command):
    status, out, err = command("delta", example, "--out", tmp_path)
    table = pd.read_csv(tmp_path / "summary.csv").set_index("quantity")
    held = pd.read_csv(tmp_path / "identification.csv").query("status != 'free'")["parameter"]
    assert status == 0 and len(held) and f"too narrow: {', '.join(held)}." in err
    assert table.loc[held, "lower"].isna().all() and table.drop(held)["lower"].notna().all()
    logged, plain = table.loc["Bcurrent"], table.loc["Depletion"]
    assert logged["lower"] * logged["upper"] == pytest.approx(logged["estimate"] ** 2)
    assert plain["upper"] - plain["estimate"] == pytest.approx(1.644854 * plain["sd"])
    assert all(name in out and name in (tmp_path / "report.html").read_text() for name in SIX)


def test_delta_names_a_parameter_that_no_data_show(example, tmp_path):
    settings = {"catch_at_age.index": None, "parameters.log_q.start": -15}
    run = gadgetboot.delta(example, out=tmp_path, settings=settings, progress=False)
    assert run.identification.set_index("parameter")["status"]["log_q"] == "flat"
    assert any("not identified" in note and "log_q" in note for note in run.record["warnings"])


def test_the_parametric_bootstrap_keeps_the_weights_unless_asked(example, tmp_path):
    def run(name, replicates, **more):
        return gadgetboot.bootstrap(
            example,
            method="parametric",
            replicates=replicates,
            out=tmp_path / name,
            **QUIET,
            **more,
        )

    def sds(run):
        return run.parameters.query("parameter == 'index_sd'")["value"]

    run("kept", 2)
    kept, asked = run("kept", 4), {"settings": {"bootstrap.weights": "refitted"}}
    assert sds(kept).nunique() == 1 and sds(run("refitted", 2, **asked)).nunique() == 3
    assert_frame_equal(kept.summary, run("at once", 4).summary)
    assert set(kept.summary.query("quantity == 'MSY'")["method"]) == {"percentile", "bc"}
    assert kept.error_model["size"][0] == sds(kept).iloc[0]
    with pytest.raises(gadgetboot.InputError, match=r"bootstrap\.weights was"):
        run("kept", 4, **asked)


@pytest.mark.parametrize("model", ["catch_at_age", "age_length"])
def test_simulated_data_scatter_about_the_fit_as_the_real_data_do(
    model, example, request, tmp_path
):
    if model == "catch_at_age":
        study, settings = example, {"fit.weighting": "fixed"}
    else:
        study, settings = tmp_path / "study.toml", {"fit.weighting": "fixed"}
        small = request.getfixturevalue("small_study")
        means = '[[data]]\nfleet = "march"\nkind = "mean_length"\n'
        study.write_text(small.read_text("utf-8") + means, "utf-8")
        settings["warehouse.path"] = str(small.parent / "warehouse.duckdb")
    data = None if model == "catch_at_age" else small.parent
    run = gadgetboot.fit(study, out=tmp_path / "fit", data=data, settings=settings, progress=False)
    problem = problem_of(study, settings, data)
    values = run.parameters.set_index("parameter")["value"]
    point = values[[parameter.name for parameter in problem.parameters]].to_numpy()
    errors, random = error_model(problem, point), np.random.default_rng(1)
    sets = [errors.simulate(random) for _ in range(150)]
    for name, real in problem.observations.data.items():
        assert (np.isnan(sets[0].data[name]) == np.isnan(real)).all()
    if model == "catch_at_age":
        expected = problem.predictions(point)
        residuals = np.log([each.data["index"] / expected["index"] for each in sets])
        assert (residuals.mean(), residuals.std()) == pytest.approx((0, 0.2), abs=0.012)
        ages, fitted = np.array([each.data["fleet_ages"] for each in sets]), expected["fleet_ages"]
        variance = (fitted * (1 - fitted)).mean() / 50
        assert ((ages - fitted) ** 2).mean() == pytest.approx(variance, rel=0.05)
        return
    scores = np.mean([problem.with_observations(each).scores(point) for each in sets], axis=0)
    for term, ratio in zip(problem.terms, scores / problem.scores(point).clip(1e-300), strict=True):
        if term.is_log_index:  # each data set gets a line of its own, with one or two coefficients
            assert 0.6 < ratio < 1.05, term.name
        elif term.group:  # sample sizes are whole numbers
            assert ratio == pytest.approx(1, abs=0.15), term.name


def test_every_method_runs_on_the_age_length_model(small_study, tmp_path):
    settings = {"fit.weighting": "joint", "mcmc.chains": 1, "mcmc.steps": 500, "mcmc.draws": 100}
    runs = [
        gadgetboot.delta(small_study, out=tmp_path / "d", settings=settings, progress=False),
        gadgetboot.mcmc(small_study, out=tmp_path / "m", settings=settings, **QUIET),
        gadgetboot.bootstrap(
            small_study,
            method="parametric",
            replicates=10,
            out=tmp_path / "p",
            settings=settings,
            **QUIET,
        ),
    ]
    rows = pd.concat(run.summary for run in runs).query("quantity == 'ssb' and year == 1991")
    assert rows["method"].tolist() == ["delta", "mcmc", "percentile", "bc"]
    assert rows["estimate"].nunique() == 1 and (rows["lower"] < rows["upper"]).all()
    assert_allclose(np.log(rows["sd"] / rows["sd"].iloc[0]), 0, atol=np.log(4))


def test_data_with_no_error_model_are_refused_before_any_fit(small_study, tmp_path):
    settings = {"data.march.lengths.score": "pearson"}
    with pytest.raises(gadgetboot.InputError, match=r"no error model for 'march\.lengths'"):
        gadgetboot.bootstrap(small_study, method="parametric", out=tmp_path, settings=settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("level", "warned"), [(50, False), (51, True)])
def test_too_few_replicates_for_the_level_get_a_warning(example, tmp_path, level, warned):
    options = {"replicates": 3, "out": tmp_path, "settings": {"intervals.level": level}}
    run = gadgetboot.bootstrap(example, method="parametric", **options, **QUIET)
    assert any("needs 4 converged replicates" in n for n in run.record["warnings"]) == warned
    assert any("too narrow" in note for note in run.record["warnings"]) == warned


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--method jackknife --replicates 5", "--replicates: a jackknife"),
        ("--method jackknife --seed 5", "--seed: a jackknife"),
        ("--set fit.groups={a='march.index',b='march.index'}", "is in the group 'a' too"),
    ],
)
def test_options_that_would_be_ignored_are_refused(
    small_study, tmp_path, command, options, message
):
    status, _, err = command("bootstrap", small_study, "--out", tmp_path, *options.split())
    assert status == 2 and message in err


def test_mcmc_says_beside_its_intervals_that_it_has_not_converged(example, tmp_path, command):
    options = [f"--set={key}={value}" for key, value in SHORT.items()]
    status, out, err = command("mcmc", example, "--out", tmp_path, "--jobs", 1, *options)
    assert status == 0 and "2 of 2 chains had not converged after 4,000 steps" in err
    assert re.search(r"Bcurrent \(t\).* to .*\(not converged\)", out)
    assert "(not converged)" in (tmp_path / "report.html").read_text()
    table = pd.read_csv(tmp_path / "summary.csv").set_index("quantity")
    assert not table["converged"].any() and table["rhat"].max() > 1.01
    with xr.open_datatree(tmp_path / "posterior.nc") as tree:
        draws = tree["posterior"]["reference_points"].sel(reference_point="Bcurrent/BMSY")
        assert dict(draws.sizes) == {"chain": 2, "draw": 100, "species": 1}
        assert draws.quantile(0.95).item() == pytest.approx(table["upper"]["Bcurrent/BMSY"])
        last = tree["posterior"]["ssb"].sel(year=2004).mean().item()
        assert last == pytest.approx(table["mean"]["Bcurrent"])


def test_a_killed_or_lengthened_mcmc_ends_with_the_same_draws(example, tmp_path, monkeypatch):
    def run(name, **changes):
        return gadgetboot.mcmc(example, out=tmp_path / name, settings=SHORT | changes, **QUIET)

    whole = run("whole").posterior
    run("lengthened", **{"mcmc.max_steps": 2000, "mcmc.chains": 1})
    assert_frame_equal(run("lengthened").posterior, whole)
    save, saves = RunFolder.save, []

    def save_or_die(folder, replicate):
        if len(saves) == 12:
            raise KeyboardInterrupt
        saves.append(save(folder, replicate))

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(chains, "SECONDS_BETWEEN_SAVES", 0.0)
        patch.setattr(RunFolder, "save", save_or_die)
        run("killed")
    assert RunFolder(tmp_path / "killed").load(1).status == "running"
    assert_frame_equal(run("killed").posterior, whole)


def test_coverage_resumes_and_is_the_same_in_parallel(example, tmp_path, command):
    small = {"coverage.steps": 1000, "coverage.max_steps": 1000, "mcmc.draws": 100}
    options = ["--replicates=5", "--jobs=1", *(f"--set={k}={v}" for k, v in small.items())]
    command("coverage", example, "--out", tmp_path / "a", "--datasets=1", *options)
    status, out, err = command(
        "coverage", example, "--out", tmp_path / "a", "--datasets=3", *options
    )
    assert status == 0 and err.index("Expected running time") < err.index("Data sets: 2/3")
    assert "3 of 3 chains had not converged" in err and "Coverage of 90% intervals" in out
    run = gadgetboot.coverage(
        example,
        datasets=3,
        replicates=5,
        jobs=2,
        out=tmp_path / "b",
        settings=small,
        progress=False,
    )
    assert len({(tmp_path / name / "intervals.csv").read_text() for name in "ab"}) == 1
    assert run.coverage["quantity"].unique().tolist() == SIX
    assert run.coverage["method"].unique().tolist() == ["delta", "percentile", "bc", "mcmc"]
    assert run.coverage["scenario"].unique().tolist() == ["1", "2", "3"]
    limits = run.intervals.query("quantity == 'MSY' and replicate == 1").groupby("method")["upper"]
    assert limits.is_monotonic_increasing.all()


def test_coverage_counts_the_data_sets_whose_fit_fails(example, tmp_path, monkeypatch):
    fits = iter([estimate_any, lambda *_: 1 / 0, estimate_any, estimate_any])
    monkeypatch.setattr("gadgetboot.runs.coverage.estimate_any", lambda *a: next(fits)(*a))
    settings = {"coverage.methods": "delta", "coverage.levels": 90}
    run = gadgetboot.coverage(example, datasets=3, out=tmp_path, settings=settings, **QUIET)
    assert run.replicates["status"].tolist() == ["failed", "converged", "converged"]
    assert run.datasets["index_sd"].isna().tolist() == [True, False, False]
    assert (run.coverage_overall[["datasets", "failed"]] == [2, 1]).all(axis=None)
    assert "1 of 3 data sets did not converge or failed" in run.record["warnings"][0]


def test_coverage_is_counted_among_the_data_sets_that_gave_an_interval():
    rows = pd.DataFrame(
        {"scenario": "s", "quantity": "q", "method": "m", "level": 90, "truth": 10.0}
        | {"estimate": [9, 12, 13, 14, np.nan], "lower": [8, 11, 9, 10, np.nan]}
        | {"upper": [11, 13, 14, 16, np.nan]}
    )
    counted = count_coverage(rows).iloc[0]
    assert counted[["coverage", "datasets", "failed"]].tolist() == [75, 4, 1]
    assert counted[["standard_error", "bias", "width"]].tolist() == pytest.approx(
        [21.65064, 0.25, 0.4]
    )


def test_the_delta_method_keeps_its_level_where_the_model_is_nearly_linear(example, tmp_path):
    """Large samples, the true likelihood and weights, and the truth's structural parameters."""
    settings = {"coverage.methods": "delta", "coverage.levels": [50, 90], "fit.weighting": "fixed"}
    settings |= {"catch_at_age.age_likelihood": "multinomial"}
    for table in ("catch_at_age", "catch_at_age.truth"):
        settings |= {f"{table}.{gear}_sample_size": 5000 for gear in ("fleet", "survey")}
        settings[f"{table}.index_sd"] = 0.02
    settings |= {"parameters.h": 0.7, "parameters.uinit": 0, "parameters.Rinit": 1}
    run = gadgetboot.coverage(example, datasets=100, out=tmp_path, settings=settings, **QUIET)
    found = run.coverage_overall.query("quantity == 'ucurrent'").set_index("level")["coverage"]
    assert found[90] == pytest.approx(90, abs=9) and found[50] == pytest.approx(50, abs=15)


def test_the_documented_north_sea_study_resamples_subdivisions(north_sea_study, shared, tmp_path):
    documented = re.search(
        r"```toml\n(.*?)```", (DOCS / "catch-at-age.md").read_text("utf-8"), re.S
    )
    study = tmp_path / "study.toml"
    study.write_text(example_text("north_sea_cod").split("[scale]")[0] + documented[1], "utf-8")
    settings = {"warehouse.path": str(north_sea_study.parent / "warehouse.duckdb")}
    data = shared / "data" / "north_sea_cod"
    run = gadgetboot.bootstrap(study, replicates=10, data=data, settings=settings, **QUIET)
    assert (run.replicates["status"] == "converged").sum() >= 9
    assert run.record["held_fixed"] == ["landings of catch", "catch_ages"]
    sizes = run.parameters.query("parameter == 'survey_sample_size'")["value"]
    assert sizes.nunique() == 11
    landed = pd.read_csv(data / "catch" / "annual_tonnes.csv").set_index("year")["catch_t"]
    assert_allclose(problem_of(study, settings, data).model.landings, landed.loc[2004:2016])
    current = run.summary.set_index("quantity").loc["Bcurrent"]
    assert current["lower"] < current["estimate"] < current["upper"]
