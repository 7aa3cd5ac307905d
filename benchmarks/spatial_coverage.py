"""The coverage study of the spatial bootstrap on shelf_cod: its runs, its tables and its figure.

    python benchmarks/spatial_coverage.py OUT [--jobs J] [--only NAME ...] [--share S] [--tables]

Each run is one `gadgetboot coverage`, and resumes. `--share` scales the numbers of data sets, and
`--tables` only reads the runs that OUT holds. The runs share a seed, so those of one scenario see the
same data sets. It is not 1 or 2, which had a part in choosing the methods.
"""

import argparse
from pathlib import Path

import coverage_tables as tables

import gadgetboot

STUDY = Path(__file__).parents[1] / "sample_data" / "shelf_cod" / "study.toml"
JOINT = {"fit.weighting": "joint"}
RESAMPLED = {"coverage.methods": ["widened", "percentile"]}
PERCENTILE = {"coverage.methods": ["percentile"]}
# By name: scenario, data sets and settings.
RUNS = {
    "base": ("base", 400, {}),
    "patchy": ("patchy", 400, {}),
    "joint": ("base", 100, JOINT),
    "year_effect": ("year_effect", 100, {}),
    "year_effect joint": ("year_effect", 100, JOINT | PERCENTILE),
    "independent": ("independent", 50, {}),
    "census": ("census", 50, {}),
    "neighbours": ("neighbours", 50, {}),
    "frozen": ("base", 50, {"bootstrap.weights": "frozen"} | PERCENTILE),
    "hauls": ("base", 30, {"bootstrap.unit": "haul"} | PERCENTILE),
    "n-1": ("base", 50, {"bootstrap.draw": "n-1"} | PERCENTILE),
    "12 subdivisions": ("base", 50, {"simulation.subdivisions": 12} | RESAMPLED),
    "72 subdivisions": ("base", 30, {"simulation.subdivisions": 72} | RESAMPLED),
    "staged": ("base", 20, {"fit.weighting": "staged"} | PERCENTILE),
    "199 replicates": (
        "patchy",
        20,
        {"coverage.replicates": 199, "coverage.methods": ["widened", "percentile", "bc", "bca"]},
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", nargs="*", choices=RUNS, default=list(RUNS))
    parser.add_argument("--share", type=float, default=1.0)
    parser.add_argument("--tables", action="store_true")
    given = parser.parse_args()
    for name in [] if given.tables else given.only:
        scenario, datasets, settings = RUNS[name]
        gadgetboot.coverage(
            STUDY,
            scenario=scenario,
            datasets=round(given.share * datasets),
            settings=settings,
            seed=3,
            jobs=given.jobs,
            out=given.out / name,
        )
    rows = tables.read(given.out, list(RUNS))
    for table in (tables.coverage_table, tables.error_and_width_table, tables.comparisons):
        print(table(rows))
    tables.draw(rows, given.out / "coverage.png")


if __name__ == "__main__":
    main()
