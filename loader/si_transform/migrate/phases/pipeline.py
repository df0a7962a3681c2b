"""Taking a job through its phases, for a run and for an undo:

1. `prepare` creates an empty copy of each table, and a trigger that logs the table's changes.
2. `backfill` copies the rows, and converts them on the way.
3. `change_log` replays the changes that were made meanwhile.
4. `indexes` builds the copies' indexes and keys.
5. `verify` compares the copies with the live tables and with an independent calculation.
6. `switch` replays the last changes, and puts the copies in the tables' place.
7. `complete` validates the foreign keys, and does the rest that need not hold anyone up.

A table that is rewritten in place takes part in the last two alone.
"""

from collections.abc import Callable, Sequence
from functools import partial

import psycopg
from psycopg import errors

from si_transform.errors import Error
from si_transform.migrate.job import records
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.progress import Changed
from si_transform.migrate.phases import change_log, indexes, verify
from si_transform.migrate.phases.backfill import Backfill
from si_transform.migrate.phases.complete import complete
from si_transform.migrate.phases.prepare import prepare, usable
from si_transform.migrate.phases.switch import rehearsal, snapshots
from si_transform.migrate.phases.switch.execution import StatementFailed
from si_transform.migrate.phases.switch.transaction import Results, switch
from si_transform.migrate.phases.table_copy import TableCopy, copies_for
from si_transform.migrate.planning.blockers import refuse_blockers
from si_transform.migrate.planning.checks.rows import check_rows
from si_transform.migrate.planning.inspection import inspect_again
from si_transform.migrate.planning.inventory import Inventory

# How often a run starts its phases again after someone has altered a table.
_ROUNDS = 4


def rehearse(db: JobConnection, inventory: Inventory, opening: Sequence[str] = ()) -> None:
    findings = rehearsal.rehearse(db, inventory, opening)
    refuse_blockers(findings)
    for finding in findings:
        db.progress.warn(str(finding))


def convert(
    db: JobConnection,
    job: int,
    inventory: Inventory,
    begin: Callable[[], None],
    record: Callable[[Inventory, Results], None],
    verified: Callable[[], None] = lambda: None,
) -> Results:
    """`begin` opens the job in the ledger, and `record` closes it within the switch. `verified`
    is called before that, when the online work is done."""
    is_open = bool(inventory.online)
    if is_open:
        with db.conn.transaction():
            begin()
            records.refresh(db)
    results: Results = {}

    def conclude(final: Inventory, made_in_switch: Results) -> None:
        results.update(made_in_switch)
        record(final, results)

    for round in range(_ROUNDS):
        copies: list[TableCopy] = []
        try:
            if inventory.online:
                copies = db.retry(
                    "read the tables", inventory.oids, partial(copies_for, db, inventory)
                )
                results |= _fill_copies(db, inventory, copies)
                verified()
                snapshots.wait_for_older(db, partial(change_log.catch_up, db, copies))
            switch(db, job, inventory, (lambda: None) if is_open else begin, conclude)
            break
        except Changed as change:
            reason = str(change)
        except (psycopg.Error, StatementFailed) as error:
            reason = _diagnose(db, inventory, copies, error)
        if round == _ROUNDS - 1:
            hint = "Pause whatever alters the tables, and run the command again."
            raise Error(f"the tables keep changing during the job: {reason}", hint)
        db.progress.step(f"going over the tables again: {reason}")
        inventory = db.retry(
            "read the tables", inventory.oids, partial(inspect_again, db, inventory)
        )
        refuse_blockers(inventory.findings)
    complete(db, job)
    return results


def _fill_copies(db: JobConnection, inventory: Inventory, copies: list[TableCopy]) -> Results:
    prepare(db, inventory, copies)
    Backfill(db, copies).run()
    indexes.prepare_for_replay(db, copies)
    change_log.catch_up(db, copies)
    indexes.build(db, copies)
    stores = {copy.live.oid: copy.sql() for copy in copies if copy.has_rows}
    inventory.views.build_indexes(db.conn, stores, db.patience, db.progress.step)
    # The next run would have to verify again, so the time is not checked after this.
    db.check_time()
    results = {}
    for job_column in inventory.online:
        step = partial(verify.in_one_snapshot, db, job_column, copies)
        results[job_column.id] = db.retry(f"verify {job_column.label}", job_column.table.oids, step)
    for name in stores.values():
        db.retry("analyse the copies", [], partial(db.execute, f"ANALYZE {name}"))
    return results


def _is_outdated(db: JobConnection, inventory: Inventory, copies: list[TableCopy]) -> bool:
    """Whether the copies enforce something that the live tables no longer do."""

    def rules(of: list[TableCopy]) -> set[str]:
        return {copy.digest for copy in of} | {index.name for index in indexes.wanted(of)}

    return not rules(copies) <= rules(copies_for(db, inspect_again(db, inventory)))


def _diagnose(
    db: JobConnection, inventory: Inventory, copies: list[TableCopy], failure: Exception
) -> str:
    """Says that a table was altered, if that explains the failure. Otherwise it raises it."""
    error = failure.error if isinstance(failure, StatementFailed) else failure
    if db.conn.broken or isinstance(error, psycopg.OperationalError):
        raise failure
    states = change_log.states(db, copies)
    is_gone = isinstance(error, errors.UndefinedTable) and len(usable(db, copies)) < len(copies)
    if is_gone or any(c.has_rows and s.then and not s.is_complete for c, s in states.items()):
        return "a table was altered"
    is_outdated = partial(_is_outdated, db, inventory, copies)
    if len(copies) > 0 and db.retry("read the tables", inventory.oids, is_outdated):
        return "a constraint or an index was changed"
    if isinstance(error, psycopg.DataError):
        # A row was written since the plan was made. Say which one, as the plan would have.
        refuse_blockers(f for jc in inventory.job_columns for f in check_rows(db, jc).findings)
    if isinstance(error, psycopg.IntegrityError) and error is failure:
        names = {index.name: index.original.name for index in indexes.wanted(copies)}
        tables = {copy.name(): copy.live.label for copy in copies}
        diagnosis = error.diag
        broken = names.get(str(diagnosis.constraint_name)) or (
            f"{tables.get(str(diagnosis.table_name), diagnosis.table_name)}."
            f"{diagnosis.constraint_name or diagnosis.column_name}"
        )
        raise Error(
            f"converted rows would break {broken}: {diagnosis.message_detail}",
            "Correct the rows or the constraint and run again, or abandon the job with undo.",
        ) from None
    raise failure
