import numpy as np
import pytest
from numpy.testing import assert_allclose

from gadgetboot.uncertainty import intervals
from gadgetboot.uncertainty.intervals import LeftOut


def left_out_of_mean(sample):
    return LeftOut((sample.sum() - sample) / (len(sample) - 1), np.zeros(len(sample)))


@pytest.mark.parametrize(
    ("sample", "effective", "counted", "t"),  # t from a printed table, at 95%
    [
        ([1, -1] * 5 + [0] * 26, 10, 10, 1.833),
        ([1, -1] * 18, 36, 36, 1.690),
        ([1, -1] + [0] * 34, 2, 5, 2.132),
        ([1, -1, 0], 2, 3, 2.920),
        ([5] * 36, 36, 36, 1.690),
    ],
)
def test_the_factor_is_students_t_on_the_units_that_matter(sample, effective, counted, t):
    left_out = left_out_of_mean(np.array(sample, dtype=float))
    assert intervals.effective_units(left_out) == pytest.approx(effective)
    assert intervals.widening(left_out, 90) == pytest.approx(
        (counted / (counted - 1)) ** 0.5 * t / 1.645, rel=1e-3
    )


def test_positive_replicates_stay_positive_and_others_keep_their_median():
    assert_allclose(intervals.widened(np.array([1.0, 10, 100]), 2), [0.1, 10, 1000])
    assert_allclose(intervals.widened(np.array([0.0, 10, 100]), 2), [0, 10, 190])
    assert_allclose(intervals.widened(np.array([-1.0, 10, 100]), 2), [-12, 10, 190])


def test_it_mends_most_of_the_shortfall_for_the_mean_of_a_skewed_sample():
    random, holds = np.random.default_rng(1), {"percentile": 0, "widened": 0}
    for sample in random.lognormal(-0.5, 1, (600, 20)):
        replicates = random.choice(sample, (99, 20)).mean(axis=1)
        for method in holds:
            moved = intervals.moved(method, replicates, sample.mean(), 90, left_out_of_mean(sample))
            lower, upper = intervals.quantiles(moved, intervals.tails(90))
            holds[method] += (lower <= 1 <= upper) / 6
    assert holds["percentile"] < 85 < holds["widened"] < 94
