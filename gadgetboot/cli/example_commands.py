"""The commands that make a study or its data."""

from pathlib import Path
from typing import Annotated

import typer

import gadgetboot
from gadgetboot.cli import options
from gadgetboot.cli.model_commands import print_run
from gadgetboot.cli.options import parse_settings
from gadgetboot.cli.printing import say

app = typer.Typer()

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The study's folder.")]


@app.command()
def demo(
    folder: Folder = Path("gadgetboot-demo"),
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    out: options.Out = None,
    assignments: options.Set = None,
) -> None:
    """Run the main job on a simulated stock: init, ingest, bootstrap and report."""
    settings = parse_settings(assignments)
    print_run(
        gadgetboot.demo(
            folder, replicates=replicates, seed=seed, jobs=jobs, out=out, settings=settings
        )
    )


@app.command()
def init(
    folder: Folder,
    example: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="shelf_cod, north_sea_cod, two_species, catch_at_age or vpa."
        ),
    ] = "shelf_cod",
    files: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Your own data files; repeat it for each source."),
    ] = None,
    recipe: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="How to read them. DATRAS and Biotic are recognised."),
    ] = None,
    species: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A name, a code or NAME=CODE; by default the most aged."),
    ] = None,
) -> None:
    """Write a commented study.toml: an example with its data, or a first study of your files."""
    study = gadgetboot.init(folder, example=example, files=files, recipe=recipe, species=species)
    say(f"Wrote {study}. Its first lines say what to run next.")


@app.command()
def simulate(
    study: options.StudyArgument,
    seed: options.Seed = None,
    out: options.Out = None,
    data: options.Data = None,
    assignments: options.Set = None,
) -> None:
    """Write raw files sampled from the study's known truth, and that truth beside them."""
    gadgetboot.simulate(study, seed=seed, out=out, data=data, settings=parse_settings(assignments))
    folder = out or (study if study.is_dir() else study.parent) / "runs" / "simulate"
    say(f"Wrote simulated files and truth.csv to {folder}")
    if (folder / "tables" / "landings.csv").exists():  # a catch-at-age study has no warehouse
        say(f"To fit them in place of the study's data: gadgetboot fit {study} --data {folder}")
        return
    say(f"To load them in place of the study's data: gadgetboot ingest {study} --data {folder}")
