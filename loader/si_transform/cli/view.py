"""view create and drop."""

import typer

app = typer.Typer(help="Serve converted views.", no_args_is_help=True)
