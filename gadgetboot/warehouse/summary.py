"""What a load did, and what the warehouse holds, as frames."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gadgetboot.core.errors import listed
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.schemes import GIVEN
from gadgetboot.warehouse.sql import Connection
from gadgetboot.warehouse.standard import STANDARD

REJECTED_PER_REASON = 1000

_OURS = "source IN $sources::VARCHAR[]"
_NAMED_IN = {
    "species": ("sought_species", "landing", "catch_at_age", "stomach", "prey", "tag_release"),
    "gear": ("sample", "landing", "catch_at_age"),
    "vessel_class": ("sample", "landing", "catch_at_age"),
    "sampling_type": ("sample",),
    "subdivision": ("sample", "(SELECT name AS subdivision FROM subdivision)"),
}


@dataclass(frozen=True)
class IngestReport:
    """What `ingest` did with every row, or would do in a dry run."""

    rows: pd.DataFrame  # source, input, file, read, loaded, left_out
    reasons: pd.DataFrame  # source, input, reason, rows, and the first one's file, line and value
    rejected: pd.DataFrame  # the first 1,000 rows for each reason; the warehouse has them all
    samples: pd.DataFrame  # source, samples, placed, outside, no_position, unknown_catches
    notes: pd.DataFrame  # source, message


@dataclass(frozen=True)
class Inspection:
    """What the warehouse holds, under the study's subdivision scheme."""

    scheme: str
    folder: Path  # where its tables are written
    units: pd.DataFrame  # as units.csv
    samples: pd.DataFrame  # as in IngestReport
    outside: pd.DataFrame  # the samples that have a position and lie in no subdivision
    subdivisions: pd.DataFrame  # subdivision, area_km2, latitude, longitude, samples
    tables: pd.DataFrame  # source, table, rows, first_year, last_year
    rejected: pd.DataFrame  # source, input, file, line, reason, value


def report_on_loading(
    connection: Connection, sources: list[str], scheme: str, notes: list[str]
) -> IngestReport:
    def frame(query: str) -> pd.DataFrame:
        return connection.execute(query, {"sources": sources}).df()

    stored = frame(f"SELECT source, message FROM note WHERE {_OURS} ORDER BY rowid")
    others = [(None, message) for message in notes + _doubts(connection, scheme)]
    return IngestReport(
        rows=frame(f"FROM row_count WHERE {_OURS} ORDER BY rowid"),
        reasons=frame(
            f"""SELECT source, input, reason, count(*) AS rows, arg_min(file, rowid) AS file,
                    arg_min(line, rowid) AS line, arg_min_null(value, rowid) AS value
                FROM rejected_row WHERE {_OURS} GROUP BY ALL ORDER BY min(rowid)"""
        ),
        rejected=frame(
            f"""FROM rejected_row WHERE rowid IN (
                    SELECT unnest(min(rowid, {REJECTED_PER_REASON})) FROM rejected_row
                    WHERE {_OURS} GROUP BY source, input, reason
                ) ORDER BY rowid"""
        ),
        samples=_samples(connection, scheme),
        notes=pd.DataFrame([*stored.itertuples(index=False), *others], columns=stored.columns),
    )


def describe(connection: Connection, scheme: str, folder: Path) -> Inspection:
    def frame(query: str) -> pd.DataFrame:
        return connection.execute(query, {"scheme": scheme}).df()

    return Inspection(
        scheme=scheme,
        folder=folder,
        # Sums go through decimals, which unlike doubles do not depend on the order of the rows.
        units=frame(
            """SELECT species, subdivision, year, month, sampling_type, count(*) AS samples,
                   coalesce(sum(caught), 0)::DOUBLE AS fish_caught,
                   coalesce(sum(aged), 0)::DOUBLE AS fish_aged
               FROM known_catch JOIN placed('sample', $scheme) USING (sample_id)
               LEFT JOIN (
                   SELECT sample_id, species, sum(count::DECIMAL(38, 9)) AS caught
                   FROM length GROUP BY ALL
               ) USING (sample_id, species)
               LEFT JOIN (
                   SELECT sample_id, species, sum(count::DECIMAL(38, 9)) AS aged
                   FROM fish WHERE age IS NOT NULL GROUP BY ALL
               ) USING (sample_id, species)
               GROUP BY ALL ORDER BY ALL"""
        ),
        samples=_samples(connection, scheme),
        outside=frame(
            """SELECT source, sample, year, month, latitude, longitude, cell
               FROM placed('sample', $scheme) WHERE has_position AND subdivision IS NULL
               ORDER BY ALL"""
        ),
        subdivisions=frame(
            """SELECT name AS subdivision, s.area_km2, s.latitude, s.longitude,
                   count(sample_id) AS samples
               FROM subdivision AS s
               LEFT JOIN placed('sample', $scheme) AS p ON p.subdivision = name
               WHERE scheme = $scheme GROUP BY ALL ORDER BY name"""
        ),
        tables=_tables(connection),
        rejected=connection.execute("FROM rejected_row ORDER BY source, rowid").df(),
    )


def _samples(connection: Connection, scheme: str) -> pd.DataFrame:
    return connection.execute(
        """SELECT source, count(*) AS samples, count(subdivision) AS placed,
               count(*) FILTER (has_position AND subdivision IS NULL) AS outside,
               count(*) FILTER (NOT has_position) AS no_position,
               coalesce(sum(unknown), 0)::BIGINT AS unknown_catches
           FROM placed('sample', ?)
           LEFT JOIN (SELECT sample_id, count(*) AS unknown FROM unknown_catch GROUP BY ALL)
           USING (sample_id) GROUP BY source ORDER BY source""",
        [scheme],
    ).df()


def _tables(connection: Connection) -> pd.DataFrame:
    queries: list[str] = []
    for name, table in STANDARD.items():
        if name != "cells":
            dated = "year" in table.columns
            in_sample = table.parent == ("samples", "sample")
            year = "year" if dated or in_sample else "NULL::INTEGER"
            join = (
                "JOIN (SELECT sample_id, year FROM sample) USING (sample_id)" if in_sample else ""
            )
            queries.append(
                f"""SELECT source, '{name}' AS "table", count(*) AS rows, min({year}) AS first_year,
                        max({year}) AS last_year, {len(queries)} AS position
                    FROM {table.stored_as} {join} GROUP BY source"""
            )
    query = f"SELECT * EXCLUDE (position) FROM ({' UNION ALL '.join(queries)})"
    return connection.execute(f"{query} ORDER BY source, position").df()


def _doubts(connection: Connection, scheme: str) -> list[str]:
    """What only shows once the sources lie side by side, on the map."""
    doubts = []
    query = """SELECT source FROM placed('sample', ?) GROUP BY source
               HAVING bool_or(has_position) AND count(subdivision) = 0 ORDER BY source"""
    if names := sql.column(connection, query, [scheme]):
        remedy = "Check that west is negative, and that latitude and longitude are not swapped."
        remedy = "Add [subdivisions] to the study." if scheme == GIVEN else remedy
        doubts.append(f"No sample of {listed(names)} lies in a subdivision. {remedy}")
    for what, query in (
        (
            "samples with the same day, position and gear",
            """SELECT list_sort(list(DISTINCT source)) AS names FROM sample
               WHERE day IS NOT NULL AND latitude IS NOT NULL
               GROUP BY year, month, day, latitude, longitude, gear""",
        ),
        (
            "landings with the same species, year and gear",
            """SELECT list_sort(list(DISTINCT source)) AS names FROM landing
               GROUP BY species, year, gear, vessel_class""",
        ),
    ):
        shared = f"SELECT DISTINCT names FROM ({query}) WHERE len(names) > 1 ORDER BY names"
        for names in sql.column(connection, shared):
            doubts.append(f"The sources {listed(names)} have {what}. All of them count.")
    return doubts + _near_namesakes(connection)


def _near_namesakes(connection: Connection) -> list[str]:
    doubts = []
    for column, tables in _NAMED_IN.items():
        values = " UNION ".join(f"SELECT DISTINCT {column} AS value FROM {t}" for t in tables)
        query = f"""SELECT list_sort(list(value)) AS names FROM ({values})
                    GROUP BY rtrim(lower(value), '.') HAVING len(names) > 1 ORDER BY names"""
        for names in sql.column(connection, query):
            doubts.append(
                f"The {column} values {listed([repr(name) for name in names])} are spelt almost"
                f" alike, and count as different. Correct them, or set codes.{column}."
            )
    return doubts
