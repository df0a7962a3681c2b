"""migrate plan, run, undo, finish and status."""

import typer

app = typer.Typer(help="Convert tables in place.", no_args_is_help=True)
