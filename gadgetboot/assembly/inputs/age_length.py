"""The inputs of the age-length model. Each becomes a fixed parameter or data, so one engine serves
every run."""

import dataclasses
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gadgetboot.assembly.inputs.named import (
    ALL,
    Drawn,
    Input,
    Key,
    drawn_parameters,
    parameter_inputs,
    ratio,
)
from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.components import CatchWeight, Cells, Composition, Index
from gadgetboot.core.description import Fleet, LengthWeight, Stock
from gadgetboot.core.formula import Formula, Operation, Switch
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Parameter
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.models.agelength.problem import AgeLengthProblem


@dataclass(frozen=True)
class _ByParameters:
    """An input whose cells are parameters of the model, or, if `scaled`, have them as factors."""

    given: Input
    scaled: bool = False


class AgeLengthInputs:
    def __init__(self, problem: AgeLengthProblem, sources: Collection[str]) -> None:
        """Only the `sources` that are drawn add parameters to the model."""
        self._model = model = problem.model
        self._added: list[Parameter] = []
        self._inputs: dict[Key, _ByParameters] = {}
        stocks, fleets = model.stocks, model.fleets
        for species in dict.fromkeys(stock.species for stock in stocks):
            if "natural_mortality" in sources:
                stocks = self._with_mortality(stocks, species)
            if "weights" in sources:
                stocks = self._with_weights(stocks, species)
        if "catch" in sources:
            start = np.array([parameter.value for parameter in problem.parameters])
            landed = problem.simulate(start).fleets.amount.value.sum(axis=1)  # (step, fleet)
            fleets = tuple(self._with_catch(f, landed[:, i]) for i, f in enumerate(fleets))
        parameters = (*model.parameters, *self._added)
        model = dataclasses.replace(model, stocks=stocks, fleets=fleets, parameters=parameters)
        self.problem = AgeLengthProblem(model, problem.observations, problem.reference_age)

    def read(self, observations: Observations) -> Iterator[Input]:
        yield from parameter_inputs(self._model.parameters, observations)
        yield from (each.given for each in self._inputs.values())
        linear = {fleet.name for fleet in self._model.fleets if fleet.kind == "linear"}
        for component in self._model.components:
            if not isinstance(component, Index | Composition | CatchWeight):
                continue
            name, cells, values = component.name, component.cells, observations.data[component.name]
            years = np.broadcast_to(self._years(cells)[:, None, None, None, None], cells.shape)
            by_age = len(cells.ages) > 1
            first_ages = [min(ages) if by_age else ALL for ages in cells.ages.values()]
            ages = np.broadcast_to(np.array(first_ages)[:, None], cells.shape)
            if isinstance(component, Index):
                yield Input("indices", name, values, years, ages)
            elif isinstance(component, Composition) and by_age and component.over != "stocks":
                sets, years, ages = (_as_sets(component, own) for own in (values, years, ages))
                yield Input("age_proportions", name, sets, years, ages, np.nansum(sets, axis=1))
            elif isinstance(component, CatchWeight) and linear.intersection(component.fleets):
                yield Input("catch", name, self._yearly(cells, values), self._model.calendar.years)

    def write(self, observations: Observations, drawn: Drawn) -> Observations:
        data, constants = dict(observations.data), drawn_parameters(drawn)
        factors = {}
        for key, each in self._inputs.items():
            if key in drawn:
                values = ratio(drawn[key], each.given.values) if each.scaled else drawn[key]
                constants |= zip(each.given.parameters, values.tolist(), strict=True)
                factors[key] = values
        for component in self._model.components:
            name = component.name
            if ("indices", name) in drawn:
                data[name] = drawn["indices", name]
            elif isinstance(component, Composition) and ("age_proportions", name) in drawn:
                data[name] = _from_sets(component, drawn["age_proportions", name])
            elif isinstance(component, CatchWeight):
                cells, factor = component.cells, None
                if len(component.fleets) == 1:  # its data are the landings once more
                    factor = factors.get(("catch", component.fleets[0]))
                if ("catch", name) in drawn and ("catch", name) not in self._inputs:
                    factor = ratio(drawn["catch", name], self._yearly(cells, data[name]))
                if factor is not None:
                    of_period = factor[self._years(cells) - self._model.calendar.first_year]
                    data[name] = data[name] * of_period[:, None, None, None, None]
        return dataclasses.replace(
            observations, data=data, constants=observations.constants | constants
        )

    def _add(self, name: str, value: float = 1.0) -> Switch:
        self._added.append(Parameter.fixed(f"drawn.{name}", value))
        return Switch(self._added[-1].name)

    def _with_mortality(self, stocks: tuple[Stock, ...], species: str) -> tuple[Stock, ...]:
        """Rates that are parameters or numbers are drawn. Formulas get a factor, and 0 stays 0."""
        own = [stock for stock in stocks if stock.species == species]
        rates = [rate for stock in own for rate in stock.natural_mortality]
        is_factor = any(isinstance(rate, Operation) for rate in rates)
        first_ages: dict[str, int] = {}
        changed = {}
        for stock in own:
            new: list[Formula] = []
            for age, rate in zip(stock.ages, stock.natural_mortality, strict=True):
                if rate == 0.0:
                    new.append(rate)
                    continue
                name = f"mortality.{stock.name}.{age}"
                switch = rate
                if is_factor:
                    switch = self._add(name)
                elif isinstance(rate, float | int):
                    switch = self._add(name, rate)
                assert isinstance(switch, Switch)
                first_ages[switch.name] = min(age, first_ages.get(switch.name, age))
                new.append(switch * rate if is_factor else switch)
            changed[stock.name] = dataclasses.replace(stock, natural_mortality=tuple(new))
        known = {each.name: each for each in (*self._model.parameters, *self._added)}
        free = [name for rate in rates for name in _switches(rate) if known[name].estimated]
        values = np.array([known[name].value for name in first_ages])
        ages, estimated = list(first_ages.values()), free[0] if free else ""
        given = Input(
            "natural_mortality",
            species,
            values,
            ages=ages,
            is_factor=is_factor,
            estimated=estimated,
            parameters=tuple(first_ages),
        )
        if first_ages:
            self._inputs[given.key] = _ByParameters(given)
        return tuple(changed.get(stock.name, stock) for stock in stocks)

    def _with_weights(self, stocks: tuple[Stock, ...], species: str) -> tuple[Stock, ...]:
        factor = self._add(f"weights.{species}")
        given = Input("weights", species, np.ones(1), is_factor=True, parameters=(factor.name,))
        self._inputs[given.key] = _ByParameters(given)
        return tuple(_heavier(s, factor) if s.species == species else s for s in stocks)

    def _with_catch(self, fleet: Fleet, landed: Floats) -> Fleet:
        """A year's factor applies to all its steps and areas."""
        if fleet.is_survey or fleet.kind == "linear":
            return fleet
        calendar = self._model.calendar
        factors = {year: self._add(f"catch.{fleet.name}.{year}") for year in calendar.years}
        totals = np.array([landed[list(calendar.steps_of(year))].sum() for year in calendar.years])
        unit = KG_PER_TONNE if fleet.kind == "total" else 1.0
        names = tuple(factor.name for factor in factors.values())
        given = Input("catch", fleet.name, totals / unit, calendar.years, parameters=names)
        self._inputs[given.key] = _ByParameters(given, scaled=True)
        amounts = {
            (step, area): factors[calendar.year_and_season(step)[0]] * amount if amount else amount
            for (step, area), amount in fleet.amounts.items()
        }
        return dataclasses.replace(fleet, amounts=amounts)

    def _years(self, cells: Cells) -> Integers:
        """(period,)"""
        calendar = self._model.calendar
        return np.array([calendar.year_and_season(steps[0])[0] for steps in cells.periods], int)

    def _yearly(self, cells: Cells, kilograms: Floats) -> Floats:
        """Tonnes: (year,)."""
        calendar, of_period = self._model.calendar, np.nansum(kilograms, axis=(1, 2, 3, 4))
        years = self._years(cells) - calendar.first_year
        return np.bincount(years, of_period, len(calendar.years)) / KG_PER_TONNE


def _as_sets(component: Composition, values: NDArray[Any]) -> NDArray[Any]:
    """(set, cell): a set is a whole age × length table, or the ages of one length group."""
    ages, lengths = component.cells.shape[3:]
    if component.over == "table":
        return values.reshape(-1, ages * lengths)
    return values.swapaxes(3, 4).reshape(-1, ages)


def _from_sets(component: Composition, sets: Floats) -> Floats:
    *others, ages, lengths = component.cells.shape
    if component.over == "table":
        return sets.reshape(component.cells.shape)
    return np.ascontiguousarray(sets.reshape(*others, lengths, ages).swapaxes(3, 4))


def _heavier(stock: Stock, factor: Switch) -> Stock:
    def scaled(weight: LengthWeight) -> LengthWeight:
        return dataclasses.replace(weight, factor=factor * weight.factor)

    growth, spawning = stock.growth, stock.spawning
    return dataclasses.replace(
        stock,
        cohorts=tuple(dataclasses.replace(c, weight=scaled(c.weight)) for c in stock.cohorts),
        growth=growth and dataclasses.replace(growth, weight=scaled(growth.weight)),
        spawning=spawning and dataclasses.replace(spawning, weight=scaled(spawning.weight)),
    )


def _switches(formula: Formula) -> Iterator[str]:
    if isinstance(formula, Switch):
        yield formula.name
    elif isinstance(formula, Operation):
        for argument in formula.arguments:
            yield from _switches(argument)
