"""Options that several commands share."""

from typing import Annotated

import typer

Dsn = Annotated[
    str | None,
    typer.Option(
        "--dsn",
        metavar="DSN",
        help="Connection string or URI. By default, PGHOST, PGDATABASE and so on.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace output that exists.")]
ModelChoice = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="V_OR_PATH",
        help="A loaded version, or a model's files. By default, the version in effect.",
    ),
]
