"""What a load did with every row, and what looks doubtful once it is stored."""

from dataclasses import dataclass

import pandas as pd

from gadgetboot.core.errors import listed
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.schemes import GIVEN
from gadgetboot.warehouse.sql import Connection
from gadgetboot.warehouse.summary import count_samples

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
        samples=count_samples(connection, scheme),
        notes=pd.DataFrame([*stored.itertuples(index=False), *others], columns=stored.columns),
    )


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
