"""Taking locks without holding up the people who are at work in the database."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from psycopg import errors

from si_transform.database.connection import Connection, scalar
from si_transform.errors import Error

T = TypeVar("T")

_COMMAND_LOCK = "hashtext('si_transform view')"
# Readers queue behind a lock that is waited for, so each wait is short, and they get their turn.
_ONE_WAIT = "500ms"
_PAUSE = 0.5


def briefly(conn: Connection, wait: float, work: Callable[[], T]) -> T:
    """Do the work in one transaction, again and again for `wait` seconds while it is blocked."""
    deadline = time.monotonic() + wait
    while True:
        try:
            with conn.transaction():
                conn.execute("SELECT set_config('lock_timeout', %s, true)", [_ONE_WAIT])
                return work()
        except (errors.LockNotAvailable, errors.DeadlockDetected):
            if time.monotonic() >= deadline:
                raise Error(
                    f"another transaction kept a view or its table locked for {wait:g} s",
                    "Run this again when it has ended (see pg_stat_activity), or give --wait.",
                ) from None
            time.sleep(_PAUSE)


@contextmanager
def alone(conn: Connection, wait: float) -> Iterator[None]:
    """One view command at a time, or one would drop the index that another is about to use."""
    deadline = time.monotonic() + wait
    # A statement that waited for the lock would in turn block the other's concurrent build.
    while not scalar(conn, f"SELECT pg_try_advisory_lock({_COMMAND_LOCK})"):
        if time.monotonic() >= deadline:
            raise Error(
                "another view command is at work in this database",
                "Run this again when it has ended, or give --wait.",
            )
        time.sleep(_PAUSE)
    try:
        # A concurrent build blocks no one, however long it takes or waits.
        conn.execute("SET statement_timeout = 0; SET lock_timeout = 0")
        yield
    finally:
        if not conn.broken:
            conn.execute("RESET statement_timeout; RESET lock_timeout")
            conn.execute(f"SELECT pg_advisory_unlock({_COMMAND_LOCK})")
