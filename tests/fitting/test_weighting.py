"""The weighting schemes on series that measure one mean, where every fit has a closed form."""

import dataclasses

import numpy as np
import pytest

from gadgetboot.core.problem import Parameter, Term
from gadgetboot.fitting.fitter import Fitter
from gadgetboot.fitting.weighting import Scheme, ZeroScoreError, estimate

START = 1.0


class CommonMean:
    parameters = (Parameter("mean", START, -50, 50),)

    def __init__(self, indices=(), penalty=0.0, **series):
        self.series = [np.array(values, dtype=float) for values in (*series.values(), [0.0])]
        terms = [
            Term(name, 1.0, name, len(values), name in indices) for name, values in series.items()
        ]
        self.terms = (*terms, Term("penalty", penalty))

    def scores(self, point):
        return np.array([np.sum((values - point[0]) ** 2) for values in self.series])

    def objective(self, point, weights):
        slopes = [2 * np.sum(point[0] - values) for values in self.series]
        return weights @ self.scores(point), np.array([weights @ slopes])

    def optimum(self, weights):
        return [
            weights @ [v.sum() for v in self.series] / (weights @ [len(v) for v in self.series])
        ]


SERIES = {"tight": [4.9, 5.0, 5.2, 5.1], "loose": [3, 9, 7, 6, 8]}
FREEDOM = np.array([4, 5])


def test_staged_weights_come_from_each_groups_own_fit():
    problem = CommonMean(penalty=0.5, **SERIES)
    even = np.array([*1 / problem.scores([START])[:2], 0.5])
    own = [
        problem.scores(problem.optimum(even * np.where(np.arange(3) == i, 1e4, 1)))[i]
        for i in (0, 1)
    ]
    found = estimate(problem, Scheme("staged"))
    np.testing.assert_allclose(found.final.weights, [*FREEDOM / own, 0.5], rtol=1e-5)
    np.testing.assert_allclose(found.point, problem.optimum(found.final.weights), rtol=1e-6)


def test_a_group_shares_one_stage():
    problem = CommonMean(**SERIES)
    together = problem.scores(problem.optimum(np.array([*1 / problem.scores([START])[:2], 0])))
    found = estimate(problem, Scheme("staged", groups={"both": ["tight", "loose"]}))
    np.testing.assert_allclose(found.final.weights[:2], FREEDOM / together[:2], rtol=1e-5)


def test_a_replicate_takes_its_own_starting_scores_and_weights():
    lent = estimate(CommonMean(**SERIES), Scheme("staged")).fits
    other = CommonMean(tight=[2.0, 2.5, 3.1], loose=[1, 9, 4])
    warm, cold = estimate(other, Scheme("staged"), lent), estimate(other, Scheme("staged"))
    assert [row["score_start"] for row in warm.weight_rows] == other.scores([START])[:2].tolist()
    np.testing.assert_allclose(warm.final.weights, cold.final.weights, rtol=1e-5)
    frozen = estimate(other, Scheme("staged", frozen=True), lent)
    assert frozen.final.weights.tolist() == lent[""].weights.tolist()
    np.testing.assert_allclose(frozen.point, other.optimum(lent[""].weights), rtol=1e-6)


def test_joint_weights_are_df_over_the_final_scores():
    problem = CommonMean(**SERIES)
    found = estimate(problem, Scheme("joint"))
    assert not found.final.message
    np.testing.assert_allclose(
        found.final.weights[:2], FREEDOM / problem.scores(found.point)[:2], rtol=0.01
    )
    np.testing.assert_allclose(found.point, problem.optimum(found.final.weights), rtol=1e-6)


@pytest.mark.parametrize("weighting", ["staged", "joint"])
def test_the_floor_limits_only_a_log_index(weighting):
    found = estimate(
        CommonMean(indices=["tight", "loose"], **SERIES), Scheme(weighting, index_cv_floor=0.5)
    )
    assert found.final.weights[0] == 4 > found.final.weights[1]
    assert [row["at_floor"] for row in found.weight_rows] == [True, False]


@pytest.mark.parametrize("weighting", ["staged", "joint"])
def test_a_perfect_fit_and_an_empty_data_set_get_finite_weights(weighting):
    found = estimate(CommonMean(exact=[5, 5], empty=[]), Scheme(weighting))
    assert found.point[0] == pytest.approx(5)
    assert 0 == found.final.weights[1] < found.final.weights[0] < np.inf


def test_a_starting_score_of_zero_is_an_error():
    with pytest.raises(ZeroScoreError, match="exact"):
        estimate(CommonMean(exact=[START], **SERIES), Scheme("staged"))


def test_a_stage_that_uses_up_its_budget_is_shown_and_changes_no_status():
    lent = estimate(CommonMean(**SERIES), Scheme("staged")).fits
    scheme = dataclasses.replace(Scheme("staged"), stage_evaluations=1)
    found = estimate(CommonMean(tight=[2.0, 2.5, 3.1], loose=[1, 9, 4]), scheme, lent)
    assert [row["stage_converged"] for row in found.weight_rows] == [False, False]
    assert not found.final.message


def test_a_lent_start_retreats_across_a_level_penalty():
    class Walled(CommonMean):
        def scores(self, point):
            return super().scores(point) + (1e9 - 1e3 * point[0]) * (point[0] > 3.5)

    lent = estimate(CommonMean(**SERIES), Scheme("joint")).final
    fitter = Fitter(Walled(**SERIES))
    assert START < fitter.point(fitter.made_safe(lent))[0] < 3.5 < fitter.point(lent)[0]
