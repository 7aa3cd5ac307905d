"""A study and its extraction as a model, with the observations of any draw."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from gadgetboot.assembly.clues import find_clues
from gadgetboot.assembly.components import components_of, observed_components, stock_of
from gadgetboot.assembly.fleets import Amounts
from gadgetboot.assembly.life_history import measured_constants
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.assembly.population import build_population, build_tagging
from gadgetboot.assembly.species import Species
from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.core.components import (
    ALL_LENGTHS,
    CatchData,
    CatchWeight,
    Cells,
    Component,
    Composition,
    MeanSize,
    Understocking,
)
from gadgetboot.core.description import Description, Fleet, Tagging
from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.observations import Observations
from gadgetboot.extraction.data_set import Experiment
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.spread import Spread
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.study import model as tables
from gadgetboot.study.study import Study

_SHORTFALL_UNIT = 1e-3  # of a step's mean landings: a shortfall of this size costs 1
_LANDINGS_CV = 0.1  # of a step's landings about those of a linear fleet
_NO_FISH = 1e-15


@dataclass(frozen=True)
class StudyModel:
    description: Description
    extraction: Extraction
    stocks: tuple[tables.Stock, ...]
    measured: frozenset[str]  # the parameters that each replicate measures anew
    fixed_data: dict[str, Floats]  # of the components that belong to no data set
    impossible: dict[str, Flags] = dataclasses.field(default_factory=dict)  # cells left out
    spread: Spread | None = None  # under effective weighting

    def observations(self, counts: Floats) -> Observations:
        """A measured parameter that a replicate has no fish for keeps the full data's value."""
        data = dict(self.fixed_data)
        left_out: dict[str, int] = {}
        for data_set in self.extraction.data_sets:
            values, zeros = observed_components(data_set, counts)
            data |= values
            left_out |= zeros
        constants: dict[str, float] = {}
        for stock in self.stocks if self.measured else ():
            if biology := self.extraction.biology.get(stock.species_name):
                at_age = biology.length_at_age(counts) if stock.mean_lengths == "data" else {}
                constants |= measured_constants(stock, biology.length_weight(counts), at_age)
        constants = {name: value for name, value in constants.items() if name in self.measured}
        for name, cells in self.impossible.items():
            data[name] = np.where(cells, 0.0, data[name])
        for data_set in (d for d in self.extraction.data_sets if d.experiments):
            names = (
                _times_name(data_set.species, experiment) for experiment in data_set.experiments
            )
            constants |= zip(
                names, data_set.tables["times"].total(counts).ravel().tolist(), strict=True
            )
        errors = self.spread.errors(counts, data) if self.spread else {}
        return Observations(data, constants, left_out, errors)

    def with_extraction(self, extraction: Extraction) -> Self:
        """The same model on other samples."""
        spread = self.spread and Spread(extraction.data_sets, extraction.units)
        return dataclasses.replace(self, extraction=extraction, spread=spread)

    def observations_of(self, counts: Callable[[int], Floats], replicate: int) -> Observations:
        return self.observations(counts(replicate))


def assemble(study: Study, extraction: Extraction) -> StudyModel:
    if not study.stock:
        raise InputError(
            study.path, "there is no [[stock]] table", "Add one to describe the model."
        )
    for stock in (stock for stock in study.stock if stock.ages[1] < study.results.reference_age):
        problem = (
            f"it is {study.results.reference_age}, "
            f"and the oldest age of {stock.name} is {stock.ages[1]}"
        )
        raise InputError(study.place("results.reference_age"), problem, "Lower it.")
    components = [c for data_set in extraction.data_sets for c in components_of(study, data_set)]
    sampled = {
        name
        for c in components
        if isinstance(c, Composition | MeanSize) and c.weight
        for name in c.fleets
    }
    book = ParameterBook(study.parameters, study.place("parameters"))
    species = {
        stock.name: Species(study, stock, find_clues(extraction, stock.species_name), book)
        for stock in study.stock
    }
    landed = _kilograms_landed(study, extraction, species)
    amounts: dict[str, Amounts] = {
        name: {(step, area): float(amount) for (step, area), amount in np.ndenumerate(values)}
        for name, values in extraction.landings.items()
    }
    for component in components:  # a survey is needed even where its data have no weight
        for name in component.fleets if isinstance(component, CatchData) else ():
            amounts.setdefault(name, {})
    yearly = {name: kilograms.sum(axis=1).max(axis=0) for name, kilograms in landed.items()}
    population = build_population(study, species, yearly, amounts, sampled, extraction.temperature)
    taggings = _taggings(study, extraction, book)

    fixed_data = {}
    for fleet in (fleet for fleet in population.fleets if fleet.kind == "linear"):
        components.append(_landings_score(population, fleet))
        fixed_data[components[-1].name] = extraction.landings[fleet.name][:, :, None, None, None]
    typical = min(float(kilograms.mean()) for kilograms in landed.values() if kilograms.any())
    components.append(Understocking("understocking", 1 / (_SHORTFALL_UNIT * typical) ** 2))
    _check_names(study, components)
    _warn_of_samples_without_landings(study, extraction)
    description = dataclasses.replace(
        population, components=tuple(components), parameters=book.parameters(), taggings=taggings
    )
    _warn_of_missing_temperature(description)
    measured = frozenset(
        name
        for own in species.values()
        for name in measured_constants(own.stock, own.clues.length_weight, own.clues.length_at_age)
        if book.setting(name) is None
    )
    is_effective = study.fit.weighting == "effective"
    spread = Spread(extraction.data_sets, extraction.units) if is_effective else None
    model = StudyModel(
        description, extraction, tuple(study.stock), measured, fixed_data, {}, spread
    )
    return (
        dataclasses.replace(model, impossible=_impossible_recaptures(model)) if taggings else model
    )


def _kilograms_landed(
    study: Study, extraction: Extraction, species: dict[str, Species]
) -> dict[str, Floats]:
    """By stock: (year, season, area). Numbers of fish count at a middle age's weight."""
    scale = study.require_scale()
    shape = len(scale.calendar.years), scale.calendar.seasons, len(scale.areas)
    landed = {name: np.zeros(shape) for name in species}
    for name, amounts in extraction.landings.items():
        fleet, stock = study.catches()[name]
        weight = (
            species[stock.name].life.rough_weight(sum(stock.ages) / 2)
            if fleet.type == "number"
            else 1
        )
        landed[stock.name] += amounts.reshape(shape) * weight
    return landed


def _landings_score(model: Description, fleet: Fleet) -> CatchWeight:
    """What ties a linear fleet's rates to its landings."""
    stocks = tuple(fleet.suitability)
    cells = Cells(
        tuple((step,) for step in range(model.calendar.steps)),
        {name: (index,) for index, name in enumerate(model.areas)},
        (stocks,),
        {"all": tuple(range(model.stock(stocks[-1]).ages.stop))},
        *ALL_LENGTHS,
    )
    return CatchWeight(f"{fleet.name}.landings", 1 / _LANDINGS_CV**2, cells, (fleet.name,))


def _times_name(species: str, experiment: Experiment) -> str:
    return f"{species}.tags.{experiment.name}.times"


def _taggings(study: Study, extraction: Extraction, book: ParameterBook) -> tuple[Tagging, ...]:
    """An experiment that is drawn m times releases m times the fish."""
    taggings = {}
    for data_set in extraction.data_sets:
        for experiment in data_set.experiments:
            times = book.define(
                _times_name(data_set.species, experiment), 1.0, 0.0, 1.0, estimated=False
            )
            tagging = build_tagging(study, stock_of(study, data_set), experiment, times, book)
            if tagging.name in taggings and "data" in study.bootstrap.separate_by:
                problem = "two data sets of recaptures share experiments, and so must share draws"
                raise InputError(study.place("bootstrap.separate_by"), problem, 'Remove "data".')
            taggings[tagging.name] = tagging
    return tuple(taggings.values())


def _impossible_recaptures(model: StudyModel) -> dict[str, Flags]:
    """The cells that no tagged fish can reach. One recapture there would outweigh all other data."""
    full_data = model.observations(model.extraction.units.full_data())
    problem = AgeLengthProblem(model.description, full_data)
    expected = problem.predictions(np.array([parameter.value for parameter in problem.parameters]))
    impossible = {}
    for data_set in (data_set for data_set in model.extraction.data_sets if data_set.experiments):
        counts = full_data.data[data_set.name]
        impossible[data_set.name] = (expected[data_set.name] < _NO_FISH) & (counts > 0)
        if lost := counts[impossible[data_set.name]].sum():
            warn(
                f"{data_set.name}: {lost:,.0f} recaptures are left out, as the model has no tagged fish "
                "to catch there and then. Check the migration, and the fleet's landings."
            )
    return impossible


def _warn_of_missing_temperature(model: Description) -> None:
    values = {p.name: p.estimated or p.value for p in model.parameters}
    matters = any(
        value for name, value in values.items() if name.endswith((".ration.m1", ".ration.m2"))
    )
    if matters and not model.temperature:
        warn(
            "A ration depends on temperature, but the warehouse holds none: it is taken as 0 degrees."
        )


def _check_names(study: Study, components: list[Component]) -> None:
    names = [component.name for component in components]
    for name in sorted({name for name in names if names.count(name) > 1}):
        raise InputError(study.place(f"data.{name}"), "another score has that name", "Rename it.")


def _warn_of_samples_without_landings(study: Study, extraction: Extraction) -> None:
    calendar = study.require_scale().calendar
    for data_set in extraction.data_sets:
        fleet, stock = data_set.settings.fleet, study.stock_of(data_set.species)
        landings = (
            extraction.landings.get(study.catch_name(fleet, stock)) if fleet and stock else None
        )
        if data_set.settings.kind in ("stomachs", "recaptures"):
            continue
        idle = [
            steps
            for steps in data_set.periods
            if landings is not None and not landings[list(steps)].any()
        ]
        if idle:
            year, season = calendar.year_and_season(idle[0][0])
            warn(
                f"{data_set.name} has samples in {len(idle)} steps in which {fleet} lands nothing, "
                f"first in step {season} of {year}. The model has no catch to compare them with."
            )
