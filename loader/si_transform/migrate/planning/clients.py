"""The clients that keep their own record of the old SRID, known by the tables that they make."""

import contextlib
import shlex
from dataclasses import dataclass

from psycopg import errors

from si_transform.database.catalog import Relation, read_relations
from si_transform.database.connection import Connection, configure
from si_transform.database.locks import BUSY
from si_transform.database.quoting import label

# By the name of its table, each client and what to do about it after the switch.
_CLIENTS = {
    "qgis_projects": ("QGIS", "Convert them with: si-transform migrate qgis --schema {schema}"),
    "django_migrations": (
        "Django",
        "Change srid in the models, and record Django's migration for it with --fake.",
    ),
    "alembic_version": (
        "Alembic",
        "Change srid in the models, and keep autogenerate away from si-transform's tables.",
    ),
}
_TABLES = """SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
             WHERE relname = ANY (%s) AND relkind IN ('r', 'p') AND relpersistence <> 't'
                 AND nspname <> 'si_transform'
             ORDER BY relname DESC, nspname"""
# `migrate qgis` keeps the other version of a project under such a name.
_KEPT_PROJECT = r" \((before|after) migration [0-9, ]+\)$"


@dataclass(frozen=True)
class Client:
    """`projects` are the names of stored QGIS projects, if this role could read them."""

    client: str
    table: str
    projects: list[str] | None
    advice: str


def clients(conn: Connection) -> list[Client]:
    """In the whole database, since a project or a model may use the tables of any schema."""
    found = []
    for table in read_relations(conn, [oid for (oid,) in conn.execute(_TABLES, [list(_CLIENTS)])]):
        client, advice = _CLIENTS[table.name]
        projects = _projects(conn, table) if client == "QGIS" else None
        if projects != []:
            advice = advice.format(schema=shlex.quote(label(table.schema)))
            found.append(Client(client, table.label, projects, advice))
    return found


def _projects(conn: Connection, table: Relation) -> list[str] | None:
    query = (
        f"SELECT name::text FROM {table.sql.replace('%', '%%')} WHERE name::text !~ %s ORDER BY 1"
    )
    if table.readable:
        with contextlib.suppress(errors.UndefinedColumn, *BUSY), conn.transaction():
            configure(conn, {"lock_timeout": "1s"}, local=True)
            return [name for (name,) in conn.execute(query, [_KEPT_PROJECT])]
    return None
