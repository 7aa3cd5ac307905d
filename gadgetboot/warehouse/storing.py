"""Copying a checked source into the warehouse, inside the caller's transaction."""

from gadgetboot.core.version import VERSION
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.measures import RAISED_COUNT
from gadgetboot.warehouse.sql import Connection
from gadgetboot.warehouse.staging import PART_BITS, Stage
from gadgetboot.warehouse.standard import STANDARD

_WIDTH = "LEFT JOIN (SELECT species, width FROM work.resolution WHERE kind = '{}') USING (species)"
# Units can leave 29 cm as 28.999999999999996, which would fall in the class below.
_LENGTH = "if(length = floor(length), length, round(length, 6))"

# For each table: the columns that are not copied as they stand, and the joins that they need.
_STORED: dict[str, tuple[dict[str, str], str]] = {
    "lengths": (
        {
            "resolution": "coalesce(resolution, width)",
            "count": f"{RAISED_COUNT} * coalesce(factor, 1)",
        },
        f"""{_WIDTH.format("lengths")} LEFT JOIN (
            SELECT sample_id, species, total / measured AS factor FROM work.total
            WHERE total > (1 + 1e-9) * measured AND measured > 0
        ) USING (sample_id, species)""",
    ),
    "fish": (
        {
            "resolution": "coalesce(resolution, width)",
            "weight": "if(row_id IN (FROM work.implausible_weight), NULL, weight)",
            "count": "coalesce(count, 1)",
        },
        _WIDTH.format("fish"),
    ),
    "landings": (
        {
            "month": "coalesce(month, 3 * quarter - back)",
            "tonnes": "if(back IS NULL, tonnes, tonnes / 3)",
        },
        "LEFT JOIN range(3) AS months(back) ON month IS NULL AND quarter IS NOT NULL",
    ),
    "tag_releases": ({"count": "coalesce(count, 1)"}, ""),
    "tag_recaptures": ({"count": "coalesce(count, 1)"}, ""),
}


def remove_source(connection: Connection, name: str) -> None:
    if not sql.column(connection, "FROM warehouse.main.source WHERE source = ?", [name]):
        return
    tables = [table.stored_as for kind, table in STANDARD.items() if kind != "cells"]
    tables += ["source", "row_count", "rejected_row", "note", "sought_species", "unknown_catch"]
    for table in tables:
        connection.execute(f"DELETE FROM warehouse.main.{table} WHERE source = ?", [name])


def store_source(stage: Stage) -> None:
    connection, source = stage.use(), stage.plan.source
    offset = sql.scalar(connection, "SELECT coalesce(max(sample_id), 0) FROM warehouse.main.sample")
    shared = {
        "source": sql.literal(source.name),
        "sample_id": f"sample_id + {offset}",
        "length": _LENGTH,
        "plus_group": "coalesce(plus_group, false)",
    }
    for name in (name for name in STANDARD if name in stage.made and name != "cells"):
        target = f"warehouse.main.{STANDARD[name].stored_as}"
        changed, joins = _STORED.get(name, ({}, ""))
        columns = [column[0] for column in connection.execute(f"FROM {target} LIMIT 0").description]
        values = ", ".join((shared | changed).get(column, column) for column in columns)
        connection.execute(
            f"INSERT INTO {target} SELECT {values} FROM checked.{name} {joins} WHERE reason IS NULL"
        )
    _store_what_is_known(stage, offset)
    _store_accounts(stage)
    fingerprint = f"{stage.plan.fingerprint}:{stage.plan.settings_hash}"
    connection.execute(
        "INSERT INTO warehouse.main.source VALUES (?, ?, ?, make_timestamp(epoch_us(now())), ?)",
        [source.name, source.recipe, fingerprint, VERSION],
    )
    for message in stage.notes:
        connection.execute("INSERT INTO warehouse.main.note VALUES (?, ?)", [source.name, message])
    connection.execute("USE warehouse")


def _store_what_is_known(stage: Stage, offset: int) -> None:
    """The species that were sought, and the catches that are unknown all the same."""
    connection, source = stage.connection, sql.literal(stage.plan.source.name)
    left_out = "SELECT sample_id, species_list, species, reason, spoils, count FROM checked.catches"
    if "lengths" in stage.made:
        left_out += " UNION ALL BY NAME FROM work.rejected_lengths"
    connection.execute(
        f"""INSERT INTO warehouse.main.sought_species
            WITH met AS (
                SELECT species_list, species FROM work.length_summary
                UNION
                SELECT species_list, species FROM ({left_out})
                WHERE sample_id IS NOT NULL AND (spoils OR reason IS NULL OR count = 0)
            )
            SELECT {source}, * FROM (FROM met UNION SELECT '', species FROM met)
            WHERE species IS NOT NULL;

            INSERT INTO warehouse.main.unknown_catch
            SELECT sample_id + {offset}, {source}, species FROM (
                SELECT sample_id, species FROM ({left_out}) WHERE spoils AND sample_id IS NOT NULL
                UNION
                SELECT sample_id, species FROM work.total
                WHERE total IS NULL OR (total > 0 AND coalesce(measured, 0) = 0)
            )"""
    )


def _store_accounts(stage: Stage) -> None:
    connection, source = stage.connection, sql.literal(stage.plan.source.name)
    lines = " UNION ALL ".join(
        f"SELECT row_id, line FROM raw.{sql.name(item.name)}" for item in stage.plan.inputs
    )
    connection.execute(
        f"""INSERT INTO warehouse.main.rejected_row
            SELECT {source}, input, file, line, left_out.reason, fault.value
            FROM work.left_out JOIN ({lines}) USING (row_id)
            JOIN work.part ON part = row_id >> {PART_BITS}
            LEFT JOIN work.fault USING (row_id, reason) ORDER BY row_id;

            INSERT INTO warehouse.main.row_count
            SELECT {source}, input, file, read, read - count(row_id), count(row_id)
            FROM work.part LEFT JOIN work.left_out ON part = row_id >> {PART_BITS}
            GROUP BY part, input, file, read ORDER BY part"""
    )
