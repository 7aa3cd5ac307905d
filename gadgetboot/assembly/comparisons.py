"""Each data set beside what a fit expects of it, in margins small enough to draw.

Arrays have the axes of a component's cells: (period, area, stock, age, length).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import (
    MEAN,
    SAMPLE_SIZE,
    CatchWeight,
    Cells,
    Composition,
    DataSet,
    Index,
    MeanSize,
    StomachContent,
)
from gadgetboot.core.grids import Calendar
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Problem, Rows
from gadgetboot.core.quantities import KG_PER_TONNE
from gadgetboot.extraction.observe import ratio
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.models.agelength.results import survey_fit
from gadgetboot.models.agelength.scoring import unpack_predictions
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.models.vpa.description import INDICES
from gadgetboot.models.vpa.problem import VpaProblem

STOCK, AGE, LENGTH = 2, 3, 4
View = Callable[[Floats], Floats]  # from an array of data to (time, area, group)
Time = tuple[int | None, int | None]  # a year, or None for all years; and a step, if not all


@dataclass(frozen=True)
class Comparison:
    component: str
    measure: str
    by: str  # what its groups are: age, length or prey; or year, where each is a series in time
    times: Sequence[Time]
    areas: Sequence[str]
    groups: dict[str, float]  # each label with its place on an axis
    fitted: Floats  # (time, area, group)
    source: str  # the key of its data among the Observations
    view: View
    logarithmic: bool = False  # its residuals

    def residuals(self, observations: Observations) -> Floats:
        observed = self.view(observations.data[self.source])
        return np.log(observed / self.fitted) if self.logarithmic else observed - self.fitted


def comparisons(
    problem: Problem, point: Floats, only_indices: bool = False
) -> Iterator[Comparison]:
    if isinstance(problem, AgeLengthProblem):
        model, engine = problem.model, problem.simulate(point)
        expected = unpack_predictions(model, engine.sampling.predictions)
        lines = survey_fit(model, engine)
        for own in model.components:
            if isinstance(own, Index if only_indices else DataSet) and own.cells.periods:
                data = problem.observations.data[own.name]
                yield from _of_component(own, model.calendar, data, expected[own.name], lines)
    elif isinstance(problem, VpaProblem):
        fitted = problem.predictions(point)[INDICES]
        for row, index in enumerate(problem.model.indices):
            yield _yearly_index(index.name, problem.model.years, fitted, INDICES, row)
    elif isinstance(problem, CatchAtAgeProblem):
        expected = problem.predictions(point)
        yield _yearly_index("index", problem.model.years, expected["index"], "index", 0)
        if not only_indices:
            yield from _of_ages(problem, expected)


def _of_ages(problem: CatchAtAgeProblem, expected: dict[str, Floats]) -> Iterator[Comparison]:
    times, pool = _pooling(problem.model.years)

    def view(values: Floats) -> Floats:
        shares = _shares(values, (1,))[:, None]
        return ratio(pool(shares), pool(shares.sum(axis=2, keepdims=True)))

    for name in ("fleet_ages", "survey_ages"):
        sampled = ~np.isnan(problem.observations.data[name])
        ages = {str(age): float(age) for age in range(1, sampled.shape[1] + 1)}
        fitted = view(expected[name] * sampled)
        yield Comparison(name, "proportion", "age", times, [""], ages, fitted, name, view)


def _yearly_index(name: str, years: range, expected: Floats, source: str, row: int) -> Comparison:
    """One row of the indices, (index, year), of a model by age alone."""

    def view(values: Floats) -> Floats:
        return np.atleast_2d(values)[row, :, None, None]

    times, fitted = [(year, None) for year in years], view(expected)
    return Comparison(name, "index", "year", times, [""], {"": 0}, fitted, source, view, True)


def _of_component(
    component: DataSet, calendar: Calendar, data: Floats, expected: Floats, lines: Rows
) -> Iterator[Comparison]:
    cells, name = component.cells, component.name
    starts = [calendar.year_and_season(steps[0]) for steps in cells.periods]
    times, pool = _pooling([year for year, _ in starts])

    def compare(measure: str, by: str, groups: dict[str, float], view: View) -> Comparison:
        fitted = view(np.where(np.isnan(data), np.nan, expected))
        return Comparison(name, measure, by, times, list(cells.areas), groups, fitted, name, view)

    def mean(parts: Callable[[Floats], tuple[Floats, Floats]]) -> View:
        def view(values: Floats) -> Floats:
            numerator, denominator = parts(values)
            return ratio(pool(numerator), pool(denominator))

        return view

    if isinstance(component, Index):
        yield _of_index(component, starts, expected, lines)
    elif isinstance(component, Composition | StomachContent):
        for measure, by, groups, parts in _margins(component, data):
            yield compare(measure, by, groups, mean(parts))
    elif isinstance(component, MeanSize):

        def weighted(values: Floats) -> tuple[Floats, Floats]:
            fish = np.nan_to_num(data[..., SAMPLE_SIZE]) * (values[..., MEAN] > 0)
            return _margin(fish * np.nan_to_num(values[..., MEAN]), AGE), _margin(fish, AGE)

        measure = "mean length (cm)" if component.quantity == "length" else "mean weight (kg)"
        yield compare(measure, "age", _ages(cells), mean(weighted))
    else:
        in_kg = isinstance(component, CatchWeight)

        def yearly(values: Floats) -> Floats:
            totals = np.nansum(values, axis=(STOCK, AGE, LENGTH))[..., None]
            return pool(totals)[:-1] / (KG_PER_TONNE if in_kg else 1)

        own = compare("catch (tonnes)" if in_kg else "fish recaptured", "year", {"": 0}, yearly)
        yield replace(own, times=times[:-1], logarithmic=in_kg)


def _of_index(index: Index, times: Sequence[Time], stock: Floats, lines: Rows) -> Comparison:
    """The fitted index is the stock, carried through its regression line."""
    cells = index.cells

    def view(values: Floats) -> Floats:
        return values.reshape(len(times), len(cells.areas), -1)

    own = [(row["intercept"], row["slope"]) for row in lines if row["component"] == index.name]
    line: Floats = np.array(own).T.reshape(2, len(cells.areas), -1)
    intercept, slope = line[0], line[1]
    modelled = view(stock)
    fitted = (
        np.exp(intercept) * modelled**slope if index.logarithmic else intercept + slope * modelled
    )
    groups, areas = _ages(cells) if index.is_by_age else _lengths(cells), list(cells.areas)
    return Comparison(
        index.name,
        "index",
        "year",
        times,
        areas,
        groups,
        fitted,
        index.name,
        view,
        index.logarithmic,
    )


def _margins(
    component: Composition | StomachContent, data: Floats
) -> Iterator[tuple[str, str, dict[str, float], Callable[[Floats], tuple[Floats, Floats]]]]:
    """Each margin as a numerator and a denominator, (period, area, group).

    Proportions are taken within each set of cells, as the score takes them. Every period counts
    alike, and within it a set counts by its share of the full data's fish.
    """
    cells = component.cells
    axes = component.set_axes if isinstance(component, Composition) else (STOCK,)
    weights = _shares(np.nansum(data, axis=axes, keepdims=True), (STOCK, AGE, LENGTH))

    def parts(axis: int, factor: Floats | None = None) -> Callable[[Floats], tuple[Floats, Floats]]:
        """The share of each group on an axis, or the mean of `factor` within it."""

        def of(values: Floats) -> tuple[Floats, Floats]:
            shares = _shares(values, axes) * weights
            margin = _margin(shares, axis)
            if factor is None:
                return margin, margin.sum(axis=2, keepdims=True)
            return _margin(shares * factor, axis), margin

        return of

    ages, lengths = _ages(cells), _lengths(cells)
    if isinstance(component, StomachContent):
        prey = {group.label: float(place) for place, group in enumerate(component.prey)}
        yield "share of the weight eaten", "prey", prey, parts(STOCK)
    elif component.over == "stocks":
        by, groups, axis = ("length", lengths, LENGTH) if len(lengths) > 1 else ("age", ages, AGE)
        last = np.eye(len(cells.stocks))[-1][:, None, None]
        yield f"proportion in {', '.join(cells.stocks[-1])}", by, groups, parts(axis, last)
    elif len(ages) > 1:
        yield "proportion", "age", ages, parts(AGE)
        if len(lengths) > 1:
            yield "mean length (cm)", "age", ages, parts(AGE, np.array(list(lengths.values())))
    else:
        yield "proportion", "length", lengths, parts(LENGTH)


def _pooling(years: Sequence[int]) -> tuple[list[Time], Callable[[Floats], Floats]]:
    """Each year and then all years, and the sum of an array's periods within those."""
    each = sorted(set(years))
    members = np.vstack([np.equal.outer(each, years), np.ones(len(years))])
    return [(year, None) for year in (*each, None)], lambda values: np.tensordot(members, values, 1)


def _shares(values: Floats, axes: tuple[int, ...]) -> Floats:
    values = np.where(np.isnan(values), 0.0, values)
    return ratio(values, values.sum(axis=axes, keepdims=True), empty=0.0)


def _margin(values: Floats, axis: int) -> Floats:
    sums: Floats = values.sum(axis=tuple({STOCK, AGE, LENGTH} - {axis}))
    return sums


def _ages(cells: Cells) -> dict[str, float]:
    """Each group lies at its youngest age, or at the next that no other group has taken."""
    positions: dict[str, float] = {}
    for label, ages in cells.ages.items():
        position = float(min(ages, default=0))
        while position in positions.values():
            position += 1
        positions[label] = position
    return positions


def _lengths(cells: Cells) -> dict[str, float]:
    """Mid-points. A last group with no upper limit is taken to be as wide as the one before it."""
    widths = np.diff(cells.length_limits)
    if np.isinf(widths[-1]):
        widths[-1] = widths[-2] if len(widths) > 1 else 0.0
    middles = np.array(cells.length_limits[:-1]) + widths / 2
    return dict(zip(cells.length_labels, middles.tolist(), strict=True))
