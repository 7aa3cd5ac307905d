"""Selectivity, and a stock under a constant harvest rate."""

import math

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import entry_point, kernel
from gadgetboot.models.catchatage.state import FLEET, MORTALITY, R0, STEEPNESS, UNFISHED, Stock

_GRID, _HALVINGS, _NUDGE = 50, 40, 1e-6  # of the search for the largest yield


@kernel
def select(shape: Floats, selectivity: Floats) -> None:
    """S[a] = exp(−(a − full)² / exp(left)) up to the age `full`, and with `right` above it."""
    full, left, right = shape[0], math.exp(-shape[1]), math.exp(-shape[2])
    for age in range(len(selectivity)):
        distance = age + 1 - full
        selectivity[age] = math.exp(-distance * distance * (left if distance <= 0 else right))


@kernel
def select_adjoint(
    shape: Floats, selectivity: Floats, by_selectivity: Floats, by_shape: Floats
) -> None:
    for age in range(len(selectivity)):
        distance = age + 1 - shape[0]
        side = 1 if distance <= 0 else 2
        common = by_selectivity[age] * selectivity[age] * distance * math.exp(-shape[side])
        by_shape[0] += 2 * common
        by_shape[side] += common * distance


@kernel
def survivors(mortality: float, harvest: float, selectivity: Floats, numbers: Floats) -> None:
    """Numbers per recruit: n[1] = 1 and n[a + 1] = n[a] p[a], where p[a] = exp(−M) (1 − S[a] u).
    The plus group is then divided by 1 − p[A]."""
    natural, last = math.exp(-mortality), len(numbers) - 1
    numbers[0] = 1.0
    for age in range(last):
        numbers[age + 1] = numbers[age] * natural * (1 - selectivity[age] * harvest)
    numbers[last] /= 1 - natural * (1 - selectivity[last] * harvest)


@kernel
def survivors_adjoint(
    mortality: float,
    harvest: float,
    selectivity: Floats,
    numbers: Floats,
    by_numbers: Floats,
    by_selectivity: Floats,
) -> tuple[float, float]:
    """Adds to `by_selectivity`, and gives the derivatives by M and by u."""
    natural, last = math.exp(-mortality), len(numbers) - 1
    by_older = by_numbers[last] / (1 - natural * (1 - selectivity[last] * harvest))
    by_mortality = by_harvest = 0.0
    for age in range(last, -1, -1):
        survival, by_survival = natural * (1 - selectivity[age] * harvest), by_older * numbers[age]
        by_mortality -= by_survival * survival
        by_harvest -= by_survival * natural * selectivity[age]
        by_selectivity[age] -= by_survival * natural * harvest
        if age < last:
            by_older = by_numbers[age] + by_older * survival
    return by_mortality, by_harvest


@kernel
def spawning_biomass(stock: Stock, numbers: Floats, year: int) -> float:
    """Σ numbers × maturity × weight"""
    total = 0.0
    for age in range(len(numbers)):
        total += numbers[age] * stock.maturity[year, age] * stock.weights[year, age]
    return total


@kernel
def selected_biomass(stock: Stock, gear: int, numbers: Floats, year: int) -> float:
    """Σ selectivity × numbers × weight, before any mortality."""
    total = 0.0
    for age in range(len(numbers)):
        total += stock.selectivity[gear, age] * numbers[age] * stock.weights[year, age]
    return total


@kernel
def unfished_biomass(stock: Stock) -> float:
    """B0 = R0 φ(0), where φ is spawning biomass per recruit with the first year's weights."""
    return float(stock.values[R0] * spawning_biomass(stock, stock.per_recruit[UNFISHED], 0))


@kernel
def _equilibrium(stock: Stock, harvest: float, numbers: Floats) -> tuple[float, float]:
    """The yield and spawning biomass. R = R0 (4h φ(u) − (1 − h) φ(0)) / ((5h − 1) φ(u)), or 0."""
    steepness, mortality = stock.values[STEEPNESS], stock.values[MORTALITY]
    survivors(mortality, harvest, stock.selectivity[FLEET], numbers)
    per_recruit = spawning_biomass(stock, numbers, 0)
    surplus = 4 * steepness * stock.values[R0] * per_recruit
    surplus -= (1 - steepness) * unfished_biomass(stock)
    if surplus <= 0 or steepness <= 0.2:
        return 0.0, 0.0
    recruits = surplus / ((5 * steepness - 1) * per_recruit)
    vulnerable = math.exp(-mortality / 2) * selected_biomass(stock, FLEET, numbers, 0)
    return harvest * recruits * vulnerable, recruits * per_recruit


@entry_point
def largest_yield(stock: Stock, scratch: Floats) -> tuple[float, float, float]:
    """uMSY, MSY and BMSY of a stock that has been run. `scratch` is (age,).

    The best rate on a grid is refined by the sign of the slope, which places a maximum far more
    exactly than its height can. The delta method differences the result.
    """
    best, most = 0.0, 0.0
    for step in range(1, _GRID + 1):
        caught = _equilibrium(stock, step / _GRID, scratch)[0]
        if caught > most:
            best, most = step / _GRID, caught
    low, high = max(best - 1 / _GRID, 0.0), min(best + 1 / _GRID, 1.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        above = _equilibrium(stock, middle + _NUDGE, scratch)[0]
        if above > _equilibrium(stock, middle - _NUDGE, scratch)[0]:
            low = middle
        else:
            high = middle
    caught, spawners = _equilibrium(stock, low, scratch)
    return low, caught, spawners
