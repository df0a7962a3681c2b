"""Tables, views and their columns, as the system catalogs have them."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from psycopg.sql import Identifier

from si_transform.database.connection import Connection, postgis_schema, rows, scalar
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label

# The tables that a migration makes for itself, and the columns that releases up to 0.2.0 made.
WORKING_NAME = re.compile(r"si_transform_\d+(_\w+)?")
_QUERIES = queries_beside(__file__)


@dataclass(frozen=True)
class Column:
    name: str
    number: int
    type: str
    base_type: str  # under any domains and arrays, without modifiers
    direct: bool  # neither a domain nor an array
    is_geometry: bool  # or a domain over it
    shape: str | None  # what a geometry's type enforces, such as PolygonZ
    type_srid: int  # the same; 0 allows any
    checked_srid: int | None
    checks: str  # the text of its check constraints
    collation: str
    inherited: bool
    declared: bool  # by this relation, whether or not it also inherits it
    generated: bool
    identity: bool
    not_null: bool
    partition_key: bool
    hashable: bool
    default: str | None
    sequence: str | None  # the one that the default draws from
    comment: str | None


@dataclass(frozen=True)
class Key:
    """Columns that identify a row."""

    columns: list[str]
    is_primary: bool
    is_integer: bool


@dataclass(frozen=True)
class Relation:
    """What can be read of a table or view without waiting for a lock."""

    oid: int
    schema: str
    name: str
    identity: str  # schema and name as the server spells them
    kind: str  # pg_class.relkind
    owner: str
    owned: bool  # whether our role has its owner's privileges
    readable: bool
    updatable: bool
    row_security: bool
    forced_security: bool
    typed: bool
    is_partition: bool
    parents: tuple[int, ...]
    comment: str | None

    @property
    def sql(self) -> str:
        return ident(self.schema, self.name)

    @property
    def identifier(self) -> Identifier:
        return Identifier(self.schema, self.name)

    @property
    def label(self) -> str:
        return label(self.schema, self.name)


@dataclass(frozen=True)
class Member(Relation):
    """A relation of a table's family, with its columns and its size."""

    columns: tuple[Column, ...]
    unique_key: tuple[str, ...]
    heap_bytes: int
    index_bytes: int

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)


@dataclass(frozen=True)
class Table:
    """A table with its partitions or heirs, each once, parents before children."""

    family: tuple[Member, ...]

    @property
    def root(self) -> Member:
        return self.family[0]

    @cached_property
    def oids(self) -> list[int]:
        return [relation.oid for relation in self.family]

    @property
    def stores(self) -> list[Member]:
        """Those that hold rows."""
        return [relation for relation in self.family if relation.kind == "r"]

    @property
    def heap_bytes(self) -> int:
        return sum(relation.heap_bytes for relation in self.family)


def read_relations(conn: Connection, oids: Collection[int]) -> list[Relation]:
    """Those of them that exist, in that order."""
    found = rows(conn, _QUERIES["relations"], {"relations": list(oids)})
    return [Relation(**row._asdict() | {"parents": tuple(row.parents)}) for row in found]


def relation(conn: Connection, oid: int) -> Relation:
    return read_relations(conn, [oid])[0]


def find_relation(conn: Connection, schema: str, name: str) -> Relation | None:
    query = """SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
               WHERE nspname = %s AND relname = %s"""
    oid = scalar(conn, query, [schema, name])
    return relation(conn, oid) if oid else None


def families(conn: Connection, roots: Collection[int]) -> dict[int, list[int]]:
    """Each table, then its partitions and children at every depth."""
    return dict(conn.execute(_QUERIES["families"], {"roots": list(roots)}).fetchall())


def family(conn: Connection, oid: int) -> list[int]:
    return families(conn, [oid]).get(oid, [oid])


def read_columns(conn: Connection, oids: Collection[int]) -> dict[int, list[Column]]:
    query = _QUERIES["columns"].replace("@postgis@", ident(postgis_schema(conn)).replace("%", "%%"))
    found: dict[int, list[Column]] = {oid: [] for oid in oids}
    for oid, *fields in conn.execute(query, {"relations": list(oids)}):
        found[oid].append(Column(*fields))
    return found


def columns(conn: Connection, oid: int) -> dict[str, Column]:
    """By name and in order."""
    found = read_columns(conn, [oid])[oid]
    return {column.name: column for column in found if not WORKING_NAME.fullmatch(column.name)}


def read_keys(conn: Connection, oids: Collection[int]) -> dict[int, list[Key]]:
    """The primary key first, then the shortest."""
    found: dict[int, list[Key]] = {oid: [] for oid in oids}
    for oid, *fields in conn.execute(_QUERIES["keys"], {"relations": list(oids)}):
        found[oid].append(Key(*fields))
    return found


def derivations(conn: Connection, oids: Collection[int]) -> list[tuple[int, str, str]]:
    """The relation and name of each generated column, and a column that it is computed from."""
    return conn.execute(_QUERIES["derivations"], {"relations": list(oids)}).fetchall()


def read_tables(conn: Connection, roots: Collection[int]) -> dict[int, Table]:
    """Those of them that exist."""
    if not roots:
        return {}
    found = families(conn, roots)
    oids = {oid for members in found.values() for oid in members}
    own_columns, keys = read_columns(conn, oids), read_keys(conn, oids)
    query = """SELECT oid, coalesce(pg_table_size(oid), 0), coalesce(pg_indexes_size(oid), 0)
               FROM unnest(%s::oid[]) oid"""
    sizes = {oid: (heap, index) for oid, heap, index in conn.execute(query, [list(oids)])}
    members = {
        each.oid: Member(
            **vars(each),
            columns=tuple(own_columns[each.oid]),
            unique_key=next((tuple(key.columns) for key in keys[each.oid]), ()),
            heap_bytes=sizes[each.oid][0],
            index_bytes=sizes[each.oid][1],
        )
        for each in read_relations(conn, oids)
    }
    return {root: Table(tuple(members[oid] for oid in oids)) for root, oids in found.items()}
