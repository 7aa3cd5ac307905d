"""The `gadgetboot` command. Workflows are imported only when a command runs."""

import sys
import warnings
from typing import Annotated

import typer

from gadgetboot.cli import (
    data_commands,
    diagnose_command,
    example_commands,
    input_commands,
    method_commands,
    model_commands,
    montecarlo_command,
    project_command,
)
from gadgetboot.cli.printing import error_console, say
from gadgetboot.core.errors import GadgetbootWarning, InputError
from gadgetboot.core.version import VERSION

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for commands in (
    example_commands,
    data_commands,
    model_commands,
    method_commands,
    montecarlo_command,
    diagnose_command,
    project_command,
    input_commands,
):
    app.add_typer(commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"gadgetboot {VERSION}")
        raise typer.Exit


@app.callback()
def _gadgetboot(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """How uncertain is a stock assessment? Spatial bootstrap intervals from raw samples."""


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    error_console.print(f"Warning: {message}", soft_wrap=True)


def main(arguments: list[str] | None = None) -> None:
    """Run one command. A user's mistake gives one message and exit status 2."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", GadgetbootWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="gadgetboot")
        except InputError as error:
            error_console.print(f"Error: {error}", soft_wrap=True)
            sys.exit(2)
