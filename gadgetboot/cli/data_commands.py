"""The commands that load and show data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gadgetboot.cli.input_commands import print_resampling
from gadgetboot.cli.options import Data, Out, Set, StudyArgument, parse_settings
from gadgetboot.cli.printing import print_table, say

if TYPE_CHECKING:
    import pandas as pd

    from gadgetboot.warehouse.summary import IngestReport

app = typer.Typer()

_MOST_ROWS = 30


@app.command()
def ingest(
    study: StudyArgument,
    data: Data = None,
    assignments: Set = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Read and check everything, and store nothing.")
    ] = False,
    prune: Annotated[
        bool, typer.Option("--prune", help="Remove stored sources that the study does not list.")
    ] = False,
) -> None:
    """Load the study's sources into its warehouse, and account for every row."""
    from gadgetboot.workflows.ingest import ingest

    settings = parse_settings(assignments)
    print_ingest(ingest(study, data=data, settings=settings, dry_run=dry_run, prune=prune))
    if dry_run:
        say("This was a dry run: nothing was stored.")


@app.command()
def inspect(
    study: StudyArgument, data: Data = None, assignments: Set = None, out: Out = None
) -> None:
    """Show what the warehouse holds, and write units.csv."""
    from gadgetboot.workflows.inspect import inspect

    found = inspect(study, data=data, settings=parse_settings(assignments), out=out)
    tables = found.tables.astype({"first_year": "Int64", "last_year": "Int64"})
    _print_frame(tables.astype({"first_year": "string", "last_year": "string"}), labels=2)
    _print_frame(found.samples)
    by_type = found.units.groupby(["species", "sampling_type"], dropna=False, as_index=False).agg(
        subdivisions=("subdivision", "nunique"),
        samples=("samples", "sum"),
        fish_caught=("fish_caught", "sum"),
        fish_aged=("fish_aged", "sum"),
    )
    if len(by_type) > _MOST_ROWS:
        say(f"The {_MOST_ROWS} largest catches, of {len(by_type):,}:")
        by_type = by_type.nlargest(_MOST_ROWS, "fish_caught")
    _print_frame(by_type, labels=2)
    sampled = int((found.subdivisions["samples"] > 0).sum())
    say(f"Scheme '{found.scheme}': {len(found.subdivisions)} subdivisions, {sampled} with samples.")
    say(f"Wrote units.csv, outside.csv and rejected.csv to {found.folder}")
    print_resampling(found)


@app.command()
def draft(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A database URL, a file, a folder or a pattern.")
    ],
    out: Out = None,
) -> None:
    """List the tables and columns of your data, and write a recipe to edit."""
    from gadgetboot.workflows.draft import draft

    _print_frame(draft(source, out=out), labels=4)
    folder = out or Path()
    say(f"Check {folder / 'recipe.toml'}, and that a [[source]] of the study names it. Then run:")
    say(f"gadgetboot ingest {folder / 'study.toml'} --dry-run")


def print_ingest(report: "IngestReport") -> None:
    by_table = report.rows.groupby(["source", "input"], sort=False, as_index=False)
    _print_frame(by_table[["read", "loaded", "left_out"]].sum(), labels=2)
    if len(report.reasons):
        say("Left out:")
    for row in report.reasons.fillna("").to_dict("records"):
        value = f": {row['value']!r}" if row["value"] else ""
        say(
            f"{row['rows']:>9,}  {row['source']}, {row['input']}: {row['reason']}"
            f" (first at {row['file']}, line {row['line']}{value})"
        )
    _print_frame(report.samples)


def _print_frame(frame: "pd.DataFrame", labels: int = 1) -> None:
    if len(frame):
        rows = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
        print_table(
            [str(name).replace("_", " ") for name in frame.columns],
            ([v if isinstance(v, str) else f"{v:,.0f}" for v in row] for row in rows),
            labels,
        )
