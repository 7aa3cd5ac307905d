"""The `diagnose` command."""

from typing import Annotated

import typer

import gadgetboot
from gadgetboot.cli import options
from gadgetboot.cli.model_commands import print_run
from gadgetboot.cli.options import parse_settings

app = typer.Typer()


@app.command()
def diagnose(
    model: options.ModelArgument,
    main: options.Main = None,
    params: options.Params = None,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="Jittered starts.")] = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Check a fit: peel years, leave out data sets, jitter the start, and profile the likelihood."""
    run = gadgetboot.diagnose(
        model,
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
