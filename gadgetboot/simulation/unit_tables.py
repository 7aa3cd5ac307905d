"""Simulated samples summed straight into unit tables, with no files and no warehouse.

A pattern lends its bins, periods and landings: the extraction of one data set of the same
simulation, which went through `ingest`.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.errors import InputError
from gadgetboot.core.grids import LENGTH_TOLERANCE
from gadgetboot.extraction.data_set import DataSet, UnitTable
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.units import find_units
from gadgetboot.simulation.hauls import Sea
from gadgetboot.study.simulation import Simulation
from gadgetboot.study.study import Study

Axis = tuple[Integers, int]  # each row's position, which is −1 outside the axis, and the size
_OTHER_SUMS = ("area_weighted", "biomass")
_KINDS_WITH_OTHER_SOURCES = ("stomachs", "recaptures", "catch_at_age")


def check_direct(study: Study, simulation: Simulation) -> None:
    """Refuse a study whose data need more than the sums that are made here."""
    remedy = "A coverage study cannot simulate that; leave it out."
    for data in study.data:
        place = study.place(f"data.{data.name}")
        if data.kind in _KINDS_WITH_OTHER_SOURCES:
            raise InputError(place, f"its kind is '{data.kind}'", remedy)
        for key in [*data.filters(), *(k for k in _OTHER_SUMS if getattr(data, k))]:
            raise InputError(place, f"it sets '{key}'", remedy)
        if not any(plan.fleet == data.fleet for plan in simulation.sampling):
            problem = "it has no fleet that [[simulation.sampling]] lists"
            raise InputError(place, problem, "Give it one.")


def check_nothing_measured(study: Study, measured: frozenset[str]) -> None:
    if measured:
        problem = f"{min(measured)} is measured from the samples, which a coverage study cannot do"
        remedy = 'Fix weights in [parameters], and set mean_lengths = "growth".'
        raise InputError(study.path, problem, remedy)


def draw_extraction(sea: Sea, pattern: Extraction) -> Extraction:
    """What `simulate` with the sea's seed, `ingest` and extraction would give."""
    study, samples, catches = sea.study, {}, {}
    for plan in sea.simulation.sampling:
        fleet = study.fleet_named(plan.fleet, "simulation.sampling")
        samples[fleet.name] = sea.visit(fleet, plan)
        for name, (own, stock) in study.catches().items():
            if own is fleet:
                caught = sea.catch(name, stock, fleet, plan, samples[fleet.name])
                catches[fleet.name, stock.species_name] = caught

    chosen = [_chosen(sea, d, samples[str(d.settings.fleet)]) for d in pattern.data_sets]
    subdivisions = pd.DataFrame(pattern.units.labels).drop_duplicates("subdivision")
    selections = [own[own["period"] >= 0] for own in chosen]
    if study.bootstrap.strata:
        strata = subdivisions[["subdivision", "stratum"]]
        selections = [own.merge(strata, how="left") for own in selections]
    units, unit_of_sample = find_units(subdivisions, selections, study.bootstrap)
    data_sets = []
    for data_set, own, unit in zip(pattern.data_sets, chosen, unit_of_sample, strict=True):
        own["unit"] = 0
        own.loc[own["period"] >= 0, "unit"] = unit
        lengths, fish = catches[str(data_set.settings.fleet), data_set.species]
        tables = {name: _table(data_set, name, own, lengths, fish) for name in data_set.tables}
        data_sets.append(dataclasses.replace(data_set, tables=tables))
    return dataclasses.replace(pattern, units=units, data_sets=tuple(data_sets), biology={})


def _chosen(sea: Sea, data_set: DataSet, samples: pd.DataFrame) -> pd.DataFrame:
    """A fleet's samples with the columns that units are found by, and their period or −1."""
    period = np.full(sea.calendar.steps, -1)
    for index, steps in enumerate(data_set.periods):
        period[list(steps)] = index
    year, season = np.divmod(samples["step"], sea.calendar.seasons)
    return samples.assign(
        period=period[samples["step"]],
        area_index=samples["area"],
        area=np.array(list(data_set.areas))[samples["area"]],
        subdivision=np.array(sea.subdivisions)[samples["subdivision"]],
        year=sea.calendar.first_year + year,
        season=season + 1,
        gear=samples.get("gear", ""),
        source=data_set.settings.fleet,
        data=data_set.name,
    )


def _table(
    data_set: DataSet, name: str, samples: pd.DataFrame, lengths: pd.DataFrame, fish: pd.DataFrame
) -> UnitTable:
    """One of the tables that `DataSet` lists."""
    data, shape = data_set.settings, data_set.tables[name].shape
    if name == "effort":
        return _summed(shape, samples, samples, [], samples["effort"].to_numpy())
    rows = lengths if name == "lengths" else fish
    if name == "staged" and data.ages:
        rows = rows[
            rows["age"].between(data.ages[0], math.inf if data.plus_group else data.ages[1])
        ]
    counts, axes = rows["count"].to_numpy(float), [_length_axis(data_set, rows)]
    if name == "staged":
        axes.insert(0, (rows["mature"].to_numpy(np.int64), 2))
    elif name != "lengths":
        axes.insert(0, _age_axis(data_set, rows))
    if name == "moments":
        middle = rows["length"] + rows["resolution"] / 2
        values = (middle if data.kind == "mean_length" else rows["weight"]).to_numpy(float)
        counts = counts[:, None] * values[:, None] ** np.arange(3)
    return _summed(shape, samples, rows, axes, counts)


def _length_axis(data_set: DataSet, rows: pd.DataFrame) -> Axis:
    bins = len(data_set.limits) - 1
    position = np.searchsorted(data_set.limits, rows["length"].to_numpy() + LENGTH_TOLERANCE) - 1
    return np.where(position < bins, position, bins - 1 if data_set.open_top else -1), bins


def _age_axis(data_set: DataSet, rows: pd.DataFrame) -> Axis:
    ages, position = len(data_set.ages), rows["age"].to_numpy() - data_set.ages[0]
    position = np.minimum(position, ages - 1 if data_set.settings.plus_group else ages)
    return np.where(position < 0, ages, position), ages + 1


def _summed(
    shape: tuple[int, ...],
    samples: pd.DataFrame,
    rows: pd.DataFrame,
    axes: Sequence[Axis],
    sums: Floats,
) -> UnitTable:
    """`sums` has a value for each row, or several, which then make a last axis."""
    sample = rows["sample"].to_numpy() - 1
    period, area, unit = (samples[c].to_numpy()[sample] for c in ("period", "area_index", "unit"))
    cell, inside = period * shape[1] + area, period >= 0
    for position, size in axes:
        cell, inside = cell * size + position, inside & (position >= 0)
    each = math.prod(sums.shape[1:])
    cells = (cell[inside, None] * each + np.arange(each)).ravel()
    table = csr_array(
        (sums[inside].ravel(), (np.repeat(unit[inside], each), cells)),
        (unit.max(initial=0) + 1, math.prod(shape)),
    ).tocoo()
    return UnitTable(shape, table.row.astype(np.int64), table.col.astype(np.int64), table.data)
