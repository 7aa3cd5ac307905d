"""Hauls that several sources hold. Those with a `revision` have the same key everywhere."""

import pyarrow as pa

from gadgetboot.core.errors import listed
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.sql import Connection
from gadgetboot.warehouse.staging import Stage


def leave_out_copies(connection: Connection, stages: list[Stage], staying: pa.Table | None) -> None:
    """Keep the latest revision, then the copy with most lengths, then the one listed last.

    `staying` has the (source, sample) of stored sources that are not loaded again. They win.
    """
    query = "SELECT count(revision) FROM {}.checked.samples"
    revised = [stage for stage in stages if sql.scalar(connection, query.format(stage.catalog))]
    if len(revised) + bool(staying) < 2:
        return
    connection.execute(
        """CREATE TEMP TABLE copy (
               source VARCHAR, sample VARCHAR, revision DOUBLE, lengths BIGINT, position INTEGER
           )"""
    )
    if staying:
        connection.register("staying", staying)
        connection.execute("INSERT INTO temp.copy SELECT *, 'inf', 0, 0 FROM staying")
    for position, stage in enumerate(revised):
        with stage.blaming():
            stage.use().execute(
                """INSERT INTO temp.copy
                   SELECT ?, sample, revision, coalesce(lengths, 0), ? FROM checked.samples
                   LEFT JOIN (SELECT sample, count(*) AS lengths FROM standard.lengths GROUP BY ALL)
                   USING (sample) WHERE revision IS NOT NULL""",
                [stage.plan.source.name, position],
            )
    connection.execute(
        """CREATE TEMP TABLE winner AS
           SELECT sample, arg_max(source, (revision, lengths, position)) AS source
           FROM temp.copy GROUP BY sample"""
    )
    for stage in revised:
        lost = "temp.winner AS w WHERE w.sample = samples.sample AND w.source != ?"
        name = stage.plan.source.name
        winners = sql.column(
            stage.use(),
            f"""SELECT format('{{:,}} from source ''{{}}''', count(DISTINCT w.sample), w.source)
                FROM checked.samples, {lost} AND revision IS NOT NULL
                GROUP BY w.source ORDER BY w.source""",
            [name],
        )
        connection.execute(
            f"""UPDATE checked.samples
                SET reason = 'another copy was kept, in source ' || w.source, spoils = false
                FROM {lost} AND revision IS NOT NULL""",
            [name],
        )
        if winners:
            stage.note(f"Other sources hold the same hauls. The copies kept: {listed(winners)}.")
