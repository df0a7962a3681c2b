"""migrate plan, run, undo, finish and status."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from si_transform.cli.options import Dsn, Json
from si_transform.cli.output import print_json
from si_transform.errors import Exit

if TYPE_CHECKING:
    from si_transform.migrate.options import Options

app = typer.Typer(help="Convert tables in place.", no_args_is_help=True)


def _option(name: str, metavar: str | None, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


Names = list[str] | None
Text = str | None
Number = int | None

Schemas = Annotated[Names, _option("--schema", "S", "Every table of this schema. Repeatable.")]
Tables = Annotated[Names, _option("--table", "S.T", "This table. Repeatable.")]
Exclude = Annotated[Names, _option("--exclude", "S.T", "Leave this table out. Repeatable.")]
Config = Annotated[Path | None, _option("--config", "FILE", "A TOML file with these options.")]
Xy = Annotated[Names, _option("--xy", "Y,X", "Numeric columns: easting, northing. Repeatable.")]
Assume = Annotated[Number, _option("--assume-srid", "SRID", "What SRID 0 and --xy stand for.")]
Source = Annotated[Text, _option("--from", "SYSTEM", "By default, D48/GK.")]
Target = Annotated[Text, _option("--to", "SYSTEM", "By default, D96/TM. D48/GK is the reverse.")]
Model = Annotated[Text, _option("--model", "V", "By default, the version in effect at the start.")]
FromModel = Annotated[
    Text, _option("--from-model", "V", "Redo what this version or Helmert set converted.")
]
Outside = Annotated[
    Text, _option("--outside", "error|null|keep", "For rows outside the model. By default, error.")
]
Decimals = Annotated[Number, _option("--decimals", "N", "Round the results.")]
Densify = Annotated[bool, _option("--densify", None, "Add vertices on the edges of triangles.")]
Rewrite = Annotated[
    bool, _option("--rewrite", None, "Lock the tables and rewrite them, in one transaction.")
]
Accept = Annotated[
    Names, _option("--accept", "NAME", "Go on despite what plan says of this. Repeatable.")
]
SwitchSql = Annotated[
    Path | None, _option("--switch-sql", "FILE", "Statements to run at the end of the switch.")
]
RefreshAfter = Annotated[
    bool, _option("--refresh-after", None, "Refresh materialized views after the switch.")
]
Jobs = Annotated[Number, _option("--jobs", "N", "Connections that convert. By default, 1.")]
BatchSize = Annotated[Number, _option("--batch-size", "ROWS", "By default, 2000.")]
Pause = Annotated[Text, _option("--pause", "TIME", "Rest after each batch, such as 200ms.")]
MaxDuration = Annotated[
    Text, _option("--max-duration", "TIME", "Stop with status 3 after this, such as 5h30m.")
]
LockTimeout = Annotated[
    Text, _option("--lock-timeout", "TIME", "How long others may queue. By default, 500ms.")
]
LockRetries = Annotated[Number, _option("--lock-retries", "N", "By default, 30.")]
JobNumber = Annotated[Number, _option("--job", "N", "The job, as status numbers it.")]


def _options(context: typer.Context) -> "Options":
    from si_transform.migrate.options import combine

    config = context.params["config"]
    return combine(config and Path(config), context.params)


@app.command()
def plan(
    context: typer.Context,
    schemas: Schemas = None,
    tables: Tables = None,
    exclude: Exclude = None,
    config: Config = None,
    xy: Xy = None,
    assume_srid: Assume = None,
    source: Source = None,
    target: Target = None,
    model: Model = None,
    from_model: FromModel = None,
    outside: Outside = None,
    decimals: Decimals = None,
    densify: Densify = False,
    rewrite: Rewrite = False,
    accept: Accept = None,
    switch_sql: SwitchSql = None,
    refresh_after: RefreshAfter = False,
    sql: Annotated[bool, _option("--sql", None, "Show the statements too.")] = False,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Show what run would do, and change nothing. Fails if something blocks it."""
    from si_transform.cli import migrate_report as report
    from si_transform.migrate.plan import plan

    with report.progress() as progress:
        result = plan(dsn, _options(context), progress, sql)
    (print_json if as_json else report.print_plan)(result)
    if result.blocked:
        raise typer.Exit(Exit.FAILED)


@app.command()
def run(
    context: typer.Context,
    schemas: Schemas = None,
    tables: Tables = None,
    exclude: Exclude = None,
    config: Config = None,
    xy: Xy = None,
    assume_srid: Assume = None,
    source: Source = None,
    target: Target = None,
    model: Model = None,
    from_model: FromModel = None,
    outside: Outside = None,
    decimals: Decimals = None,
    densify: Densify = False,
    rewrite: Rewrite = False,
    accept: Accept = None,
    switch_sql: SwitchSql = None,
    refresh_after: RefreshAfter = False,
    jobs: Jobs = None,
    batch_size: BatchSize = None,
    pause: Pause = None,
    max_duration: MaxDuration = None,
    lock_timeout: LockTimeout = None,
    lock_retries: LockRetries = None,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Convert the tables while they are in use, or go on with a job that was stopped."""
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
    job: JobNumber = None,
    schemas: Schemas = None,
    tables: Tables = None,
    exclude: Exclude = None,
    config: Config = None,
    outside: Outside = None,
    rewrite: Rewrite = False,
    accept: Accept = None,
    switch_sql: SwitchSql = None,
    refresh_after: RefreshAfter = False,
    jobs: Jobs = None,
    batch_size: BatchSize = None,
    pause: Pause = None,
    max_duration: MaxDuration = None,
    lock_timeout: LockTimeout = None,
    lock_retries: LockRetries = None,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Abandon a job in progress, or take a completed one back."""
    from dataclasses import replace

    from si_transform.cli import migrate_report as report
    from si_transform.migrate.undo import undo

    # What a job file says of these three was meant for the way forward.
    own = {"outside": outside, "switch_sql": switch_sql, "accept": tuple(accept or ())}
    with report.progress() as progress:
        result = undo(dsn, replace(_options(context), **own), job, progress)  # type: ignore[arg-type]
    (print_json if as_json else report.print_closed)(result)
    if any(column.outside for closed in result for column in closed.columns):
        raise typer.Exit(Exit.INCOMPLETE)


@app.command()
def finish(
    context: typer.Context,
    job: JobNumber = None,
    schemas: Schemas = None,
    tables: Tables = None,
    exclude: Exclude = None,
    config: Config = None,
    lock_timeout: LockTimeout = None,
    lock_retries: LockRetries = None,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Free the original values of a completed job. It cannot be undone after this."""
    from si_transform.cli import migrate_report as report
    from si_transform.migrate.undo import finish

    with report.progress() as progress:
        result = finish(dsn, _options(context), job, progress)
    (print_json if as_json else report.print_closed)(result)


@app.command()
def status(dsn: Dsn = None, as_json: Json = False) -> None:
    """Show the ledger: what was converted, when, by whom and with which model."""
    from si_transform.cli import migrate_report as report
    from si_transform.migrate.status import status

    (print_json if as_json else report.print_status)(status(dsn))
