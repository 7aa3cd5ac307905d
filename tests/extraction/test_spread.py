"""The independent values in a composition, where the covariance of its cells is known."""

import numpy as np
import pytest

from gadgetboot.core.components import Cells, Composition
from gadgetboot.extraction.data_set import DataSet, UnitTable
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.spread import Spread, independent_values
from gadgetboot.models.agelength.terms import from_residuals
from gadgetboot.study.data import Data


def table_of(fish):
    """From (unit, period, area, ...)."""
    units, cells = np.nonzero(fish.reshape(len(fish), -1))
    return UnitTable(fish.shape[1:], units, cells, fish.reshape(len(fish), -1)[units, cells] * 1.0)


def spread_of(kind, ages=range(0), fixed_share=0.0, **fish):
    first = next(iter(fish.values()))
    count, periods, bins = len(first), first.shape[1], first.shape[-1]
    units = Units([{"subdivision": f"S{i}"} for i in range(count)], (np.arange(count),))
    data_set = DataSet(
        *(Data(name="d", kind=kind), "cod", 3, tuple((p,) for p in range(periods)), {"sea": (0,)}),
        *(ages, tuple(range(bins + 1)), False, {k: table_of(v) for k, v in fish.items()}),
        fixed_share,
    )
    return Spread((data_set,), units), units


@pytest.mark.parametrize("variances", [[1], [1] * 10, [1] * 400, [9, 1, 1, 1]])
def test_it_is_satterthwaites_degrees_of_freedom(variances):
    random, variances = np.random.default_rng(1), np.array(variances)
    errors = random.normal(0, np.sqrt(variances), (40, 36, len(variances)))
    found = [independent_values(own - own.mean(axis=0)) for own in errors]
    assert np.mean(found) == pytest.approx(variances.sum() ** 2 / (variances**2).sum(), rel=0.1)


def test_independent_fish_give_every_cell_but_one_of_each_set():
    fish = np.random.default_rng(2).poisson(20, (36, 6, 1, 11))
    spread, units = spread_of("lengths", lengths=fish)
    assert spread.effective_df(units.full_data())["d"] == pytest.approx(6 * 10, rel=0.15)
    drawn = [spread.effective_df(units.draw(1, replicate))["d"] for replicate in range(1, 21)]
    assert len(set(drawn)) == 20 and np.median(drawn) == pytest.approx(6 * 10, rel=0.2)


def test_areas_add_their_values():
    fish = np.random.default_rng(7).poisson(20, (16, 25, 2, 11))
    fish[:8, :, 1] = fish[8:, :, 0] = 0
    spread, units = spread_of("lengths", lengths=fish)
    assert spread.effective_df(units.full_data())["d"] == pytest.approx(2 * 25 * 10, rel=0.3)


def test_a_data_set_without_fish_gives_no_answer():
    spread, units = spread_of("age_lengths", range(1, 3), aged=np.zeros((6, 2, 1, 3, 4)))
    assert spread.effective_df(units.full_data()) == {}


def test_a_lasting_difference_in_size_makes_all_the_years_one_value():
    random = np.random.default_rng(3)
    tilt = 1 + random.normal(0, 0.2, (36, 1, 1, 1)) * np.linspace(-1, 1, 11)
    spread, units = spread_of("lengths", lengths=random.poisson(1e5 * tilt, (36, 6, 1, 11)))
    assert spread.effective_df(units.full_data())["d"] == pytest.approx(1, abs=0.1)


def test_ages_through_a_key_of_all_the_fish_are_worth_what_the_ages_are():
    aged = np.random.default_rng(4).poisson(8, (12, 3, 1, 5, 4))
    aged[:, :, :, -1] = 0  # the row of other ages
    raised, units = spread_of("numbers_at_age", range(1, 5), lengths=aged.sum(axis=3), aged=aged)
    plain, _ = spread_of("age_lengths", range(1, 5), aged=aged.sum(axis=4, keepdims=True))
    counts = units.draw(1, 1)
    assert raised.effective_df(counts) == pytest.approx(plain.effective_df(counts), rel=1e-3)


def test_too_few_subdivisions_or_positions_give_no_answer():
    fish = np.random.default_rng(5).poisson(20, (6, 2, 1, 5))
    spread, units = spread_of("lengths", lengths=fish)
    assert spread.effective_df(np.array([3.0, 3, 0, 0, 0, 0, 1])) == {}
    assert (
        spread_of("lengths", fixed_share=0.6, lengths=fish)[0].effective_df(units.full_data()) == {}
    )


@pytest.mark.parametrize(("over", "shape"), [("table", (1, 6, 1)), ("ages", (1, 6, 3))])
def test_residuals_of_multinomial_samples_give_every_cell_but_one_of_each_set(over, shape):
    periods, sets = 2000, shape[2]
    ages, limits = {str(a): (a,) for a in range(6)}, tuple(range(sets + 1))
    cells = Cells(((0,),) * periods, {"sea": (0,)}, (("cod",),), ages, ("",) * sets, limits)
    fish = np.random.default_rng(6).multinomial(50, [1 / 6] * 6, (periods, 1, 1, sets))
    observed = fish.swapaxes(3, 4).astype(float)
    found = from_residuals(Composition("d", 1, cells, (), over), observed, np.ones_like(observed))
    assert found == pytest.approx(periods * sets * 5, rel=0.1)
