"""The scenarios of the simulator, and coverage studies of the spatial bootstrap."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from studies import FINE

import gadgetboot
from gadgetboot.core.grids import LengthGrid
from gadgetboot.extraction.gather import gather
from gadgetboot.fitting.weighting import estimate
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Replicate
from gadgetboot.simulation.hauls import Sea
from gadgetboot.simulation.patchiness import Patchiness
from gadgetboot.simulation.truth import simulate_truth
from gadgetboot.simulation.unit_tables import draw_extraction
from gadgetboot.study.load import load_study
from gadgetboot.study.methods import Bootstrap, Coverage
from gadgetboot.workflows.coverage_plans import plan_spatial

QUIET = {"jobs": 1, "progress": False}
WIDENED = {"intervals.methods": ["widened", "percentile"]}
ENDS = ("lower", "upper")
TINY = {"scale.years": [1984, 1989], "scale.months_per_step": 6, "simulation.subdivisions": 12}
MORE_KINDS = """
[[data]]
fleet = "march"
kind = "mean_weight"
ages = [2, 5]
plus_group = false
[[data]]
fleet = "commercial"
kind = "numbers_at_age"
annual = true
years = [1986, 1989]
[[data]]
name = "young"
fleet = "march"
kind = "maturity"
ages = [2, 4]
lengths = [20, 80]
length_plus_group = true
"""


@pytest.mark.parametrize("unit", ["subdivision", "haul"])
def test_unit_tables_filled_directly_are_those_of_the_files(small_study, tmp_path, unit):
    (tmp_path / "study.toml").write_text(small_study.read_text("utf-8") + MORE_KINDS, "utf-8")
    warehouse = str(small_study.parent / "warehouse.duckdb")
    settings = FINE | {"bootstrap.unit": unit, "warehouse.path": warehouse}
    study = load_study(tmp_path, settings=settings)
    through_files = gather(study)
    sea = Sea(study, study.simulation, simulate_truth(study, study.simulation))
    direct = draw_extraction(sea, through_files)

    def counts(extraction):
        """A count for each unit that follows from its name, and not from its place in the list."""
        names = [
            int(label.get("sample", 0)) + int(label["subdivision"][1:]) ** 2
            for label in extraction.units.labels
        ]
        return np.array([*names, 1]) % 7.0

    assert len(direct.units.pools) == len(through_files.units.pools)
    for ours, theirs in zip(direct.data_sets, through_files.data_sets, strict=True):
        for name, table in theirs.tables.items():
            expected = table.total(counts(through_files))
            assert_allclose(ours.tables[name].total(counts(direct)), expected, rtol=1e-12)


def test_a_data_set_may_have_no_aged_fish(small_study):
    study = load_study(small_study)
    plans = [plan.model_copy(update={"share_aged": 0}) for plan in study.simulation.sampling]
    simulation = study.simulation.model_copy(update={"sampling": plans})
    sea = Sea(study, simulation, simulate_truth(study, simulation))
    for data_set in draw_extraction(sea, gather(study)).data_sets:
        has_fish = any(table.sums.any() for table in data_set.tables.values())
        assert has_fish == (data_set.settings.kind in ("lengths", "index"))


def log_effects(small_study, scenario, is_survey=True):
    """At 50 cm, where only the density's effect is left: (data set, step, subdivision, sample)."""
    simulation = load_study(small_study, settings={"simulation.scenario": scenario}).simulation
    random, (step, subdivision, _) = np.random.default_rng(1), np.indices((6, 8, 6)).reshape(3, -1)
    effects = [
        Patchiness(simulation, LengthGrid(49, 51, 2), random).of_samples(
            step, subdivision, is_survey
        )
        for _ in range(1500)
    ]
    return np.log(effects).reshape(-1, 6, 8, 6)


@pytest.mark.parametrize(
    ("scenario", "lasting", "visit", "sample", "year", "adjacent"),
    [
        ("base", 0.4, 0.2, 0.55, 0, 0),
        ("independent", 0, 0, 0, 0, 0),
        ("patchy", 0.8, 0.4, 1.1, 0, 0),
        ("year_effect", 0.4, 0.2, 0.55, 0.2, 0),
        ("neighbours", 0.4, 0.2, 0.55, 0, 0.5),
    ],
)
def test_each_scenario_has_its_variances(
    small_study, scenario, lasting, visit, sample, year, adjacent
):
    logs = log_effects(small_study, scenario)
    assert np.exp(logs).mean() == pytest.approx(1, abs=0.03)
    logs -= logs.mean()
    covariances = [np.mean(logs * np.roll(logs, 1, axis)) for axis in (1, 3, 2)]
    expected = [lasting**2, lasting**2 + visit**2 + year**2]
    expected += [year**2 + adjacent * (lasting**2 + visit**2)]
    assert [*covariances, logs.var()] == pytest.approx(
        [*expected, expected[1] + sample**2], rel=0.05, abs=0.015
    )


def test_a_census_has_the_stocks_own_lengths(small_study):
    simulation = load_study(small_study, settings={"simulation.scenario": "census"}).simulation
    lasting = Patchiness(simulation, LengthGrid(4, 140, 4), np.random.default_rng(1)).lasting
    assert lasting.std(axis=0).min() > 0.1
    assert_allclose(lasting.mean(axis=0), 1)


@pytest.fixture(scope="module")
def run(small_study, tmp_path_factory):
    out = tmp_path_factory.mktemp("coverage")
    return gadgetboot.coverage(small_study, datasets=16, out=out, settings=TINY, **QUIET)


def test_the_recommended_intervals_keep_their_level_and_half_of_them_would_not(run):
    rows = run.intervals.query("method == 'widened'")
    centre, reach = (rows["upper"] + rows["lower"]) / 2, (rows["upper"] - rows["lower"]) / 2
    misses_by = (rows["truth"] - centre).abs() / reach
    assert len(rows) == 96 and misses_by.notna().all()
    assert run.coverage.query("recommended")["coverage"].mean() == pytest.approx(
        100 * (misses_by <= 1).mean()
    )
    assert (misses_by <= 1).mean() > 0.8 > (misses_by <= 0.5).mean()


def test_the_default_judges_six_quantities_under_base(run):
    table = pd.read_csv(run.folder / "coverage.csv", dtype=str)
    assert table["quantity"].unique().tolist() == [
        *("total_biomass_1989", "ssb_1989", "total_biomass_1986"),
        *("recruitment_1989", "recruitment_1986", "k"),
    ]
    labels = table[["scenario", "level", "method", "recommended"]].drop_duplicates()
    assert labels.to_numpy().tolist() == [
        ["base", "90.0", "widened", "true"],
        ["base", "90.0", "percentile", "false"],
        ["base", "90.0", "delta", "false"],
    ]
    assert (run.intervals.query("quantity == 'k'")["truth"] == 0.1).all()
    gadgetboot.report(run)
    assert "Coverage by quantity" in (run.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("method", "replicates"), [("widened", 19), ("bc", 199), ("bca", 199)])
def test_each_method_gets_the_replicates_that_it_needs(method, replicates):
    assert Coverage(methods=[method]).of_spatial_bootstrap(90, Bootstrap()).replicates == replicates


def test_a_data_set_gets_the_fit_of_a_cold_start_and_depends_only_on_its_number(small_study, run):
    job, _ = plan_spatial(load_study(small_study, settings=TINY), progress=False)
    fifth = run.intervals.query("replicate == 5")
    assert [row["upper"] for row in job.run(5).tables["intervals"]] == pytest.approx(
        fifth["upper"].tolist(), rel=1e-9
    )
    problem = job.trials(1, 5).problem
    cold = estimate(problem, dataclasses.replace(job.scheme, pilot=None))
    assert_allclose(estimate(problem, job.scheme).point, cold.point, rtol=0.01)


def test_a_study_whose_every_fit_fails_says_so(small_study, tmp_path, monkeypatch, command):
    def fail(*_):
        raise ArithmeticError("no optimum")

    monkeypatch.setattr("gadgetboot.fitting.fitter.minimise", fail)
    options = ("--datasets", 1, "--jobs", 1, "--out", tmp_path)
    status, _, errors = command("coverage", small_study, *options)
    assert status == 0 and "The fits to 1 of 1 data sets" in errors
    assert pd.read_csv(tmp_path / "replicates.csv")["message"].tolist() == ["no optimum"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--scenario pachy", "'patchy'"),
        ("--set simulation.noise=false", "every data set is the same"),
        ("--set data.march.index.biomass=true", "it sets 'biomass'"),
        ("--set bootstrap.unit=haul --set coverage.methods=widened", "whole subdivisions"),
    ],
)
def test_what_cannot_be_simulated_is_refused(small_study, tmp_path, command, options, words):
    status, _, errors = command("coverage", small_study, "--out", tmp_path, *options.split())
    assert status == 2 and words in errors


def test_a_bootstrap_widens_its_percentile_limits_by_the_jackknifes_influences(
    small_study, tmp_path
):
    run = gadgetboot.bootstrap(
        small_study, replicates=5, out=tmp_path / "a", settings=WIDENED, **QUIET
    )
    frozen = {"bootstrap.weights": "frozen"}
    jackknife = gadgetboot.bootstrap(
        small_study, method="jackknife", out=tmp_path / "b", settings=frozen, **QUIET
    )
    last = "quantity == 'ssb' and year == 1991"
    parts = np.log(jackknife.influence.query(last)["left_out"])
    assert_allclose(np.log(run.influence.query(last)["left_out"]), parts)
    parts -= parts.mean()
    widened, percentile = (row for _, row in run.summary.query(last).iterrows())
    assert widened["effective_subdivisions"] == pytest.approx(
        (parts**2).sum() ** 2 / (parts**4).sum()
    )
    centre = np.log(run.trajectories.query(f"{last} and replicate > 0")["value"]).mean()
    factor = np.mean(
        [
            np.log(widened[end] / widened["estimate"]) / (np.log(percentile[end]) - centre)
            for end in ENDS
        ]
    )
    assert (8 / 7) ** 0.5 * 1.894 / 1.645 < factor < (5 / 4) ** 0.5 * 2.132 / 1.644
    weights = run.weights.query("component == 'march.lengths'")
    assert weights["effective_df"].nunique() == 6
    assert (weights["effective_df"] < weights["df"] / 2).all()


def test_replicates_weigh_the_compositions_about_as_the_full_data_do(small_study, tmp_path):
    """Scores that kept the errors of their draws would halve the weights."""
    weights = gadgetboot.bootstrap(small_study, replicates=12, out=tmp_path, **QUIET).weights
    compositions = weights[weights["effective_df"] < weights["df"]]
    assert_allclose(
        compositions["weight"], compositions["effective_df"] / compositions["score_own_run"]
    )
    logs = np.log(compositions.pivot(index="replicate", columns="component", values="weight"))
    assert 0.8 < np.exp((logs.loc[1:] - logs.loc[0]).mean(axis=None)) < 1.6


@pytest.mark.parametrize(("fits", "failed"), [([1, 9], 1), ([2, 11], 2), (range(1, 9), 8)])
def test_a_failed_fit_of_a_subdivisions_influence_is_told(small_study, tmp_path, fits, failed):
    options = {"replicates": 2, "out": tmp_path, **QUIET}
    gadgetboot.bootstrap(small_study, **options)
    (tmp_path / "left_out").mkdir()
    for number in fits:
        RunFolder(tmp_path / "left_out").save(Replicate(number, "failed", np.nan, 0, 0.0, "none"))
    with pytest.warns(gadgetboot.GadgetbootWarning, match=f"For {failed} of 8 subdivisions"):
        run = gadgetboot.bootstrap(small_study, settings=WIDENED, **options)
    assert run.summary.query("method == 'widened'")["lower"].notna().any() == (failed < 8)


def test_draws_of_hauls_are_not_widened(small_study, tmp_path):
    settings = WIDENED | {"bootstrap.unit": "haul"}
    run = gadgetboot.bootstrap(small_study, replicates=2, out=tmp_path, settings=settings, **QUIET)
    assert run.summary["method"].unique().tolist() == ["percentile"]
