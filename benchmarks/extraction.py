"""1,000 replicates of the North Sea observations: from unit tables, and by a SQL query each.

    python benchmarks/extraction.py

The query only sums: it forms no ratios and no arrays.
Also compares the memory of writing 100 and 1,000 input sets.
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd
from examples import example
from usage import usage_of

from gadgetboot.extraction.gather import gather
from gadgetboot.extraction.observe import observe
from gadgetboot.study.load import load_study
from gadgetboot.warehouse import open_for_reading

REPLICATES = 1000
QUERY = """
WITH hauls AS (
    SELECT sample_id, year, sampling_type, effort, drawn.count AS times
    FROM species_sample('subdivisions', 'cod') JOIN drawn USING (subdivision)
    WHERE year <= 2016 AND sampling_type IN ('NS-IBTS Q1', 'NS-IBTS Q3')
)
SELECT 'lengths' AS data, sampling_type, year, 0 AS kind, floor(length / 2), sum(times * count)
FROM hauls JOIN length USING (sample_id) WHERE species = 'cod' GROUP BY ALL
UNION ALL SELECT 'ages', sampling_type, year, least(age, 10), floor(length / 4), sum(times * count)
FROM hauls JOIN fish USING (sample_id) WHERE species = 'cod' AND age >= 1 GROUP BY ALL
UNION ALL SELECT 'maturity', sampling_type, year, mature::INT, floor(length / 4), sum(times * count)
FROM hauls JOIN fish USING (sample_id)
WHERE species = 'cod' AND mature IS NOT NULL AND sampling_type = 'NS-IBTS Q1' GROUP BY ALL
UNION ALL SELECT 'effort', sampling_type, year, 0, 0, sum(times * effort) FROM hauls GROUP BY ALL
"""


def forming(path: Path) -> None:
    study = load_study(path)
    began = time.process_time()
    extraction = gather(study)
    units, gathered = extraction.units, time.process_time()
    for replicate in range(1, REPLICATES + 1):
        counts = units.draw(1, replicate)
        observations = [observe(data_set, counts) for data_set in extraction.data_sets]
    formed = time.process_time()
    with open_for_reading(study.warehouse_path) as connection:
        for replicate in range(1, REPLICATES + 1):
            connection.register("drawn", pd.DataFrame(units.rows(units.draw(1, replicate))))
            rows = connection.execute(QUERY).df()
    queried = time.process_time() - formed

    by_sql = rows.query("data == 'lengths' and sampling_type == 'NS-IBTS Q1'").iloc[:, -1].sum()
    assert np.isclose(by_sql, np.nansum(observations[1]), rtol=1e-3)  # a few fish are under 4 cm
    print(f"CPU time by SQL: {queried:.1f} s")
    print(
        f"From unit tables: {formed - gathered:.2f} s, {queried / (formed - gathered):.0f} times faster"
    )
    print(
        f"With the making of the tables: {formed - began:.2f} s, {queried / (formed - began):.0f} times"
    )


def writing(study: Path) -> None:
    for format in ("gadget", "csv"):
        few, many = (
            usage_of(
                "extract",
                study,
                "--format",
                format,
                "--replicates",
                n,
                "--out",
                study.parent / f"{format}{n}",
            )
            for n in (100, REPLICATES)
        )
        print(
            f"Writing {format}: {few.megabytes:.0f} MB for 100 sets, "
            f"{many.megabytes:.0f} MB and {many.seconds:.0f} s for 1,000"
        )


if __name__ == "__main__":
    with example("north_sea_cod") as north_sea_cod:
        forming(north_sea_cod)
        writing(north_sea_cod)
