"""The samples that a data set selects, each with its step and area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from gadgetboot.core.errors import InputError, suggest, warn
from gadgetboot.study.data import Data
from gadgetboot.study.study import Study
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.species_codes import common_name

# The keys of a fleet that apply to the kinds of data which belong to no sample.
_NOT_FROM_SAMPLES = {"catch_at_age": ("gear", "vessel_class"), "recaptures": ("gear",)}
_WITH_STOMACHS = """
    SELECT sample_id, source, sample, year, month, gear, vessel_class, sampling_type, effort,
        subdivision, has_position
    FROM placed('sample', ?) WHERE sample_id IN (SELECT sample_id FROM stomach WHERE species = ?)
"""


@dataclass(frozen=True)
class Request:
    """A [[data]] table with what its fleet and the stock lend it."""

    settings: Data
    species: str
    filters: dict[str, list[str]]
    month: int | None
    years: tuple[int, int]
    place: str


def request_of(study: Study, data: Data) -> Request:
    place = study.place(f"data.{data.name}")
    fleet = study.fleet_named(data.fleet, f"data.{data.name}.fleet") if data.fleet else None
    species = data.species or (study.stock[0].species_name if len(study.stock) == 1 else None)
    if species is None:
        raise InputError(place, "it does not say which species", "Add `species`.")
    if fleet and data.month and data.month != fleet.month:
        raise InputError(
            place, "its month is not its fleet's", "Give the month in the fleet alone."
        )
    month = fleet.month if fleet else data.month
    if data.is_index and month is None:
        remedy = f"Give {'its fleet' if fleet else 'it'} a nominal `month`."
        raise InputError(place, "an index needs a survey", remedy)
    filters = fleet.filters() if fleet else {}
    if data.kind in _NOT_FROM_SAMPLES:
        filters = {key: filters[key] for key in _NOT_FROM_SAMPLES[data.kind] if key in filters}
    first, last = study.require_scale().years
    own = data.years or (first, last)
    years = max(first, own[0]), min(last, own[1])
    return Request(data, species, filters | data.filters(), month, years, place)


def keep_matching(rows: pd.DataFrame, filters: dict[str, list[str]], place: str) -> pd.DataFrame:
    """The rows that pass all filters. A value that no row has is an error, most often a typo."""
    for column, values in filters.items():
        present = set(rows[column].dropna())
        for value in values:
            if value not in present:
                problem = f"it selects nothing with the {column} '{value}'"
                raise InputError(place, problem, suggest(value, present))
    for column, values in filters.items():
        rows = rows[rows[column].isin(values)]
    return rows


def select_samples(
    connection: DuckDBPyConnection,
    scheme: str,
    study: Study,
    subdivisions: pd.DataFrame,
    request: Request,
    known_samples: dict[object, pd.DataFrame],
) -> pd.DataFrame:
    """The columns of `species_sample`, and season, area, area_index, stratum and area_km2.

    Most data sets share their samples with another, so `known_samples` keeps what has been read.
    """
    has_stomachs = request.settings.kind == "stomachs"
    query = _WITH_STOMACHS if has_stomachs else "SELECT * FROM species_sample(?, ?)"
    if (key := (query, request.species)) not in known_samples:
        found = connection.execute(f"{query} ORDER BY source, sample", [scheme, request.species])
        known_samples[key] = found.df()
    samples = known_samples[key]
    if samples.empty:
        table, what = ("stomach", "stomachs") if has_stomachs else ("sought_species", "samples")
        known = sql.column(connection, f"SELECT DISTINCT species FROM {table}")
        problem = f"the warehouse has no {what} of '{request.species}'"
        raise InputError(request.place, problem, _species_remedy(study, request.species, known))
    samples = keep_matching(samples, request.filters, request.place)
    return place_samples(study, subdivisions, request, samples)


def _species_remedy(study: Study, species: str, known: list[str]) -> str:
    if any(species in source.codes.get("species", {}).values() for source in study.source):
        return "Check its code in codes.species, and run `gadgetboot ingest` after any change."
    codes = [code for code in known if common_name(code) == species.lower() != code]
    if codes or (known and not species.isdigit() and all(code[1:].isdigit() for code in known)):
        return (
            f'Its species are codes. Add codes.species = {{ {(codes or ["CODE"])[0]} = "{species}" }}'
            " to the [[source]], and run `gadgetboot ingest` again."
        )
    return suggest(species, known)


def place_samples(
    study: Study, subdivisions: pd.DataFrame, request: Request, samples: pd.DataFrame
) -> pd.DataFrame:
    """Keep the rows in the request's years and the study's areas, and add their season and area."""
    samples = samples[samples["year"].between(*request.years)]
    names = samples["subdivision"].astype(subdivisions["subdivision"].dtype)
    samples = samples.assign(subdivision=names).merge(subdivisions, on="subdivision", how="left")

    scale = study.require_scale()
    unplaced = ~samples["has_position"]
    if len(scale.areas) == 1 and not request.settings.area_weighted:
        samples.loc[unplaced, "area_index"] = 0
    elif unplaced.any():
        warn(f"{request.place}: {unplaced.sum()} samples have no position, and are left out.")
    samples = samples[samples["area_index"].notna()]
    samples = samples.assign(area_index=samples["area_index"].astype(int))
    if samples.empty:
        problem = "it selects no samples in the years {} to {} and the study's areas"
        raise InputError(
            request.place,
            problem.format(*request.years),
            "`gadgetboot inspect` shows what the warehouse holds.",
        )
    seasons = np.array([0, *map(scale.calendar.season_of, range(1, 13))])
    samples["season"] = seasons[request.month or samples["month"].to_numpy(int)]
    return _with_effort(samples, request).reset_index(drop=True)


def _with_effort(samples: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Where effort matters and no sample has any, each sample is one unit of it."""
    if not (request.settings.is_index or request.settings.area_weighted):
        return samples
    if samples["effort"].isna().all():
        return samples.assign(effort=1.0)
    unusable = ~(samples["effort"] > 0)
    if unusable.any():
        warn(f"{request.place}: {unusable.sum()} samples have no effort, and are left out.")
    return samples[~unusable]
