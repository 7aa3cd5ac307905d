"""Tagging experiments. Each is resampled whole, with the subdivision in which it was released."""

import dataclasses
import math

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from gadgetboot.core.errors import InputError, warn
from gadgetboot.extraction.aggregate import Aggregator, length_axis
from gadgetboot.extraction.bins import length_bins
from gadgetboot.extraction.data_set import DataSet, Experiment, UnitTable
from gadgetboot.extraction.draws import Units
from gadgetboot.extraction.samples import Request, keep_matching, place_samples
from gadgetboot.extraction.tabulate import new_data_set
from gadgetboot.study.study import Study

_KEY = ["source", "sample"]  # an experiment stands where a sample does for other data


def _releases(connection: DuckDBPyConnection, scheme: str, request: Request) -> pd.DataFrame:
    return connection.execute(
        "SELECT source, experiment AS sample, year, month, length, count, subdivision, has_position "
        "FROM placed('tag_release', ?) WHERE species = ? ORDER BY ALL",
        [scheme, request.species],
    ).df()


def select_experiments(
    connection: DuckDBPyConnection,
    scheme: str,
    study: Study,
    subdivisions: pd.DataFrame,
    request: Request,
) -> pd.DataFrame:
    """A row for each experiment, with the time and place of its first release."""
    releases = _releases(connection, scheme, request)
    if releases.empty:
        problem = f"it selects nothing: no {request.species} were tagged"
        raise InputError(request.place, problem, "Ingest tag releases, or remove the data set.")
    sources = {key: values for key, values in request.filters.items() if key == "source"}
    releases = keep_matching(releases, sources, request.place)
    places = releases.groupby(_KEY)["subdivision"].nunique(dropna=False)
    if (places > 1).any():
        problem = f"the experiment '{places.idxmax()[1]}' was released in several subdivisions"
        raise InputError(
            request.place, problem, "Make an experiment of each subdivision's releases."
        )
    experiments = releases.drop_duplicates(_KEY).assign(gear="", sampling_type="tags", effort=1.0)
    return place_samples(study, subdivisions, dataclasses.replace(request, month=None), experiments)


def tabulate_recaptures(
    connection: DuckDBPyConnection,
    scheme: str,
    study: Study,
    subdivisions: pd.DataFrame,
    request: Request,
    experiments: pd.DataFrame,
    units: Units,
) -> DataSet:
    """Every step from the first release on is a period, since no recapture is a count of 0."""
    scale = study.require_scale()
    calendar = scale.calendar

    def with_steps(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.merge(experiments[[*_KEY, "unit"]].reset_index(names="experiment"), on=_KEY)
        rows = rows[rows["year"].between(*request.years)]
        times = zip(rows["year"], rows["month"], strict=True)
        return rows.assign(
            step=np.array([calendar.step(y, calendar.season_of(m)) for y, m in times], int)
        )

    releases = with_steps(_releases(connection, scheme, request))
    first = int(releases["step"].min())
    found = connection.execute(
        "SELECT source, experiment AS sample, year, month, gear, length, count, subdivision, has_position "
        "FROM placed('tag_recapture', ?) ORDER BY ALL",
        [scheme],
    ).df()
    gears = {key: values for key, values in request.filters.items() if key == "gear"}
    found = with_steps(keep_matching(found, gears, request.place))
    area_of = dict(zip(subdivisions["subdivision"], subdivisions["area_index"], strict=True))
    found["area_index"] = found["subdivision"].map(area_of)
    if len(scale.areas) == 1:
        found.loc[~found["has_position"], "area_index"] = 0
    by_length = request.settings.slices is not None
    usable = (
        found["area_index"].notna()
        & (found["step"] >= first)
        & (found["length"].notna() | (not by_length))
    )
    if not usable.all():
        lost = found["count"][~usable].sum()
        warn(
            f"{request.place}: {lost:,.0f} recaptures have no area or length that fits, and are left out."
        )

    classes = releases[["length", "count"]].assign(resolution=0.0)
    bins = length_bins(study, request, classes)
    found = (
        found[usable].astype({"area_index": int}).assign(period=lambda rows: rows["step"] - first)
    )
    periods = tuple((step,) for step in range(first, calendar.steps_of(request.years[1])[-1] + 1))
    rows = Aggregator(connection, found, request.species, (len(periods), len(scale.areas)))
    axes = [("experiment", len(experiments)), length_axis(*bins) if by_length else ("0", 1)]
    count = len(experiments)
    tables = {
        "recaught": rows.table("sample", axes, ["count"]),
        "times": UnitTable(
            (1, 1, count), experiments["unit"].to_numpy(np.int64), np.arange(count), np.ones(count)
        ),
    }
    named = experiments["sample"].where(
        ~experiments["sample"].duplicated(keep=False),
        experiments["source"] + "." + experiments["sample"],
    )
    sums = releases.groupby(["experiment", "step", "length"])["count"].agg(math.fsum)
    return dataclasses.replace(
        new_data_set(study, request, rows, units, periods, bins, tables),
        month=None,
        fixed_share=float((experiments["unit"] == units.fixed).mean()),
        experiments=tuple(
            Experiment(
                name,
                int(experiments["area_index"][index]),
                {(int(step), float(length)): fish for (step, length), fish in sums[index].items()},
            )
            for index, name in enumerate(named)
        ),
    )
