"""Likelihood files."""

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import (
    ALL_LENGTHS,
    BoundsPenalty,
    CatchWeight,
    Cells,
    Component,
    Composition,
    Index,
    MeanSize,
    Recaptures,
    StomachContent,
    Understocking,
)
from gadgetboot.core.description import Description
from gadgetboot.core.errors import warn
from gadgetboot.formats.gadget import data
from gadgetboot.formats.gadget.aggregation import read_groups, read_length_groups, read_prey_groups
from gadgetboot.formats.gadget.context import Context, read_names
from gadgetboot.formats.gadget.words import Words

MEAN_SIZES: dict[str, tuple[Literal["length", "weight"], Literal["given", "none", "modelled"]]] = {
    "lengthcalcstddev": ("length", "modelled"),
    "lengthgivenstddev": ("length", "given"),
    "lengthnostddev": ("length", "none"),
    "weightgivenstddev": ("weight", "given"),
    "weightnostddev": ("weight", "none"),
}
_COMPOSITIONS: dict[str, Literal["sumofsquares", "multinomial", "pearson"]] = {
    "sumofsquares": "sumofsquares",
    "multinomial": "multinomial",
    "stratified": "sumofsquares",
    "pearson": "pearson",
}
_FIT_TYPE = re.compile("(fixedslope|fixedintercept|fixed)?(log)?linearfit")


class LikelihoodReader:
    """Reads the components of a model, and keeps their data in `data`."""

    def __init__(self, context: Context, model: Description) -> None:
        self.context = context
        self.calendar = context.calendar
        self.stocks = {stock.name: stock for stock in model.stocks}
        self.fleets = [fleet.name for fleet in model.fleets]
        self.taggings = model.taggings
        self.data: dict[str, Floats] = {}
        self._names: set[str] = set()
        self._surveys: dict[tuple[tuple[int, ...], ...], str] = {}

    def read(self, words: Words) -> Iterator[Component]:
        readers: dict[str, Callable[[Words, str, float], Component]] = {
            "catchdistribution": self._composition,
            "stockdistribution": functools.partial(self._composition, by_stock=True),
            "catchstatistics": self._mean_size,
            "catchinkilos": self._catch_weight,
            "surveyindices": self._index,
            "stomachcontent": self._stomach_content,
            "recaptures": self._recaptures,
            "understocking": _understocking,
            "penalty": self._bounds_penalty,
        }
        while not words.at_end():
            words.expect("[component]")
            with words.going_on_at():
                name = words.expect("name").word()
                if name.lower() in self._names:
                    raise words.error(f"two components are named '{name}'", "Rename one.")
                self._names.add(name.lower())
                weight = words.expect("weight").number()
                kind = words.expect("type").choice(readers, "the component type")
                component = readers[kind](words, name, weight)
                words.expect_end_of_block()
                yield component

    def _composition(
        self, words: Words, name: str, weight: float, by_stock: bool = False
    ) -> Composition:
        file = words.expect("datafile").file()
        functions = ("sumofsquares", "multinomial") if by_stock else _COMPOSITIONS
        function = words.expect("function").choice(functions, "the function")
        yearly = words.optional_flag("aggregationlevel")
        if yearly and function == "multinomial":
            warn(f"{words.place}: as in Gadget2, a multinomial score ignores aggregationlevel 1.")
        capped, epsilon = words.optional_flag("overconsumption"), _epsilon(words)
        areas, ages = self._areas(words), _ages(words)
        length_file = words.expect("lenaggfile").file()
        fleets, stocks = self._fleets_and_stocks(words)
        stock_groups = tuple((stock,) for stock in stocks) if by_stock else (stocks,)
        cells = Cells((), areas, stock_groups, ages, *self._lengths(length_file, stocks))
        axes = data.AXES if by_stock else ("area", "age", "length")
        rows = data.read_rows(file, self.calendar, cells, axes, ["number"])
        summed = yearly and function != "multinomial"
        periods = data.summed_by_year(file, self.calendar, rows) if summed else None
        cells = self._keep(name, cells, rows, periods)
        given_length = function == "stratified" or (function == "multinomial" and len(ages) > 1)
        over: Literal["table", "ages", "stocks"]
        over = "stocks" if by_stock else "ages" if given_length else "table"
        return Composition(
            name, weight, cells, fleets, over, _COMPOSITIONS[function], capped, epsilon
        )

    def _mean_size(self, words: Words, name: str, weight: float) -> MeanSize:
        file = words.expect("datafile").file()
        quantity, spread = MEAN_SIZES[words.expect("function").choice(MEAN_SIZES, "the function")]
        capped = words.optional_flag("overconsumption")
        areas, ages = self._areas(words), _ages(words)
        fleets, stocks = self._fleets_and_stocks(words)
        cells = Cells((), areas, (stocks,), ages, *ALL_LENGTHS)
        columns = ("number", "mean", "sd") if spread == "given" else ("number", "mean")
        rows = data.read_rows(file, self.calendar, cells, ("area", "age"), columns)
        cells, values = data.stack_periods(cells, rows)
        self.data[name] = np.full((*cells.shape, 3), np.nan)
        self.data[name][..., : len(columns)] = values
        return MeanSize(name, weight, cells, fleets, quantity, spread, capped)

    def _catch_weight(self, words: Words, name: str, weight: float) -> CatchWeight:
        file = words.expect("datafile").file()
        words.expect("function").choice(["sumofsquares"], "the function")
        yearly, epsilon = words.optional_flag("aggregationlevel"), _epsilon(words)
        areas = self._areas(words)
        fleets, stocks = self._fleets_and_stocks(words)
        cells = Cells((), areas, (stocks,), self._all_ages(stocks), *ALL_LENGTHS)
        rows = data.read_landings(file, self.calendar, cells, fleets, yearly)
        years = [
            steps
            for steps in map(self.calendar.steps_of, self.calendar.years)
            if steps[0] in rows
            and self.calendar.year_and_season(steps[-1])[1] == self.calendar.seasons
        ]
        cells = self._keep(name, cells, rows, years if yearly else None)
        return CatchWeight(name, weight, cells, fleets, epsilon)

    def _index(self, words: Words, name: str, weight: float) -> Index:
        file = words.expect("datafile").file()
        by_age = words.expect("sitype").choice(["lengths", "ages"], "the sitype") == "ages"
        biomass = words.optional_flag("biomass")
        areas = self._areas(words)
        ages = _ages(words) if by_age else None
        length_file = None if by_age else words.expect("lenaggfile").file()
        stocks = read_names(words.expect("stocknames"), self.stocks, "stock", "fittype")
        fit = words.expect("fittype").word().lower()
        parts = _FIT_TYPE.fullmatch(fit)
        if parts is None:
            raise words.unsupported(f"the fittype '{fit}'")
        slope = words.expect("slope").number() if parts[1] in ("fixedslope", "fixed") else None
        has_intercept = parts[1] in ("fixedintercept", "fixed")
        intercept = words.expect("intercept").number() if has_intercept else None
        lengths = self._lengths(length_file, stocks) if length_file else ALL_LENGTHS
        cells = Cells((), areas, (stocks,), ages or self._all_ages(stocks), *lengths)
        axes = ("area", "age" if by_age else "length")
        cells = self._keep(name, cells, data.read_rows(file, self.calendar, cells, axes, ["index"]))
        group = self._surveys.setdefault(cells.periods, name)
        return Index(name, weight, cells, group, bool(parts[2]), slope, intercept, biomass)

    def _stomach_content(self, words: Words, name: str, weight: float) -> StomachContent:
        words.expect("function").choice(["scsimple"], "the function")
        file = words.expect("datafile").file()
        _epsilon(words)  # sums of squares do not use it
        areas = self._areas(words)
        next_keywords = ("predatorlengths", "predatorages")
        predators = read_names(words.expect("predatornames"), self.stocks, "stock", *next_keywords)
        for predator in predators:
            if not self.stocks[predator].predation and not words.problems:
                raise words.error(f"{predator} does not eat", "Name a stock with doeseat 1.")
        words.choice(["predatorlengths"], "the keyword")
        lengths = self._lengths(words.expect("lenaggfile").file(), predators)
        groups = list(read_prey_groups(words.expect("preyaggfile").file(), self.context))
        prey, names = zip(*groups, strict=True)
        cells = Cells((), areas, names, self._all_ages(predators), *lengths)
        rows = data.read_rows(
            file, self.calendar, cells, ("area", "length", "stock"), ["ratio"], prey
        )
        return StomachContent(name, weight, self._keep(name, cells, rows), predators, prey)

    def _recaptures(self, words: Words, name: str, weight: float) -> Recaptures:
        file = words.expect("datafile").file()
        words.expect("function").choice(["poisson"], "the function")
        areas = self._areas(words)
        tagged = tuple({tagging.stock for tagging in self.taggings} & set(self.stocks))
        lengths = self._lengths(words.expect("lenaggfile").file(), tagged)
        fleets = read_names(words.expect("fleetnames"), self.fleets, "fleet")
        cells = Cells((), areas, (), self._all_ages(tagged), *lengths)
        cells, self.data[name] = data.read_recaptures(file, self.calendar, cells, self.taggings)
        return Recaptures(name, weight, cells, fleets)

    def _bounds_penalty(self, words: Words, name: str, weight: float) -> BoundsPenalty:
        rules: dict[str | None, tuple[float, float, float]] = {}
        file = words.expect("datafile").file()
        for row in () if file.at_end() else file.rows("switch power lowerweight upperweight"):
            switch = None if row.accept("default") else self.context.switches.declared(row.word())
            rules[switch] = row.number(), row.number(), row.number()
        return BoundsPenalty(name, weight, rules)

    def _keep(
        self,
        name: str,
        cells: Cells,
        rows: data.ByStep,
        periods: Sequence[tuple[int, ...]] | None = None,
    ) -> Cells:
        """Keep the data, and return the cells with their periods."""
        cells, values = data.stack_periods(cells, rows, periods)
        self.data[name] = values[..., 0]
        return cells

    def _fleets_and_stocks(self, words: Words) -> tuple[tuple[str, ...], tuple[str, ...]]:
        fleets = read_names(words.expect("fleetnames"), self.fleets, "fleet", "stocknames")
        return fleets, read_names(words.expect("stocknames"), self.stocks, "stock")

    def _areas(self, words: Words) -> dict[str, tuple[int, ...]]:
        file = words.expect("areaaggfile").file()
        return {
            label: tuple(self.context.area(file, number) for number in dict.fromkeys(numbers))
            for label, numbers in read_groups(file).items()
        }

    def _all_ages(self, stocks: tuple[str, ...]) -> dict[str, tuple[int, ...]]:
        return {"all": tuple(sorted({age for stock in stocks for age in self.stocks[stock].ages}))}

    def _lengths(
        self, file: Words, stocks: tuple[str, ...]
    ) -> tuple[tuple[str, ...], tuple[float, ...]]:
        labels, limits = read_length_groups(file)
        for stock in stocks:
            for limit in limits[1:-1]:
                if self.stocks[stock].lengths.cuts_a_group(limit):
                    problem = f"the limit {limit:g} cuts a length group of {stock}"
                    raise file.error(problem, "Move it to a limit of the stock's groups.")
        return labels, limits


def _understocking(words: Words, name: str, weight: float) -> Understocking:
    return Understocking(name, weight, words.number() if words.accept("powercoeff") else 2.0)


def _epsilon(words: Words) -> float:
    epsilon = words.number() if words.accept("epsilon") else 10.0
    if epsilon <= 0:
        raise words.error(f"epsilon is {epsilon:g}", "Make it positive.")
    return epsilon


def _ages(words: Words) -> dict[str, tuple[int, ...]]:
    file = words.expect("ageaggfile").file()
    ages = read_groups(file)
    listed = [age for group in ages.values() for age in group]
    if len(set(listed)) < len(listed):
        file.refuse("an age that is listed twice")
    return ages
