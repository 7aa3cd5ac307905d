"""The commands that load and show data."""

import typer

app = typer.Typer()
