"""The commands that run a model."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gadgetboot
from gadgetboot.cli import options
from gadgetboot.cli.options import parse_settings
from gadgetboot.cli.printing import print_table, say

if TYPE_CHECKING:
    from gadgetboot.runs.tables import Run

app = typer.Typer()


@app.command()
def evaluate(
    model: options.ModelArgument,
    main: options.Main = None,
    params: options.Params = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Run a model once at its starting values, and score it."""
    settings = parse_settings(assignments)
    run = gadgetboot.evaluate(
        model, out=out, data=data, settings=settings, main=main, params=params
    )
    _print_scores(run)
    print_run(run)


@app.command()
def fit(
    model: options.ModelArgument,
    main: options.Main = None,
    params: options.Params = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Estimate a model's parameters and weights from the full data."""
    settings = parse_settings(assignments)
    run = gadgetboot.fit(model, out=out, data=data, settings=settings, main=main, params=params)
    _print_scores(run)
    print_run(run)


@app.command()
def bootstrap(
    model: options.ModelArgument,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="spatial, jackknife or parametric.")
    ] = "spatial",
    main: options.Main = None,
    params: options.Params = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Refit to each draw of subdivisions, and give intervals. Run it again to resume or extend."""
    run = gadgetboot.bootstrap(
        model,
        method=method,
        main=main,
        params=params,
        replicates=replicates,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        data=data,
        settings=parse_settings(assignments),
    )
    print_run(run)


@app.command()
def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    format: Annotated[
        str, typer.Option(metavar="NAME", help="Of the saved figures: svg or png.")
    ] = "svg",
    out: options.Out = None,
) -> None:
    """Write a run's whole report.html, and save each figure with its data."""
    count = len(gadgetboot.report(run, out=out, format=format).figures)
    say(f"Wrote {(out or run) / 'report.html'}")
    say(f"Its {count} figures, with their data: {(out or run) / 'figures'}")


def print_run(run: "Run") -> None:
    from gadgetboot.report.words import account, latest

    print_table(*latest(run))
    for line in account(run):
        say(line)
    say(f"Tables: {run.folder}")
    if (run.folder / "report.html").exists():
        say(f"Report: {run.folder / 'report.html'}")


def _print_scores(run: "Run") -> None:
    rows = run["scores"][["component", "score", "weight"]].itertuples(index=False)
    print_table(
        ("component", "score", "weight"),
        ((name, f"{score:.10g}", f"{weight:.6g}") for name, score, weight in rows),
    )
