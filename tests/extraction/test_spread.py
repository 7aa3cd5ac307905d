"""The sampling error of a composition, where the covariance of its cells is known."""

import numpy as np
import pytest

from gadgetboot.core.components import Cells, Composition
from gadgetboot.extraction.data_set import DataSet, UnitTable
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.observe import observe
from gadgetboot.extraction.spread import Spread, independent_values
from gadgetboot.models.agelength.terms import from_residuals
from gadgetboot.study.data import Data


def table_of(fish):
    """From (unit, period, area, ...)."""
    units, cells = np.nonzero(fish.reshape(len(fish), -1))
    return UnitTable(fish.shape[1:], units, cells, fish.reshape(len(fish), -1)[units, cells] * 1.0)


def spread_of(kind, ages=range(0), fixed_share=0.0, score="sumofsquares", pools=1, **fish):
    first = next(iter(fish.values()))
    count, periods, bins = len(first), first.shape[1], first.shape[-1]
    labels = [{"subdivision": f"S{i}", "stratum": i * pools // count} for i in range(count)]
    units = Units(labels, tuple(np.arange(count).reshape(pools, -1)))
    data_set = DataSet(
        Data(name="d", kind=kind, score=score),
        *("cod", 3, tuple((p,) for p in range(periods)), {"sea": (0,)}),
        *(ages, tuple(range(bins + 1)), False, {k: table_of(v) for k, v in fish.items()}),
        fixed_share,
    )
    spread = Spread((data_set,), units)
    return lambda counts: spread.errors(counts, {"d": observe(data_set, counts)}), units


@pytest.mark.parametrize("variances", [[1], [1] * 10, [1] * 400, [9, 1, 1, 1]])
def test_it_is_satterthwaites_degrees_of_freedom(variances):
    random, variances = np.random.default_rng(1), np.array(variances)
    errors = random.normal(0, np.sqrt(variances), (40, 36, len(variances)))
    errors -= errors.mean(axis=1, keepdims=True)
    found = [
        independent_values(own @ own.T, np.ones(36), np.ones((36, 36), bool)) for own in errors
    ]
    assert np.mean(found) == pytest.approx(variances.sum() ** 2 / (variances**2).sum(), rel=0.1)


def test_independent_fish_give_every_cell_but_one_of_each_set():
    fish = np.random.default_rng(2).poisson(20, (36, 6, 1, 11))
    errors_of, units = spread_of("lengths", lengths=fish)
    assert errors_of(units.full_data())["d"].effective_df == pytest.approx(6 * 10, rel=0.15)
    drawn = [errors_of(units.draw(1, replicate))["d"].effective_df for replicate in range(1, 21)]
    assert len(set(drawn)) == 20 and np.median(drawn) == pytest.approx(6 * 10, rel=0.2)


def test_independent_fish_have_the_multinomials_error_in_the_full_data_and_in_a_draw():
    fish = np.random.default_rng(2).poisson(20, (36, 60, 1, 11))
    errors_of, units = spread_of("lengths", lengths=fish)
    multinomial = 60 * (1 - 1 / 11) / (36 * 20 * 11)  # Σ p (1 − p) / fish
    full_data = errors_of(units.full_data())["d"]
    assert (full_data.expected, full_data.of_draw) == pytest.approx((multinomial, 0), rel=0.05)
    drawn = np.mean([errors_of(units.draw(1, number))["d"] for number in range(1, 41)], axis=0)
    assert drawn == pytest.approx([60 * 10, multinomial, multinomial], rel=0.15)


def test_a_pearson_score_is_not_taken_for_a_sum_of_squares_of_proportions():
    fish = np.random.default_rng(2).poisson(20, (36, 6, 1, 11))
    errors_of, units = spread_of("lengths", score="pearson", lengths=fish)
    assert errors_of(units.draw(1, 1))["d"] == pytest.approx((6 * 10, 0, 0), rel=0.3)


def test_areas_add_their_values():
    fish = np.random.default_rng(7).poisson(20, (16, 25, 2, 11))
    fish[:8, :, 1] = fish[8:, :, 0] = 0
    errors_of, units = spread_of("lengths", pools=2, lengths=fish)
    assert errors_of(units.full_data())["d"].effective_df == pytest.approx(2 * 25 * 10, rel=0.3)


def test_strata_that_differ_add_nothing_to_the_error():
    means = np.repeat([[40] * 5 + [10] * 5, [10] * 5 + [40] * 5], 18, axis=0)[:, None, None]
    fish = np.random.default_rng(9).poisson(means, (36, 30, 1, 10))
    errors_of, units = spread_of("lengths", pools=2, lengths=fish)
    error = errors_of(units.full_data())["d"]
    assert error.expected == pytest.approx(30 * (1 - 1 / 10) / (36 * 250), rel=0.15)
    assert error.effective_df == pytest.approx(30 * 9, rel=0.25)


def test_a_draw_with_one_subdivision_of_each_area_has_the_full_datas_spread():
    fish = (
        np.random.default_rng(10).poisson(20, (6, 4, 3, 5))
        * np.eye(3).repeat(2, 0)[:, None, :, None]
    )
    errors_of, units = spread_of("lengths", pools=3, lengths=fish)
    assert errors_of(units.draw(1, 1, "n-1"))["d"][:2] == errors_of(units.full_data())["d"][:2]


def test_subdivisions_with_only_aged_fish_count():
    aged = np.random.default_rng(11).poisson(20, (12, 20, 1, 5, 4))
    aged[:, :, :, -1] = 0
    lengths = aged.sum(axis=3) * (np.arange(12) < 6)[:, None, None, None]
    errors_of, units = spread_of("numbers_at_age", range(1, 5), lengths=lengths, aged=aged)
    drawn = [errors_of(units.draw(1, number))["d"].of_draw for number in range(1, 61)]
    assert errors_of(units.full_data())["d"].expected == pytest.approx(np.mean(drawn), rel=0.2)


def test_a_data_set_without_fish_gives_no_answer():
    errors_of, units = spread_of("age_lengths", range(1, 3), aged=np.zeros((6, 2, 1, 3, 4)))
    assert errors_of(units.full_data()) == {}


def test_a_lasting_difference_in_size_makes_all_the_years_one_value():
    random = np.random.default_rng(3)
    tilt = 1 + random.normal(0, 0.2, (36, 1, 1, 1)) * np.linspace(-1, 1, 11)
    errors_of, units = spread_of("lengths", lengths=random.poisson(1e5 * tilt, (36, 6, 1, 11)))
    assert errors_of(units.full_data())["d"].effective_df == pytest.approx(1, abs=0.1)


def test_ages_through_a_key_of_all_the_fish_are_worth_what_the_ages_are():
    aged = np.random.default_rng(4).poisson(8, (12, 3, 1, 5, 4))
    aged[:, :, :, -1] = 0  # the row of other ages
    raised, units = spread_of("numbers_at_age", range(1, 5), lengths=aged.sum(axis=3), aged=aged)
    plain, _ = spread_of("age_lengths", range(1, 5), aged=aged.sum(axis=4, keepdims=True))
    counts = units.draw(1, 1)
    assert raised(counts)["d"] == pytest.approx(plain(counts)["d"], rel=1e-3)


def test_too_few_subdivisions_or_positions_give_no_answer():
    fish = np.random.default_rng(5).poisson(20, (6, 2, 1, 5))
    assert spread_of("lengths", fixed_share=0.6, lengths=fish)[0](np.ones(7)) == {}
    fish[2:] = 0
    assert spread_of("lengths", lengths=fish)[0](np.ones(7)) == {}


def test_fish_without_noise_give_no_answer():
    fish = np.arange(1, 7)[:, None, None, None] * np.random.default_rng(5).random((40, 1, 50))
    assert spread_of("lengths", lengths=fish)[0](np.ones(7)) == {}


def test_a_draw_of_too_few_subdivisions_has_the_full_datas_spread():
    errors_of, _ = spread_of("lengths", lengths=np.random.default_rng(5).poisson(20, (6, 2, 1, 5)))
    assert errors_of(np.array([3.0, 3, 0, 0, 0, 0, 1]))["d"][:2] == errors_of(np.ones(7))["d"][:2]


@pytest.mark.parametrize("subdivisions", [8, 36])
def test_draws_keep_a_large_number_of_independent_values(subdivisions):
    fish = np.random.default_rng(8).poisson(20, (subdivisions, 50, 1, 11))
    errors_of, units = spread_of("lengths", lengths=fish)
    drawn = [errors_of(units.draw(1, number))["d"].effective_df for number in range(1, 41)]
    assert np.median(drawn) == pytest.approx(errors_of(units.full_data())["d"][0], rel=0.15)


@pytest.mark.parametrize(("over", "shape"), [("table", (1, 6, 1)), ("ages", (1, 6, 3))])
def test_residuals_of_multinomial_samples_give_every_cell_but_one_of_each_set(over, shape):
    periods, sets = 2000, shape[2]
    ages, limits = {str(a): (a,) for a in range(6)}, tuple(range(sets + 1))
    cells = Cells(((0,),) * periods, {"sea": (0,)}, (("cod",),), ages, ("",) * sets, limits)
    fish = np.random.default_rng(6).multinomial(50, [1 / 6] * 6, (periods, 1, 1, sets))
    observed = fish.swapaxes(3, 4).astype(float)
    found = from_residuals(Composition("d", 1, cells, (), over), observed, np.ones_like(observed))
    assert found == pytest.approx(periods * sets * 5, rel=0.1)
