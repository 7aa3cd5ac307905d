"""Each warning, on invented tables that have its fault and on the same tables without it."""

import numpy as np
import pandas as pd
import pytest

from gadgetboot.runs import summary
from gadgetboot.runs.cautions import cautions
from gadgetboot.runs.influence import influences
from gadgetboot.study.methods import Intervals
from gadgetboot.uncertainty.peaks import has_several_peaks

SUBDIVISIONS, YEARS = 20, 25
SLOPES = np.outer(np.log(np.arange(SUBDIVISIONS / 2) + 2), [1, -1]).ravel()


def invented(count=400, slopes=SLOPES, change=lambda k: k, upper=10, year_sd=0.0):
    """Biomass is linear in the draws, the parameter k is normal, and two indices have a CV of 0.1."""
    random, numbers = np.random.default_rng(1), np.arange(count + 1)
    counts = random.multinomial(SUBDIVISIONS, np.ones(SUBDIVISIONS) / SUBDIVISIONS, count + 1)
    counts[0] = 1
    draws = pd.DataFrame(counts, columns=[f"S{number:02}" for number in range(SUBDIVISIONS)])
    draws = draws.rename_axis(index="replicate", columns="subdivision").stack()
    residuals = random.normal(0, 0.1, (2, YEARS)) + random.normal(0, year_sd, YEARS)
    tables = {
        "replicates": {"replicate": numbers, "status": "converged"},
        "draws": draws.rename("count").reset_index(),
        "trajectories": {"replicate": numbers, "species": "cod", "quantity": "ssb", "year": 2000}
        | {"value": 100 + (counts - 1) @ slopes},
        "parameters": {"replicate": numbers, "parameter": "k"}
        | {"value": [0, *change(random.normal(size=count))]},
        "bounds": {"parameter": ["k"], "lower": -10, "upper": upper},
        "fitted": {"component": np.repeat(["march.len4", "march.len20"], YEARS), "measure": "index"}
        | {"year": np.tile(np.arange(YEARS), 2), "area": "all", "group": "all"}
        | {"residual": residuals.ravel(), "residual_sd": 0.1},
    }
    tables = {name: pd.DataFrame(table) for name, table in tables.items()}
    values = summary.values_by_replicate(tables, ["k"])
    return tables | {"summary": summary.bootstrap_summary(values, Intervals())}


@pytest.mark.parametrize("kind", ["bootstrap", "fit"])
def test_a_sound_run_has_no_warning(kind):
    assert cautions(invented(), kind) == []


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"change": lambda k: np.minimum(k, 1), "upper": 1}, "lie on a bound in many replicates"),
        ({"change": lambda k: k + 3 * np.resize([1, -1], len(k))}, "several peaks: k."),
        ({"change": lambda k: k - k.mean() + 0.3 * k.std(ddof=1)}, "of the SD for: k (+0.30)"),
        ({"count": 60}, "60 replicates are too few for steady 90% limits"),
        ({"count": 10}, "needs 19 converged replicates"),
        ({"count": 1}, "Too few replicates converged to give any interval"),
        ({"slopes": np.r_[9, SLOPES[1:]]}, "The subdivision S00 dominates"),
        ({"year_sd": 0.25}, "show year effects"),
    ],
)
def test_a_fault_gives_its_warning_and_no_other(fault, words):
    (warning,) = cautions(invented(**fault), "bootstrap")
    assert words in warning


def test_a_bias_under_a_quarter_of_the_sd_passes():
    assert cautions(invented(change=lambda k: k - k.mean() + 0.2), "bootstrap") == []


def test_piles_on_both_bounds_are_two_peaks():
    warnings = cautions(invented(change=lambda k: np.where(k > -1, 10, -10)), "bootstrap")
    assert any("several peaks: k." in warning for warning in warnings)


def test_an_estimate_on_its_bound_is_named():
    tables = invented()
    (warning,) = cautions(tables | {"bounds": tables["bounds"].assign(lower=0)}, "bootstrap")
    assert warning.startswith("These estimates lie on a bound") and warning.endswith(": k.")


def test_one_fit_shows_year_effects_as_series_that_err_together():
    (warning,) = cautions(invented(year_sd=0.25), "fit")
    assert "march (the series err together)" in warning


def test_influence_is_the_slope_on_the_draws():
    table = influences(invented(), "bootstrap")
    np.testing.assert_allclose(table["influence"], SLOPES)
    np.testing.assert_allclose(table["share"], SLOPES**2 / (SLOPES @ SLOPES))
    assert influences(invented(count=30), "bootstrap").empty


@pytest.mark.parametrize("count", [100, 1000])
def test_peaks_are_seldom_seen_in_one_hump_and_mostly_in_two(count):
    random = np.random.default_rng(1)
    normal = random.normal(size=(200, count))
    for one_hump in (normal, np.exp(normal), random.standard_t(3, normal.shape)):
        assert np.mean(list(map(has_several_peaks, one_hump))) <= 0.01
    two_humps = normal + 6 * (random.random(normal.shape) < 0.5)
    assert np.mean(list(map(has_several_peaks, two_humps))) >= 0.95
