"""Options that several commands share."""

from typing import Annotated

import typer

Dsn = Annotated[
    str | None,
    typer.Option(
        "--dsn",
        metavar="DSN",
        help="The PostgreSQL connection string or URI. By default, the connection is taken from "
        "PGHOST, PGDATABASE and the other libpq variables.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace output files that already exist.")]
Heights = Annotated[
    str | None,
    typer.Option(
        "--heights",
        metavar="SOURCE:TARGET",
        help="Also convert heights, for example SVS2000:SVS2010. The height systems are SVS2000, "
        "SVS2010 and ellipsoidal. To convert heights alone, add --from D96/TM --to D96/TM.",
    ),
]
ConvertZeroHeights = Annotated[
    bool,
    typer.Option(
        "--convert-zero-heights",
        help="With --heights, also convert heights of exactly 0. "
        'By default they stay 0, because 0 usually means "not measured".',
    ),
]
ModelChoice = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="MODEL",
        help="A version that is loaded in the database, or the path of a model's files. "
        "By default, the version in effect.",
    ),
]
