"""The `montecarlo` command."""

import typer

import gadgetboot
from gadgetboot.cli import options
from gadgetboot.cli.model_commands import print_run

app = typer.Typer()


@app.command()
def montecarlo(
    model: options.ModelArgument,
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
    """Refit to inputs drawn from distributions, such as M. Run it again to resume or extend."""
    from gadgetboot.report.advice import advice_of

    run = gadgetboot.montecarlo(
        model,
        replicates=replicates,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        data=data,
        settings=options.parse_settings(assignments),
        main=main,
        params=params,
    )
    print_run(run)
    if advice := advice_of(run):
        print_run(advice)
