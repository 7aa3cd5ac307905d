"""Per-recruit values against frasyr's, and against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gadgetboot.models.per_recruit import current_spr, curve_at_age, reference_multipliers


def test_frasyrs_curves_and_reference_points(shared):
    folder = shared / "reference" / "catch_at_age" / "frasyr_pma"
    given = pd.read_csv(folder / "per_recruit_inputs.csv")
    fishing, weight = given["F_current"], given["weight"]
    curve = curve_at_age(fishing, given["M"], weight, weight * given["maturity"])

    expected = pd.read_csv(folder / "expected_per_recruit_curve.csv")
    caught, spawners = np.transpose([curve(f / fishing.max()) for f in expected["apical_F"]])
    assert_allclose(caught, expected["yield_per_recruit"], rtol=2e-9)  # as printed
    assert_allclose(100 * spawners / spawners[0], expected["spr_percent"], rtol=2e-9)

    found = reference_multipliers(curve, fishing.max(), range(10, 100, 10))
    for name, _, multiplier in pd.read_csv(folder / "expected_reference_points.csv").to_numpy():
        tolerance = {"Fmax": 1e-8, "F0.1": 6e-5}.get(name, 5e-6)
        assert found[name.removesuffix("SPR")] == pytest.approx(multiplier, rel=tolerance)


def test_fish_that_do_not_grow_have_no_fmax():
    """The yield is F / (F + M), whose slope is a tenth of its first at F = M (√10 − 1)."""
    ones = np.ones(6)
    curve = curve_at_age(0.5 * ones, 0.2 * ones, ones, ones)
    found = reference_multipliers(curve, 0.5, [40, 1])
    assert math.isnan(found["Fmax"]) and math.isnan(found["F1%"])
    assert 0.5 * found["F0.1"] == pytest.approx(0.2 * (math.sqrt(10) - 1), rel=1e-6)
    assert 0.5 * found["F40%"] + 0.2 == pytest.approx(-math.log(1 + math.expm1(-0.2) / 0.4))
    assert current_spr(curve) == pytest.approx(math.expm1(-0.2) / math.expm1(-0.7))


def test_spawning_later_leaves_fewer_spawners():
    ones = np.ones(4)
    early, late = (curve_at_age(0.3 * ones, 0.2 * ones, ones, ones, t)(2.0) for t in (0.0, 0.25))
    assert late == pytest.approx((early[0], early[1] * math.exp(-0.25 * 0.8)))


@pytest.mark.parametrize(("fishing", "natural"), [(0.0, 0.2), (0.3, 0.0)])
def test_no_fishing_or_no_deaths_leave_the_spr_targets_undefined(fishing, natural):
    ones = np.ones(3)
    curve = curve_at_age(fishing * ones, natural * ones, ones, ones)
    assert math.isnan(reference_multipliers(curve, fishing)["F30%"])
