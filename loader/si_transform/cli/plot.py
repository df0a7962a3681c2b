"""model plot."""

import typer

app = typer.Typer()
