"""Every method on a linear regression with a known variance, whose intervals have a closed form."""

import dataclasses
import json
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from gadgetboot.assembly.error_models import ErrorModel, Noise
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter, Term
from gadgetboot.fitting.weighting import FINAL, Scheme
from gadgetboot.runs import summary
from gadgetboot.runs.executors import in_this_process
from gadgetboot.runs.fitted import Fitted
from gadgetboot.runs.folder import RunFolder, new_record
from gadgetboot.runs.job import Job
from gadgetboot.runs.loop import run_replicates
from gadgetboot.runs.tables import collect
from gadgetboot.study.methods import Intervals
from gadgetboot.uncertainty import delta
from gadgetboot.uncertainty.mcmc import Chain, Plan

SD, AHEAD = 0.5, np.array([1.0, 3.0])
DESIGN = np.column_stack([np.ones(12), np.linspace(0, 2, 12)])
DATA = DESIGN @ [2.0, -1.0] + np.random.default_rng(4).normal(0, SD, 12)
# The intercept is positive, so the sampler moves it on a log scale.
FREE = (Parameter("a", 1.0, 0.0, 50.0), Parameter("b", 0.0, -20.0, 20.0))
BEST = np.linalg.lstsq(DESIGN, DATA)[0]
COMBINATIONS = np.vstack([AHEAD, np.eye(2)])  # a forecast, and the two parameters
ERRORS = np.sqrt(np.diag(COMBINATIONS @ np.linalg.inv(DESIGN.T @ DESIGN) @ COMBINATIONS.T)) * SD
EXACT = np.column_stack(stats.norm.interval(0.9, COMBINATIONS @ BEST, ERRORS))


@dataclasses.dataclass(frozen=True)
class Regression:
    parameters: tuple = FREE
    design: np.ndarray = dataclasses.field(default_factory=DESIGN.copy)
    data: np.ndarray = dataclasses.field(default_factory=DATA.copy)
    terms = (Term("line", 1 / SD**2),)

    def scores(self, point):
        return np.array([np.sum((self.design @ point - self.data) ** 2)])

    def objective(self, point, weights):
        residuals = self.design @ point - self.data
        return weights[0] * residuals @ residuals, 2 * weights[0] * self.design.T @ residuals

    def negative_log_likelihood(self, point, weights):
        return self.objective(point, weights)[0] / 2

    def derived(self, point):
        values = zip(self.parameters, point, strict=True)
        forecast = {"species": "s", "quantity": "forecast", "year": 3, "value": AHEAD @ point[:2]}
        return {
            "parameters": [{"parameter": p.name, "value": value} for p, value in values],
            "trajectories": [forecast],
        }

    def with_observations(self, observations):
        return dataclasses.replace(self, data=observations.data["line"])


def fitted(problem):
    job = Job(problem, lambda _: Observations({"line": problem.data}), Scheme("fixed"))
    return Fitted(problem, job.run(0).fits[FINAL])


def run_chain(fit, plan, chain=None, blocks=np.inf):
    sampler = fit.sampler(plan)
    chain = chain or fit.new_chain(sampler)
    while chain.status == "running" and chain.blocks < blocks:
        sampler.advance(chain, 1, ())
    return chain


def assert_within_monte_carlo_error(limits, draws):
    """Three standard errors of a normal's 5% point, from that many independent draws."""
    error = np.sqrt(0.05 * 0.95 / draws) / stats.norm.pdf(stats.norm.ppf(0.05))
    assert_allclose((limits - EXACT) / ERRORS[:, None], 0, atol=3 * error)


def test_the_delta_method_is_exact():
    fit = fitted(Regression())
    estimates, errors = fit.values(fit.keys, fit.point), fit.standard_errors(fit.keys)
    assert_allclose(errors, ERRORS, rtol=1e-6)
    assert_allclose(delta.limits(estimates, errors, np.zeros(3, bool), 90), EXACT, atol=1e-4)


def test_the_log_scale_gives_a_lognormal_interval():
    limits = delta.limits(np.array([100.0]), np.array([30.0]), np.array([True]), 90)
    assert_allclose(limits[0], stats.lognorm(0.3, scale=100).interval(0.9))


def test_the_parametric_bootstrap_raw_and_corrected(tmp_path):
    noise = Noise("normal", SD, lambda random: random.normal(DESIGN @ BEST, SD))
    source = partial(ErrorModel(Observations({"line": DATA}), {"line": noise}).replicate, 1, ())
    folder = RunFolder(tmp_path)
    folder.write_record(new_record("parametric bootstrap", tmp_path, {}, ""))
    run_replicates(folder, Job(Regression(), source, Scheme("fixed")), 1500, in_this_process, False)
    values = summary.values_by_replicate(collect(folder, 1500), ["a", "b"])
    table = summary.bootstrap_summary(values, Intervals(methods=["percentile", "bc"]))
    limits = table.set_index("method")[["lower", "upper"]]
    assert_within_monte_carlo_error(limits.loc["percentile"].to_numpy(), 1500)
    # The correction, 2 z₀, has the variance 2π / B, beside the limit's own 4.47 / B.
    assert_within_monte_carlo_error(limits.loc["bc"].to_numpy(), 1500 / (1 + 2 * np.pi / 4.47))


def test_mcmc():
    chain = run_chain(fitted(Regression()), Plan(80_000, 320_000, 4000))
    assert chain.status == "converged"
    limits = np.quantile(chain.draws @ COMBINATIONS.T, [0.05, 0.95], axis=0).T
    assert_within_monte_carlo_error(limits, 4000)


def test_a_parameter_with_no_data_keeps_its_uniform_prior_on_a_log_scale():
    design = np.column_stack([DESIGN, np.zeros(12)])
    fit = fitted(Regression((*FREE, Parameter("idle", 2.0, 1.0, 9.0)), design))
    assert fit.curvature.flat.tolist() == [False, False, True]
    assert_allclose(fit.standard_errors(fit.keys), [*ERRORS, np.nan], rtol=1e-6)
    idle = run_chain(fit, Plan(40_000, 40_000, 1000)).draws[:, 2]
    assert stats.kstest(idle, stats.uniform(1, 8).cdf).pvalue > 0.01


def test_a_parameter_on_a_bound_is_held():
    fit = fitted(Regression((FREE[0], Parameter("b", 1.0, 0.0, 20.0))))
    assert fit.curvature.on_bound.tolist() == [False, True]
    assert_allclose(fit.standard_errors(fit.keys), [SD / np.sqrt(12)] * 2 + [np.nan], rtol=1e-6)


def test_confounded_parameters_are_named_and_give_no_interval():
    design = np.column_stack([DESIGN, DESIGN[:, 1]])
    fit = fitted(Regression((*FREE, Parameter("twin", 0.0, -20.0, 20.0)), design))
    assert fit.curvature.confounded.tolist() == [False, True, True]
    assert np.isnan(fit.standard_errors(fit.keys)).all()


@pytest.mark.parametrize(("limit", "status"), [(400, "unconverged"), (10**6, "converged")])
def test_a_sticky_chain_doubles_until_it_passes_or_may_not(limit, status):
    chain = run_chain(fitted(Regression()), Plan(200, limit, 200))
    assert chain.status == status
    assert chain.steps == 200 * chain.thinning and chain.draws.shape == (200, 2)
    assert chain.thinning == 2 if status == "unconverged" else chain.thinning > 2


@pytest.mark.parametrize("blocks", [3, 21])
def test_a_stored_chain_goes_on_as_it_would_have(blocks):
    fit, plan = fitted(Regression()), Plan(1000, 8000, 1000)
    stored = json.loads(json.dumps(run_chain(fit, plan, blocks=blocks).stored()))
    assert stored["status"] == "running"
    assert_array_equal(
        run_chain(fit, plan, Chain.restored(stored)).draws, run_chain(fit, plan).draws
    )
