"""The locks of the view commands, for which they wait as long as --wait says."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from si_transform.database.connection import (
    NO_TIME_LIMITS,
    Connection,
    configure,
    require_own_connection,
    scalar,
)
from si_transform.database.locks import attempts, retry
from si_transform.errors import Error

T = TypeVar("T")

_COMMAND_LOCK = "hashtext('si_transform view')"


def in_short_transaction(conn: Connection, wait: float, work: Callable[[], T]) -> T:
    """Do the work in one transaction, and try again for `wait` seconds if a lock is not free.

    Each attempt waits only half a second for a lock, because other queries queue up behind it.
    """

    def with_lock_timeout() -> T:
        conn.execute("SET LOCAL lock_timeout = '500ms'")
        return work()

    blocked = Error(
        f"another transaction kept a view or its table locked for {wait:g} s",
        "Run this again when it has ended (see pg_stat_activity), or give --wait.",
    )
    return retry(conn, with_lock_timeout, attempts(wait), lambda: blocked)


@contextmanager
def command_lock(conn: Connection, wait: float) -> Iterator[None]:
    """Let one view command run at a time, so that none drops an index that another will use."""
    # A statement that waited for the lock would in turn block the other's concurrent build.
    if not any(
        scalar(conn, f"SELECT pg_try_advisory_lock({_COMMAND_LOCK})") for _ in attempts(wait)
    ):
        raise Error(
            "another view command is at work in this database",
            "Run this again when it has ended, or give --wait.",
        )
    try:
        yield
    finally:
        if not conn.broken:
            conn.execute(f"SELECT pg_advisory_unlock({_COMMAND_LOCK})")


@contextmanager
def without_timeouts(conn: Connection) -> Iterator[None]:
    """Turn off the role's time limits. A concurrent index build may be long, but blocks no one."""
    require_own_connection(conn)
    before = configure(conn, NO_TIME_LIMITS | {"lock_timeout": "0"})
    try:
        yield
    finally:
        if not conn.broken:
            configure(conn, before)
