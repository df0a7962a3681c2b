"""What other people's DDL, bulk writes and event triggers do to a job."""

import pytest

from si_transform.migrate.job.progress import Stopped
from si_transform.migrate.phases import change_log
from si_transform.migrate.phases.switch import transaction
from tests.migrate import harness
from tests.migrate.harness import At, migrate


@pytest.mark.parametrize("stops", [False, True], ids=["in one run", "between runs"])
@pytest.mark.parametrize("rule", ["UNIQUE (name)", "CHECK (name <> 'p1' OR id = 1)"])
def test_rows_may_break_a_constraint_that_was_dropped_during_the_job(legacy, rule, stops):
    legacy.execute(f"ALTER TABLE legacy.parcels ADD CONSTRAINT rule {rule}")
    expected = harness.expected(legacy)

    def relax():
        legacy.execute("ALTER TABLE legacy.parcels DROP CONSTRAINT rule")
        legacy.execute("UPDATE legacy.parcels SET name = 'p1' WHERE id = 2")
        if stops:
            raise Stopped("for the night")

    if stops:
        with pytest.raises(Stopped):
            migrate(legacy, progress=At("switching", relax))
    migrate(legacy, progress=None if stops else At("switching", relax))
    assert harness.fingerprint(legacy) == expected
    assert legacy.one("SELECT count(*) FROM legacy.parcels WHERE name = 'p1'") == 2


def test_a_bulk_write_just_before_the_locks_is_not_replayed_under_them(legacy, monkeypatch):
    monkeypatch.setattr(change_log, "_LONG_LOG", 100)
    lock, replay = transaction.lock, change_log.replay
    writes, under_locks = ["UPDATE legacy.parcels SET name = 'bulk'"], []
    is_locked = """SELECT true FROM pg_locks
                   WHERE relation = 'legacy.parcels'::regclass AND mode = 'AccessExclusiveLock'"""

    def write_and_lock(db, inventory, copies):
        if copies and writes:
            legacy.execute(writes.pop())
        lock(db, inventory, copies)

    def counted_replay(db, copies):
        entries = replay(db, copies)
        if db.one(is_locked):
            under_locks.append(entries)
        return entries

    monkeypatch.setattr(transaction, "lock", write_and_lock)
    monkeypatch.setattr(change_log, "replay", counted_replay)
    migrate(legacy)
    assert under_locks == [0]
    assert legacy.one("SELECT count(*) FROM legacy.parcels WHERE name = 'bulk'") == 200
