"""install, uninstall and status."""

from collections.abc import Iterable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from si_transform.cli.model import print_grids, print_versions
from si_transform.cli.options import Dsn, Json
from si_transform.cli.output import print_json, print_table, print_text, say
from si_transform.errors import Exit, UsageError
from si_transform.version import __version__

if TYPE_CHECKING:
    from si_transform.install.problems import Problem
    from si_transform.install.status import Status

_ENGINES = {"sql": "SQL", "plpython": "PL/Python", "c": "C"}


class Engine(StrEnum):
    SQL = "sql"
    PLPYTHON = "plpython"
    C = "c"


def install(
    dsn: Dsn = None,
    engine: Annotated[
        Engine | None,
        typer.Option(
            help="Use this engine, or fail. By default, the fastest available one is used."
        ),
    ] = None,
    no_plpython: Annotated[
        bool, typer.Option("--no-plpython", help="The same as --engine sql.")
    ] = False,
    sql: Annotated[
        bool, typer.Option("--sql", help="Print a script for psql, and do not connect.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Install the tables and functions in a database, or upgrade them or the extension."""
    from si_transform.database.connection import connect
    from si_transform.install import installer, script, status

    if no_plpython and engine not in (None, Engine.SQL):
        raise UsageError(f"--no-plpython means --engine sql, not {engine}", "Give only --engine.")
    wanted = "sql" if no_plpython else engine and engine.value
    if sql:
        typer.echo(script.psql_script(wanted).encode())
        return
    with connect(dsn) as conn:
        installer.install(conn, notify=say, engine=wanted)
        result = status.status(conn)
    if as_json:
        print_json(result)
    else:
        print_text(
            f'si-transform {__version__} is installed in database "{result.database}", '
            f"with the {_ENGINES[str(result.engine)]} engine."
        )
    if not result.models and not result.models_without_rows:
        say("Next, load a model: si-transform model load --download")


def uninstall(dsn: Dsn = None, as_json: Json = False) -> None:
    """Remove the functions, tables and models, unless something depends on them."""
    from si_transform.database.connection import connect
    from si_transform.install import installer

    with connect(dsn) as conn:
        removed = installer.uninstall(conn)
    if as_json:
        print_json({"removed": removed})
    else:
        print_text("si-transform is removed." if removed else "si-transform is not installed.")


def status(dsn: Dsn = None, as_json: Json = False) -> None:
    """Show the versions, the engine and the models, and name any problem with its remedy.

    The exit status is 1 if `install` has to be run, or if transformations would fail.
    """
    from si_transform.database.connection import connect, require_installed
    from si_transform.install import status

    with connect(dsn) as conn:
        result = status.status(conn)
        (print_json if as_json else _print_status)(result)
        require_installed(conn)
    print_problems(result.problems)
    if any(problem.is_fatal for problem in result.problems):
        raise typer.Exit(Exit.FAILED)


def _print_status(result: "Status") -> None:
    is_current = result.installed == result.client
    lines = {
        "Database": result.database,
        "PostgreSQL": result.postgresql,
        "PostGIS": result.postgis or "not installed",
        "si-transform, command": result.client,
        "si-transform, database": result.installed or "not installed",
        "As an extension": "yes" if result.extension else "no",
        "Engine": _ENGINES.get(str(result.engine), "none that works" if is_current else "-"),
    }
    if result.models_without_rows:
        lines["Models without their rows"] = ", ".join(result.models_without_rows)
    print_table(["", ""], lines.items())
    if is_current and (result.models or not result.models_without_rows):
        print_text()
        print_versions(result.models)
    if result.height_grids:
        print_text()
        print_grids(result.height_grids)


def print_problems(problems: Iterable["Problem"]) -> None:
    for problem in problems:
        say(f"{'error' if problem.is_fatal else 'warning'}: {problem.problem}")
        say(f"hint: {problem.remedy}")
