"""file."""

import typer

app = typer.Typer()
