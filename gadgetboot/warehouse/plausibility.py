"""Mistakes that no single row shows: wrong units, keys that lost their zeros, missing years."""

import numpy as np

from gadgetboot.core.errors import InputError, listed
from gadgetboot.warehouse import measures, sql
from gadgetboot.warehouse.checking import TOO_LONG
from gadgetboot.warehouse.staging import PART_BITS, Stage
from gadgetboot.warehouse.standard import NEVER_NEGATIVE, STANDARD


def examine(stage: Stage) -> None:
    """Refuse what is surely wrong, note what may be, and work out what storing needs."""
    _summarise_lengths(stage)
    for name in (name for name in STANDARD if name in stage.made):
        _refuse_respelt_keys(stage, name)
        _refuse_wrong_length_unit(stage, name)
        _refuse_if_nothing_is_left(stage, name)
        _note_missing_value_codes(stage, name)
    measures.find_resolutions(stage)
    _note_long_fish(stage)
    measures.find_plausible_weights(stage)
    measures.find_raising_factors(stage)
    _note_gaps(stage)
    if "landings" in stage.made:
        _note_landing_periods(stage)


def _summarise_lengths(stage: Stage) -> None:
    """One pass over the lengths, which serves all the checks of them."""
    stage.connection.execute(
        """CREATE TABLE work.length_summary AS
           SELECT 'lengths' AS kind, species_list, species, length, resolution IS NULL AS unstated,
               count(*) AS rows
           FROM checked.lengths WHERE reason IS NULL GROUP BY ALL
           UNION ALL
           SELECT 'fish', species_list, species, length, resolution IS NULL, count(*)
           FROM checked.fish WHERE reason IS NULL GROUP BY ALL"""
    )


def _kept_rows(stage: Stage, name: str) -> int:
    query = f"SELECT count(*) FROM checked.{name} WHERE reason IS NULL"
    if name == "lengths":
        query = "SELECT coalesce(sum(rows), 0) FROM work.length_summary WHERE kind = 'lengths'"
    return int(sql.scalar(stage.connection, query))


def _refuse_respelt_keys(stage: Stage, name: str) -> None:
    """If 007 became 7 in one file, the fish would be lost and the haul pass for an empty one."""
    parent = STANDARD[name].parent
    if parent is None:
        return
    table, key = parent

    def loose(value: str) -> str:
        unpadded = f"regexp_replace(lower({value}), '(^|/)0+', '\\1', 'g')"
        return f"coalesce(nullif(try_cast({value} AS DOUBLE), 'inf')::VARCHAR, {unpadded})"

    found = sql.first_row(
        stage.connection,
        f"""SELECT row_id, orphan.{key}, parent.key
            FROM (
                SELECT {key}, min(row_id) AS row_id FROM work.rejected_{name}
                WHERE spoils AND {key} NOT IN (SELECT key FROM work.{table}) GROUP BY {key}
            ) AS orphan
            JOIN work.{table} AS parent ON {loose(f"orphan.{key}")} = {loose("parent.key")}
            ORDER BY row_id""",
    )
    if found:
        row_id, theirs, ours = found
        raise InputError(
            stage.place(row_id),
            f"there is no {key} '{theirs}', but there is '{ours}'",
            "Keys are text, and a spreadsheet may have changed them. Spell them alike in both"
            f" tables, or set codes.{key}.",
        )


def _refuse_wrong_length_unit(stage: Stage, name: str) -> None:
    query = f"SELECT count(*), min(row_id) FROM work.rejected_{name} WHERE reason = ?"
    long, row_id = sql.first_row(stage.connection, query, [TOO_LONG]) or (0, 0)
    if long > 1 and long > 0.2 * (rows := long + _kept_rows(stage, name)):
        raise InputError(
            stage.place(row_id),
            f"{long:,} of {rows:,} lengths are above `max_length`, and may be ten times too large",
            f"{measures.UNITS}. For larger animals, raise `max_length`.",
        )


def _refuse_if_nothing_is_left(stage: Stage, name: str) -> None:
    commonest = sql.first_row(
        stage.connection,
        f"""SELECT reason, min(row_id) FROM work.rejected_{name} WHERE spoils
            AND reason NOT LIKE 'its % was left out' GROUP BY reason ORDER BY count(*) DESC, 2""",
    )
    if commonest is None and name == "samples":
        commonest = sql.first_row(
            stage.connection,
            """SELECT reason, min(row_id) FROM work.left_out
               WHERE reason NOT LIKE '%another copy%' GROUP BY reason ORDER BY count(*) DESC, 2""",
        )
        copies = "SELECT count(*) FROM checked.samples WHERE reason LIKE '%another copy%'"
        commonest = None if sql.scalar(stage.connection, copies) else commonest
    if commonest is None and name not in stage.from_sql:
        commonest = sql.first_row(
            stage.connection,
            f"""SELECT reason, row_id FROM work.left_out SEMI JOIN raw.{name} USING (row_id)
                WHERE NOT EXISTS (FROM standard.{name}) ORDER BY row_id""",
        )
    if commonest and not _kept_rows(stage, name):
        reason, row_id = commonest
        raise InputError(
            stage.place(row_id),
            f"no row of {name} can be used, mostly because {reason}",
            f"Check the columns, codes and units given in {stage.plan.place}.",
        )


def _note_missing_value_codes(stage: Stage, name: str) -> None:
    for column in (column for column in NEVER_NEGATIVE if column in STANDARD[name].columns):
        query = f"SELECT count(*), min({column}) FROM standard.{name} WHERE {column} < 0"
        rows, lowest = sql.first_row(stage.connection, query) or (0, 0)
        if rows:
            stage.note(
                f"Negative values of {column} in {name}, such as {lowest:g}: {rows:,}. They were"
                " taken as missing. List such codes in `missing`."
            )


def _note_long_fish(stage: Stage) -> None:
    if stage.plan.source.max_length:
        return
    groups = stage.connection.execute(
        """SELECT species, list(length ORDER BY length), list(rows ORDER BY length) FROM (
               SELECT species, length, sum(rows) AS rows FROM work.length_summary GROUP BY ALL
           ) GROUP BY species ORDER BY species"""
    ).fetchall()
    suspects = []
    for species, lengths, rows in groups:
        median, high = np.quantile(lengths, [0.5, 0.98], weights=rows, method="inverted_cdf")
        if median > 150 or (sum(rows) >= 50 and lengths[-1] > max(3 * high, 5 * median)):
            suspects.append(f"{species} (median {median:g} cm, longest {lengths[-1]:g})")
    if suspects:
        stage.note(
            f"Lengths may be ten times too large for {listed(suspects)}. They were kept."
            f" {measures.UNITS}, or `max_length` to leave out those above it."
        )


def _note_landing_periods(stage: Stage) -> None:
    kept = "FROM checked.landings WHERE reason IS NULL"
    if rows := sql.scalar(stage.connection, f"SELECT count(quarter) {kept} AND month IS NULL"):
        stage.note(f"Landings by quarter: {rows:,}. Each was spread evenly over its three months.")
    total = sql.first_row(
        stage.connection,
        f"""SELECT min(row_id) FILTER (coalesce(month, quarter) IS NULL) AS annual {kept}
            GROUP BY species, year, gear, vessel_class, cell, subdivision
            HAVING annual IS NOT NULL AND count(coalesce(month, quarter)) > 0 ORDER BY annual""",
    )
    if total:
        stage.note(
            f"{stage.place(total[0])} gives landings for a whole year that also has them by month."
            " Both count. If it is their total, leave it out with `where`."
        )


def _note_gaps(stage: Stage) -> None:
    connection = stage.connection
    query = "SELECT count(*) FROM work.total WHERE total > 0 AND measured IS NULL"
    if catches := sql.scalar(connection, query):
        stage.note(
            f"Catches with a count and no lengths: {catches:,}. Their samples are left out of"
            " those species' data, which lowers an index if such catches are many."
        )
    if "lengths" in stage.from_sql or "samples" not in stage.made:
        return
    # One more pass over the lengths finds their samples, and the files that hold each.
    connection.execute(
        """CREATE TABLE work.measured AS
            SELECT sample AS key, species, min(row_id) AS first, max(row_id) AS last
            FROM standard.lengths GROUP BY ALL;
            INSERT INTO work.measured BY NAME
            SELECT DISTINCT sample AS key, species FROM standard.catches"""
    )
    split = (
        f"SELECT first, last FROM work.measured WHERE first >> {PART_BITS} != last >> {PART_BITS}"
    )
    if found := sql.first_row(connection, f"{split} ORDER BY first"):
        stage.note(
            f"{stage.place(found[0])} and {stage.place(found[1])} are lengths of one catch in two"
            " files. All such rows were added up; check that the files do not overlap."
        )
    years = sql.column(
        connection,
        """SELECT year::VARCHAR FROM checked.samples LEFT JOIN work.measured ON key = sample
           WHERE reason IS NULL GROUP BY year HAVING count(key) = 0 ORDER BY year""",
    )
    if years:
        stage.note(
            f"No sample of {listed(years)} has any lengths, so all count as zero catches."
            " If the lengths are missing instead, leave those samples out with `where`."
        )
    query = """SELECT count(DISTINCT (sample, species)) FROM checked.fish AS f WHERE reason IS NULL
               AND NOT EXISTS (FROM work.measured m WHERE key = sample AND m.species = f.species)"""
    if catches := sql.scalar(connection, query):
        stage.note(
            f"Catches with rows in fish and none in lengths: {catches:,}. Fish never add to the"
            " lengths, so these count as zero in length distributions and indices."
        )
