"""migrate plan, run, undo, finish and status."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from si_transform.cli.options import Dsn, Json
from si_transform.cli.output import print_json, warn
from si_transform.errors import Exit

if TYPE_CHECKING:
    from si_transform.migrate.job.options import Options

app = typer.Typer(help="Convert tables in place.", no_args_is_help=True)

Command = Callable[..., None]


def _option(type: Any, name: str, metavar: str | None, help: str) -> tuple[Any, Any]:
    """An annotation and a default."""
    option = typer.Option(name, metavar=metavar, help=help, show_default=False)
    if type is bool:
        return Annotated[bool, option], False
    return Annotated[type | None, option], None


_TABLES = {
    "schemas": _option(list[str], "--schema", "S", "Every table of this schema. Repeatable."),
    "tables": _option(list[str], "--table", "S.T", "This table. Repeatable."),
    "exclude": _option(list[str], "--exclude", "S.T", "Leave this table out. Repeatable."),
    "config": _option(Path, "--config", "FILE", "A TOML file with these options."),
}
_CONVERSION = {
    "xy": _option(list[str], "--xy", "[S.T.]Y,X", "Numeric easting and northing. Repeatable."),
    "assume_srid": _option(int, "--assume-srid", "SRID", "What SRID 0 and --xy stand for."),
    "source": _option(str, "--from", "SYSTEM", "By default, D48/GK."),
    "target": _option(str, "--to", "SYSTEM", "By default, D96/TM. D48/GK is the reverse."),
    "model": _option(str, "--model", "V", "By default, the version in effect at the start."),
    "from_model": _option(str, "--from-model", "V", "Redo what this version or Helmert set did."),
    "decimals": _option(int, "--decimals", "N", "Round the results."),
    "densify": _option(bool, "--densify", None, "Add vertices on the edges of triangles."),
}
_WORK = {
    "outside": _option(str, "--outside", "error|null|keep", "Beyond the model. By default, error."),
    "rewrite": _option(bool, "--rewrite", None, "Lock and rewrite the tables, in one transaction."),
    "accept": _option(list[str], "--accept", "NAME", "Go on despite this blocker. Repeatable."),
    "switch_sql": _option(Path, "--switch-sql", "FILE", "Statements to end the switch with."),
    "refresh_after": _option(bool, "--refresh-after", None, "Refresh materialized views later."),
    "jobs": _option(int, "--jobs", "N", "Connections that convert. By default, 1."),
    "batch_size": _option(int, "--batch-size", "ROWS", "By default, as many as take 0.15 s."),
    "pause": _option(str, "--pause", "TIME", "Rest after each batch, such as 200ms."),
    "max_duration": _option(str, "--max-duration", "TIME", "Stop with status 3, as after 5h30m."),
}
_LOCKS = {
    "lock_timeout": _option(str, "--lock-timeout", "TIME", "How long others may queue: 500ms."),
    "lock_retries": _option(int, "--lock-retries", "N", "By default, 30."),
}
_JOB = {"job": _option(int, "--job", "N", "The job, as status numbers it.")}
_PLAN = {
    "sql": _option(bool, "--sql", None, "Show the statements too."),
    "rehearse": _option(bool, "--rehearse", None, "Try the switch under its locks, and roll back."),
    "folder": _option(Path, "--write-config", "DIR", "Write the remedies there, for you to edit."),
}


def _command(options: dict[str, tuple[Any, Any]]) -> Callable[[Command], Command]:
    """Registers a command that gets these options, --dsn and --json as keyword arguments."""
    options = options | {"dsn": (Dsn, None), "as_json": (Json, False)}

    def register(command: Command) -> Command:
        command.__annotations__ = {name: annotation for name, (annotation, _) in options.items()}
        command.__signature__ = Signature(  # type: ignore[attr-defined]
            [
                Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
                for name, (annotation, default) in options.items()
            ]
        )
        return app.command()(command)

    return register


def _options(given: dict[str, Any]) -> "Options":
    from si_transform.migrate.job.options import combine

    return combine(given["config"], given)


@_command(_TABLES | _CONVERSION | _WORK | _LOCKS | _PLAN)
def plan(
    dsn: str | None, as_json: bool, sql: bool, rehearse: bool, folder: Path | None, **given: Any
) -> None:
    """Show what run would do, and change nothing. Fails if something blocks it."""
    from si_transform.cli import migrate_report as report
    from si_transform.cli.migrate_plan_report import print_plan
    from si_transform.migrate.plan import plan

    with report.progress() as progress:
        result = plan(dsn, _options(given), progress, sql, folder, rehearse)
    (print_json if as_json else print_plan)(result)
    if result.blocked:
        raise typer.Exit(Exit.FAILED)


@_command(_TABLES | _CONVERSION | _WORK | _LOCKS)
def run(dsn: str | None, as_json: bool, **given: Any) -> None:
    """Convert the tables while they are in use, or go on with a job that was stopped."""
    from si_transform.cli import migrate_report as report
    from si_transform.migrate.run import run

    with report.progress() as progress:
        result = run(dsn, _options(given), progress)
    (print_json if as_json else report.print_outcome)(result)
    if any(column.outside for column in result.columns):
        raise typer.Exit(Exit.INCOMPLETE)


@_command(_JOB | _TABLES | _WORK | _LOCKS)
def undo(dsn: str | None, as_json: bool, job: int | None, **given: Any) -> None:
    """Abandon a job in progress, or take a completed one back."""
    from dataclasses import replace

    from si_transform.cli import migrate_report as report
    from si_transform.migrate.undo import undo

    # What a job file says of these three was meant for the way forward.
    options = _options(given)
    options = replace(
        options,
        outside=given["outside"],
        switch_sql=given["switch_sql"] or options.undo_sql,
        accept=tuple(given["accept"] or ()),
    )
    with report.progress() as progress:
        result = undo(dsn, options, job, progress)
    (print_json if as_json else report.print_closed)(result)
    if any(column.outside for closed in result for column in closed.columns):
        raise typer.Exit(Exit.INCOMPLETE)


@_command(_JOB | _TABLES | _LOCKS)
def finish(dsn: str | None, as_json: bool, job: int | None, **given: Any) -> None:
    """Free the original values of a completed job. It cannot be undone after this."""
    from si_transform.cli import migrate_report as report
    from si_transform.migrate.undo import finish

    with report.progress() as progress:
        result = finish(dsn, _options(given), job, progress)
    (print_json if as_json else report.print_closed)(result)


@app.command()
def status(dsn: Dsn = None, as_json: Json = False) -> None:
    """Show the ledger: what was converted, when, by whom and with which model."""
    from si_transform.cli import migrate_report as report
    from si_transform.migrate.status import status

    (print_json if as_json else report.print_status)(status(dsn, warn))
