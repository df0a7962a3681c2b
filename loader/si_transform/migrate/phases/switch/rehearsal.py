"""Trying the switch on small copies before the job begins, and rolling it back."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import psycopg
from psycopg import errors

from si_transform.database.connection import configure
from si_transform.database.locks import milliseconds
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.phases.switch import comparison, exclusions, statements, transaction
from si_transform.migrate.phases.switch.execution import StatementFailed, execute
from si_transform.migrate.phases.switch.script import Script
from si_transform.migrate.phases.table_copy import TableCopy, copies_for
from si_transform.migrate.planning import topologies
from si_transform.migrate.planning.blockers import Finding, blocker, of_kind, settle, warning
from si_transform.migrate.planning.dependents import VIEWS, Dependent
from si_transform.migrate.planning.inventory import Inventory

NAME = "rehearsal"

_STATEMENT_SECONDS = 2  # for each of the user's, since readers and writers wait meanwhile
# Classes of SQLSTATE: cardinality, data, constraints, PL/pgSQL's RAISE, and PostGIS's own errors.
_ERRORS_OF_ROWS = ("21", "22", "23", "P0", "XX")
# The script is tried on so many converted rows of each copied table.
_SAMPLE_ROWS = 1000
# The kinds of objects and the properties that cannot be as they will be without reading all rows.
_UNLIKE = (
    *("index", "key", "not null constraint", "attnotnull", "convalidated", "relreplident"),
    *("type", "attgenerated", "atthasdef", "attstorage", "attcompression"),
)


class _Inconclusive(Exception):
    """The script cannot be tried to its end before the rows are converted."""


def rehearse(db: JobConnection, inventory: Inventory, opening: Sequence[str]) -> list[Finding]:
    """What would stop the switch. `opening` has the statements that the job begins with."""
    if NAME in db.options.accept:
        return []
    found = of_kind("constraints", exclusions.check(db, inventory))
    found += settle(of_kind("topology", topologies.validate(db, inventory)), db.options.accept)
    if any(finding.level == "blocker" for finding in found):
        return found
    return found + _try_switch(db, inventory, opening)


def _try_switch(db: JobConnection, inventory: Inventory, opening: Sequence[str]) -> list[Finding]:
    db.progress.step("rehearsing the switch")
    script, left_out = Script(db.options.script()), statements.needing_rows(inventory)

    def read_catalogs() -> tuple[list[TableCopy], list[str], comparison.Definitions]:
        copies = copies_for(db, inventory, for_rehearsal=True)
        steps = statements.for_switch(db, inventory, copies, is_rehearsal=True)
        return copies, steps, comparison.read(db, inventory)

    def attempt() -> list[Finding]:
        with db.conn.transaction(force_rollback=True):
            # Only the user's script can tell an empty table from a full one.
            rows = _SAMPLE_ROWS if script.statements else 0
            execute(db, [*opening, *transaction.copy_at_once(copies, f"true LIMIT {rows}")])
            has_all_rows = not rows or not any(
                db.one(f"SELECT count(*) = {rows} FROM {copy.sql()}") for copy in copies
            )
            transaction.lock(db, inventory, [])
            transaction.run_statements(db, inventory, copies, steps, is_rehearsal=True)
            found = _compare(db, inventory, before, left_out)
            db.execute("SET LOCAL row_security = on")
            return found + _conclude(db, inventory, script, left_out, has_all_rows)

    copies, steps, before = db.retry("rehearse the switch", inventory.oids, read_catalogs)
    try:
        return db.retry("rehearse the switch", inventory.oids, attempt)
    except StatementFailed as failure:
        message, hint = f"the switch would fail: {failure}", failure.error.diag.message_hint
        return [blocker(NAME, message, hint, "the job starts without a rehearsal")]


def _compare(
    db: JobConnection,
    inventory: Inventory,
    before: comparison.Definitions,
    left_out: list[Dependent],
) -> list[Finding]:
    if not all(dependent.is_index_or_key for dependent in left_out):
        return []  # a view stands on a key, so too much is missing to tell
    checks = (d for d in inventory.dependents if d.kind == "check constraint")
    is_partial = inventory.rewritten or left_out or not all(map(inventory.is_part_of_copy, checks))
    return comparison.differences(db, inventory, before, _UNLIKE if is_partial else ())


def _conclude(
    db: JobConnection,
    inventory: Inventory,
    script: Script,
    left_out: list[Dependent],
    has_all_rows: bool,
) -> list[Finding]:
    @contextmanager
    def guard() -> Iterator[None]:
        read = _rows_read(db, inventory)
        try:
            with db.conn.transaction():
                unlimited = configure(db.conn, limit, local=True)
                yield
                configure(db.conn, unlimited, local=True)
        except errors.QueryCanceled:
            raise _Inconclusive(f"has a statement that takes over {_STATEMENT_SECONDS} s") from None
        except StatementFailed as failure:
            if (failure.error.sqlstate or "")[:2] in _ERRORS_OF_ROWS and (
                not has_all_rows
                or (_names_converted(inventory, failure) and _rows_read(db, inventory) > read)
            ):
                raise _Inconclusive(f"may need the converted rows: {failure}") from None
            absent = isinstance(failure.error, errors.UndefinedObject | errors.UndefinedTable)
            said = str(failure.error.diag.message_primary)
            if not (absent and any(d.names[-1] in said for d in left_out)):
                raise

    limit = {"statement_timeout": milliseconds(_STATEMENT_SECONDS)}
    try:
        emptied = script.run(db, guard)
    except _Inconclusive as why:
        hint = "The rest of it runs for the first time in the switch."
        return [warning(NAME, f"--switch-sql {why}", hint)]
    for name in transaction.to_refresh(db, inventory, emptied):
        refresh = f"REFRESH MATERIALIZED VIEW {name}"
        execute(db, [f"{refresh} WITH NO DATA"])
        try:
            db.conn.execute("SELECT si_transform.plan_refresh(%s::regclass)", [name])
        except (psycopg.ProgrammingError, psycopg.DataError) as error:
            raise StatementFailed(refresh, error) from None
    return []


def _names_converted(inventory: Inventory, failure: StatementFailed) -> bool:
    """Whether the statement can have failed for want of converted values: by naming such a column,
    in a check, or in a function or trigger of the user's."""
    error = failure.error
    names = {name for job_column in inventory.job_columns for name in job_column.names}
    names |= {d.names[-1] for d in inventory.dependents if d.kind in (*VIEWS, "generated column")}
    names |= {routine.name for routine in inventory.routines.all}
    text = f"{failure.statement} {error.diag.context or ''}".lower()
    words = set(re.findall(r"\w+", text))
    named = any(words.issuperset(re.findall(r"\w+", name.lower())) for name in names)
    return named or isinstance(error, errors.NotNullViolation | errors.CheckViolation)


def _rows_read(db: JobConnection, inventory: Inventory) -> int:
    """From the tables that are to be rewritten, which hold no converted value yet. A rollback
    leaves the count."""
    query = """SELECT coalesce(sum(seq_tup_read + coalesce(idx_tup_fetch, 0)), 0)
               FROM pg_catalog.pg_stat_xact_all_tables WHERE relid = ANY (%s::oid[])"""
    return int(db.one(query, [[oid for oid in inventory.oids if oid not in inventory.copied]]))
