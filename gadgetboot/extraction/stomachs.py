"""Stomach contents: kg of each category of prey, by the predator's length."""

from collections.abc import Sequence

import pandas as pd
from duckdb import DuckDBPyConnection

from gadgetboot.core.errors import InputError, suggest, warn
from gadgetboot.extraction.aggregate import length_axis
from gadgetboot.extraction.bins import length_bins
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.samples import Request
from gadgetboot.extraction.tabulate import by_period, new_data_set, without_empty_periods
from gadgetboot.study.study import Study

_CONTENTS = """(
    SELECT s.sample_id, s.species, s.length, p.species AS prey, p.length AS prey_length, total_weight
    FROM stomach AS s JOIN prey AS p USING (source, stomach)
)"""


def tabulate_stomachs(
    connection: DuckDBPyConnection,
    study: Study,
    request: Request,
    samples: pd.DataFrame,
    units: Units,
    other_steps: Sequence[float],
) -> DataSet:
    """The table holds weights, so a stomach that is drawn twice is twice in every share."""
    periods, rows = by_period(connection, study, request, samples)
    classes = rows.query(
        "SELECT length, 0.0 AS resolution, count(*) AS count FROM found GROUP BY ALL", "stomach"
    )
    bins = length_bins(study, request, classes, other_steps)
    found = rows.query("SELECT DISTINCT prey FROM found", _CONTENTS)["prey"].tolist()

    cases, parameters = [], {}
    for index, prey in enumerate(request.settings.prey):
        parameters[f"prey_{index}"] = _species_of(study, request, prey.name, found)
        within = (
            " AND prey_length >= {!r} AND prey_length < {!r}".format(*prey.lengths)
            if prey.lengths
            else ""
        )
        cases.append(f"WHEN list_contains($prey_{index}::VARCHAR[], prey){within} THEN {index}")
    category = f"CASE {' '.join(cases)} END"
    unweighed, outside, weight = rows.query(
        f"SELECT count(*) FILTER (total_weight IS NULL), coalesce(sum(total_weight) FILTER "
        f"(({category}) IS NULL), 0), coalesce(sum(total_weight), 0) FROM found",
        _CONTENTS,
        **parameters,
    ).iloc[0]
    if unweighed:
        warn(f"{request.place}: {unweighed:.0f} rows of prey have no weight, and are left out.")
    if outside:
        warn(
            f"{request.place}: {outside / weight:.1%} of the contents are in no category, and are left out."
        )
    axes = [(category, len(cases)), length_axis(*bins)]
    eaten = rows.table(_CONTENTS, axes, ["total_weight"], "total_weight > 0", **parameters)
    data_set = new_data_set(study, request, rows, units, periods, bins, {"eaten": eaten})
    return without_empty_periods(data_set, request, units)


def _species_of(study: Study, request: Request, name: str, found: list[str]) -> list[str]:
    """The species in the stomachs that a category holds."""
    named = {stock.name: [stock.species_name] for stock in study.stock}
    named |= {food.name: food.species for food in study.other_food if food.species}
    if name in named:
        return named[name]
    if any(food.name == name for food in study.other_food):
        taken = {species for listed in named.values() for species in listed}
        return sorted(set(found) - taken)
    if name not in found:
        problem = f"it selects nothing with the prey '{name}'"
        raise InputError(request.place, problem, suggest(name, [*named, *found]))
    return [name]
