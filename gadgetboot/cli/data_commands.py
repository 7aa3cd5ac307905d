"""The commands that load and show data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gadgetboot
from gadgetboot.cli.options import Data, Out, Set, StudyArgument, parse_settings
from gadgetboot.cli.printing import print_table, say

if TYPE_CHECKING:
    import pandas as pd

    from gadgetboot.warehouse.load_report import IngestReport
    from gadgetboot.workflows.inspect import StudyInspection

app = typer.Typer()

_MOST_ROWS = 30


@app.command()
def ingest(
    study: StudyArgument,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Read and check everything, and store nothing.")
    ] = False,
    prune: Annotated[
        bool, typer.Option("--prune", help="Remove stored sources that the study does not list.")
    ] = False,
    data: Data = None,
    assignments: Set = None,
) -> None:
    """Load the study's sources into its warehouse, and account for every row."""
    settings = parse_settings(assignments)
    _print_ingest(
        gadgetboot.ingest(study, data=data, settings=settings, dry_run=dry_run, prune=prune)
    )
    if dry_run:
        say("This was a dry run: nothing was stored.")


@app.command()
def inspect(
    study: StudyArgument, out: Out = None, data: Data = None, assignments: Set = None
) -> None:
    """Show what the warehouse holds, and whether the subdivisions are fit to resample."""
    found = gadgetboot.inspect(study, data=data, settings=parse_settings(assignments), out=out)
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
    _print_resampling(found)
    say(f"Tables: {found.folder}")


@app.command()
def draft(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A database URL, a file, a folder or a pattern.")
    ],
    out: Out = None,
) -> None:
    """List the tables and columns of your data, and write a recipe to edit."""
    _print_frame(gadgetboot.draft(source, out=out), labels=4)
    folder = out or Path()
    say(f"Check {folder / 'recipe.toml'}, and that a [[source]] of the study names it. Then run:")
    say(f"gadgetboot ingest {folder / 'study.toml'} --dry-run")


def _print_ingest(report: "IngestReport") -> None:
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


def _print_resampling(found: "StudyInspection") -> None:
    if found.support.empty:
        return
    say("Are the subdivisions fit to resample?")
    rows = []
    alike = {(r["data"], r["area"]): r for r in found.correlation.to_dict("records")}
    for (data, area), own in found.support.groupby(["data", "area"], sort=False):
        moran = alike.get((data, area))
        rows.append(
            [
                f"{data} in {area}" if found.support["area"].nunique() > 1 else data,
                f"{own['with_data'].min()}-{own['with_data'].max()} of {own['subdivisions'].max()}",
                f"{own['largest_share'].max():.0%}",
                f"{own['chance_empty'].max():.1%}",
                f"{moran['morans_i']:.2f}" if moran else "",
                f"{moran['p_value']:.3f}" if moran else "",
            ]
        )
    header = ("data", "with data", "largest\nshare", "chance\nempty", "Moran's\nI", "p")
    print_table(header, rows)
    if len(found.variogram):
        say("Variograms of the subdivisions' residuals, as km: semivariance")
    for (data, area), own in found.variogram.groupby(["data", "area"], sort=False) if alike else ():
        points = zip(own["distance_km"], own["semivariance"], strict=True)
        say(f"  {data}, {area}: " + "  ".join(f"{km:.0f}: {half:.3g}" for km, half in points))
    say("Shares and chances are those of the worst step. support.csv has every step.")


def _print_frame(frame: "pd.DataFrame", labels: int = 1) -> None:
    if len(frame):
        rows = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
        print_table(
            [str(name).replace("_", " ") for name in frame.columns],
            ([v if isinstance(v, str) else f"{v:,.0f}" for v in row] for row in rows),
            labels,
        )
