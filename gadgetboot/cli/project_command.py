"""The `project` command."""

from pathlib import Path
from typing import Annotated

import typer

import gadgetboot
from gadgetboot.cli import options
from gadgetboot.cli.model_commands import print_run
from gadgetboot.cli.options import parse_settings
from gadgetboot.cli.printing import print_table, say

app = typer.Typer()


@app.command()
def project(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Project at most this many replicates.")
    ] = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
    model: Annotated[
        Path | None,
        typer.Option(
            "--model", metavar="MODEL", help="The run's study or folder, if it has moved."
        ),
    ] = None,
    main: options.Main = None,
    params: options.Params = None,
) -> None:
    """Carry a run's replicates forward, and give reference points and catch options with risk."""
    from gadgetboot.report.advice import reference_table

    advice = gadgetboot.project(
        run,
        replicates=replicates,
        seed=seed,
        jobs=jobs,
        out=out,
        data=data,
        settings=parse_settings(assignments),
        model=model,
        main=main,
        params=params,
    )
    print_table(*reference_table(advice))
    print_run(advice)
    if out is None:
        say("`gadgetboot report` on the run now takes in this advice.")
