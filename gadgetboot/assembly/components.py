"""A study's data sets as likelihood components, and a draw as their observations."""

import dataclasses
from typing import Literal

import numpy as np

from gadgetboot.assembly.names import prey_names, stock_names
from gadgetboot.core import components
from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import ALL_LENGTHS, Cells, Component
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.observe import observe
from gadgetboot.study.model import Stock
from gadgetboot.study.study import Study

_OVER: dict[str, Literal["table", "ages", "stocks"]] = {
    "age_given_length": "ages",
    "maturity": "stocks",
}


def component_names(data_set: DataSet) -> list[str]:
    """Each series of an index is a component with its own weight, named after its lower limit."""
    if data_set.settings.kind == "index_at_age":
        return [f"{data_set.name}.age{age}" for age in data_set.ages]
    if data_set.settings.kind != "index" or len(data_set.length_labels) == 1:
        return [data_set.name]
    return [f"{data_set.name}.len{lower:g}" for lower in data_set.limits[:-1]]


def nominal_weight(data_set: DataSet) -> float:
    """1 / the variance that a cell would typically have, for fits whose weights are not estimated.

    That is a CV of 0.2 for an index. For proportions it is about 1 / (fish × cells), with 100
    independent fish behind a table and 10 behind one length group. A mean has its own variance,
    and multinomial and Pearson scores have theirs. A Poisson score is −log L, and so is doubled.
    """
    if data_set.settings.score != "sumofsquares":
        return 1.0
    ages, bins = max(len(data_set.ages), 1), len(data_set.length_labels)
    return {
        "index": 1 / 0.2**2,
        "index_at_age": 1 / 0.2**2,
        "lengths": 100.0 * bins,
        "age_lengths": 100.0 * ages * bins,
        "catch_at_age": 100.0 * ages,
        "numbers_at_age": 100.0 * ages,
        "age_given_length": 10.0 * ages,
        "maturity": 10.0 * 2,
        "stomachs": 10.0 * len(data_set.settings.prey),
        "recaptures": 2.0,
    }.get(data_set.settings.kind, 1.0)


def stock_of(study: Study, data_set: DataSet) -> Stock:
    stock = study.stock_of(data_set.species)
    if stock is None:
        known = [stock.species_name for stock in study.stock]
        problem = f"there is no [[stock]] of '{data_set.species}'"
        raise InputError(
            study.place(f"data.{data_set.name}"), problem, suggest(data_set.species, known)
        )
    return stock


def components_of(study: Study, data_set: DataSet) -> list[Component]:
    data, stock = data_set.settings, stock_of(study, data_set)
    weight = nominal_weight(data_set) if data.weight is None else data.weight
    cells = _cells(study, data_set, stock)
    if data.is_index:
        return _indices(data_set, weight, cells)
    if data.kind == "stomachs":
        return [_stomachs(study, data_set, stock, weight, cells)]

    place = study.place(f"data.{data.name}")
    if data.fleet is None:
        raise InputError(
            place, "a model needs to know which fleet caught these fish", "Add `fleet`."
        )
    fleets = (study.catch_name(data.fleet, stock),)
    if fleets[0] not in study.catches():
        problem = f"the fleet {data.fleet} does not catch {data_set.species}"
        raise InputError(place, problem, "Add it to the fleet's `species`.")
    if data.kind == "recaptures":
        experiments = tuple((f"{stock.name}.{e.name}",) for e in data_set.experiments)
        return [
            components.Recaptures(
                data.name, weight, dataclasses.replace(cells, stocks=experiments), fleets
            )
        ]
    if data.kind in ("mean_length", "mean_weight"):
        quantity: Literal["length", "weight"] = "length" if data.kind == "mean_length" else "weight"
        return [
            components.MeanSize(
                data.name, weight, cells, fleets, quantity, data.spread, data.capped
            )
        ]
    # Dropping tiny catches would let a steep selection hide the lengths that fit badly.
    over = _OVER.get(data.kind, "table")
    return [
        components.Composition(
            data.name, weight, cells, fleets, over, data.score, data.capped, drops_tiny=False
        )
    ]


def _cells(study: Study, data_set: DataSet, stock: Stock) -> Cells:
    kind, names, oldest = data_set.settings.kind, stock_names(study, stock), stock.ages[1]
    ages: dict[str, tuple[int, ...]] = {
        label: tuple(range(age, oldest + 1)) if label.endswith("+") else (age,)
        for label, age in zip(data_set.age_labels, data_set.ages, strict=True)
    }
    if kind == "maturity" and (own := data_set.settings.ages):
        ages = {
            "ages": tuple(range(own[0], (oldest if data_set.settings.plus_group else own[1]) + 1))
        }
    labels, limits = data_set.length_labels, data_set.limits
    if kind in ("mean_length", "mean_weight", "index_at_age"):
        labels, limits = ALL_LENGTHS
    elif kind in ("catch_at_age", "numbers_at_age"):
        labels, limits = ("all",), (limits[0], limits[-1])
    stocks = tuple((name,) for name in names) if kind == "maturity" else (names,)
    return Cells(
        data_set.periods,
        data_set.areas,
        stocks,
        ages or {"all": tuple(range(oldest + 1))},
        labels,
        limits,
    )


def _indices(data_set: DataSet, weight: float, cells: Cells) -> list[Component]:
    data, names = data_set.settings, component_names(data_set)
    if data.kind == "index_at_age":
        series = [
            dataclasses.replace(cells, ages={label: ages}) for label, ages in cells.ages.items()
        ]
    else:
        series = [
            dataclasses.replace(
                cells, length_labels=(label,), length_limits=cells.length_limits[i : i + 2]
            )
            for i, label in enumerate(cells.length_labels)
        ]
    return [
        components.Index(
            name=name,
            weight=weight,
            cells=own,
            group=f"{data.fleet or f'month {data_set.month}'} indices",
            logarithmic=data.logarithmic,
            slope=None if isinstance(slope, str) else slope,
            intercept=data.intercept,
            biomass=data.biomass,
            at_start=True,
        )
        for name, own, slope in zip(names, series, data.slope * len(names), strict=False)
    ]


def _stomachs(
    study: Study, data_set: DataSet, stock: Stock, weight: float, cells: Cells
) -> Component:
    key, prey = f"data.{data_set.name}.prey", data_set.settings.prey
    members = tuple(prey_names(study, category.name, key) for category in prey)
    for category in (category for category in prey if category.name not in stock.eats):
        problem = f"{stock.name} does not eat {category.name}"
        raise InputError(study.place(key), problem, f"Add it to stock.{stock.name}.eats.")
    ranges = {food.name: food.lengths for food in study.other_food}
    ranges |= {
        s.name: (s.lengths[0], study.require_scale().grid(s.lengths).highest) for s in study.stock
    }
    groups = tuple(components.PreyGroup(p.label, p.lengths or ranges[p.name]) for p in prey)
    cells = dataclasses.replace(cells, stocks=members)
    return components.StomachContent(
        data_set.name, weight, cells, stock_names(study, stock), groups
    )


def observed_components(
    data_set: DataSet, counts: Floats
) -> tuple[dict[str, Floats], dict[str, int]]:
    """Each component's data, and how many zeros of a log index were left out."""
    data, values = data_set.settings, observe(data_set, counts)
    if not data.is_index:
        return {data_set.name: values}, {}
    names = component_names(data_set)
    series = dict(
        zip(names, np.split(values, len(names), 4 if data.kind == "index" else 3), strict=True)
    )
    if not data.logarithmic:
        return series, {}
    positive = {name: np.where(index > 0, index, np.nan) for name, index in series.items()}
    return positive, {name: int((index == 0).sum()) for name, index in series.items()}
