"""What a VPA says of the stock."""

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Rows
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.models.vpa.description import (
    CATCH,
    CATCH_WEIGHTS,
    MATURITY,
    NATURAL_MORTALITY,
    STOCK_WEIGHTS,
    Vpa,
)


def series(
    model: Vpa, data: dict[str, Floats], numbers: Floats, fishing: Floats, reference_age: int
) -> dict[str, Floats]:
    """Each quantity by year. `numbers` has a row more than the others.

    A year ends as the next begins, with its weights and maturity but without its recruits. The
    year after the last is like the last.
    """
    tonnes, maturity = data[STOCK_WEIGHTS] / KG_PER_TONNE, data[MATURITY]
    following = np.minimum(np.arange(len(fishing)) + 1, len(fishing) - 1)
    at_start, at_end = numbers[:-1] * tonnes, numbers[1:] * tonnes[following]
    at_end[:, 0] = 0
    reference = min(max(reference_age - model.ages.start, 0), len(model.ages) - 1)
    older = np.s_[:, model.summary_age - model.ages.start :]
    caught = (data[CATCH] * data[CATCH_WEIGHTS]).sum(axis=1) / KG_PER_TONNE
    alive = np.exp(-model.spawning_time * (fishing + data[NATURAL_MORTALITY]))
    summary_numbers = numbers[:-1][older].sum(axis=1)
    return {
        "total_biomass": at_end.sum(axis=1),
        "reference_biomass": at_end[:, reference:].sum(axis=1),
        "ssb": (at_end * maturity[following]).sum(axis=1),
        "recruitment": numbers[:-1, 0],
        "harvest_rate": caught / at_start[:, reference:].sum(axis=1),
        "summary_f": (numbers[:-1] * fishing)[older].sum(axis=1) / summary_numbers,
        "summary_numbers": summary_numbers,
        "ssb_at_spawning": (at_start * maturity * alive).sum(axis=1),
        "yield": caught,
    }


def trajectories(model: Vpa, by_quantity: dict[str, Floats]) -> Rows:
    return [
        {"species": model.species, "quantity": quantity, "year": year, "value": value}
        for quantity, values in by_quantity.items()
        for year, value in zip(model.years, values.tolist(), strict=True)
    ]


def cells(species: str, years: range, ages: range, numbers: Floats, fishing: Floats) -> Rows:
    return [
        {"species": species, "year": year, "age": age, "numbers": number, "fishing_mortality": f}
        for year, by_age, own_f in zip(years, numbers.tolist(), fishing.tolist(), strict=False)
        for age, number, f in zip(ages, by_age, own_f, strict=True)
    ]
