"""Phase 6, the switch: one transaction that puts the converted tables in place.

1. Before any lock is taken, the catalogs are read and the statements are written.
2. The tables are locked. If their catalog rows have changed since step 1, or their logs have
   grown long, it starts again.
3. The last changes are replayed. With --rewrite, the copies are made only now.
4. The statements run, and the old tables are retired.
5. The definitions are compared with those from step 1, and the rewritten tables are verified.
6. The ledger is written, the user's script runs, and materialized views are refreshed.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident
from si_transform.migrate.job import records
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.progress import Changed
from si_transform.migrate.phases import change_log, indexes, prepare, verify
from si_transform.migrate.phases.switch import comparison, statements, swap
from si_transform.migrate.phases.switch.execution import execute
from si_transform.migrate.phases.switch.script import Script
from si_transform.migrate.phases.table_copy import TableCopy, copies_for
from si_transform.migrate.planning.blockers import refuse_blockers
from si_transform.migrate.planning.dependents import VIEWS
from si_transform.migrate.planning.inspection import inspect_again
from si_transform.migrate.planning.inventory import Inventory

Results = dict[int, verify.Verified]

_QUERIES = queries_beside(__file__)
# The last of so many tries does not start again, but does what is left under the locks.
_TRIES = 3


@dataclass(frozen=True)
class _Prepared:
    """`catalogs` stands for the state of the catalogs from which the rest was made."""

    catalogs: str
    inventory: Inventory
    copies: list[TableCopy]
    statements: list[str]
    definitions: comparison.Definitions


class _Stale(Exception):
    pass


def switch(
    db: JobConnection,
    job: int,
    planned: Inventory,
    begin: Callable[[], None],
    record: Callable[[Inventory, Results], None],
) -> None:
    """The two functions write the ledger. `record` gets the verification of the tables that are
    converted within the switch."""
    script = Script(db.options.script())

    def attempt(prepared: _Prepared, is_last: bool) -> None:
        begin()
        records.forget_oids(db, prepared.inventory.oids)
        logged = prepared.copies if prepared.inventory.online else []
        lock(db, prepared.inventory, logged)
        # The writer that the locks have waited for may have just committed a bulk load.
        if not is_last and change_log.is_long(db, logged):
            raise _Stale
        if _catalogs(db, prepared.inventory) != prepared.catalogs:
            if not is_last:
                raise _Stale
            prepared = _prepare(db, prepared.inventory)
        inventory = prepared.inventory
        record(inventory, _convert(db, prepared))
        if script.statements:  # which may rename a table that the ledger knows only by its name
            records.refresh(db)
        # Policies apply to the owner of a materialized view as they did at its last refresh.
        db.execute("SET LOCAL row_security = on")
        filled = to_refresh(db, inventory, script.run(db))
        if not db.options.refresh_after:
            execute(db, [f"REFRESH MATERIALIZED VIEW {name}" for name in filled])
        records.set_pending(db, job, [*_for_afterwards(inventory), *filled])

    db.progress.step("rewriting" if db.options.rewrite else "switching")
    for tries in range(1, _TRIES + 1):
        prepared = db.retry("switch", planned.oids, partial(_prepare, db, planned))
        planned = prepared.inventory
        catch_up = partial(change_log.catch_up, db, prepared.copies if planned.online else [])
        try:
            step = partial(attempt, prepared, tries == _TRIES)
            db.retry("switch", planned.oids, step, before=catch_up)
        except _Stale:
            continue
        break


def _prepare(db: JobConnection, planned: Inventory) -> _Prepared:
    catalogs = _catalogs(db, planned)
    inventory = inspect_again(db, planned)
    if comparison.scope(inventory) != comparison.scope(planned):
        return _prepare(db, inventory)
    refuse_blockers(inventory.findings)
    copies = copies_for(db, inventory)
    steps: list[str] = []
    if inventory.online:
        for copy in set(copies) - prepare.usable(db, copies):
            raise Changed(f"{copy.live.label} was altered")
        missing, steps = indexes.differences(db, copies)
        if missing:
            raise Changed(f"the index {missing[0].original.name} is new")
    steps += statements.for_switch(db, inventory, copies)
    return _Prepared(catalogs, inventory, copies, steps, comparison.read(db, inventory))


def _convert(db: JobConnection, prepared: _Prepared) -> Results:
    inventory, copies = prepared.inventory, prepared.copies
    in_place = [jc for jc in inventory.job_columns if jc.table.root.oid in inventory.rewritten]
    results = {}
    if inventory.online:
        execute(db, list(indexes.check_at_once(copies)))
        change_log.replay(db, copies)
    else:
        execute(db, list(copy_at_once(copies)))
        results = {
            jc.id: verify.copy(db, jc, copies) for jc in inventory.job_columns if jc not in in_place
        }
    checks = [verify.Rewrite(db, job_column) for job_column in in_place]
    run_statements(db, inventory, copies, prepared.statements)
    comparison.refuse(comparison.differences(db, inventory, prepared.definitions))
    results |= {check.job_column.id: check.finish() for check in checks}
    execute(
        db, [step for job_column in inventory.job_columns for step in job_column.complete_switch()]
    )
    return results


def copy_at_once(copies: Sequence[TableCopy], condition: str = "true") -> Iterator[str]:
    """The phases 1 to 4 in one transaction, and so without a log."""
    for copy in copies:
        yield from copy.create()
    for copy in copies:
        if copy.has_rows:
            yield copy.insert(condition)
            yield from indexes.position_index(copy)
    for index in indexes.wanted(copies):
        yield from index.create()


def run_statements(
    db: JobConnection,
    inventory: Inventory,
    copies: Sequence[TableCopy],
    steps: Sequence[str],
    is_rehearsal: bool = False,
) -> None:
    inventory.views.detach(db.conn)
    execute(db, steps)
    inventory.views.attach(db.conn, index=not is_rehearsal)
    execute(db, list(swap.retire(copies)))
    comparison.require_no_dependents(db, list(inventory.copied))


def _catalogs(db: JobConnection, inventory: Inventory) -> str:
    objects = [*inventory.oids, *(d.address[1] for d in inventory.dependents)]
    objects += [d.relation for d in inventory.dependents if d.relation]
    return str(db.one(_QUERIES["catalogs"], {"objects": objects}))


def lock(db: JobConnection, inventory: Inventory, copies: Sequence[TableCopy]) -> None:
    """First the copies, which holds up no user. Then the views from the top down, as readers take
    them, then the tables, and last the other tables that the switch alters."""
    if copies:
        db.execute(f"LOCK TABLE {', '.join(copy.sql() for copy in copies)}")
    views = [d.address[1] for d in reversed(inventory.dependents) if d.kind in VIEWS]
    locks = db.ask(_QUERIES["view_locks"], views=views + list(inventory.views.views))
    tables = [relation.sql for table in inventory.tables.values() for relation in table.family]
    neighbours = db.ask(
        _QUERIES["neighbours"],
        altered=[d.relation for d in inventory.dependents if d.relation],
        keys=[d.address[1] for d in inventory.dependents if d.kind == "foreign key constraint"],
        copied=list(inventory.copied),
        own=inventory.oids,
    )
    tables += [name for (name,) in neighbours]
    db.lock(tables, "ACCESS EXCLUSIVE", [statement for (statement,) in locks])


def to_refresh(db: JobConnection, inventory: Inventory, emptied: list[str]) -> list[str]:
    """The materialized views that had rows, and that the switch's script has not dropped."""
    names = emptied + [ident(*d.names) for d in inventory.dependents if d.populated]
    return [name for (name,) in db.ask(_QUERIES["materialized"], names=list(dict.fromkeys(names)))]


def _for_afterwards(inventory: Inventory) -> Iterator[str]:
    """The foreign keys to validate, and the tables to analyse. A copy has been analysed online,
    but without its children and its extended statistics."""
    yield from (ident(*d.names) for d in inventory.dependents if d.head and d.is_validated_later)
    extended = {d.relation for d in inventory.dependents if d.kind == "statistics"}
    for oid, table in inventory.tables.items():
        is_analysed = inventory.online and oid not in inventory.rewritten and oid not in extended
        if len(table.family) > 1 or not is_analysed:
            yield from (
                r.sql for r in (table.family[:1] if table.root.kind == "p" else table.family)
            )


def shown(db: JobConnection, inventory: Inventory, copies: Sequence[TableCopy]) -> Iterator[str]:
    """The statements, for reading."""
    if not inventory.online:
        yield from copy_at_once(copies)
    yield from statements.for_switch(db, inventory, copies)
    yield from swap.retire(copies)
    yield from (
        step for job_column in inventory.job_columns for step in job_column.complete_switch()
    )
    yield from (statement.text for statement in Script(db.options.script()).statements)
    for dependent in inventory.dependents:
        if dependent.populated and not db.options.refresh_after:
            yield f"REFRESH MATERIALIZED VIEW {ident(*dependent.names)}"
