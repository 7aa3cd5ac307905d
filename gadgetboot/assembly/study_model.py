"""A study and its extraction as a model, with the observations of any draw."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gadgetboot.assembly.clues import find_clues
from gadgetboot.assembly.components import components_of, observed_components
from gadgetboot.assembly.life_history import measured_constants
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.assembly.population import Species
from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import Component, Understocking
from gadgetboot.core.description import Description, Fleet, Stock
from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.observations import Observations
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.study import model as tables
from gadgetboot.study.study import Study

_SHORTFALL_UNIT = 1e-3  # of a step's mean landings: a shortfall of this size costs 1


@dataclass(frozen=True)
class StudyModel:
    description: Description
    extraction: Extraction
    stocks: tuple[tables.Stock, ...]
    measured: frozenset[str]  # the parameters that each replicate measures anew

    def observations(self, counts: Floats) -> Observations:
        """A measured parameter that a replicate has no fish for keeps the full data's value."""
        data: dict[str, Floats] = {}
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
        return Observations(data, constants, left_out)

    def observations_of(self, counts: Callable[[int], Floats], replicate: int) -> Observations:
        return self.observations(counts(replicate))


def assemble(study: Study, extraction: Extraction) -> StudyModel:
    if not study.stock:
        raise InputError(
            study.path, "there is no [[stock]] table", "Add one to describe the model."
        )
    scale = study.require_scale()
    components = [c for data_set in extraction.data_sets for c in components_of(study, data_set)]
    sampled = {name for component in components for name in getattr(component, "fleets", ())}
    book = ParameterBook(study.parameters, study.place("parameters"))
    stocks: list[Stock] = []
    fleets: list[Fleet] = []
    measured: set[str] = set()
    for stock in study.stock:
        clues = find_clues(extraction, stock.species_name)
        species = Species(study, stock, clues, book)
        catches = {name: fleet for name, (fleet, own) in study.catches().items() if own is stock}
        landings = {
            name: extraction.landings[name] for name in catches if name in extraction.landings
        }
        if not any(kilograms.any() for kilograms in landings.values()):
            problem = "no fleet lands it, and only landings tell the model how large a stock is"
            raise InputError(
                study.place(f"stock.{stock.name}"), problem, "Add a [[fleet]] with no month."
            )
        by_year = np.sum(list(landings.values()), axis=0).reshape(
            -1, scale.calendar.seasons, len(scale.areas)
        )
        stocks += species.stocks(by_year.sum(axis=1).max(axis=0))
        for name, fleet in catches.items():
            if name in landings and name not in sampled and book.setting(f"{name}.l50") is None:
                warn(
                    f"No data set shows the selection of {name}, so it is held at a guess. "
                    f"Give {name}.l50 and {name}.slope in [parameters]."
                )
            if name in landings or name in sampled:
                amounts = {
                    (step, area): float(kilograms)
                    for (step, area), kilograms in np.ndenumerate(
                        landings.get(name, np.zeros((0, 0)))
                    )
                }
                fleets.append(species.fleet(name, fleet, amounts, estimated=name in sampled))
        measured |= measured_constants(stock, clues.length_weight, clues.length_at_age).keys()

    typical = float(np.sum(list(extraction.landings.values()), axis=0).mean())
    components.append(Understocking("understocking", 1 / (_SHORTFALL_UNIT * typical) ** 2))
    _check_names(study, components)
    _warn_of_samples_without_landings(study, extraction)
    description = Description(
        scale.calendar,
        tuple(scale.areas),
        tuple(stocks),
        tuple(fleets),
        tuple(components),
        book.parameters(),
    )
    measured = {name for name in measured if book.setting(name) is None}
    return StudyModel(description, extraction, tuple(study.stock), frozenset(measured))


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
