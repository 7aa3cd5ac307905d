"""All of a study's model but its scores. A fit and a simulation both build it here."""

from collections.abc import Collection, Mapping

import numpy as np

from gadgetboot.assembly.curves import given
from gadgetboot.assembly.fleets import Amounts, build_fleet
from gadgetboot.assembly.names import stock_names
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.assembly.species import Species
from gadgetboot.core import description as model
from gadgetboot.core.arrays import Floats
from gadgetboot.core.errors import InputError
from gadgetboot.core.formula import Formula
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.extraction.data_set import Experiment
from gadgetboot.study.model import Stock
from gadgetboot.study.study import Study


def build_population(
    study: Study,
    species: Mapping[str, Species],
    yearly_landings: Mapping[str, Floats],
    amounts: Mapping[str, Amounts],
    sampled: Collection[str],
    temperature: Floats | None,
) -> model.Description:
    """`yearly_landings`, a stock's most kg of a year in each area, set the starting numbers.
    `amounts` and `sampled` go by the names of `Study.catches`. It has no parameters or components yet."""
    scale = study.require_scale()
    book = next(iter(species.values())).book
    removed = _with_predation(study, species, yearly_landings)
    stocks = [
        own
        for name, each in species.items()
        for own in each.stocks(each.rough_numbers(removed[name]))
    ]
    fleets = [
        build_fleet(name, fleet, species[stock.name], amounts.get(name, {}), name in sampled)
        for name, (fleet, stock) in study.catches().items()
        if name in amounts or name in sampled
    ]
    cells = list(np.ndindex(scale.calendar.steps, len(scale.areas)))
    other_food = [
        model.OtherFood(
            food.name,
            tuple(range(len(scale.areas))),
            food.lengths,
            dict.fromkeys(((step, area) for step, area in cells), food.tonnes * KG_PER_TONNE),
            given(book, f"{food.name}.energy", 1.0),
        )
        for food in study.other_food
    ]
    return model.Description(
        calendar=scale.calendar,
        areas=tuple(scale.areas),
        stocks=tuple(stocks),
        fleets=tuple(fleets),
        components=(),
        parameters=(),
        other_food=tuple(other_food),
        temperature={}
        if temperature is None
        else {(s, a): float(temperature[s, a]) for s, a in cells},
    )


def _with_predation(
    study: Study, species: Mapping[str, Species], landed: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Add to each stock's landings an even part of what its fished predators would eat."""
    removed = {name: kilograms.copy() for name, kilograms in landed.items()}
    for name, predator in species.items():
        if landed[name].any():
            appetite = predator.rough_appetite(predator.rough_numbers(landed[name]))
            for prey in predator.stock.eats.keys() & removed.keys() - {name}:
                removed[prey] += appetite / len(predator.stock.eats)
    for name in (name for name, kilograms in removed.items() if not kilograms.any()):
        problem = "no fleet lands it, and only what is removed tells the model how large a stock is"
        raise InputError(study.place(f"stock.{name}"), problem, "Add a [[fleet]] with no month.")
    return removed


def build_tagging(
    study: Study, stock: Stock, experiment: Experiment, times: Formula, book: ParameterBook
) -> model.Tagging:
    """Tags do not follow fish into another stock, so where some fish are immature the tagged are not."""
    grid = study.require_scale().grid(stock.lengths)
    releases: dict[tuple[int, float], float] = {}
    for (step, length), fish in experiment.releases.items():
        middle = grid.midpoints[min(max(grid.group_of(length), 0), grid.size - 1)]
        releases[step, middle] = releases.get((step, middle), 0.0) + fish
    return model.Tagging(
        name=f"{stock.name}.{experiment.name}",
        stock=stock_names(study, stock)[-1],
        area=experiment.area,
        releases={key: times * fish for key, fish in releases.items()},
        loss=book.define(f"{stock.name}.tag_loss", 0.0, 0.0, 5.0, estimated=False)
        / study.require_scale().calendar.seasons,
    )
