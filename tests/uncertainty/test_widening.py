import numpy as np
import pytest
from numpy.testing import assert_allclose

from gadgetboot.extraction.draws import Units
from gadgetboot.uncertainty import intervals
from gadgetboot.uncertainty.bootstrap import moved
from gadgetboot.uncertainty.widening import Probes, Stretch, effective_units, leverage, widening

Z = 1.645  # this and every t are from a printed table, at 95%
OF_FIVE = (5 / 4) ** 0.5 * 2.132 / Z


def probes_of(numerators, denominators=None, pools=1, draw="n"):
    """Of a ratio of two sums, or of a mean."""
    count = len(numerators)
    units = Units([{}] * count, tuple(np.arange(count).reshape(pools, -1)))
    counts = np.array([units.probe(number)[:-1] for number in range(1, 2 * count + 1)])
    ratios = counts @ numerators / (count if denominators is None else counts @ denominators)
    return Probes.of(ratios, np.repeat(np.arange(pools), count // pools), draw)


@pytest.mark.parametrize(
    ("sample", "effective", "factor"),
    [
        ([1, -1] * 18, 36, (36 / 35) ** 0.5 * 1.690 / Z),
        ([0] * 36, 36, (36 / 35) ** 0.5 * 1.690 / Z),
        # A kurtosis of 6 leaves a variance 2 × 36 / (6 − 33 / 35) = 14.2 degrees of freedom.
        ([1, -1] * 3 + [0] * 30, 6, (36 / 35) ** 0.5 * 1.759 / Z),
        ([1, -1, 0], 2, (3 / 2) ** 0.5 * 2.920 / Z),
    ],
)
def test_a_mean_gets_students_t_on_the_degrees_of_freedom_of_its_variance(
    sample, effective, factor
):
    probes = probes_of(np.array(sample, dtype=float))
    assert (leverage(probes), effective_units(probes)) == pytest.approx((1, effective))
    assert widening(probes, 90) == pytest.approx((factor, factor), rel=1e-3)


def test_each_pool_costs_a_degree_of_freedom():
    factor = (36 / 30) ** 0.5 * 1.697 / Z
    probes = probes_of(np.array([1.0, -1] * 18), pools=6)
    assert widening(probes, 90) == pytest.approx((factor, factor), rel=1e-3)


@pytest.mark.parametrize("draw", ["n", "n-1", "dirichlet"])
def test_each_kind_of_draw_is_brought_to_the_variance_of_a_stratified_mean(draw):
    sample = np.array([1.0, -1] * 12)
    units = Units([{"unit": unit} for unit in range(24)], tuple(np.arange(24).reshape(12, 2)))
    replicates = np.array([units.draw(1, number, draw)[:-1] for number in range(1, 601)]) @ sample
    factor = widening(probes_of(sample, pools=12, draw=draw), 90).above / (1.782 / Z)
    assert factor * replicates.std() == pytest.approx((24 * 2) ** 0.5, rel=0.08)


def test_an_estimate_that_only_a_loss_moves_has_the_most_leverage():
    probes = Probes(np.array([0.1, -0.1] * 6), np.zeros(12), np.zeros(12), "n")
    assert widening(probes, 90) == pytest.approx((OF_FIVE, OF_FIVE), rel=1e-3)


@pytest.mark.parametrize("share", [0.05, 0.15, 0.3])
def test_units_that_hold_much_of_a_ratios_denominator_have_leverage(share):
    sizes = np.array([share, share, *[(1 - 2 * share) / 998] * 998])
    probes = probes_of(sizes * np.array([1, -1, *[0] * 998]), sizes)
    assert leverage(probes) == pytest.approx((1 + share) / (1 - share), rel=0.01)
    factor = min(leverage(probes) * 2.132 / Z, OF_FIVE)  # two units give 4 degrees of freedom
    assert widening(probes, 90) == pytest.approx((factor, factor), rel=1e-3)


@pytest.mark.parametrize("level", [10, 50, 90, 99])
def test_skewed_influences_stretch_their_own_side_more_and_narrow_neither(level):
    sample = np.random.default_rng(1).lognormal(0, 1, 30) - 5
    below, above = widening(probes_of(sample), level)
    assert above > below >= 1
    assert widening(probes_of(-10 - sample), level) == pytest.approx((above, below))


def test_a_unit_needs_both_of_its_fits():
    probes = Probes.of(np.array([1, np.nan, 3, 4, 5, 6, np.nan, 8]), np.array([0, 0, 1, 1]), "n")
    assert_allclose(np.exp(probes[:2]), [[1, 4], [5, 8]])
    assert probes.pools.tolist() == [0, 1] and np.isnan(widening(probes, 90)).all()


@pytest.mark.parametrize(
    ("replicates", "estimate", "expected"),
    [
        ([1, 10, 100], 10, [0.1, 10, 10_000]),
        ([1, 10, 100], 20, [0.2, 20, 20_000]),
        ([1, 10, 100], np.nan, [0.1, 10, 10_000]),
        ([-10, 10, 30], 15, [-25, 15, 75]),
        ([0, 10, 20], 15, [0, 15, 45]),
        ([10, 20, 30], 0, [0, 0, 30]),
        ([1, 1, 1000], 1, [1, 1, 1e7]),
        ([1, 1000, 1000], 1000, [0.01, 1000, 1000]),
    ],
)
def test_replicates_are_centred_on_the_estimate_unless_it_is_on_a_bound(
    replicates, estimate, expected
):
    assert_allclose(Stretch(2, 3).of(np.array(replicates, dtype=float), estimate), expected)


def test_a_few_wild_replicates_do_not_move_the_others():
    replicates = np.r_[np.linspace(-1, 1, 100)[:-2], 1e6, 1e6]
    assert_allclose(Stretch(1, 1).of(replicates, 0.0), replicates, atol=1e-12)


def test_it_mends_most_of_the_shortfall_for_a_mean_over_patchy_samples():
    random, holds = np.random.default_rng(1), {"percentile": 0, "widened": 0}
    for sizes, values in zip(
        random.lognormal(0, 1, (600, 20)), random.normal(0, 1, (600, 20)), strict=True
    ):
        drawn = random.integers(20, size=(99, 20))
        replicates = (sizes * values)[drawn].sum(axis=1) / sizes[drawn].sum(axis=1)
        for method in holds:
            sample = moved(
                method,
                replicates,
                sizes @ values / sizes.sum(),
                90,
                probes_of(sizes * values, sizes),
            )
            lower, upper = intervals.quantiles(sample, intervals.tails(90))
            holds[method] += (lower <= 0 <= upper) / 6
    assert holds["percentile"] < 87 < holds["widened"] < 95
