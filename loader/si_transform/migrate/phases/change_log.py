"""Phase 3, and again until the switch: replay the logged changes on the copies.

Some changes fire no trigger: TRUNCATE, a rewrite of the table, and writes while our trigger is
disabled. They all leave a trace in the catalogs, so the log's comment records what those said when
the log began.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import literal
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.progress import Changed
from si_transform.migrate.phases.table_copy import POSITION, TableCopy

_QUERIES = queries_beside(__file__)
# A table up to this size is copied again in one step, in about a tenth of a second. So a staging
# table that is truncated all the time cannot keep a job from its switch.
_REFILL_BYTES = 4 * 2**20
# Replaying so many log entries takes some hundredths of a second, which the switch can afford.
_SHORT_LOG = 1000
# Replaying more than this under the switch's locks would take about half a second.
_LONG_LOG = 20_000
# Writers can be faster than the replay. The switch is then tried all the same.
_MOST_PASSES = 20


@dataclass(frozen=True)
class State:
    """`comment` is the copy's. `then` and `now` describe the live table's storage and trigger."""

    comment: str | None
    then: str | None
    now: str | None
    live_bytes: int | None

    @property
    def is_complete(self) -> bool:
        return self.now is not None and self.now == self.then

    @property
    def can_refill(self) -> bool:
        return self.now is not None and (self.live_bytes or 0) <= _REFILL_BYTES


def states(db: JobConnection, copies: Sequence[TableCopy]) -> dict[TableCopy, State]:
    found = db.ask(
        _QUERIES["states"],
        tables=[copy.live.oid for copy in copies],
        copies=[copy.sql() for copy in copies],
        logs=[copy.sql("log") for copy in copies],
    )
    return {copy: State(*row) for copy, row in zip(copies, found, strict=True)}


def mark_complete(db: JobConnection, copy: TableCopy, state: State) -> None:
    db.execute(f"COMMENT ON TABLE {copy.sql('log')} IS {literal(str(state.now))}")


def catch_up(db: JobConnection, copies: Sequence[TableCopy]) -> None:
    """Replay until the logs are short."""
    for _ in range(_MOST_PASSES):
        entries = 0
        for copy in db.retry("read the logs", [], partial(_behind, db, copies)):
            step = partial(_lock_and_replay, db, copy)
            entries += db.retry(f"read {copy.live.label}", [copy.live.oid], step)
        if entries <= _SHORT_LOG:
            return


def is_long(db: JobConnection, copies: Sequence[TableCopy]) -> bool:
    logs = " UNION ALL ".join(f"TABLE {copy.sql('log')}" for copy in copies if copy.has_rows)
    return bool(logs and db.rows(f"{logs} OFFSET {_LONG_LOG} LIMIT 1"))


def replay(db: JobConnection, copies: Sequence[TableCopy]) -> int:
    """Make the copies equal to their live tables, which the caller's transaction has locked.
    Returns the number of log entries."""
    entries = 0
    for copy, state in _behind(db, copies).items():
        if not (state.is_complete or state.can_refill):
            raise Changed(f"{copy.live.label} was truncated or altered")
        if not state.is_complete:
            mark_complete(db, copy, state)
        entries += db.one(statement(copy, everything=not state.is_complete))
    return entries


def statement(copy: TableCopy, everything: bool = False) -> str:
    """One statement, so that the log and the live table are read in the same snapshot. All logged
    rows are deleted before any is inserted, because a unique value may have moved between rows."""
    logged = "IS NOT NULL" if everything else "= ANY (ARRAY(TABLE si_transform_logged))"
    deleted_first = "(SELECT count(*) FROM si_transform_deleted) >= 0"
    return f"""WITH si_transform_logged AS (DELETE FROM {copy.sql("log")} RETURNING *),
    si_transform_deleted AS (DELETE FROM {copy.sql()} WHERE {POSITION} {logged} RETURNING 1),
    si_transform_inserted AS ({copy.insert(f"ctid {logged} AND {deleted_first}")})
SELECT count(*) FROM si_transform_logged"""


def _lock_and_replay(db: JobConnection, copy: TableCopy) -> int:
    db.execute(f"LOCK TABLE ONLY {copy.live.sql} IN ACCESS SHARE MODE")
    return replay(db, [copy])


def _behind(db: JobConnection, copies: Sequence[TableCopy]) -> dict[TableCopy, State]:
    stores = [copy for copy in copies if copy.has_rows]
    tests = ", ".join(f"EXISTS (TABLE {copy.sql('log')})" for copy in stores)
    has_entries = db.one(f"SELECT ARRAY[{tests}]::bool[]")
    return {
        copy: state
        for (copy, state), logged in zip(states(db, stores).items(), has_entries, strict=True)
        if logged or not state.is_complete
    }
