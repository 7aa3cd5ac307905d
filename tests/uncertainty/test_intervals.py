import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gadgetboot.uncertainty import intervals
from gadgetboot.uncertainty.spatial import morans_i, variogram


def test_bias_correction_matches_the_papers_r_function(shared):
    folder = shared / "reference" / "intervals"
    vectors, limits = (
        pd.read_csv(folder / f"bias_correction_{name}.csv") for name in ("vectors", "intervals")
    )
    assert limits["case"].nunique() == 6
    for row in limits.to_dict("records"):
        own = vectors[vectors["case"] == row["case"]]
        replicates, tails = own["replicate"].to_numpy(), intervals.tails(100 * row["level"])
        corrected = intervals.bias_corrected(replicates, row["estimate"])
        np.testing.assert_allclose(corrected, own["corrected"], rtol=1e-8)
        np.testing.assert_allclose(
            intervals.quantiles(replicates, tails, 7),
            [row["raw_lower"], row["raw_upper"]],
            rtol=1e-8,
        )
        np.testing.assert_allclose(
            intervals.quantiles(corrected, tails, 7),
            [row["corrected_lower"], row["corrected_upper"]],
            rtol=1e-8,
        )


def test_type_6_takes_the_extremes_of_19_replicates_at_90_percent():
    assert intervals.quantiles(np.arange(1.0, 20), intervals.tails(90)).tolist() == pytest.approx(
        [1, 19]
    )


def test_bca_matches_scipy():
    sample = np.random.default_rng(2).lognormal(0, 1, 25)
    theirs = stats.bootstrap((sample,), np.mean, confidence_level=0.9, n_resamples=20_000, rng=1)
    left_out = (sample.sum() - sample) / 24
    acceleration = intervals.acceleration(left_out, np.zeros(25))
    assert acceleration == pytest.approx(stats.skew(sample) / (6 * np.sqrt(25)))
    moved = intervals.bias_corrected(theirs.bootstrap_distribution, sample.mean(), acceleration)
    np.testing.assert_allclose(
        intervals.quantiles(moved, intervals.tails(90)), theirs.confidence_interval, rtol=2e-3
    )


@pytest.mark.parametrize(("replicates", "tolerance"), [(500, 0.12), (20, 0.2), (10, 0.2)])
def test_the_monte_carlo_error_is_the_spread_over_seeds(replicates, tolerance):
    runs, tails = np.random.default_rng(3).standard_normal((400, replicates)), intervals.tails(90)
    spread = np.std([intervals.quantiles(run, tails) for run in runs], axis=0)
    stated = np.mean([intervals.monte_carlo_error(run, tails) for run in runs], axis=0)
    np.testing.assert_allclose(stated, spread, rtol=tolerance)


def test_morans_i_of_a_wave_on_a_ring():
    """With two neighbours, the I of cos(kθ) is cos(2πk/n)."""
    angles = 2 * np.pi * np.arange(24) / 24
    distances = np.abs(np.exp(1j * angles)[:, None] - np.exp(1j * angles))
    smooth, chance = morans_i(np.cos(2 * angles), distances, neighbours=2)
    assert (smooth, chance) == (pytest.approx(np.cos(np.pi / 6)), 0.001)
    assert morans_i(np.cos(12 * angles), distances, neighbours=2) == (pytest.approx(-1), 1)


def test_the_variogram_of_a_trend():
    places = np.arange(4.0)
    classes = variogram(3 * places, np.abs(places[:, None] - places), classes=2)
    assert classes == [(1, 4.5, 3), (pytest.approx(7 / 3), pytest.approx((18 + 18 + 40.5) / 3), 3)]
