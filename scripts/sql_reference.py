"""Writes docs/reference/sql-functions.md from the catalog of a new installation.

Run it after changing a function in sql/api/: .venv/bin/python scripts/sql_reference.py
"""

import re
import textwrap
from pathlib import Path

from si_transform.database.cluster import Cluster
from si_transform.database.connection import Connection, connect
from si_transform.install.installer import install

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "reference" / "sql-functions.md"
# The files of sql/api/, in the order of the page.
TOPICS = {
    "gk2tm": "D48/GK and D96/TM",
    "heights": "Heights",
    "etrs89": "ETRS89",
    "helmert": "Helmert transformations",
    "coverage": "Coverage of the model",
    "models": "Model versions",
}
INTRODUCTION = """\
<!-- Written by scripts/sql_reference.py. To change it, change the function's COMMENT. -->
# SQL functions

This page lists every public function with the description that `\\df+ si_*` shows in psql. The
[SQL reference](sql.md) explains the options, SRIDs and errors that they share, and has examples.

The functions are in PostGIS's schema, unless their name begins with `si_transform.`."""

_DEFINED = re.compile(
    r"^CREATE OR REPLACE FUNCTION (?:@postgis@|si_transform)\.(\w+)", re.MULTILINE
)
_FORMS = """
SELECT oid::regprocedure::text, pg_get_function_arguments(oid), pg_get_function_result(oid),
    CASE provolatile WHEN 'i' THEN 'IMMUTABLE' WHEN 's' THEN 'STABLE' ELSE 'VOLATILE' END,
    proparallel = 's', obj_description(oid, 'pg_proc')
FROM pg_proc WHERE proname = %s ORDER BY pronargs, 2
"""
# Names with an underscore, quoted values, and the options that are also ordinary words.
_CODE = re.compile(r"\b[a-z]\w*_\w+(?:\.\w+)?|\bST_\w+|(?<!\w)'\w+'|(?<=option )\w+|\bdecimals\b")
_WIDTH = 100


def render(conn: Connection) -> str:
    files = sorted((ROOT / "sql" / "api").glob("*.sql"), key=lambda p: list(TOPICS).index(p.stem))
    parts = [INTRODUCTION]
    for path in files:
        parts.append(f"## {TOPICS[path.stem]}")
        for name in dict.fromkeys(_DEFINED.findall(path.read_text(encoding="utf-8"))):
            parts.append(f"### {name}")
            parts += [_form(*row) for row in conn.execute(_FORMS, [name])]
    return "\n\n".join(parts) + "\n"


def _form(
    signature: str, arguments: str, result: str, volatility: str, parallel: bool, text: str | None
) -> str:
    if text is None:
        raise ValueError(f"{signature} has no COMMENT")
    arguments = re.sub(r"::\w+", "", arguments).replace(" DEFAULT ", " = ")
    lines = [
        *_wrap_list(f"{signature.partition('(')[0]}({arguments})"),
        *_wrap_list(f"RETURNS {result}, {volatility}{', PARALLEL SAFE' if parallel else ''}"),
    ]
    description = textwrap.wrap(_CODE.sub(r"`\g<0>`", text), _WIDTH, break_on_hyphens=False)
    return "\n".join(["```text", *lines, "```", "", *description])


def _wrap_list(text: str) -> list[str]:
    """Break a long line only after its commas."""
    glued = re.sub(r"(?<!,) ", "\0", text)
    lines = textwrap.wrap(glued, _WIDTH, subsequent_indent="    ")
    return [line.replace("\0", " ") for line in lines]


if __name__ == "__main__":
    with Cluster() as cluster, connect(cluster.dsn()) as connection:
        install(connection, engine="sql")
        PAGE.write_text(render(connection), encoding="utf-8", newline="\n")
