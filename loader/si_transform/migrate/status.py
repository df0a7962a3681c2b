"""`migrate status`: the ledger, and how far each job in progress has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from psycopg import errors

from si_transform.database import ledger
from si_transform.database.catalog import family
from si_transform.database.connection import (
    NO_TIME_LIMITS,
    Connection,
    configure,
    connect_installed,
    scalar,
)
from si_transform.database.ledger import Entry, Job
from si_transform.database.locks import BUSY
from si_transform.database.quoting import ident
from si_transform.migrate.job.connection import claimed_by
from si_transform.migrate.planning.remaining import Remaining, remaining_now


@dataclass(frozen=True)
class ColumnStatus:
    """`pending` counts the rows that a job in progress has still to convert, if this role can."""

    column: str
    rows: int | None
    pending: int | None
    outside: int | None
    invalid: int | None
    kept_bytes: int


@dataclass(frozen=True)
class JobStatus:
    """`running` is the server process that is working on it."""

    job: int
    state: str
    running: int | None
    method: str
    description: str
    conversion: dict[str, Any]
    started_by: str
    started_at: datetime
    switched_at: datetime | None
    closed_by: str | None
    closed_at: datetime | None
    columns: list[ColumnStatus]


def status(dsn: str | None, warn: Callable[[str], None] = lambda _: None) -> list[JobStatus]:
    """The intact jobs. `warn` is told of the damaged ones."""
    with connect_installed(dsn) as conn:
        with _transaction(conn):
            jobs = ledger.jobs(conn)
            for damaged in ledger.damaged_jobs(conn):
                warn(f"{damaged.problem}. {damaged.remedy}")
        return [_job(conn, job) for job in jobs]


def remaining(dsn: str | None) -> Remaining:
    with connect_installed(dsn) as conn, _transaction(conn):
        return remaining_now(conn)


@contextmanager
def _transaction(conn: Connection) -> Iterator[None]:
    """Its settings end with it, so `status` works through a pooler too."""
    with conn.transaction():
        configure(
            conn, NO_TIME_LIMITS | {"lock_timeout": "1500ms", "row_security": "off"}, local=True
        )
        yield


def _job(conn: Connection, job: Job) -> JobStatus:
    busy = job.state in ("converting", "undoing")
    return JobStatus(
        job.id,
        job.state,
        claimed_by(conn, [entry.relation for entry in job.entries]) if busy else None,
        job.method,
        job.conversion.describe(),
        job.conversion.to_json(),
        job.started_by,
        job.started_at,
        job.switched_at,
        job.closed_by,
        job.closed_at,
        [
            ColumnStatus(
                entry.label,
                *(_count(conn, job, entry) if busy else (entry.rows, None)),
                entry.outside,
                entry.invalid,
                entry.kept_bytes,
            )
            for entry in job.entries
        ],
    )


def _count(conn: Connection, job: Job, entry: Entry) -> tuple[int | None, int | None]:
    """The table's rows, and how many more those are than the rows of its copies."""
    copies = f"^si_transform_({'|'.join(str(e.id) for e in job.entries)})_({{}})_copy$"
    query = """SELECT oid::regclass::text FROM pg_class
               WHERE relname ~ %s AND relkind = 'r' AND relnamespace = to_regnamespace(%s)"""
    try:
        with _transaction(conn):
            members = "|".join(map(str, family(conn, entry.relation)))
            found = conn.execute(query, [copies.format(members), ident(entry.kept_schema or "-")])
            tables = [ident(entry.schema, entry.table), *(name for (name,) in found.fetchall())]
            rows, *copied = (scalar(conn, f"SELECT count(*) FROM {table}") for table in tables)
    except (errors.InsufficientPrivilege, errors.UndefinedTable, *BUSY):
        return None, None
    return rows, max(0, rows - sum(copied))
