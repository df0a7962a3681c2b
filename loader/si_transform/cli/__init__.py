"""The `si-transform` command. Commands import what they need as they run, so `--help` is quick."""

import io
import signal
import sys
from typing import Annotated

import typer

from si_transform.cli import (
    database,
    demo,
    export,
    file,
    migrate,
    migrate_qgis,
    model,
    plot,
    serve,
    view,
)
from si_transform.cli.output import report_failure
from si_transform.version import __version__

app = typer.Typer(
    name="si-transform",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they would print local variables, passwords among them
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(database.install)
app.command()(database.uninstall)
app.command()(database.status)
app.add_typer(model.app, name="model")
model.app.command()(export.export)
model.app.add_typer(plot.app)
app.add_typer(migrate.app, name="migrate")
migrate.app.command()(migrate_qgis.qgis)
app.add_typer(view.app, name="view")
app.add_typer(file.app)
app.command()(serve.serve)
app.command()(demo.demo)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"si-transform {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Slovenia's official transformation between D48/GK and D96/TM, for PostGIS and for files."""


def main() -> None:
    # Unwind as on Ctrl-C, so that transactions roll back and temporary files go. Windows has no
    # SIGHUP, and nohup asks that it be ignored.
    for name in ("SIGTERM", "SIGHUP"):
        if (ending := getattr(signal, name, None)) and signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    # A name that the terminal's encoding lacks must not fail a command that has done its work.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="si-transform")
    except Exception as error:
        sys.exit(report_failure(error))
