"""The statements that put the copies in the live tables' place, and retire the old tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from si_transform.database.quoting import ident
from si_transform.migrate.job import originals, workspace
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.phases import indexes
from si_transform.migrate.phases.table_copy import POSITION, TableCopy


def exchange(copies: Sequence[TableCopy]) -> Iterator[str]:
    """The dependent objects have been dropped by then. `copies` has parents before children."""
    for copy in reversed(copies):
        yield from _move_away(copy)
        yield from copy.add_constraints(validated=False)
    for copy in copies:
        yield from _move_in(copy)
    yield from (index.rename() for index in indexes.wanted(copies))


def retire(copies: Sequence[TableCopy]) -> Iterator[str]:
    """After a run, the old tables keep the original values. After an undo, they are dropped.
    Nothing here cascades, so an object that still needs an old table makes the switch fail."""
    old_tables: dict[JobColumn, list[str]] = defaultdict(list)
    for copy in copies:
        if copy.job_column.back or not copy.has_rows:
            yield f"DROP TABLE {copy.sql('old')}"
        else:
            yield from _keep_only_originals(copy)
            for job_column in copy.job_columns:
                old_tables[job_column].append(copy.sql("old"))
    for job_column, tables in old_tables.items():
        yield from originals.keep_old_tables(job_column, tables)


def _move_away(copy: TableCopy) -> Iterator[str]:
    live = copy.live
    yield f"DROP TRIGGER IF EXISTS {copy.job_column.own('log')} ON {live.sql}"
    for parent in copy.catalog.parents:
        if live.is_partition:
            yield f"ALTER TABLE {parent} DETACH PARTITION {live.sql}"
        else:
            yield f"ALTER TABLE {live.sql} NO INHERIT {parent}"
    yield f"ALTER TABLE {live.sql} RENAME TO {copy.name('old')}"
    moved = ident(live.schema, copy.name("old"))
    yield f"ALTER TABLE {moved} SET SCHEMA {ident(copy.job_column.workspace)}"


def _move_in(copy: TableCopy) -> Iterator[str]:
    live = copy.live
    if not live.is_partition:
        yield f"ALTER TABLE {copy.sql()} DROP {POSITION}"
    yield f"ALTER TABLE {copy.sql()} SET SCHEMA {ident(live.schema)}"
    yield f"ALTER TABLE {ident(live.schema, copy.name())} RENAME TO {ident(live.name)}"
    if copy.template:
        yield from (f"ALTER TABLE {live.sql} INHERIT {parent}" for parent in copy.catalog.parents)
        yield f"ALTER TABLE {live.sql} NO INHERIT {copy.template}"
        yield f"DROP TABLE {copy.template}"
    yield from copy.catalog.settings


def _keep_only_originals(copy: TableCopy) -> Iterator[str]:
    """None of this reads or writes a row."""
    old = copy.sql("old")
    needed = {name for jc in copy.job_columns for name in (*jc.names, *jc.key)}
    columns = sorted(copy.live.columns, key=lambda column: not column.generated)
    actions = [f"DROP CONSTRAINT {ident(each.name)}" for each in copy.constraints]
    actions += [f"DROP {ident(column.name)}" for column in columns if column.name not in needed]
    actions += ["NO FORCE ROW LEVEL SECURITY", "SET (autovacuum_enabled = false)"]
    yield f"ALTER TABLE {old} {', '.join(actions)}"
    if copy.catalog.grantees:
        yield f"REVOKE ALL ON {old} FROM {', '.join(copy.catalog.grantees)} CASCADE"
    yield from workspace.protect(copy.job_column, old)
