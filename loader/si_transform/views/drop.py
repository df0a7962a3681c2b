"""`view drop`: remove converted views, and the indexes that no other view uses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from si_transform.database import catalog, selection
from si_transform.database.connection import Connection
from si_transform.errors import Error
from si_transform.views import definition, geoserver, indexes, locks
from si_transform.views.plan import named_tables
from si_transform.views.record import View, find_views


@dataclass(frozen=True)
class Dropped:
    views: list[str]
    indexes: list[str]


def drop_views(
    conn: Connection,
    into: str,
    schemas: Sequence[str],
    tables: Sequence[str],
    wait: float,
    say: Callable[[str], None],
) -> Dropped:
    """Drop the views of these schemas and tables, or all views in `into` if none are given.

    This also drops indexes whose view is gone, as after DROP VIEW or an interrupted command.
    """
    with locks.without_timeouts(conn), locks.command_lock(conn, wait):
        schema = selection.new_schema_name(conn, into)
        views = [view for view in find_views(conn) if view.relation.schema == schema]
        chosen = None
        if schemas or tables:
            homes = {selection.existing_schema(conn, text) for text in schemas}
            named = named_tables(conn, tables)
            views = [view for view in views if view.table in named or view.table.schema in homes]
            roots = [*selection.relations_in(conn, schemas), *named, *(v.table for v in views)]
            chosen = {member for table in roots for member in catalog.family(conn, table.oid)}
        for view in views:
            if not view.relation.owned:
                raise Error(
                    f'view {view.relation.identity} belongs to role "{view.relation.owner}"'
                )
        if views:
            locks.in_short_transaction(conn, wait, lambda: _drop(conn, views))

        unused = [i for i in indexes.unused(conn, find_views(conn), chosen) if i.owned]
        for index in unused:
            say(f"Dropping index {index.name} of {catalog.relation(conn, index.table).identity}")
            indexes.drop(conn, index, wait)
    return Dropped([view.relation.identity for view in views], [index.name for index in unused])


def _drop(conn: Connection, views: list[View]) -> None:
    definition.drop(conn, [view.relation.identifier for view in views])
    for view in views:
        geoserver.forget(conn, view.relation)
