"""Likelihood files and their data."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import (
    BoundsPenalty,
    Cells,
    Component,
    Composition,
    Index,
    Understocking,
)
from gadgetboot.core.description import Fleet, Stock
from gadgetboot.formats.gadget.aggregation import read_groups, read_length_groups
from gadgetboot.formats.gadget.context import Context, read_name
from gadgetboot.formats.gadget.words import Words

_PROPORTIONS_OVER: dict[tuple[str, str], Literal["table", "ages", "stocks"]] = {
    ("catchdistribution", "sumofsquares"): "table",
    ("catchdistribution", "stratified"): "ages",
    ("stockdistribution", "sumofsquares"): "stocks",
}
_AXES = ("area", "stock", "age", "length")


class LikelihoodReader:
    """Reads components, and keeps their data in `data`."""

    def __init__(self, context: Context, stocks: Sequence[Stock], fleets: Sequence[Fleet]) -> None:
        self.context = context
        self.stocks = {stock.name: stock for stock in stocks}
        self.fleets = [fleet.name for fleet in fleets]
        self.data: dict[str, Floats] = {}
        self._names: set[str] = set()
        self._surveys: dict[tuple[tuple[int, ...], ...], str] = {}

    def read(self, words: Words) -> Iterator[Component]:
        while not words.at_end():
            name = words.expect("[component]").expect("name").word()
            if name.lower() in self._names:
                raise words.error(f"two components are named '{name}'", "Rename one.")
            self._names.add(name.lower())
            weight = words.expect("weight").number()
            kind = words.expect("type").word("a type").lower()
            if kind in ("catchdistribution", "stockdistribution"):
                yield self._composition(words, name, weight, kind)
            elif kind == "surveyindices":
                yield self._index(words, name, weight)
            elif kind == "understocking":
                power = words.number() if words.accept("powercoeff") else 2.0
                yield Understocking(name, weight, power)
            elif kind == "penalty":
                words.expect("datafile").file()
                yield BoundsPenalty(name, weight)
            else:
                raise words.unsupported(f"the component type '{kind}'")

    def _composition(self, words: Words, name: str, weight: float, kind: str) -> Composition:
        file = words.expect("datafile").file()
        function = words.expect("function").word().lower()
        if (kind, function) not in _PROPORTIONS_OVER:
            raise words.unsupported(f"the {kind} function '{function}'")
        for flag in ("aggregationlevel", "overconsumption"):
            if words.peek() == flag and words.flag(flag):
                raise words.unsupported(f"'{flag} 1'")
        if words.accept("epsilon"):
            words.number()  # sums of squares do not use it
        areas = self._areas(words)
        age_file = words.expect("ageaggfile").file()
        ages = read_groups(age_file)
        listed = [age for group in ages.values() for age in group]
        if len(set(listed)) < len(listed):
            raise age_file.unsupported("an age that is listed twice")
        length_file = words.expect("lenaggfile").file()
        fleets = _names(words.expect("fleetnames"), self.fleets, "fleet", "stocknames")
        stocks = _names(words.expect("stocknames"), self.stocks, "stock")
        by_stock = kind == "stockdistribution"
        stock_groups = tuple((stock,) for stock in stocks) if by_stock else (stocks,)
        cells = Cells((), areas, stock_groups, ages, *self._lengths(length_file, stocks))
        cells = self._read_data(file, name, cells, _AXES if by_stock else ("area", "age", "length"))
        return Composition(name, weight, cells, fleets, _PROPORTIONS_OVER[kind, function])

    def _index(self, words: Words, name: str, weight: float) -> Index:
        file = words.expect("datafile").file()
        kind = words.expect("sitype").word().lower()
        if kind != "lengths":
            raise words.unsupported(f"the sitype '{kind}'")
        biomass = words.peek() == "biomass" and words.flag("biomass")
        areas = self._areas(words)
        length_file = words.expect("lenaggfile").file()
        stocks = _names(words.expect("stocknames"), self.stocks, "stock", "fittype")
        fit = words.expect("fittype").word().lower()
        parts = re.fullmatch("(fixedslope|fixedintercept|fixed)?(log)?linearfit", fit)
        if parts is None:
            raise words.unsupported(f"the fittype '{fit}'")
        slope = words.expect("slope").number() if parts[1] in ("fixedslope", "fixed") else None
        has_intercept = parts[1] in ("fixedintercept", "fixed")
        intercept = words.expect("intercept").number() if has_intercept else None
        ages = tuple(sorted({age for stock in stocks for age in self.stocks[stock].ages}))
        cells = Cells((), areas, (stocks,), {"all": ages}, *self._lengths(length_file, stocks))
        cells = self._read_data(file, name, cells, ("area", "length"))
        group = self._surveys.setdefault(cells.periods, name)
        return Index(name, weight, cells, group, bool(parts[2]), slope, intercept, biomass)

    def _areas(self, words: Words) -> dict[str, tuple[int, ...]]:
        file = words.expect("areaaggfile").file()
        return {
            label: tuple(self.context.area(file, number) for number in numbers)
            for label, numbers in read_groups(file).items()
        }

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

    def _read_data(self, file: Words, name: str, cells: Cells, columns: Sequence[str]) -> Cells:
        """Keep the data, and return the cells with a period for each step that has a row.

        Rows outside the model period or with an unknown label are dropped. In the other steps a
        cell without a row is 0, and a repeated cell takes its last value.
        """
        labels = (cells.areas, [group[0] for group in cells.stocks], cells.ages, cells.length_labels)
        positions = {
            axis: {label.lower(): position for position, label in enumerate(names)}
            for axis, names in zip(_AXES, labels, strict=True)
        }
        by_step: dict[int, Floats] = {}
        for row in file.rows(f"year step {' '.join(columns)} number"):
            step = self.context.step(row)
            found = {axis: positions[axis].get(row.word().lower(), -1) for axis in columns}
            value = row.number()
            if step is not None and -1 not in found.values():
                if step not in by_step:
                    by_step[step] = np.zeros(cells.shape[1:])
                by_step[step][tuple(found.get(axis, 0) for axis in _AXES)] = value
        steps = sorted(by_step)
        cells = dataclasses.replace(cells, periods=tuple((step,) for step in steps))
        self.data[name] = np.array([by_step[step] for step in steps]).reshape(cells.shape)
        return cells


def _names(words: Words, known: Iterable[str], what: str, *next_keywords: str) -> tuple[str, ...]:
    names = [read_name(words, known, what)]
    while words.before(*next_keywords):
        names.append(read_name(words, known, what))
    return tuple(dict.fromkeys(names))
