"""Taking the columns of a job through the phases, for a run and for an undo."""

from collections.abc import Callable, Sequence
from functools import partial

import psycopg

from si_transform.database.queries import queries_beside
from si_transform.errors import Error
from si_transform.migrate.job import bookkeeping
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.progress import Changed
from si_transform.migrate.phases import copies, verify
from si_transform.migrate.phases.backfill import Backfill
from si_transform.migrate.phases.prepare import prepare
from si_transform.migrate.phases.switch import rehearsal, snapshots
from si_transform.migrate.phases.switch.execution import StatementFailed
from si_transform.migrate.phases.switch.transaction import Results, switch
from si_transform.migrate.planning.blockers import refuse_blockers
from si_transform.migrate.planning.checks.survey import survey
from si_transform.migrate.planning.inventory import retake
from si_transform.migrate.planning.work import Work

_QUERIES = queries_beside(__file__)
_ROUNDS = 4


def rehearse(db: JobConnection, work: Work, opening: Sequence[str] = ()) -> None:
    findings = rehearsal.rehearse(db, work, opening)
    refuse_blockers(findings)
    for finding in findings:
        db.progress.warn(str(finding))


def convert(
    db: JobConnection,
    job: int,
    work: Work,
    begin: Callable[[], None],
    record: Callable[[Work, Results], None],
    verified: Callable[[], None] = lambda: None,
) -> Results:
    """`begin` opens the job in the ledger, and `record` closes it within the switch. `verified`
    is called before that, when the online work is done."""
    if work.online:
        with db.conn.transaction():
            begin()
            bookkeeping.refresh(db)
    opened = bool(work.online)
    results: Results = {}

    def enter() -> None:
        if not opened:
            begin()
        bookkeeping.forget_oids(db, work.oids)

    def conclude(final: Work, rewritten: Results) -> None:
        results.update(rewritten)
        record(final, results)
        bookkeeping.refresh(db)

    for round in range(_ROUNDS):
        try:
            if work.online:
                work = _online(db, work, results)
                verified()
                snapshots.outlast(db)
            switch(db, work, enter, conclude, partial(bookkeeping.set_pending, db, job))
            break
        except Changed as change:
            if round == _ROUNDS - 1:
                hint = "Is a trigger of the job disabled again and again? Run the command again."
                raise Error(f"the tables keep changing behind the job: {change}", hint) from None
            db.progress.step(f"going over the tables again: {change}")
            work = retake(db, work)
        except (psycopg.DataError, StatementFailed) as error:
            if isinstance(getattr(error, "error", error), psycopg.DataError):
                # A row written since the plan was made. Say which, as the plan would have.
                refuse_blockers(f for jc in work.job_columns for f in survey(db, jc).findings)
            raise
    tidy_up(db, job)
    return results


def _online(db: JobConnection, work: Work, results: Results) -> Work:
    for job_column in work.online:
        prepare(db, job_column)
    Backfill(db, work.online).run()
    work = db.retry("read the catalogs", work.oids, lambda: retake(db, work))
    refuse_blockers(work.findings)
    copies.build(db, work)
    # Verifying leaves nothing for the next run to build on, so time is not checked after it.
    db.check_time()
    for job_column in work.online:
        what, oids = f"verify {job_column.label}", job_column.table.oids
        results[job_column.id] = db.retry(what, oids, lambda: verify.online(db, job_column))  # noqa: B023
    return work


def tidy_up(db: JobConnection, job: int) -> None:
    """What can wait until the switch has let go of its locks."""
    pending = db.ask(_QUERIES["pending"], job=job)
    for row in pending:
        refresh = [] if row.populated else [f"REFRESH MATERIALIZED VIEW {row.name}"]
        db.progress.step(f"{'refreshing' if refresh else 'analysing'} {row.name}")
        steps = ["SET LOCAL row_security = on", *refresh, f"ANALYZE {row.name}"]
        db.retry(f"analyse {row.name}", [row.oid], lambda: db.execute(*steps))  # noqa: B023
    bookkeeping.set_pending(db, job, [])
