"""Phase 1: create the empty copies, and start logging the changes to the live tables.

A copy from an earlier run is kept if it still fits its table and its log is complete. Any other is
dropped, and that table starts again.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from si_transform.database.quoting import dollars, literal
from si_transform.migrate.job import workspace
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.phases import change_log
from si_transform.migrate.phases.table_copy import TableCopy
from si_transform.migrate.planning.inventory import Inventory

# The backfill's connections each take one range of pages at a time: 4 MB of a usual table.
_RANGE_PAGES = 512


def prepare(db: JobConnection, inventory: Inventory, copies: Sequence[TableCopy]) -> None:
    kept = usable(db, copies)
    dropped = workspace.drop_copies(db, inventory.job_columns, [copy.name("") for copy in kept])
    for copy in copies:
        if copy not in kept:
            if copy.name() in dropped:
                db.progress.step(f"copying {copy.live.label} again, because it has been altered")
            db.retry(f"prepare {copy.live.label}", [copy.live.oid], partial(_create, db, copy))


def usable(db: JobConnection, copies: Sequence[TableCopy]) -> set[TableCopy]:
    """Those that exist as they should be."""
    found: set[TableCopy] = set()
    for copy, state in change_log.states(db, copies).items():
        fits = state.comment == _comment(copy) and (copy.parent is None or copy.parent in found)
        if fits and (not copy.has_rows or state.is_complete or state.can_refill):
            found.add(copy)
    return found


def statements(copy: TableCopy) -> Iterator[str]:
    """Those that lock nothing of the user's."""
    yield from copy.create()
    yield f"COMMENT ON TABLE {copy.sql()} IS {literal(_comment(copy))}"
    if not copy.has_rows:
        return
    # A crash empties an unlogged table. Its copy, log and ranges must then be emptied too.
    create = f"CREATE {'UNLOGGED ' * copy.catalog.unlogged}TABLE"
    for part, columns in (("log", "position tid"), ("ranges", "after tid, before tid")):
        yield f"{create} {copy.sql(part)} ({columns})"
        yield f"ALTER TABLE {copy.sql(part)} REPLICA IDENTITY FULL"  # for a publication
        yield from workspace.protect(copy.job_column, copy.sql(part))
    body = f"BEGIN INSERT INTO {copy.sql('log')} VALUES (OLD.ctid), (NEW.ctid); RETURN NULL; END"
    yield (
        f"CREATE FUNCTION {copy.sql('log')}() RETURNS trigger LANGUAGE plpgsql"
        f" SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS {dollars(body)}"
    )
    yield from workspace.protect_function(copy.job_column, f"{copy.sql('log')}()")


def trigger(copy: TableCopy) -> list[str]:
    """The condition is always true. It keeps the log from being dropped while writers need it."""
    name, table = copy.job_column.own("log"), copy.live.sql
    return [
        f"CREATE TRIGGER {name} AFTER INSERT OR UPDATE OR DELETE ON {table} FOR EACH ROW"
        f" WHEN ({literal(copy.sql('log'))}::regclass IS NOT NULL)"
        f" EXECUTE FUNCTION {copy.sql('log')}()",
        f"ALTER TABLE ONLY {table} ENABLE ALWAYS TRIGGER {name}",
    ]


def _create(db: JobConnection, copy: TableCopy) -> None:
    db.execute("; ".join(statements(copy)))
    if not copy.has_rows:
        return
    # This waits for the present writers. So every later write is logged, and every row that is not
    # logged lies within the pages that the table has now.
    db.lock([copy.live.sql], "SHARE ROW EXCLUSIVE")
    pages = f"pg_relation_size({copy.live.oid}) / current_setting('block_size')::int"
    db.execute(
        *trigger(copy),
        f"""INSERT INTO {copy.sql("ranges")}
            SELECT format('(%s,0)', page)::tid,
                format('(%s,0)', least(page + {_RANGE_PAGES}, {pages}))::tid
            FROM generate_series(0, {pages} - 1, {_RANGE_PAGES}) page""",
    )
    change_log.mark_complete(db, copy, change_log.states(db, [copy])[copy])


def _comment(copy: TableCopy) -> str:
    return f"A copy that si-transform migrate is converting ({copy.digest})"
