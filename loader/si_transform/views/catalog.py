"""What PostgreSQL's catalogue says about tables and views."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path

from psycopg import sql
from psycopg.rows import class_row

from si_transform.database.connection import Connection, postgis_schema

# The columns and tables that a migration works with until it is finished.
WORKING_NAME = re.compile(r"si_transform_\d+(_|$)")


@dataclass(frozen=True)
class Relation:
    oid: int
    schema: str
    name: str
    label: str  # schema and name as SQL spells them
    kind: str  # pg_class.relkind
    owner: str
    owned: bool  # whether our role may act as its owner
    row_security: bool
    comment: str | None

    @property
    def identifier(self) -> sql.Identifier:
        return sql.Identifier(self.schema, self.name)


@dataclass(frozen=True)
class Column:
    name: str
    number: int
    type: str
    is_geometry: bool
    is_domain: bool
    shape: str | None  # what a geometry's type enforces, such as PolygonZ
    srid: int  # the same; 0 allows any
    is_identity: bool
    default: str | None
    sequence: str | None  # the one that the default draws from
    comment: str | None
    checks: str  # the text of its check constraints


@dataclass(frozen=True)
class Key:
    columns: list[str]
    is_integer: bool


@functools.cache
def query(name: str) -> sql.SQL:
    return sql.SQL((Path(__file__).parent / "queries" / f"{name}.sql").read_text(encoding="utf-8"))


def relation(conn: Connection, oid: int) -> Relation:
    row = conn.execute(
        """SELECT c.oid, nspname, relname, format('%%I.%%I', nspname, relname), relkind,
               pg_get_userbyid(relowner), pg_has_role(relowner, 'USAGE'), relrowsecurity,
               obj_description(c.oid, 'pg_class')
           FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = %s""",
        [oid],
    ).fetchall()[0]
    return Relation(*row)


def find_relation(conn: Connection, schema: str, name: str) -> Relation | None:
    row = conn.execute(
        """SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
           WHERE nspname = %s AND relname = %s""",
        [schema, name],
    ).fetchone()
    return relation(conn, row[0]) if row else None


def family(conn: Connection, oid: int) -> list[int]:
    """The table, then its partitions and children at every depth."""
    return [member for (member,) in conn.execute(query("family"), {"relation": oid})]


def columns(conn: Connection, oid: int, working: bool = False) -> dict[str, Column]:
    """By name and in order; a migration's working columns only if asked for."""
    schema = sql.Identifier(postgis_schema(conn))
    with conn.cursor(row_factory=class_row(Column)) as cursor:
        cursor.execute(query("columns").format(postgis=schema), {"relation": oid})
        return {c.name: c for c in cursor if working or not WORKING_NAME.match(c.name)}


def derivations(conn: Connection, oid: int) -> list[tuple[str, str]]:
    """Pairs of a generated column and a column that it is computed from."""
    return conn.execute(query("derived"), {"relation": oid}).fetchall()


def best_key(conn: Connection, oid: int, among: dict[str, Column]) -> Key | None:
    """A geometry cannot serve: a view does not show the stored value."""
    for names, is_integer in conn.execute(query("keys"), {"relation": oid}):
        if all(name in among and not among[name].is_geometry for name in names):
            return Key(names, is_integer)
    return None
