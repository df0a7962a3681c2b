"""Phase 7: what can wait until the switch has let go of its locks.

The switch lists this work in the ledger, so whichever command comes next can complete it.
"""

from functools import partial
from typing import Any

from psycopg import errors

from si_transform.database import ledger
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label
from si_transform.migrate.job import records, workspace
from si_transform.migrate.job.connection import JobConnection

_QUERIES = queries_beside(__file__)


def complete(db: JobConnection, number: int) -> None:
    records.refresh(db)
    for row in db.ask(_QUERIES["pending"], job=number):
        (_validate if row.key else _refresh_and_analyse)(db, row)
    for job in ledger.jobs(db.conn):
        if job.id == number and job.state == "converted":
            workspace.drop_copies(db, job.entries)  # only their logs are left
    records.set_pending(db, number, [])


def _refresh_and_analyse(db: JobConnection, row: Any) -> None:
    refresh = [] if row.populated else [f"REFRESH MATERIALIZED VIEW {row.name}"]
    db.progress.step(f"{'refreshing' if refresh else 'analysing'} {row.name}")
    steps = ["SET LOCAL row_security = on", *refresh, f"ANALYZE {row.name}"]
    db.retry(f"analyse {row.name}", [row.oid], partial(db.execute, *steps))


def _validate(db: JobConnection, row: Any) -> None:
    name = f"{row.name}.{label(row.key)}"
    db.progress.step(f"validating the foreign key {name}")
    statement = f"ALTER TABLE {row.name} VALIDATE CONSTRAINT {ident(row.key)}"
    try:
        db.retry(f"validate {name}", [row.oid], partial(db.execute, statement))
    except errors.ForeignKeyViolation as error:
        db.progress.warn(
            f"{name} stays NOT VALID, because rows broke it even before the job: "
            f"{error.diag.message_detail} Correct them, and then run: {statement}"
        )
