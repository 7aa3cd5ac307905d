"""What a finished simulation says about the stock, as rows of the output tables."""

import itertools
from collections import defaultdict

import numpy as np

from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.components import Index
from gadgetboot.core.description import Description
from gadgetboot.core.problem import Rows
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.models.agelength.engine import Engine
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS


def catch(engine: Engine, measure: int) -> Floats:
    """What is really removed, after the cap: (step, area, fleet, stock)."""
    consumption, stocks = engine.consumption, engine.layout.stocks
    present = engine.start[:, :stocks, :, :, measure].sum(axis=3).transpose(0, 2, 1, 3)
    takeable = consumption.supplied[:, :, :stocks] * present
    removed: Floats = np.einsum("tafsl,tasl->tafs", consumption.share[:, :, :, :stocks], takeable)
    return removed


def eaten(engine: Engine) -> Floats:
    """The kg that stocks really eat: (step, area, predator, prey), predators in stock order."""
    predation = engine.predation
    energy = predation.pressure * predation.food * engine.consumption.supplied[:, :, None]
    kilograms: Floats = energy.sum(axis=-1) * predation.per_energy.value
    return kilograms


def trajectories(model: Description, engine: Engine, reference_age: int) -> Rows:
    """For each species: biomasses at the year's end, recruitment, and the harvest rate.

    The harvest rate is the year's catch over its first reference biomass. A quantity that a
    species lacks, such as `ssb` where no fish mature or spawn, has no rows.
    """
    count = len(model.stocks)
    start = engine.start[:, :count].sum(axis=(2, 5))  # (step, stock, age, measure)
    end = engine.end[:, :count, :, :, BIOMASS].sum(axis=(2, 4)) / KG_PER_TONNE
    commercial = [not fleet.is_survey for fleet in model.fleets]
    landed = catch(engine, BIOMASS)[:, :, commercial].sum(axis=(1, 2))  # (step, stock)
    arrived = _arrivals(engine)
    ages = ages_of(model)
    mature = spawners(model)

    rows = []
    for species in dict.fromkeys(stock.species for stock in model.stocks):
        own = np.array([[stock.species == species] for stock in model.stocks])
        youngest = first_age(model, species)
        recruit_age = max(youngest, 1)
        counted, exploitable = own & (ages >= youngest), own & (ages >= reference_age)
        series: dict[str, dict[int, float]] = defaultdict(dict)
        for year in model.calendar.years:
            steps = list(model.calendar.steps_of(year))
            at_start, at_end = start[steps[0]], end[steps[-1]]
            series["total_biomass"][year] = at_end[counted].sum()
            series["reference_biomass"][year] = at_end[exploitable].sum()
            if (own & mature).any():
                series["ssb"][year] = at_end[counted & mature].sum()
            series["recruitment"][year] = (
                at_start[own & (ages == recruit_age), NUMBERS].sum()
                + arrived[steps][:, own & (ages >= recruit_age)].sum()
            )
            if biomass := at_start[exploitable, BIOMASS].sum():
                series["harvest_rate"][year] = landed[steps][:, own[:, 0]].sum() / biomass
        rows += [
            {"species": species, "quantity": quantity, "year": year, "value": float(value)}
            for quantity, values in series.items()
            for year, value in values.items()
        ]
    return rows


def stocks(model: Description, engine: Engine) -> Rows:
    """The fish of each stock and area at the year's end, of the ages that `total_biomass` has."""
    year_ends = [model.calendar.steps_of(year)[-1] for year in model.calendar.years]
    rows = []
    for index, stock in enumerate(model.stocks):
        too_young = max(first_age(model, stock.species) - stock.ages.start, 0)
        totals = engine.end[year_ends, index, :, too_young:].sum(axis=(2, 4))
        rows += [
            {
                "species": stock.species,
                "stock": stock.name,
                "area": model.areas[area],
                "year": year,
                "number": float(total[area, NUMBERS]),
                "biomass": float(total[area, BIOMASS]) / KG_PER_TONNE,
            }
            for area in stock.areas
            for year, total in zip(model.calendar.years, totals, strict=True)
        ]
    return rows


def ages_of(model: Description) -> Integers:
    """The age in years of each (stock, age) of a population."""
    most = max(len(stock.ages) for stock in model.stocks)
    return np.array([stock.ages.start + np.arange(most) for stock in model.stocks])


def first_age(model: Description, species: str) -> int:
    """The youngest age that counts. Recruits that arrive as a year ends belong to the next one."""
    own = [stock for stock in model.stocks if stock.species == species]
    if given := [stock.first_age for stock in own if stock.first_age is not None]:
        return min(given)
    youngest, calendar = min(stock.ages.start for stock in own), model.calendar
    arrivals = {
        (calendar.year_and_season(cohort.step)[1], cohort.age)
        for stock in own
        for cohort in stock.cohorts
        if cohort.step is not None
    }
    arrivals |= {
        (season, model.stock(name).ages.start)
        for stock in own
        if stock.spawning
        for season in stock.spawning.seasons
        for name, _ in stock.spawning.receivers
    }
    return youngest + (arrivals == {(calendar.seasons, youngest)})


def _arrivals(engine: Engine) -> Floats:
    """The number of recruits: (step, stock, age)."""
    renewal = engine.renewal
    arrived = np.zeros_like(engine.start[:, : engine.layout.stocks, 0, :, 0, 0])
    steps = np.repeat(np.arange(len(arrived)), np.diff(renewal.first[1:]))
    stock, _, age = renewal.places[renewal.first[1] :].T
    numbers = renewal.fish.value[renewal.first[1] :, NUMBERS].clip(min=0).sum(axis=1)
    np.add.at(arrived, (steps, stock, age), numbers)
    spawning = engine.spawning
    for event, (step, _, _, first, end) in enumerate(spawning.events):
        shares = spawning.offspring.value[first:end, NUMBERS].sum(axis=1)
        arrived[step, spawning.receivers[first:end], 0] += spawning.recruits[event] * shares
    return arrived


def spawners(model: Description) -> Flags:
    """Whether each stock is a mature one: (stock, 1)."""
    mature = {name for s in model.stocks if s.maturation for name, _ in s.maturation.receivers}
    return np.array([[stock.name in mature or bool(stock.spawning)] for stock in model.stocks])


def survey_fit(model: Description, engine: Engine) -> Rows:
    rows = []
    for component, lines in zip(model.components, engine.scoring.lines, strict=True):
        if isinstance(component, Index):
            cells = component.cells
            groups = tuple(cells.ages) if component.is_by_age else cells.length_labels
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
    """The years in which the stocks could not supply what was landed or eaten."""
    consumption, rows = engine.consumption, []
    demanded = np.einsum("tafpl,tapl->tf", consumption.share, consumption.present[:, :, BIOMASS])
    in_kilograms = [fleet.kind == "total" for fleet in model.fleets]
    landings = np.where(in_kilograms, engine.fleets.amount.value.sum(axis=1), demanded)
    for year in model.calendar.years:
        steps = list(model.calendar.steps_of(year))
        missing = float(consumption.shortfall[steps].sum())
        if missing > 0:
            landed = float(landings[steps].sum())
            rows.append(
                {
                    "year": year,
                    "landings": landed / KG_PER_TONNE,
                    "shortfall": missing / KG_PER_TONNE,
                }
            )
    return rows
