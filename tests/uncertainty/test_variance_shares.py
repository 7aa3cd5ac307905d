import numpy as np
import pytest
from scipy import stats

from gadgetboot.uncertainty import distributions
from gadgetboot.uncertainty.variance_shares import variance_shares


def ishigami(x):
    return np.sin(x[..., 0]) * (1 + 0.1 * x[..., 2] ** 4) + 7 * np.sin(x[..., 1]) ** 2


def shares_of_ishigami(random, count):
    first, anew = random.uniform(-np.pi, np.pi, (2, count, 3))
    redrawn = np.where(np.eye(3, dtype=bool), anew[:, None], first[:, None])
    return variance_shares(ishigami(first), ishigami(redrawn))


def test_total_effects_and_their_errors_match_the_closed_form():
    together = 8 * 0.1**2 * np.pi**8 / 225
    exact = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2 + together, 7**2 / 8, together])
    random = np.random.default_rng(1)
    found = [shares_of_ishigami(random, 100) for _ in range(1000)]
    for name, truth in (("variance", exact), ("share", exact / exact.sum())):
        values = np.array([getattr(each, name) for each in found])
        errors = np.array([getattr(each, f"{name}_error") for each in found])
        # A share is a ratio of means, and so has a bias, which must be small beside its error.
        allowed = {"variance": 0.1, "share": 0.25}[name] * values.std(axis=0)
        assert (np.abs(values.mean(axis=0) - truth) < allowed).all()
        assert np.sqrt((errors**2).mean(axis=0)) == pytest.approx(values.std(axis=0), rel=0.08)


def test_a_run_with_a_missing_value_is_left_out_for_every_source():
    found = variance_shares(np.zeros(3), np.array([[2.0, 0], [np.nan, 9], [2, 2]]))
    assert (found.pairs, found.variance.tolist()) == (2, [2, 1])
    assert np.isnan(variance_shares(np.zeros(1), np.ones((1, 2))).share).all()


def test_distributions_have_scipys_quantiles():
    shares = np.linspace(0.01, 0.99, 50)
    lognormal = stats.lognorm(np.sqrt(np.log(1.25)), scale=1.25**-0.5)
    assert (lognormal.mean(), lognormal.std()) == pytest.approx((1, 0.5))
    drawn = distributions.lognormal(shares, distributions.log_sd(np.array(0.5)))
    assert drawn == pytest.approx(lognormal.ppf(shares))
    assert distributions.within(shares, (1, 3)) == pytest.approx(stats.uniform(1, 2).ppf(shares))
    triangular = stats.triang(0.25, 1, 4).ppf(shares)
    assert distributions.within(shares, (1, 2, 5)) == pytest.approx(triangular)


def test_streams_are_uniform_and_apart():
    addresses = ((1, "a"), (1, "b"), (2, "a"))
    firsts = [
        [distributions.Stream(seed, run, name).uniform(1)[0] for run in range(2000)]
        for seed, name in addresses
    ]
    assert min(stats.kstest(own, "uniform").pvalue for own in firsts) > 0.001
    assert np.abs(np.corrcoef(firsts) - np.eye(3)).max() < 4 / np.sqrt(2000)
