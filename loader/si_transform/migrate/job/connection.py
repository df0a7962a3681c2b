"""A job's connection: its settings, its patience with locks, and its time limit."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import psycopg
from psycopg import errors

from si_transform.database import locks
from si_transform.database.connection import (
    NO_TIME_LIMITS,
    Connection,
    configure,
    connect_installed,
    postgis_schema,
    require_own_connection,
    rows,
    scalar,
)
from si_transform.database.locks import BUSY, milliseconds
from si_transform.database.quoting import ident
from si_transform.errors import Error
from si_transform.migrate.job.options import Options
from si_transform.migrate.job.progress import Progress, Stopped

T = TypeVar("T")

_CLAIM = 0x53495452  # the first key of our advisory locks; the second is a table's OID
_SETTINGS = NO_TIME_LIMITS | {
    "default_transaction_isolation": "read committed",
    "row_security": "off",  # an error, where a policy would hide rows from the conversion
    "standard_conforming_strings": "on",
    "quote_all_identifiers": "off",
    "check_function_bodies": "off",
    "DateStyle": "ISO",
    "default_tablespace": "",
    "jit": "off",
    "client_min_messages": "warning",
    # So that the server lets go of our locks soon after the network or this machine fails.
    "tcp_keepalives_idle": "30",
    "tcp_keepalives_interval": "10",
}


class JobConnection:
    def __init__(self, dsn: str | None, options: Options, progress: Progress | None = None) -> None:
        self.dsn, self.options, self.progress = dsn, options, progress or Progress()
        self.started = time.monotonic()
        self.worked = False
        self.conn: Connection = connect_installed(dsn)
        try:
            require_own_connection(self.conn)
        except Error:
            self.conn.close()
            raise
        self.conn.prepare_threshold = None
        self.postgis = postgis_schema(self.conn)
        # PostGIS must be on the path: IS DISTINCT FROM in a user's view or trigger cannot name
        # its operator's schema. The rest stays, for users' functions that rely on it.
        self.user_path: str = self.one("SHOW search_path").strip()
        path = ["pg_catalog", ident(self.postgis), self.user_path]
        # Waiting longer than deadlock_timeout is what makes autovacuum give way.
        deadlock = self.one("SELECT setting::int FROM pg_settings WHERE name = 'deadlock_timeout'")
        self.long_wait = max(options.lock_timeout, deadlock / 1000 + 0.5)
        settings = _SETTINGS | {
            "search_path": ", ".join(filter(None, path)),
            "lock_timeout": milliseconds(self.long_wait),
        }
        configure(self.conn, settings)
        with contextlib.suppress(errors.InvalidParameterValue):  # a server on Windows
            self.execute("SET client_connection_check_interval = '500ms'")

    def __enter__(self) -> "JobConnection":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        lost = self.conn.broken
        self.conn.close()
        if isinstance(error, BUSY):
            raise Stopped("could not get a lock") from None
        if isinstance(error, psycopg.OperationalError) and lost:
            raise Error(
                f"the connection was lost: {str(error).splitlines()[0]}",
                "No work is lost. Run the same command again to go on.",
            ) from None

    def another(self) -> "JobConnection":
        """One more connection for the same run."""
        other = JobConnection(self.dsn, self.options, self.progress)
        other.started = self.started
        return other

    def execute(self, *statements: str) -> None:
        for statement in statements:
            self.conn.execute(statement)

    def one(self, query: str, params: Any = None) -> Any:
        return scalar(self.conn, query, params)

    def rows(self, query: str, params: Any = None) -> list[Any]:
        return rows(self.conn, query, params)

    def ask(self, query: str, /, **params: Any) -> list[Any]:
        return rows(self.conn, query, params)

    @property
    def time_left(self) -> float:
        limit = self.options.max_duration
        return float("inf") if limit is None else limit - (time.monotonic() - self.started)

    def check_time(self) -> None:
        """Every run does some work before it stops, so a job ends however short its runs are."""
        if self.worked and self.time_left <= 0:
            raise Stopped("--max-duration is over")

    @property
    def patience(self) -> float:
        """How long a wait may take that holds up no one else: as long as all retries would."""
        pauses = sum(map(locks.pause_after, range(self.options.lock_retries)))
        waits = (self.options.lock_retries + 1) * self.options.lock_timeout
        return max(self.long_wait, min(pauses + waits, self.time_left, 86400))

    def retry(
        self,
        what: str,
        relations: Iterable[int],
        work: Callable[[], T],
        before: Callable[[], None] = lambda: None,
    ) -> T:
        """Do `work` in a transaction, again and again while others hold locks that it needs.
        `before` is called ahead of each try, outside that transaction."""

        def attempts() -> Iterator[int]:
            for attempt in locks.attempts(self.time_left, self.options.lock_retries):
                before()
                yield attempt

        def waiting(attempt: int) -> None:
            if attempt % 10 == 0:
                self.progress.step(f"waiting for a lock to {what}{self.holders(relations)}")

        def give_up() -> Stopped:
            return Stopped(f"could not get a lock to {what}{self.holders(relations)}")

        return locks.retry(self.conn, work, attempts(), give_up, waiting)

    def holders(self, relations: Iterable[int]) -> str:
        return locks.holders(self.conn, relations)

    def lock(self, tables: Sequence[str], mode: str, views: Sequence[str] = ()) -> None:
        """Lock tables, after running `views`: statements that each lock one view.

        Others queue behind a request for a strong lock, so all of those share one --lock-timeout.
        While that is below deadlock_timeout, it is we who give way in a deadlock.
        """
        listed = ", ".join(f"ONLY {table}" for table in tables)
        self.execute(f"LOCK TABLE {listed} IN SHARE UPDATE EXCLUSIVE MODE")
        # All in one message, throughout which statement_timestamp() stands still.
        limit = milliseconds(self.options.lock_timeout)
        spent = "1000 * extract(epoch FROM clock_timestamp() - statement_timestamp())"
        rest = f"SELECT set_config('lock_timeout', greatest(1, {limit} - {spent})::int::text, true)"
        requests = [*views, *(f"LOCK TABLE ONLY {table} IN {mode} MODE" for table in tables)]
        timed = "".join(f"{rest}; {request}; " for request in requests)
        self.execute(f"{timed}SET LOCAL lock_timeout = {limit}")

    def claim(self, tables: Iterable[int]) -> None:
        """Keep other runs away from these tables for as long as this connection lasts."""
        for oid in sorted(set(tables)):
            try:
                self.conn.execute("SELECT pg_advisory_lock(%s, %s::oid::int)", [_CLAIM, oid])
            except BUSY:
                pid = claimed_by(self.conn, [oid])
                name = self.one("SELECT %s::oid::regclass::text", [oid])
                raise Error(
                    f"another run is working on {name} (server process {pid})",
                    "Wait for it to end. See: si-transform migrate status",
                ) from None


def claimed_by(conn: Connection, tables: Sequence[int]) -> int | None:
    """The server process of the run that is working on these tables."""
    pid: int | None = scalar(
        conn,
        """SELECT pid FROM pg_locks JOIN pg_database d ON d.oid = database
           WHERE locktype = 'advisory' AND granted AND datname = current_database()
               AND classid = %s AND objid = ANY (%s::oid[]) AND objsubid = 2""",
        [_CLAIM, list(tables)],
    )
    return pid
