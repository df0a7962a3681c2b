"""Waiting for the transactions that began before the copies were complete."""

import shlex
import time
from collections.abc import Callable

from si_transform.database.queries import queries_beside
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.progress import Stopped
from si_transform.migrate.planning.checks.replication import standbys

_QUERIES = queries_beside(__file__)
# A standby reports every 10 seconds, unless wal_receiver_status_interval says otherwise.
_STANDBY_SECONDS = 25


def wait_for_older(db: JobConnection, catch_up: Callable[[], None]) -> None:
    """After the switch, an older snapshot would find rows missing. The copies are kept up to date
    meanwhile, for the snapshots that are taken during the wait."""
    catch_up()
    horizon = int(db.one("SELECT pg_snapshot_xmax(pg_current_snapshot())::text"))
    old = set(db.ask(_QUERIES["snapshots"]))

    def here() -> list[str]:
        old.intersection_update(db.ask(_QUERIES["snapshots"]))
        return [f"process {pid}" for pid in sorted({row.pid for row in old})]

    def on_standbys() -> list[str]:
        return [
            f"standby {standby.name} (not waited for with --accept {shlex.quote(standby.name)})"
            for standby in standbys(db)
            if standby.horizon and standby.name not in db.options.accept
            if (int(standby.horizon) - horizon) % 2**32 >= 2**31  # transaction ids wrap around
        ]

    _wait(db, here, db.patience, catch_up)
    _wait(db, on_standbys, max(db.patience, _STANDBY_SECONDS), catch_up)


def _wait(
    db: JobConnection,
    holders: Callable[[], list[str]],
    seconds: float,
    catch_up: Callable[[], None],
) -> None:
    start, told = time.monotonic(), False
    while who := ", ".join(holders()):
        if time.monotonic() > start + seconds:
            raise Stopped(f"a transaction older than the converted rows is still open: {who}")
        if not told and time.monotonic() > start + 1:
            db.progress.step(f"waiting for older transactions to end: {who}")
            told = True
        time.sleep(0.05)
        catch_up()
