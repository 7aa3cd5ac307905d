"""The commands for other views of uncertainty, and for judging them."""

from typing import Annotated

import typer

import gadgetboot
from gadgetboot.cli import options
from gadgetboot.cli.model_commands import print_run
from gadgetboot.cli.options import parse_settings

app = typer.Typer()


@app.command()
def delta(
    model: options.ModelArgument,
    main: options.Main = None,
    params: options.Params = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Give intervals from the curvature of the likelihood at the best fit."""
    settings = parse_settings(assignments)
    print_run(
        gadgetboot.delta(model, out=out, data=data, settings=settings, main=main, params=params)
    )


@app.command()
def mcmc(
    model: options.ModelArgument,
    main: options.Main = None,
    params: options.Params = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Give intervals from Markov chains. Run it again to resume or lengthen them."""
    run = gadgetboot.mcmc(
        model,
        main=main,
        params=params,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        data=data,
        settings=parse_settings(assignments),
    )
    print_run(run)


@app.command()
def coverage(
    study: options.StudyArgument,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="base, independent, patchy, census, year_effect or neighbours.",
        ),
    ] = None,
    datasets: Annotated[int | None, typer.Option(metavar="N", help="Simulated data sets.")] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Bootstrap replicates of each data set.")
    ] = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Count how often each method's intervals hold a simulated truth."""
    run = gadgetboot.coverage(
        study,
        scenario=scenario,
        datasets=datasets,
        replicates=replicates,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        data=data,
        settings=parse_settings(assignments),
    )
    print_run(run)
