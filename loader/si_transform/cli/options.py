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
        metavar="V_OR_PATH",
        help="A loaded version, or a model's files. By default, the version in effect.",
    ),
]
