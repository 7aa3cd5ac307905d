"""The `montecarlo` command."""

import typer

app = typer.Typer()
