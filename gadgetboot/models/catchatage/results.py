"""What a stock that has been run expects of the data, and what it says of itself."""

import math

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Rows
from gadgetboot.models.catchatage.equilibrium import largest_yield
from gadgetboot.models.catchatage.population import LARGEST_HARVEST
from gadgetboot.models.catchatage.state import (
    FLEET,
    LOG_CATCHABILITY,
    MORTALITY,
    R0,
    SURVEY,
    UNFISHED,
    CatchAtAge,
    Stock,
)

FISH_PER_UNIT = 1000.0


def predictions(stock: Stock) -> dict[str, Floats]:
    """The index and both gears' proportions, in every year."""
    selected = stock.selectivity[:, None, :] * stock.numbers[:-1]
    proportions = selected / selected.sum(axis=2, keepdims=True)
    catchability = math.exp(stock.values[LOG_CATCHABILITY] - stock.values[MORTALITY] / 2)
    return {
        "index": catchability * (selected[SURVEY] * stock.weights[:-1]).sum(axis=1),
        "fleet_ages": proportions[FLEET],
        "survey_ages": proportions[SURVEY],
    }


def reference_points(model: CatchAtAge, stock: Stock) -> Rows:
    """Bcurrent is the spawning biomass of the year after the last."""
    _, most, spawners_at_most = largest_yield(stock, np.zeros(stock.numbers.shape[1]))
    mature_weight = stock.maturity[0] * stock.weights[0]
    current = stock.spawners[-1]
    values = {
        "Bcurrent": current,
        "ucurrent": stock.harvest[-1],
        "Depletion": current / (stock.values[R0] * stock.per_recruit[UNFISHED] @ mature_weight),
        "MSY": most,
        "Bcurrent/BMSY": current / spawners_at_most if spawners_at_most > 0 else math.nan,
        "Surplus": stock.landings[-1] + stock.vulnerable[-1] - stock.vulnerable[-2],
    }
    return [
        {"species": model.species, "quantity": name, "value": float(value)}
        for name, value in values.items()
    ]


def trajectories(model: CatchAtAge, stock: Stock, reference_age: int) -> Rows:
    """A year ends as the next begins, whose recruits `total_biomass` does not yet count."""
    biomass = (stock.numbers * stock.weights)[1:]
    series = {
        "total_biomass": biomass[:, 1:].sum(axis=1),
        "reference_biomass": biomass[:, max(reference_age - 1, 1) :].sum(axis=1),
        "ssb": stock.spawners[1:],
        "recruitment": stock.numbers[:-1, 0] * FISH_PER_UNIT,
        "harvest_rate": stock.harvest,
    }
    return [
        {"species": model.species, "quantity": quantity, "year": year, "value": value}
        for quantity, values in series.items()
        for year, value in zip(model.years, values.tolist(), strict=True)
    ]


def shortfalls(model: CatchAtAge, stock: Stock) -> Rows:
    missing = stock.landings - LARGEST_HARVEST * stock.vulnerable[:-1]
    return [
        {"year": model.years[i], "landings": stock.landings[i], "shortfall": missing[i]}
        for i in np.flatnonzero(missing > 0)
    ]
