"""One year of a model, as a model of its own that the engine runs from any population."""

import dataclasses
from typing import TypeVar

import numpy as np

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.description import Cohort, Curve, Description, LengthWeight, Stock
from gadgetboot.core.grids import Calendar
from gadgetboot.core.observations import Observations
from gadgetboot.models.accelerate import specialised
from gadgetboot.models.agelength.engine import POPULATIONS, Engine, pack_engine, run_forward
from gadgetboot.models.agelength.scoring import pack_observed

Value = TypeVar("Value")
Slot = tuple[int, int, int, int]  # where recruits arrive: season from 0, stock, area, age from 0

_NO_OFFSPRING = Curve("simplessb", (0.0,))


class OneYear:
    """The fish, the recruits and the fleets' rates are no formulas here, but are written straight
    into the engine's tables. All else is as in `year` of the whole model."""

    def __init__(self, model: Description, year: int, slots: tuple[Slot, ...]) -> None:
        own = _one_year(model, year, slots)
        self._whole = pack_engine(own)
        self._observed, self._weights = pack_observed(own, Observations({})), np.zeros(0)
        self._forward = specialised(run_forward, self._whole, np.zeros(1), np.zeros(1), POPULATIONS)
        # Once the tables are filled, this engine shares them and has nothing to fill.
        tape = self._whole.tape
        links = tuple(link._replace(cells=link.cells[:0]) for link in tape.links)
        self._filled = self._whole._replace(tape=tape._replace(runs=tape.runs[:0], links=links))
        self._values: Floats | None = None
        renewal = self._whole.renewal
        self._initial: tuple[Integers, ...] = tuple(renewal.places[: renewal.first[1]].T)

    def run(self, values: Floats, fish: Floats, recruits: Floats, rates: Floats) -> Engine:
        """The engine after the year, whose `fish` are those of the next. The next run overwrites it.

        `values` are those of all the parameters, `recruits` is (slot, measure, length), and `rates`
        (season, area, fleet) are the shares of fully selected fish that the fleets demand.
        """
        engine = self._filled
        if values is not self._values:
            engine, self._values = self._whole, values
            engine.tape.values[: len(values)] = values
        cohorts = engine.renewal.fish.value
        cohorts[: len(self._initial[0])] = fish[self._initial]
        cohorts[len(self._initial[0]) :] = recruits
        engine.fleets.amount.value[:] = rates
        self._forward(engine, self._observed, self._weights, POPULATIONS)
        return engine


def _one_year(model: Description, year: int, slots: tuple[Slot, ...]) -> Description:
    """`slots` must be in order, which is then that of the engine's cohorts."""
    season_of = {step: season for season, step in enumerate(model.calendar.steps_of(year))}

    def in_year(by_cell: dict[tuple[int, int], Value]) -> dict[tuple[int, int], Value]:
        return {(season_of[s], area): own for (s, area), own in by_cell.items() if s in season_of}

    def emptied(index: int, stock: Stock) -> Stock:
        places: list[tuple[int | None, int, int]] = [
            (None, area, age) for area in stock.areas for age in stock.ages
        ]
        places += [(s, area, stock.ages[age]) for s, own, area, age in slots if own == index]
        weightless = LengthWeight(0.0, 0.0)
        return dataclasses.replace(
            stock,
            cohorts=tuple(Cohort(*place, 0.0, 0.0, 0.0, (0, 0), weightless) for place in places),
            migration={season_of[s]: own for s, own in stock.migration.items() if s in season_of},
            spawning=stock.spawning
            and dataclasses.replace(stock.spawning, recruitment=_NO_OFFSPRING),
        )

    return dataclasses.replace(
        model,
        calendar=Calendar(year, year, model.calendar.months),
        stocks=tuple(emptied(index, stock) for index, stock in enumerate(model.stocks)),
        fleets=tuple(dataclasses.replace(f, amounts={}, kind="linear") for f in model.fleets),
        other_food=tuple(
            dataclasses.replace(food, amounts=in_year(food.amounts)) for food in model.other_food
        ),
        temperature=in_year(model.temperature),
        components=(),
        taggings=(),
    )
