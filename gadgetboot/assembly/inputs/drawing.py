"""The draws of one model's inputs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gadgetboot.assembly.inputs.named import ALL, Drawn, Input, Key, ModelInputs
from gadgetboot.assembly.parameter_book import matches
from gadgetboot.core.arrays import Flags, Floats, Integers
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Rows
from gadgetboot.study.montecarlo import MonteCarlo, Proportions, Rule, Spread
from gadgetboot.uncertainty import distributions

_LARGEST_SAMPLE = 1e15


@dataclass(frozen=True)
class _Part:
    """The cells of an input that one rule draws; for age proportions, its sets."""

    rule: Rule
    cells: Integers
    leaders: Integers  # (cell,): the cell whose random number it takes
    sigma: Floats  # of a lognormal: one, or (cell,)


class InputSets:
    """It refuses, as it is made, a rule that cannot be followed."""

    def __init__(
        self, model: ModelInputs, full_data: Observations, options: MonteCarlo, place: str
    ) -> None:
        self.model, self.full_data, self._seed = model, full_data, options.seed
        inputs = list(model.read(full_data))
        self._parts: dict[Key, list[_Part]] = {}
        for source, rules in options.rules.items():
            own = [each for each in inputs if each.source == source]
            for rule in rules:
                _check(rule, own, f"{place}.{source}")
            self._parts |= {e.key: parts for e in own if (parts := list(_parts_of(e, rules)))}
        self._given = [each for each in inputs if each.key in self._parts]
        drawn = Counter(name for each in self._given for name in each.parameters)
        for name in (name for name, count in drawn.items() if count > 1):
            raise InputError(place, f"{name} has two distributions", "Remove one of them.")

    @property
    def given(self) -> Drawn:
        """The full data's values of the inputs that are drawn."""
        return {each.key: each.values for each in self._given}

    def draw(self, observations: Observations, numbers: Mapping[str, int]) -> Drawn:
        """`numbers` says, for each source, which run's random numbers it takes."""
        given = self._given
        if observations is not self.full_data:
            given = [each for each in self.model.read(observations) if each.key in self._parts]
        drawn = {}
        for each in given:
            stream = distributions.Stream(self._seed, numbers[each.source], "\n".join(each.key))
            how = _draw_proportions if each.source == "age_proportions" else _draw_values
            drawn[each.key] = how(each, self._parts[each.key], stream)
        return drawn

    def kept(self, drawn: Drawn) -> list[float]:
        """What a run stores of its inputs: a value for each of `labels`."""
        kept: list[float] = []
        for key, (labels, cells) in self._rows:
            values = drawn[key].ravel()
            if key[0] == "age_proportions":
                kept += _by_year_and_age(values, labels, cells).tolist()
            else:
                kept += values[cells].tolist()
        return kept

    def labels(self) -> Rows:
        return [
            {"source": source, "name": name, "year": year, "age": age}
            for (source, name), (labels, _) in self._rows
            for year, age in labels.tolist()
        ]

    @cached_property
    def _rows(self) -> list[tuple[Key, tuple[Integers, Integers]]]:
        """For each input: the (year, age) of its stored rows, and the cells that they hold. For age
        proportions the second is the row of each cell."""
        rows = []
        for each in self._given:
            labels = np.column_stack(_labels_of(each))
            if each.source == "age_proportions":
                distinct, of_cell = np.unique(labels, axis=0, return_inverse=True)
                rows.append((each.key, (distinct, of_cell.ravel())))
            else:
                rows.append((each.key, _distinct_cells(each, labels, self._parts[each.key])))
        return rows


def _distinct_cells(
    each: Input, labels: Integers, parts: Sequence[_Part]
) -> tuple[Integers, Integers]:
    """Cells that are the same in every run, such as one M for all years, are stored once."""
    values, draws = each.values.ravel(), np.full(each.values.size, ALL)
    for part in parts:
        draws[part.cells] = part.leaders
    cells = np.flatnonzero((draws != ALL) & ~np.isnan(values))
    labels = labels[cells]
    for axis in range(2) if each.source != "indices" else ():
        merged = labels.copy()
        merged[:, axis] = ALL
        distinct, first = np.unique(merged, axis=0, return_index=True)
        alike = np.unique(np.column_stack([merged, values[cells], draws[cells]]), axis=0)
        if len(alike) == len(distinct) and (draws != ALL).all():
            labels, cells = distinct, cells[first]
    return labels, cells


def _by_year_and_age(values: Floats, labels: Integers, of_cell: Integers) -> Floats:
    """Each age's share of its year, over any steps, areas and lengths."""
    totals = np.bincount(of_cell, np.where(np.isnan(values), 0.0, values))
    year = labels[:, 0] - labels[0, 0]
    of_year = np.bincount(year, totals)[year]
    shares: Floats = totals / np.where(of_year > 0, of_year, np.nan)
    return shares


def _draw_values(each: Input, parts: Sequence[_Part], stream: distributions.Stream) -> Floats:
    values = each.values.flatten()
    random = stream.uniform(len(values))
    for part in parts:
        rule, shares = part.rule, random[part.leaders]
        assert isinstance(rule, Spread)
        if rule.cv is not None:
            values[part.cells] *= rule.bias * distributions.lognormal(shares, part.sigma)
        elif rule.times is not None:
            values[part.cells] *= distributions.within(shares, rule.times)
        elif (between := getattr(rule, "between", None)) is not None:
            values[part.cells] = distributions.within(shares, between)
        else:
            values[part.cells] += getattr(rule, "sd", 0.0) * distributions.normal(shares)
    return values.reshape(each.values.shape)


def _draw_proportions(each: Input, parts: Sequence[_Part], stream: distributions.Stream) -> Floats:
    """Each set keeps its total, and its cells that have no data."""
    values, random = each.values.copy(), stream.generator()
    missing = np.isnan(values)
    values[missing] = 0.0
    totals = values.sum(axis=1)
    for part in parts:
        rule, sets = part.rule, part.cells[totals[part.cells] > 0]
        assert isinstance(rule, Proportions)
        if rule.fraction is not None and each.fish is not None:
            sizes = np.round(rule.fraction * each.fish[sets]).clip(1, _LARGEST_SAMPLE)
        else:
            sizes = np.full(len(sets), rule.sample_size)
        counts = random.multinomial(sizes.astype(np.int64), values[sets] / totals[sets, None])
        values[sets] = counts * (totals[sets] / sizes)[:, None]
    values[missing] = np.nan
    return values


def _labels_of(each: Input) -> tuple[Integers, Integers]:
    """The year and the age of each cell."""
    years, ages = (np.broadcast_to(own, each.values.shape) for own in (each.years, each.ages))
    return years.ravel().astype(np.int64), ages.ravel().astype(np.int64)


def _chosen(each: Input, rule: Rule) -> Flags:
    chosen = np.full(each.values.size, matches(rule.name or "*", each.name))
    for key, labels in zip(("years", "ages"), _labels_of(each), strict=True):
        if limits := getattr(rule, key, None):
            chosen &= (limits[0] <= labels) & (labels <= limits[1])
    return chosen


def _parts_of(each: Input, rules: Sequence[Rule]) -> Iterator[_Part]:
    years, ages = _labels_of(each)
    taken = np.zeros(each.values.size, bool)
    for rule in reversed(rules):
        cells = np.flatnonzero(_chosen(each, rule) & ~taken)
        taken[cells] = True
        if not len(cells):
            continue
        if not isinstance(rule, Spread):
            sets = np.unique(cells // each.values.shape[1])
            yield _Part(rule, sets, sets, np.zeros(0))
            continue
        leaders, cv = cells, np.array(rule.cv or [])
        if (by := getattr(rule, "by", None)) is not None:
            groups = np.column_stack([years * ("year" in by), ages * ("age" in by)])[cells]
            _, first, group = np.unique(groups, axis=0, return_index=True, return_inverse=True)
            leaders = cells[first[group.ravel()]]
        if len(cv) > 1:
            cv = cv[years[cells] - getattr(rule, "years", (0,))[0]]
        yield _Part(rule, cells, leaders, distributions.log_sd(cv))


def _check(rule: Rule, inputs: Sequence[Input], place: str) -> None:
    named = [each for each in inputs if matches(rule.name or "*", each.name)]
    if not inputs:
        raise InputError(place, "this model has no such input", "Remove it.")
    if not named:
        names = [each.name for each in inputs if not each.estimated]
        raise InputError(place, f"there is no '{rule.name}'", suggest(str(rule.name), names))
    for each in named:
        if each.estimated:
            problem = f"{each.estimated} is estimated, so it cannot be drawn"
            remedy = "Fix it, with a number in [parameters] or a 0 in a Gadget2 parameter file."
            raise InputError(place, problem, remedy)
        if each.is_factor and getattr(rule, "between", None):
            problem = f"that of {each.name} is a formula, which `between` cannot replace"
            raise InputError(place, problem, "Use `cv` or `times`, or draw its parameters.")
        if getattr(rule, "fraction", None) and each.fish is None:
            problem = f"the number of fish behind {each.name} is not known"
            raise InputError(place, problem, "Give it a `sample_size`, and not a `fraction`.")
        for key, labels in zip(("year", "age"), _labels_of(each), strict=True):
            asked = key in getattr(rule, "by", ()) or getattr(rule, f"{key}s", None)
            if asked and (labels == ALL).all():
                problem = f"in this model it is the same for every {key}"
                raise InputError(place, problem, f'Remove `{key}s`, and "{key}" from `by`.')
    if not any((_chosen(each, rule) & ~np.isnan(each.values.ravel())).any() for each in named):
        raise InputError(place, "there are no values of those years or ages", "Correct them.")
