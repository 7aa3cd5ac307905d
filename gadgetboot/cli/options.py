"""Arguments and options that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from gadgetboot.core.errors import InputError

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file.")]
ModelArgument = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A study file or a Gadget2 folder.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")]
Data = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where the study's relative source paths start.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting; may be repeated."),
]
Replicates = Annotated[
    int | None, typer.Option(metavar="N", help="Replicates, beside the full data.")
]
Seed = Annotated[int | None, typer.Option(metavar="S", help="Seed of the random numbers.")]
Jobs = Annotated[int | None, typer.Option(metavar="J", help="Processes; by default one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
Main = Annotated[str | None, typer.Option(metavar="FILE", help="A Gadget2 folder's main file.")]
Params = Annotated[
    str | None, typer.Option(metavar="FILE", help="A Gadget2 folder's parameter file.")
]


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is read as TOML, or as plain text where it is not TOML."""
    settings = {}
    for assignment in assignments or []:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError("--set", "needs KEY=VALUE", "For example: --set fit.weighting=joint")
        try:
            settings[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key.strip()] = text.strip()
    return settings
