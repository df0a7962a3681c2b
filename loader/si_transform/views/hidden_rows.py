"""Finding the rows whose geometry a view shows as NULL, and the reason for each."""

from dataclasses import dataclass

from psycopg import sql

from si_transform.database.catalog import Relation
from si_transform.database.connection import Connection
from si_transform.views.expressions import Expressions

LISTED_ROWS = 100  # enough to show the pattern; the manual has a query that finds them all


@dataclass(frozen=True)
class HiddenRow:
    key: dict[str, str]
    reason: str


def hidden_rows(
    conn: Connection, table: Relation, key: list[str], shown: Expressions
) -> tuple[int, list[HiddenRow]]:
    """How many rows have a geometry that the view shows as NULL, and the first of them."""
    if shown.is_plain:
        return 0, []
    names, geom = key or ["ctid"], sql.Identifier(shown.column.name)
    keys = [sql.Identifier(name) for name in names]
    statement = sql.SQL(
        "SELECT total, key, {reason} FROM ("
        " SELECT count(*) OVER () AS total, ARRAY[{texts}] AS key, {geom} AS geom FROM {table}"
        " WHERE {geom} IS NOT NULL AND {shown} IS NULL ORDER BY {order} LIMIT {limit}) hidden"
    ).format(
        reason=_reason(shown),
        texts=sql.SQL(", ").join(sql.SQL("{}::text").format(name) for name in keys),
        order=sql.SQL(", ").join(sql.Identifier(table.name, name) for name in names),
        geom=geom,
        table=table.identifier,
        shown=shown.shown(geom),
        limit=LISTED_ROWS,
    )
    rows = conn.execute(statement).fetchall()
    listed = [HiddenRow(dict(zip(names, texts, strict=True)), why) for _, texts, why in rows]
    return (rows[0][0] if rows else 0), listed


def _reason(shown: Expressions) -> sql.Composable:
    """An explanation for the hidden geometry `geom`."""
    through_triangles = [
        srid
        for step in shown.steps
        if step.model and step.source in shown.systems and not step.source.in_degrees
        for srid in step.source.srids
    ]
    return sql.SQL("si_transform.why_hidden(geom, {}::int[], {}::int, {}::int[], {})").format(
        [srid for system in shown.systems for srid in system.srids],
        shown.layer.assumed_srid,
        through_triangles,
        shown.record.model,
    )
