"""The options that the `migrate` commands share. None leaves one to the job file or its default."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(name: str, metavar: str | None, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


Job = Annotated[
    int | None, _option("--job", "N", "The job's number, as `migrate status` shows it.")
]
Schemas = Annotated[
    list[str] | None, _option("--schema", "S", "Select every table of this schema. Repeatable.")
]
Tables = Annotated[list[str] | None, _option("--table", "S.T", "Select this table. Repeatable.")]
Exclude = Annotated[
    list[str] | None, _option("--exclude", "S.T", "Leave this table out. Repeatable.")
]
Config = Annotated[
    Path | None,
    _option("--config", "FILE", "Read options from this TOML job file. Arguments override it."),
]
Xy = Annotated[
    list[str] | None,
    _option(
        "--xy",
        "[S.T.]Y,X",
        "Also convert two numeric columns that hold an easting and a northing. Repeatable.",
    ),
]
AssumeSrid = Annotated[
    int | None,
    _option("--assume-srid", "SRID", "The SRID of geometry with SRID 0, and of the --xy columns."),
]
Source = Annotated[
    str | None, _option("--from", "SYSTEM", "The system that the data is in. By default, D48/GK.")
]
Target = Annotated[
    str | None, _option("--to", "SYSTEM", "The system to convert it to. By default, D96/TM.")
]
Model = Annotated[
    str | None,
    _option(
        "--model", "V", "The model version. By default, the one in effect when the job starts."
    ),
]
FromModel = Annotated[
    str | None,
    _option(
        "--from-model",
        "V",
        "The model version or Helmert set that the data was converted with. "
        "It is reversed, and --model is applied instead.",
    ),
]
Decimals = Annotated[int | None, _option("--decimals", "N", "Round the results to N decimals.")]
Densify = Annotated[
    bool, _option("--densify", None, "Add a vertex where a line crosses the edge of a triangle.")
]
Fit = Annotated[
    str | None,
    _option(
        "--fit",
        "shift|scale|affine",
        "How a raster is placed. By default it is shifted and scaled, and so stays north-up.",
    ),
]
Outside = Annotated[
    str | None,
    _option(
        "--outside",
        "error|null|keep",
        "What to do with geometry outside the model. By default, it blocks the job.",
    ),
]
Rewrite = Annotated[
    bool,
    _option(
        "--rewrite",
        None,
        "Lock the tables and convert them in one transaction. This is for a maintenance window.",
    ),
]
Accept = Annotated[
    list[str] | None,
    _option("--accept", "NAME", "Go on in spite of the blocker with this name. Repeatable."),
]
SwitchSql = Annotated[
    Path | None,
    _option(
        "--switch-sql",
        "FILE",
        "Run these statements in the transaction that puts the converted tables in place.",
    ),
]
RefreshAfter = Annotated[
    bool,
    _option(
        "--refresh-after",
        None,
        "Refresh materialized views after the locks are released. They cannot be read until then.",
    ),
]
Jobs = Annotated[
    int | None, _option("--jobs", "N", "The number of connections that copy rows. By default, 1.")
]
BatchSize = Annotated[
    int | None,
    _option(
        "--batch-size",
        "ROWS",
        "The most rows to copy in one transaction. By default, 10,000, or 2,000 with --pause.",
    ),
]
Pause = Annotated[
    str | None, _option("--pause", "TIME", "Wait this long after each batch, for example 200ms.")
]
MaxDuration = Annotated[
    str | None,
    _option(
        "--max-duration",
        "TIME",
        "Stop with status 3 after this long, for example 5h30m. The next run goes on from there.",
    ),
]
LockTimeout = Annotated[
    str | None,
    _option(
        "--lock-timeout",
        "TIME",
        "How long other connections may queue behind a request for a lock. By default, 500ms.",
    ),
]
LockRetries = Annotated[
    int | None, _option("--lock-retries", "N", "How often to ask again for a lock. By default, 30.")
]
