"""The commands that aggregate data: into input sets, and at other scales."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gadgetboot
from gadgetboot.cli import options
from gadgetboot.cli.model_commands import print_run
from gadgetboot.cli.options import parse_settings
from gadgetboot.cli.printing import print_table, say
from gadgetboot.core.errors import InputError

if TYPE_CHECKING:
    from gadgetboot.workflows.inspect import StudyInspection

app = typer.Typer()


@app.command()
def extract(
    study: options.StudyArgument,
    format: Annotated[str, typer.Option(help="gadget, csv or parquet.")] = "csv",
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


def print_resampling(found: "StudyInspection") -> None:
    if found.support.empty:
        return
    say("Are the subdivisions fit to resample?")
    rows = []
    alike = {(r["data"], r["area"]): r for r in found.correlation.to_dict("records")}
    for (data, area), own in found.support.groupby(["data", "area"], sort=False):
        moran = alike.get((data, area))
        rows.append(
            [
                data,
                area,
                f"{own['with_data'].min()}-{own['with_data'].max()} of {own['subdivisions'].max()}",
                f"{own['largest_share'].max():.0%}",
                f"{own['chance_empty'].max():.1%}",
                f"{moran['morans_i']:.2f} (p {moran['p_value']:.3f})" if moran else "",
            ]
        )
    header = ("data", "area", "with data", "largest share", "chance empty", "Moran's I")
    print_table(header, rows, labels=2)
    if len(found.variogram):
        say("Variograms of the subdivisions' residuals, as km: semivariance")
    for (data, area), own in found.variogram.groupby(["data", "area"], sort=False) if alike else ():
        points = zip(own["distance_km"], own["semivariance"], strict=True)
        say(f"  {data}, {area}: " + "  ".join(f"{km:.0f}: {half:.3g}" for km, half in points))
    say("Shares and chances are those of the worst step. support.csv has every step.")
