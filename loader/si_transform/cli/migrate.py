"""The commands migrate plan, run, undo, finish and status."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from si_transform.cli import migrate_options as o
from si_transform.cli.options import ConvertZeroHeights, Dsn, Heights, Json
from si_transform.cli.output import print_json, warn
from si_transform.errors import Exit

if TYPE_CHECKING:
    from si_transform.migrate.job.options import Options

app = typer.Typer(help="Convert the tables of a database while it is in use.", no_args_is_help=True)


def _options(context: typer.Context) -> "Options":
    """The command's arguments, and for the rest what its job file says."""
    from si_transform.migrate.job.options import combine

    config = context.params["config"]
    return combine(Path(config) if config else None, context.params)


@app.command()
def plan(
    context: typer.Context,
    schemas: o.Schemas = None,
    tables: o.Tables = None,
    exclude: o.Exclude = None,
    config: o.Config = None,
    xy: o.Xy = None,
    assume_srid: o.AssumeSrid = None,
    source: o.Source = None,
    target: o.Target = None,
    model: o.Model = None,
    from_model: o.FromModel = None,
    decimals: o.Decimals = None,
    densify: o.Densify = False,
    fit: o.Fit = None,
    heights: Heights = None,
    convert_zero_heights: ConvertZeroHeights = False,
    outside: o.Outside = None,
    rewrite: o.Rewrite = False,
    accept: o.Accept = None,
    switch_sql: o.SwitchSql = None,
    refresh_after: o.RefreshAfter = False,
    jobs: o.Jobs = None,
    batch_size: o.BatchSize = None,
    pause: o.Pause = None,
    max_duration: o.MaxDuration = None,
    lock_timeout: o.LockTimeout = None,
    lock_retries: o.LockRetries = None,
    sql: Annotated[bool, typer.Option("--sql", help="Also show the SQL statements.")] = False,
    rehearse: Annotated[
        bool,
        typer.Option("--rehearse", help="Also try the switch under its locks, and roll it back."),
    ] = False,
    write_config: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Draft a job file and SQL that remedy the blockers."),
    ] = None,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Show what `migrate run` would do, and change nothing.

    The exit status is 1 if something blocks the migration.
    """
    from si_transform.cli import migrate_report as report
    from si_transform.cli.migrate_plan_report import print_plan
    from si_transform.migrate.plan import plan

    with report.progress() as progress:
        result = plan(dsn, _options(context), progress, sql, write_config, rehearse)
    (print_json if as_json else print_plan)(result)
    if result.blocked:
        raise typer.Exit(Exit.FAILED)


@app.command()
def run(
    context: typer.Context,
    schemas: o.Schemas = None,
    tables: o.Tables = None,
    exclude: o.Exclude = None,
    config: o.Config = None,
    xy: o.Xy = None,
    assume_srid: o.AssumeSrid = None,
    source: o.Source = None,
    target: o.Target = None,
    model: o.Model = None,
    from_model: o.FromModel = None,
    decimals: o.Decimals = None,
    densify: o.Densify = False,
    fit: o.Fit = None,
    heights: Heights = None,
    convert_zero_heights: ConvertZeroHeights = False,
    outside: o.Outside = None,
    rewrite: o.Rewrite = False,
    accept: o.Accept = None,
    switch_sql: o.SwitchSql = None,
    refresh_after: o.RefreshAfter = False,
    jobs: o.Jobs = None,
    batch_size: o.BatchSize = None,
    pause: o.Pause = None,
    max_duration: o.MaxDuration = None,
    lock_timeout: o.LockTimeout = None,
    lock_retries: o.LockRetries = None,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Convert the tables while they are in use, or go on with a job that was stopped.

    The rows are converted into a copy of each table. One short transaction, the switch, then puts
    the copies in the tables' place.
    """
    from si_transform.cli import migrate_report as report
    from si_transform.migrate.run import run

    with report.progress() as progress:
        result = run(dsn, _options(context), progress)
    (print_json if as_json else report.print_outcome)(result)
    if any(column.outside for column in result.columns):
        raise typer.Exit(Exit.INCOMPLETE)


@app.command()
def undo(
    context: typer.Context,
    job: o.Job = None,
    schemas: o.Schemas = None,
    tables: o.Tables = None,
    exclude: o.Exclude = None,
    config: o.Config = None,
    outside: o.Outside = None,
    rewrite: o.Rewrite = False,
    accept: o.Accept = None,
    switch_sql: o.SwitchSql = None,
    refresh_after: o.RefreshAfter = False,
    jobs: o.Jobs = None,
    batch_size: o.BatchSize = None,
    pause: o.Pause = None,
    max_duration: o.MaxDuration = None,
    lock_timeout: o.LockTimeout = None,
    lock_retries: o.LockRetries = None,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Abandon a job in progress, or give a completed job's tables their original values back."""
    from dataclasses import replace

    from si_transform.cli import migrate_report as report
    from si_transform.migrate.undo import undo

    # What a job file says of these three was meant for the way forward.
    options = _options(context)
    options = replace(
        options,
        outside=outside,
        switch_sql=switch_sql or options.undo_sql,
        accept=tuple(accept or ()),
    )
    with report.progress() as progress:
        result = undo(dsn, options, job, progress)
    (print_json if as_json else report.print_closed)(result)
    if any(column.outside for closed in result for column in closed.columns):
        raise typer.Exit(Exit.INCOMPLETE)


@app.command()
def finish(
    context: typer.Context,
    job: o.Job = None,
    schemas: o.Schemas = None,
    tables: o.Tables = None,
    exclude: o.Exclude = None,
    config: o.Config = None,
    lock_timeout: o.LockTimeout = None,
    lock_retries: o.LockRetries = None,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Delete the original values of a completed job. It cannot be undone after this."""
    from si_transform.cli import migrate_report as report
    from si_transform.migrate.undo import finish

    with report.progress() as progress:
        result = finish(dsn, _options(context), job, progress)
    (print_json if as_json else report.print_closed)(result)


@app.command()
def status(
    only_remaining: Annotated[
        bool, typer.Option("--remaining", help="Show only what is still in the old system.")
    ] = False,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Show what was converted, when, by whom and with which model, and what is left.

    With --json it prints the list of jobs, and with --json --remaining what is left.
    """
    from si_transform.cli import migrate_report as report
    from si_transform.cli.migrate_remaining import print_remaining
    from si_transform.migrate.status import remaining, status

    if not only_remaining:
        (print_json if as_json else report.print_status)(status(dsn, warn))
    if only_remaining or not as_json:
        (print_json if as_json else print_remaining)(remaining(dsn))
