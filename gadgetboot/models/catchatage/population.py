"""The population, year by year, and its adjoint. Fishing is a pulse at mid-year."""

import math

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import entry_point, kernel
from gadgetboot.models.catchatage.equilibrium import (
    select,
    select_adjoint,
    selected_biomass,
    spawning_biomass,
    survivors,
    survivors_adjoint,
    unfished_biomass,
)
from gadgetboot.models.catchatage.state import (
    DEVIATES,
    FLEET,
    INITIAL,
    INITIAL_HARVEST,
    INITIAL_SCALE,
    MORTALITY,
    PLUS_SCALE,
    R0,
    SELECTIVITY,
    STEEPNESS,
    UNFISHED,
    Stock,
)

LARGEST_HARVEST = 0.99
_STEEP = 1000.0  # the penalty on landings that the stock cannot supply


@kernel
def run_on_landings(stock: Stock) -> float:
    """u = landings / vulnerable biomass, at most 0.99. Gives the penalty 1000 Σ ln²(u / 0.99)."""
    _begin(stock)
    unfished, natural = unfished_biomass(stock), math.exp(-stock.values[MORTALITY])
    penalty = 0.0
    for year in range(len(stock.landings)):
        _take_stock(stock, year, natural)
        demand = stock.landings[year] / stock.vulnerable[year]
        if demand > LARGEST_HARVEST:
            penalty += _STEEP * math.log(demand / LARGEST_HARVEST) ** 2
        stock.harvest[year] = min(demand, LARGEST_HARVEST)
        _advance(stock, year, natural, unfished)
    _take_stock(stock, len(stock.landings), natural)
    return penalty


@entry_point
def run_on_harvest(stock: Stock, harvest: Floats, known: Floats) -> None:
    """The operating model: landings follow from `harvest` (year,). Where `known` (year, age) is
    not NaN it replaces the model's numbers."""
    _begin(stock)
    unfished, natural = unfished_biomass(stock), math.exp(-stock.values[MORTALITY])
    for year in range(len(harvest)):
        for age in range(known.shape[1]):
            if not math.isnan(known[year, age]):
                stock.numbers[year, age] = known[year, age]
        _take_stock(stock, year, natural)
        stock.harvest[year] = harvest[year]
        stock.landings[year] = harvest[year] * stock.vulnerable[year]
        _advance(stock, year, natural, unfished)
    _take_stock(stock, len(harvest), natural)


@kernel
def recruitment_deviate(stock: Stock, year: int) -> int:
    """Its position among the parameters, after the deviates of the first year's ages 2 to A − 1."""
    return int(DEVIATES + stock.numbers.shape[1] - 2 + year)


@kernel
def _begin(stock: Stock) -> None:
    """The first year: N[a] = R0 × Rinit × n[a](uinit) × x[a]."""
    values, fleet = stock.values, stock.selectivity[FLEET]
    for gear in range(2):
        select(values[SELECTIVITY + 3 * gear :], stock.selectivity[gear])
    survivors(values[MORTALITY], 0.0, fleet, stock.per_recruit[UNFISHED])
    survivors(values[MORTALITY], values[INITIAL_HARVEST], fleet, stock.per_recruit[INITIAL])
    for age in range(len(fleet)):
        expected = values[R0] * values[INITIAL_SCALE] * stock.per_recruit[INITIAL, age]
        stock.numbers[0, age] = expected * _first_strength(stock, age)


@kernel
def _first_strength(stock: Stock, age: int) -> float:
    """x = exp(deviate − σ² / 2), or Rplus for the plus group."""
    if age == 0:
        return _strength(stock, 0)
    if age == stock.numbers.shape[1] - 1:
        return float(stock.values[PLUS_SCALE])
    return math.exp(stock.values[DEVIATES + age - 1] - stock.initial_sd**2 / 2)


@kernel
def _strength(stock: Stock, year: int) -> float:
    """A year's recruits over the curve's. The year after the last has no deviate."""
    if year == len(stock.landings):
        return 1.0
    return math.exp(stock.values[recruitment_deviate(stock, year)] - stock.recruitment_sd**2 / 2)


@kernel
def _take_stock(stock: Stock, year: int, natural: float) -> None:
    """V = exp(−M / 2) Σ S N w, and B = Σ N m w."""
    numbers = stock.numbers[year]
    stock.vulnerable[year] = math.sqrt(natural) * selected_biomass(stock, FLEET, numbers, year)
    stock.spawners[year] = spawning_biomass(stock, numbers, year)


@kernel
def _advance(stock: Stock, year: int, natural: float, unfished: float) -> None:
    """N[t + 1, a + 1] = N[t, a] exp(−M) (1 − S[a] u), and the plus group keeps its survivors.
    Recruits are 4 h R0 b / (1 − h + (5h − 1) b) × strength, where b = B / B0."""
    now, then, fleet = stock.numbers[year], stock.numbers[year + 1], stock.selectivity[FLEET]
    harvest, last = stock.harvest[year], len(now) - 1
    for age in range(last):
        then[age + 1] = now[age] * natural * (1 - fleet[age] * harvest)
    then[last] += now[last] * natural * (1 - fleet[last] * harvest)
    steepness, depletion = stock.values[STEEPNESS], stock.spawners[year] / unfished
    curve = 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)
    then[0] = stock.values[R0] * curve * _strength(stock, year + 1)


@kernel
def run_adjoint(stock: Stock, penalty_weight: float) -> None:
    """Carry `by_numbers` and `by_selectivity` back through `run_on_landings` into `by_values`."""
    unfished, by_log_unfished = unfished_biomass(stock), 0.0
    for year in range(len(stock.landings) - 1, -1, -1):
        by_log_unfished -= _recruits_adjoint(stock, year, unfished)
        _fishing_adjoint(stock, year, penalty_weight)
    _begin_adjoint(stock, by_log_unfished / unfished)


@kernel
def _recruits_adjoint(stock: Stock, year: int, unfished: float) -> float:
    """Gives the derivative by ln b."""
    steepness, depletion = stock.values[STEEPNESS], stock.spawners[year] / unfished
    divisor = 1 - steepness + (5 * steepness - 1) * depletion
    by_log_recruits = stock.by_numbers[year + 1, 0] * stock.numbers[year + 1, 0]
    if year + 1 < len(stock.landings):
        stock.by_values[recruitment_deviate(stock, year + 1)] += by_log_recruits
    stock.by_values[R0] += by_log_recruits / stock.values[R0]
    stock.by_values[STEEPNESS] += by_log_recruits * (1 / steepness - (5 * depletion - 1) / divisor)
    by_log_depletion: float = by_log_recruits * (1 - steepness) / divisor
    by_spawners = by_log_depletion / stock.spawners[year]
    for age in range(stock.numbers.shape[1]):
        mature_weight = stock.maturity[year, age] * stock.weights[year, age]
        stock.by_numbers[year, age] += by_spawners * mature_weight
    return by_log_depletion


@kernel
def _fishing_adjoint(stock: Stock, year: int, penalty_weight: float) -> None:
    now, by_now = stock.numbers[year], stock.by_numbers[year]
    fleet, by_fleet = stock.selectivity[FLEET], stock.by_selectivity[FLEET]
    natural, harvest, last = math.exp(-stock.values[MORTALITY]), stock.harvest[year], len(now) - 1
    by_harvest = 0.0
    for age in range(last + 1):
        by_escaped = stock.by_numbers[year + 1, min(age + 1, last)] * natural
        by_now[age] += by_escaped * (1 - fleet[age] * harvest)
        stock.by_values[MORTALITY] -= by_escaped * now[age] * (1 - fleet[age] * harvest)
        by_fleet[age] -= by_escaped * now[age] * harvest
        by_harvest -= by_escaped * now[age] * fleet[age]
    demand = stock.landings[year] / stock.vulnerable[year]
    by_log_demand = by_harvest * harvest
    if demand > LARGEST_HARVEST:
        by_log_demand = penalty_weight * 2 * _STEEP * math.log(demand / LARGEST_HARVEST)
    stock.by_values[MORTALITY] += by_log_demand / 2
    by_selected = -by_log_demand * math.sqrt(natural) / stock.vulnerable[year]
    for age in range(last + 1):
        by_now[age] += by_selected * fleet[age] * stock.weights[year, age]
        by_fleet[age] += by_selected * now[age] * stock.weights[year, age]


@kernel
def _begin_adjoint(stock: Stock, by_unfished: float) -> None:
    values, by_values, last = stock.values, stock.by_values, stock.numbers.shape[1] - 1
    by_values[R0] += by_unfished * unfished_biomass(stock) / values[R0]
    scale = values[R0] * values[INITIAL_SCALE]
    for age in range(last + 1):
        by_first, per_recruit = stock.by_numbers[0, age], stock.per_recruit[INITIAL, age]
        strength = _first_strength(stock, age)
        by_values[R0] += by_first * values[INITIAL_SCALE] * per_recruit * strength
        by_values[INITIAL_SCALE] += by_first * values[R0] * per_recruit * strength
        if age == last:
            by_values[PLUS_SCALE] += by_first * scale * per_recruit
        else:
            deviate = DEVIATES + age - 1 if age else recruitment_deviate(stock, 0)
            by_values[deviate] += by_first * stock.numbers[0, age]
        stock.by_per_recruit[INITIAL, age] = by_first * scale * strength
        mature_weight = stock.maturity[0, age] * stock.weights[0, age]
        stock.by_per_recruit[UNFISHED, age] = by_unfished * values[R0] * mature_weight
    for state in range(2):
        by_mortality, by_harvest = survivors_adjoint(
            values[MORTALITY],
            values[INITIAL_HARVEST] if state == INITIAL else 0.0,
            stock.selectivity[FLEET],
            stock.per_recruit[state],
            stock.by_per_recruit[state],
            stock.by_selectivity[FLEET],
        )
        by_values[MORTALITY] += by_mortality
        by_values[INITIAL_HARVEST] += by_harvest if state == INITIAL else 0.0
    for gear in range(2):
        first = SELECTIVITY + 3 * gear
        select_adjoint(
            values[first:], stock.selectivity[gear], stock.by_selectivity[gear], by_values[first:]
        )
