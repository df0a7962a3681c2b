"""The `si-transform` command. Commands import what they need as they run, so `--help` is quick."""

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
    model_load,
    plot,
    point,
    serve,
    verbose,
    view,
)
from si_transform.cli.command import Group, use_for_all_commands
from si_transform.cli.output import report_failure, set_up_streams
from si_transform.version import __version__

app = typer.Typer(
    name="si-transform",
    cls=Group,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they would print local variables, passwords among them
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(database.install)
app.command()(database.uninstall)
app.command()(database.status)
app.add_typer(model.app, name="model")
model.app.command()(model_load.load)
model.app.command("list")(model.list_versions)
model.app.command()(model.effective)
model.app.command()(model.diff)
model.app.command()(export.export)
model.app.add_typer(plot.app)
app.add_typer(migrate.app, name="migrate")
migrate.app.command()(migrate_qgis.qgis)
app.add_typer(view.app, name="view")
app.add_typer(file.app)
app.add_typer(point.app)
app.command()(serve.serve)
app.command()(demo.demo)
use_for_all_commands(app)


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
    _verbose: verbose.Verbose = False,
) -> None:
    """Slovenia's official transformation between D48/GK and D96/TM, for PostGIS and for files.

    \b
    To begin, get the official model and transform a point:
      si-transform model load --download --no-database
      si-transform point 462000 101000
    """


def main() -> None:
    # Unwind as on Ctrl-C, so that transactions roll back and temporary files go. Windows has no
    # SIGHUP, and nohup asks that it be ignored.
    for name in ("SIGTERM", "SIGHUP"):
        if (ending := getattr(signal, name, None)) and signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    set_up_streams()
    run()


def run(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status. By default, the arguments are the process's."""
    try:
        app(arguments, prog_name="si-transform")
    except Exception as error:
        verbose.log_failure(error)
        sys.exit(report_failure(error))
