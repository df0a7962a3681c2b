"""Whether the server's lock table has room for the switch, which is one transaction."""

import math
from collections.abc import Iterator

from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, blocker, warning
from si_transform.migrate.planning.inventory import Inventory

NAME = "max_locks_per_transaction"
# Locks for each object, as counted in pg_locks. An undo also drops what was kept for it.
_ALWAYS, _COPIED, _REWRITTEN, _DEPENDENT = 90, 15, 5, 2.8
_UNDO_COPIED, _UNDO_COLUMN = 11, 7
# The lock table can outgrow its nominal size, into shared memory that happens to be free.
_SPARE = 1.5
_PROCESSES = """SELECT sum(setting::int) FROM pg_settings WHERE name IN ('max_connections',
    'max_prepared_transactions', 'autovacuum_max_workers', 'max_worker_processes',
    'max_wal_senders')"""


def estimate(inventory: Inventory) -> tuple[int, int]:
    """The locks that the switch of a run holds, and that of its undo."""
    members = inventory.job_columns_of
    copied = len(inventory.copied)
    run = _ALWAYS + _COPIED * copied + _REWRITTEN * (len(members) - copied)
    run += round(_DEPENDENT * len(inventory.dependents))
    columns = sum(len(members[oid]) for oid in inventory.copied)
    return run, run + _UNDO_COPIED * copied + _UNDO_COLUMN * columns


def check(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    processes = db.one(_PROCESSES)
    room = processes * int(db.one(f"SHOW {NAME}"))
    run, undo = estimate(inventory)
    if undo <= room:
        return
    is_undo = inventory.job_columns[0].back
    needs = f"about {undo:,} locks" if is_undo else f"about {run:,} locks and an undo {undo:,}"
    message = f"the switch needs {needs}, but the server has room for {room:,} in all its sessions"
    hint = f"Raise it to {math.ceil(_SPARE * undo / processes)} and restart the server"
    hint += "" if is_undo else ", or migrate fewer tables at a time"
    hint += ". --rewrite needs fewer locks." if inventory.online else "."
    if (undo if is_undo else run) > _SPARE * room:
        outcome = 'the switch and other sessions can fail with "out of shared memory"'
        yield blocker(NAME, message, hint, outcome)
    else:
        yield warning(NAME, message, hint)
