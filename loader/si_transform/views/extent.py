"""Giving a view the statistics from which PostGIS estimates a layer's extent.

ANALYZE passes over views, so without this a client converts every row to open one. The planner
never reads a view's own statistics, and they go when the view is dropped.
"""

from collections.abc import Iterable

from psycopg import sql

from si_transform.database.catalog import Relation
from si_transform.database.connection import Connection, postgis_schema, scalar
from si_transform.database.queries import queries_beside

_QUERIES = queries_beside(__file__)


def needs_new_view(conn: Connection, view: Relation, table: Relation) -> bool:
    """Whether the view has an extent that must go, and that this role can remove only by dropping
    the view."""
    recorded = "SELECT reltuples >= 0 FROM pg_catalog.pg_class WHERE oid = %s"
    return table.row_security and not _is_superuser(conn) and scalar(conn, recorded, [view.oid])


def _is_superuser(conn: Connection) -> bool:
    return bool(scalar(conn, "SELECT current_setting('is_superuser')::boolean"))


def record(conn: Connection, view: Relation, table: Relation, columns: Iterable[str]) -> None:
    """Record the extent if the role is a superuser, since no other role may write statistics.

    Under row-level security the extent is removed instead, because it tells of hidden rows.
    """
    if not _is_superuser(conn):
        return
    postgis = sql.Identifier(postgis_schema(conn))
    conn.execute("DELETE FROM pg_catalog.pg_statistic WHERE starelid = %s", [view.oid])
    conn.execute("UPDATE pg_catalog.pg_class SET reltuples = -1 WHERE oid = %s", [view.oid])
    for column in () if table.row_security else columns:
        measure = sql.SQL(_QUERIES["measure"]).format(
            postgis=postgis, column=sql.Identifier(column), view=view.identifier
        )
        with conn.transaction():
            conn.execute("SET LOCAL client_min_messages = error")
            conn.execute(measure)
            conn.execute(_QUERIES["move_to_view"], {"view": view.oid, "column": column})
