"""What the warehouse holds, as frames."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gadgetboot.warehouse.sql import Connection
from gadgetboot.warehouse.standard import STANDARD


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
        samples=count_samples(connection, scheme),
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


def count_samples(connection: Connection, scheme: str) -> pd.DataFrame:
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
