"""Choosing a view's key, and making sure that the first column of an editable view is unique.

QGIS's browser panel takes the first column of a view for its key, and with "Use estimated table
metadata" it does not check that column. An edit of one feature then reaches every row that has
the same value there. So a new editable view begins with a key column of its table. If no single
column identifies a row, the view begins with a computed column that holds the whole key as text.
"""

import hashlib
import itertools
from dataclasses import dataclass, replace

from psycopg import sql

from si_transform.database import catalog
from si_transform.database.catalog import Column, Key, Relation
from si_transform.database.connection import Connection, scalar
from si_transform.errors import Error
from si_transform.views.record import Record

COMPUTED_KEY = "si_key"
# QGIS demands a value for the key of a new feature, unless the column has a default.
COMPUTED_KEY_DEFAULT = "'automatic'::text"

_INTEGERS = {"int2", "int4", "int8"}
# The text of these types depends on no setting, so an index can hold it.
_FIXED_TEXT = _INTEGERS | {"numeric", "bool", "uuid", "text", "varchar", "bpchar"}
# The text of these depends on DateStyle and TimeZone, which si_transform.time_as_text fixes.
_TIMES = {"date", "timestamp", "timestamptz"}
# QGIS keeps fewer digits of these than PostgreSQL does, so it may ask for a different row.
_ROUNDED_BY_QGIS = {"timestamp", "timestamptz", "time", "timetz", "float4", "float8"}


@dataclass(frozen=True)
class ComputedKey:
    """The expression of a computed key column. Its values look like 1700,'12/3'."""

    columns: list[Column]
    names_table: bool  # the value begins with the name of the table that holds the row

    index_method = "btree"
    is_plain = False

    @property
    def column(self) -> Column:
        """The column under which indexes.find_indexes lists the index on this expression."""
        return max(self.columns, key=lambda column: column.number)

    @property
    def can_be_indexed(self) -> bool:
        immutable = all(c.base_type in _FIXED_TEXT | _TIMES and _is_scalar(c) for c in self.columns)
        return bool(self.columns) and immutable and not self.names_table

    @property
    def signature(self) -> str:
        return hashlib.sha256(self.indexed().as_string().encode()).hexdigest()[:12]

    def indexed(self) -> sql.Composable:
        return self.expression()

    def expression(self, *alias: str) -> sql.Composable:
        """`alias` qualifies the columns. The SQL means the same under any search_path."""
        parts = [_as_text(column, sql.Identifier(*alias, column.name)) for column in self.columns]
        if self.names_table:
            table = sql.SQL("{}::pg_catalog.regclass::pg_catalog.text")
            parts.insert(0, table.format(sql.Identifier(*alias, "tableoid")))
        comma = sql.SQL(" OPERATOR(pg_catalog.||) ',' OPERATOR(pg_catalog.||) ")
        text = comma.join(parts) if self.columns else sql.SQL("NULL::pg_catalog.text")
        return sql.SQL('({}) COLLATE pg_catalog."C"').format(text)


def _is_scalar(column: Column) -> bool:
    return not column.type.endswith("[]")


def _as_text(column: Column, value: sql.Identifier) -> sql.Composable:
    """All but integers are quoted, so that a comma in a value cannot make two keys look alike."""
    text = "{}::pg_catalog.text"
    if column.base_type in _TIMES:
        text = "si_transform.time_as_text({})"
    if column.base_type not in _INTEGERS:
        text = f"pg_catalog.quote_literal({text})"
    return sql.SQL(text).format(value)


def computed_key(record: Record, columns: dict[str, Column]) -> ComputedKey | None:
    if record.key_column is None:
        return None
    return ComputedKey([columns[name] for name in record.key], record.key_names_table)


def table_keys(conn: Connection, table: Relation, columns: dict[str, Column]) -> list[Key]:
    """The table's keys, with the one that suits GIS clients best first. A key that includes a
    geometry is left out, because a view does not show the geometry as it is stored."""
    plain = {name for name, column in columns.items() if not column.is_geometry}
    keys = [k for k in catalog.read_keys(conn, [table.oid])[table.oid] if plain >= set(k.columns)]
    return sorted(
        keys, key=lambda k: (not k.is_integer, not k.is_primary, len(k.columns), k.columns)
    )


def lay_out_new_view(
    conn: Connection, table: Relation, columns: dict[str, Column], record: Record
) -> tuple[Record, list[str]]:
    """The record of a new view, with a computed key if it needs one, and its columns in order."""
    order, keys = list(columns), table_keys(conn, table, columns)
    if not record.editable or not keys:  # without a key, a view refuses UPDATE and DELETE
        return record, order
    repeats = _key_repeats(conn, table, record)
    unique = [
        key.columns[0]
        for key in keys
        if len(key.columns) == 1 and columns[key.columns[0]].base_type not in _ROUNDED_BY_QGIS
    ]
    if unique and not repeats:
        first = order[0] if order[0] in unique else unique[0]
        return record, [first, *(name for name in order if name != first)]
    numbered = (f"{COMPUTED_KEY}_{number}" for number in itertools.count(2))
    name = next(n for n in itertools.chain([COMPUTED_KEY], numbered) if n not in columns)
    return replace(record, key_column=name, key_names_table=repeats), [name, *order]


def keep_computed_key(
    conn: Connection, table: Relation, columns: dict[str, Column], record: Record, old: Record
) -> Record:
    """An existing view keeps its columns, and so also its computed key."""
    if old.key_column is None:
        return record
    if old.key_column in columns:
        raise Error(
            f'table {table.identity} now has a column "{old.key_column}", which is also the name '
            "of its view's computed key",
            "Add --recreate, which gives the computed key another name.",
        )
    names_table = old.key_names_table or _key_repeats(conn, table, record)
    return replace(record, key_column=old.key_column, key_names_table=names_table)


def _key_repeats(conn: Connection, table: Relation, record: Record) -> bool:
    query = "SELECT si_transform.key_repeats(%s::oid, %s::text[])"
    return bool(record.key and scalar(conn, query, [table.oid, record.key]))
