"""Growth, maturation, migration and ageing move fish, but neither make nor lose them."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

from gadgetboot.core.description import (
    Cohort,
    Description,
    Growth,
    LengthWeight,
    Maturation,
    Stock,
    Tagging,
    Transition,
)
from gadgetboot.core.errors import InputError
from gadgetboot.core.grids import Calendar, LengthGrid
from gadgetboot.core.observations import Observations
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS
from gadgetboot.models.agelength.problem import AgeLengthProblem

WEIGHT, GRID, AREAS = LengthWeight(1e-5, 3.0), LengthGrid(10, 50, 2), (0, 1, 2)
CALENDAR = Calendar(2000, 2002, (2.0, 10.0))
STEP, STOCK, AREA, AGE, MEASURE, LENGTH = range(6)
COHORTS = tuple(
    Cohort(None, area, age, 1e4 * (age + area), 10.0 + 7 * age, 4.0, (10, 50), WEIGHT)
    for area in AREAS
    for age in range(1, 5)
)
STILL = Stock("young", AREAS, range(1, 5), GRID, (0.0,) * 4, COHORTS)
growths = some.builds(
    Growth,
    some.floats(20, 200),
    some.floats(0.01, 2),
    some.just(WEIGHT),
    some.floats(0.5, 500),
    some.integers(1, 25),
)
matrices = some.tuples(*[some.tuples(*[some.floats(0.01, 1.5)] * 3)] * 3)
few = settings(max_examples=15)


def simulate(*stocks, **others):
    model = Description(CALENDAR, ("a", "b", "c"), stocks, (), (), (), **others)
    return AgeLengthProblem(model, Observations({})).simulate(np.zeros(0))


def assert_constant(totals):
    np.testing.assert_allclose(totals, np.broadcast_to(totals[0], totals.shape), rtol=1e-12)


@few
@given(growths)
def test_growth_keeps_each_cohort_and_its_weight_at_length(growth):
    engine = simulate(dataclasses.replace(STILL, growth=growth))
    before, after = engine.start[..., NUMBERS, :], engine.end[..., NUMBERS, :]
    np.testing.assert_allclose(after.sum(axis=-1), before.sum(axis=-1), rtol=1e-12)
    weights = 1e-5 * np.array(GRID.midpoints) ** 3
    biomass = engine.end[..., BIOMASS, : GRID.size]
    np.testing.assert_allclose(biomass, after[..., : GRID.size] * weights, rtol=1e-9, atol=1e-12)


@few
@given(
    growths,
    some.sampled_from(["continuous", "newconstant", "fixedlength"]),
    some.floats(0.01, 1),
    some.floats(15, 45),
    some.floats(0.1, 3),
)
def test_maturation_keeps_the_fish_that_its_receivers_can_hold(growth, function, slope, l50, ratio):
    coefficients = (l50,) if function == "fixedlength" else (slope, l50, 0.3, 2.0)
    maturation = Maturation(function, coefficients, (("early", ratio), ("late", 1.0)), (2,))
    young = dataclasses.replace(STILL, growth=growth, maturation=maturation)
    old = [dataclasses.replace(STILL, name=n, cohorts=(), growth=growth) for n in ("early", "late")]
    end = simulate(young, *old).end
    alone = simulate(dataclasses.replace(STILL, growth=growth)).end
    np.testing.assert_allclose(end.sum(axis=STOCK), alone[:, 0], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(end[:, 1], ratio * end[:, 2], rtol=1e-9, atol=1e-9)
    assert end[-1, 1].sum() > 0


@few
@given(matrices)
def test_migration_keeps_every_age_and_length(matrix):
    moved = simulate(dataclasses.replace(STILL, migration=dict.fromkeys((0, 1, 4), matrix))).end
    still = simulate(STILL).end
    np.testing.assert_allclose(moved.sum(axis=AREA), still.sum(axis=AREA), rtol=1e-12)
    shares = np.minimum(matrix, 1) / np.minimum(matrix, 1).sum(axis=0)
    np.testing.assert_allclose(moved[0, 0], np.tensordot(shares, still[0, 0], 1), rtol=1e-12)


@few
@given(some.integers(1, 4), some.integers(1, 2))
def test_ageing_and_transition_keep_every_length(oldest, season):
    cohorts = tuple(cohort for cohort in COHORTS if cohort.age <= oldest)
    young = Stock("young", AREAS, range(1, oldest + 1), GRID, (0.0,) * oldest, cohorts)
    assert_constant(simulate(young).end.sum(axis=AGE))
    young = dataclasses.replace(young, transition=Transition(season, (("old", 1.0),)))
    end = simulate(young, Stock("old", AREAS, range(1, 7), GRID, (0.0,) * 6, ())).end
    assert_constant(end.sum(axis=(STOCK, AGE)))
    assert end[-1, 1].sum() > 0


@few
@given(growths, matrices, some.floats(0, 1))
def test_tags_are_lost_only_at_their_own_rate(growth, matrix, loss):
    stock = dataclasses.replace(STILL, growth=growth, migration={0: matrix, 3: matrix})
    tagging = Tagging("tags", "young", 1, {(0, 25.0): 70.0, (0, 30.0): 30.0}, loss)
    tagged = simulate(stock, taggings=(tagging,)).end[:, 1, :, :, NUMBERS].sum(axis=(1, 2, 3))
    np.testing.assert_allclose(tagged, 100 * np.exp(-loss * np.arange(1, 7)), rtol=1e-12)


def test_tags_cannot_follow_fish_into_another_stock():
    young = dataclasses.replace(STILL, transition=Transition(1, (("young", 1.0),)))
    with pytest.raises(InputError, match="cannot follow"):
        simulate(young, taggings=(Tagging("tags", "young", 0, {(0, 25.0): 1.0}),))
