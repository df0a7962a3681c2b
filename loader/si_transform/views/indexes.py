"""The expression indexes behind converted views.

An index is named si_view_SIGNATURE_RANDOM, where the signature stands for its expression. So it
is recognised after any rename or restore, and views with the same expression share it.
"""

import functools
import secrets
from collections.abc import Callable, Collection
from dataclasses import dataclass

from psycopg import sql
from psycopg.rows import class_row

from si_transform.database import catalog
from si_transform.database.catalog import Column, Relation
from si_transform.database.connection import Connection, scalar
from si_transform.database.queries import queries_beside
from si_transform.views import expressions, keys, locks
from si_transform.views.expressions import Expressions
from si_transform.views.record import Record, View

_QUERIES = queries_beside(__file__)

Indexed = Expressions | keys.ComputedKey


@dataclass(frozen=True)
class Index:
    oid: int
    schema: str
    name: str
    table: int
    column: str
    signature: str
    valid: bool
    partitioned: bool
    attached: bool  # a part of a partitioned index
    owned: bool


def find_indexes(conn: Connection) -> list[Index]:
    with conn.cursor(row_factory=class_row(Index)) as cursor:
        return cursor.execute(_QUERIES["indexes"]).fetchall()


def wanted(postgis: str, record: Record, columns: dict[str, Column]) -> list[Indexed]:
    """The expressions that a view needs indexed: its geometries, for map windows, and its computed
    key, by which QGIS fetches and edits single features."""
    found: list[Indexed] = [*expressions.of_layers(postgis, record, columns).values()]
    key = keys.computed_key(record, columns)
    return [*found, key] if key and key.can_be_indexed else found


def lacking(conn: Connection, table: int, shown: Indexed) -> list[Relation]:
    """The table, partitions and children that still need the index, in the order to build it."""
    column = shown.column.name
    sought = (column, shown.signature)
    have = {i.table for i in find_indexes(conn) if i.valid and (i.column, i.signature) == sought}

    def is_served(oid: int) -> bool:
        if oid in have:
            return True
        where = {"relation": oid, "column": column}
        return shown.is_plain and scalar(conn, _QUERIES["spatial_index"], where)

    family = catalog.read_relations(conn, catalog.family(conn, table))
    members = [member for member in family if member.kind == "r" and not is_served(member.oid)]
    # Built last, the index of a partitioned table adopts those of its partitions, at all depths,
    # and gives one to each future partition. Users' own indexes must not be adopted.
    root = family[0]
    if root.kind == "p" and not is_served(root.oid):
        leaves = [member for member in family if member.kind == "r"]
        users_have_some = any(m.oid not in have and m not in members for m in leaves)
        if not users_have_some:
            members.append(root)
    return members


def create(conn: Connection, table: Relation, shown: Indexed, concurrently: bool) -> None:
    conn.execute(
        sql.SQL("CREATE INDEX {} {} ON {} USING {} (({}))").format(
            sql.SQL("CONCURRENTLY" if concurrently else ""),
            sql.Identifier(f"si_view_{shown.signature}_{secrets.token_hex(4)}"),
            table.identifier,
            sql.SQL(shown.index_method),
            shown.indexed(),
        )
    )


def build(
    conn: Connection, table: int, shown: Indexed, wait: float, say: Callable[[str], None]
) -> None:
    """Index the table and its partitions or children concurrently, outside any transaction."""
    family = catalog.family(conn, table)
    for index in find_indexes(conn):
        # An interrupted build leaves an invalid index, which a partitioned table would adopt.
        is_here = index.table in family and index.column == shown.column.name
        if is_here and not (index.valid or index.attached):
            drop(conn, index, wait)
    for member in lacking(conn, table, shown):
        if member.kind == "p":
            locks.in_short_transaction(
                conn, wait, functools.partial(create, conn, member, shown, False)
            )
        else:
            subject = shown.column.name if isinstance(shown, Expressions) else "the view's key"
            say(f"Indexing {member.identity} ({subject})")
            create(conn, member, shown, concurrently=True)


def unused(conn: Connection, views: list[View], tables: Collection[int] | None) -> list[Index]:
    """The indexes that none of the views needs, on these tables or, for None, on any table.

    The parts of a partitioned index are not listed, since they are dropped with it. Nor are the
    indexes that a migration has prepared.
    """
    needed = {
        (member, signature)
        for view in views
        for member in catalog.family(conn, view.table.oid)
        for signature in view.record.signatures
    }

    def is_needed(index: Index) -> bool:
        covered = catalog.family(conn, index.table) if index.partitioned else [index.table]
        return any((member, index.signature) in needed for member in covered)

    return [
        index
        for index in find_indexes(conn)
        if (tables is None or index.table in tables)
        and not (index.attached or catalog.WORKING_NAME.fullmatch(index.column) or is_needed(index))
    ]


def drop_now(conn: Connection, index: Index, concurrently: bool = False) -> None:
    how = sql.SQL("CONCURRENTLY" if concurrently else "")
    name = sql.Identifier(index.schema, index.name)
    conn.execute(sql.SQL("DROP INDEX {} IF EXISTS {}").format(how, name))


def drop(conn: Connection, index: Index, wait: float) -> None:
    """Drop the index while readers and writers go on. Call this outside any transaction."""
    if index.partitioned:
        locks.in_short_transaction(conn, wait, lambda: drop_now(conn, index))
    else:
        drop_now(conn, index, concurrently=True)
