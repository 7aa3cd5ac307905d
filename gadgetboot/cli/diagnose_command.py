"""The `diagnose` command."""

import typer

app = typer.Typer()
