"""What a finished simulation says about the stock, as rows of the output tables."""

import itertools
import math

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import Index
from gadgetboot.core.description import Description
from gadgetboot.core.problem import Rows
from gadgetboot.models.agelength.consumption import LARGEST_SHARE
from gadgetboot.models.agelength.engine import Engine
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS

KG_PER_TONNE = 1000.0


def catch(engine: Engine, measure: int) -> Floats:
    """What is really removed, after the cap: (step, area, fleet, stock)."""
    consumption = engine.consumption
    supplied = LARGEST_SHARE / np.maximum(consumption.demand, LARGEST_SHARE)
    present = engine.start[..., measure, :].sum(axis=3).transpose(0, 2, 1, 3)
    removed: Floats = (consumption.share * (supplied * present)[:, :, None]).sum(axis=-1)
    return removed


def trajectories(model: Description, engine: Engine, reference_age: int) -> Rows:
    """Biomasses at each year's end, recruitment, and catch over the year's first reference biomass.

    Recruits that arrive at the year's end one year too young belong to the next year.
    """
    ages = np.array([stock.ages.start for stock in model.stocks])[:, None] + np.arange(
        engine.layout.ages.max()
    )
    youngest = int(ages.min())
    arrivals = [c for stock in model.stocks for c in stock.cohorts if c.step is not None]
    year_end = engine.layout.seasons == engine.layout.last_season
    arrive_early = all(c.step is not None and year_end[c.step] and c.age == youngest for c in arrivals)
    first_age = youngest + (bool(arrivals) and arrive_early)
    recruit_age = max(first_age, 1)

    start = engine.start.sum(axis=(2, 5))  # (step, stock, age, measure)
    end = engine.end[..., BIOMASS, :].sum(axis=(2, 4))  # (step, stock, age)
    commercial = [not fleet.is_survey for fleet in model.fleets]
    landed = catch(engine, BIOMASS)[:, :, commercial].sum(axis=(1, 2, 3))
    renewal = engine.renewal
    renewed = renewal.fish.value[:, NUMBERS].sum(axis=1)
    renewed *= ages[renewal.places[:, 0], renewal.places[:, 2]] >= recruit_age
    mature = {
        name
        for stock in model.stocks
        if stock.maturation
        for name, _ in stock.maturation.receivers
    }
    spawners = (ages >= first_age) & np.array([[stock.name in mature] for stock in model.stocks])

    rows = []
    for year in model.calendar.years:
        steps = model.calendar.steps_of(year)
        first, last = steps[0], steps[-1]
        exploitable = start[first, :, :, BIOMASS][ages >= reference_age].sum()
        values = {
            "total_biomass": end[last][ages >= first_age].sum() / KG_PER_TONNE,
            "reference_biomass": end[last][ages >= reference_age].sum() / KG_PER_TONNE,
            "ssb": end[last][spawners].sum() / KG_PER_TONNE if mature else math.nan,
            "recruitment": start[first, :, :, NUMBERS][ages == recruit_age].sum()
            + renewed[renewal.first[first + 1] : renewal.first[last + 2]].sum(),
            "harvest_rate": landed[first : last + 1].sum() / exploitable if exploitable else math.nan,
        }
        rows += [
            {"quantity": quantity, "year": year, "value": float(value)}
            for quantity, value in values.items()
            if not math.isnan(value)
        ]
    return sorted(rows, key=lambda row: list(values).index(str(row["quantity"])))


def survey_fit(model: Description, engine: Engine) -> Rows:
    rows = []
    for component, lines in zip(model.components, engine.scoring.lines, strict=True):
        if isinstance(component, Index):
            cells = component.cells
            groups = cells.length_labels if len(cells.ages) == 1 else tuple(cells.ages)
            rows += [
                {
                    "component": component.name,
                    "area": area,
                    "group": group,
                    "intercept": float(intercept),
                    "slope": float(slope),
                }
                for (area, group), (intercept, slope) in zip(
                    itertools.product(cells.areas, groups), lines, strict=False
                )
            ]
    return rows


def shortfalls(model: Description, engine: Engine) -> Rows:
    """The years in which the stocks could not supply what was landed."""
    rows = []
    for year in model.calendar.years:
        steps = list(model.calendar.steps_of(year))
        missing = float(engine.consumption.shortfall[steps].sum())
        if missing > 0:
            landed = float(engine.consumption.amount.value[steps].sum())
            rows.append(
                {"year": year, "landings": landed / KG_PER_TONNE, "shortfall": missing / KG_PER_TONNE}
            )
    return rows
