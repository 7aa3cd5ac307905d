"""Unit tables: one pass of SQL over a data set's samples."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection

from gadgetboot.core.grids import LENGTH_TOLERANCE
from gadgetboot.extraction.data_set import UnitTable

MIDDLE = "(length + resolution / 2)"  # of the class that a fish was measured in


class Aggregator:
    """Sums the rows of a table such as `length` or `fish` over the samples of each unit, period and area.

    `samples` has the columns sample_id, unit, period, area_index and factor. The SQL passed in is
    this package's own; users' values reach it only as parameters.
    """

    def __init__(
        self,
        connection: DuckDBPyConnection,
        samples: pd.DataFrame,
        species: str,
        shape: tuple[int, int],
    ) -> None:
        self.connection, self.species, self.shape = connection, species, shape
        self.samples = samples.select_dtypes("number")
        # DuckDB would work out a data frame's types anew for each query.
        self._chosen = pa.table({name: pa.array(column) for name, column in self.samples.items()})

    def query(self, sql: str, table: str, **parameters: object) -> pd.DataFrame:
        """Run SQL on `found`: the table's rows of this species, beside their samples' columns."""
        self.connection.register("chosen", self._chosen)
        found = "chosen"
        if table != "sample":
            found += f" JOIN {table} USING (sample_id) WHERE species = $species"
            parameters["species"] = self.species
        return self.connection.execute(
            f"WITH found AS (SELECT * FROM {found}) {sql}", parameters
        ).df()

    def table(
        self,
        source: str,
        axes: Sequence[tuple[str, int]],
        sums: Sequence[str],
        where: str = "true",
        **parameters: object,
    ) -> UnitTable:
        """Axes are (SQL for the position, size). Several sums make a last axis of their own.

        Sums are taken in decimals, which makes them exact and so free of the order of the rows.
        """
        cell = f"period::BIGINT * {self.shape[1]} + area_index"
        for position, size in axes:
            cell = f"({cell}) * {size} + ({position})"
        totals = ", ".join(
            f"sum(({term})::DECIMAL(38, 15))::DOUBLE AS sum_{i}" for i, term in enumerate(sums)
        )
        rows = self.query(
            f"SELECT unit, {cell} AS cell, {totals} FROM found WHERE {where} "
            "GROUP BY ALL HAVING cell IS NOT NULL ORDER BY unit, cell",
            source,
            **parameters,
        )
        last_axis = (len(sums),) if len(sums) > 1 else ()
        return UnitTable(
            shape=(*self.shape, *(size for _, size in axes), *last_axis),
            units=np.repeat(rows["unit"].to_numpy(np.int64), len(sums)),
            cells=(
                rows["cell"].to_numpy(np.int64)[:, None] * len(sums) + np.arange(len(sums))
            ).ravel(),
            sums=rows.iloc[:, 2:].to_numpy(float).ravel(),
        )


def length_axis(limits: Sequence[float], open_top: bool) -> tuple[str, int]:
    """A fish's bin, or NULL outside the bins."""
    bins = len(limits) - 1
    shifted = [f"{limit - LENGTH_TOLERANCE:.17e}" for limit in limits]
    cases = " ".join(f"WHEN length < {upper} THEN {i}" for i, upper in enumerate(shifted[1:]))
    beyond = f"WHEN length IS NOT NULL THEN {bins - 1}" if open_top else ""
    return f"CASE WHEN length < {shifted[0]} THEN NULL {cases} {beyond} END", bins


def age_axis(ages: range, plus_group: bool) -> tuple[str, int]:
    """A fish's age group, one more for the ages outside them, or NULL if it was not aged."""
    older = len(ages) - 1 if plus_group else len(ages)
    position = (
        f"CASE WHEN age < {ages[0]} THEN {len(ages)} WHEN age > {ages[-1]} THEN {older} "
        f"ELSE age - {ages[0]} END"
    )
    return position, len(ages) + 1
