"""A study's data sets as likelihood components, and a draw as their observations."""

from typing import Literal

import numpy as np

from gadgetboot.assembly.population import stock_names
from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import ALL_LENGTHS, Cells, Component, Composition, Index, MeanSize
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.observe import observe
from gadgetboot.study.study import Study


def component_names(data_set: DataSet) -> list[str]:
    """Each slice of an index is a component, with a weight of its own, named after its lower limit."""
    if data_set.settings.kind != "index" or len(data_set.length_labels) == 1:
        return [data_set.name]
    return [f"{data_set.name}.len{lower:g}" for lower in data_set.limits[:-1]]


def nominal_weight(data_set: DataSet) -> float:
    """1 / the variance that a cell would typically have, for fits whose weights are not estimated.

    That is a CV of 0.2 for an index. For proportions it is about 1 / (fish × cells), with 100
    independent fish behind a table and 10 behind one length group. A mean has its own variance.
    """
    ages, bins = max(len(data_set.ages), 1), len(data_set.length_labels)
    return {
        "index": 1 / 0.2**2,
        "lengths": 100.0 * bins,
        "age_lengths": 100.0 * ages * bins,
        "catch_at_age": 100.0 * ages,
        "numbers_at_age": 100.0 * ages,
        "age_given_length": 10.0 * ages,
        "maturity": 10.0 * 2,
    }.get(data_set.settings.kind, 1.0)


def components_of(study: Study, data_set: DataSet) -> list[Component]:
    data, stock = data_set.settings, study.stock_of(data_set.species)
    place = study.place(f"data.{data.name}")
    if stock is None:
        known = [stock.species_name for stock in study.stock]
        problem = f"there is no [[stock]] of '{data_set.species}'"
        raise InputError(place, problem, suggest(data_set.species, known))
    names = stock_names(study, stock)
    all_ages = tuple(range(stock.ages[1] + 1))
    ages: dict[str, tuple[int, ...]] = {
        label: (age,) for label, age in zip(data_set.age_labels, data_set.ages, strict=True)
    }
    if ages and data.plus_group:
        ages[data_set.age_labels[-1]] = tuple(range(data_set.ages[-1], stock.ages[1] + 1))
    weight = nominal_weight(data_set) if data.weight is None else data.weight

    def cells(labels: tuple[str, ...], limits: tuple[float, ...]) -> Cells:
        stocks = tuple((name,) for name in names) if data.kind == "maturity" else (names,)
        return Cells(
            data_set.periods, data_set.areas, stocks, ages or {"all": all_ages}, labels, limits
        )

    if data.kind == "index":
        slopes = data.slope * len(data_set.length_labels)
        survey = data.fleet or f"month {data_set.month}"
        return [
            Index(
                name=name,
                weight=weight,
                cells=cells(data_set.length_labels[i : i + 1], data_set.limits[i : i + 2]),
                group=f"{survey} indices",
                slope=None if isinstance(slope, str) else slope,
                biomass=data.biomass,
                at_start=True,
            )
            for i, (name, slope) in enumerate(zip(component_names(data_set), slopes, strict=False))
        ]
    if data.fleet is None:
        raise InputError(
            place, "a model needs to know which fleet caught these fish", "Add `fleet`."
        )
    fleets = (study.catch_name(data.fleet, stock),)
    if fleets[0] not in study.catches():
        problem = f"the fleet {data.fleet} does not catch {data_set.species}"
        raise InputError(place, problem, "Add it to the fleet's `species`.")
    if data.kind in ("catch_at_age", "numbers_at_age"):
        whole = cells(("all",), (data_set.limits[0], data_set.limits[-1]))
        return [Composition(data.name, weight, whole, fleets, "table")]
    if data.kind in ("mean_length", "mean_weight"):
        quantity: Literal["length", "weight"] = "length" if data.kind == "mean_length" else "weight"
        return [MeanSize(data.name, weight, cells(*ALL_LENGTHS), fleets, quantity)]
    binned = cells(data_set.length_labels, data_set.limits)
    if data.kind == "maturity":
        return [Composition(data.name, weight, binned, fleets, "stocks")]
    return [
        Composition(
            data.name,
            weight,
            binned,
            fleets,
            "ages" if data.kind == "age_given_length" else "table",
        )
    ]


def observed_components(
    data_set: DataSet, counts: Floats
) -> tuple[dict[str, Floats], dict[str, int]]:
    """Each component's data, and how many zeros of an index were left out."""
    values = observe(data_set, counts)
    if data_set.settings.kind != "index":
        return {data_set.name: values}, {}
    slices = {name: values[..., i : i + 1] for i, name in enumerate(component_names(data_set))}
    data = {name: np.where(index > 0, index, np.nan) for name, index in slices.items()}
    return data, {name: int((index == 0).sum()) for name, index in slices.items()}
