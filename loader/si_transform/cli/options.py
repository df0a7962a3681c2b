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
