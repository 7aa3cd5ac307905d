"""The commands that aggregate data: into input sets, and at other scales."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import gadgetboot
from gadgetboot.cli import options
from gadgetboot.cli.model_commands import print_run
from gadgetboot.cli.options import parse_settings
from gadgetboot.cli.printing import say
from gadgetboot.core.errors import InputError

app = typer.Typer()


@app.command()
def extract(
    study: options.StudyArgument,
    format: Annotated[str, typer.Option(metavar="NAME", help="gadget, csv or parquet.")] = "csv",
    template: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Your own Gadget2 folder, to put the data in."),
    ] = None,
    main: options.Main = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Write the full data and each replicate as inputs for Gadget2 or gadget3."""
    run = gadgetboot.extract(
        study,
        format=format,
        template=template,
        main=main,
        replicates=replicates,
        seed=seed,
        out=out,
        data=data,
        settings=parse_settings(assignments),
    )
    say(f"Wrote the full data and {run['draws']['replicate'].max()} replicates to {run.folder}")
    say(f"Resampling: {run.record['resampling']}, with the seed {run.record['seed']}.")
    if run.record["held_fixed"]:
        say(f"Held fixed: {', '.join(run.record['held_fixed'])}.")
    if len(run["notes"]):
        say("notes.csv says where Gadget2 will score each set differently from gadgetboot.")


@app.command()
def scales(
    study: options.StudyArgument,
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE,...",
            help="A scale to compare with the study's own, such as length_step=4; may be repeated.",
        ),
    ] = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Bootstrap the same draws at several aggregation scales, and compare them."""
    run = gadgetboot.scales(
        study,
        scales=[_parse_scale(text) for text in scale or []],
        replicates=replicates,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        data=data,
        settings=parse_settings(assignments),
    )
    print_run(run)


def _parse_scale(text: str) -> dict[str, Any]:
    try:
        return dict(tomllib.loads(f"scale = {{{text}}}")["scale"])
    except tomllib.TOMLDecodeError:
        remedy = "Write it as TOML, such as 'length_step=4, months_per_step=6'."
        raise InputError(f"--scale {text}", "it cannot be read", remedy) from None
