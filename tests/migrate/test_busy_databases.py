"""What other people's DDL, bulk writes and event triggers do to a job."""

import psycopg
import pytest

from si_transform.migrate.job.progress import Stopped
from si_transform.migrate.phases import change_log
from si_transform.migrate.phases.switch import transaction
from si_transform.migrate.planning.checks import lock_table
from tests.migrate import harness
from tests.migrate.harness import At, blockers, migrate, planned, take_back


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


ON_NEW_TABLES = """
CREATE FUNCTION sample.audit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE FUNCTION sample.on_new() RETURNS event_trigger LANGUAGE plpgsql AS $$
DECLARE name text;
BEGIN
    FOR name IN SELECT object_identity FROM pg_event_trigger_ddl_commands()
                WHERE object_type = 'table' LOOP
        EXECUTE format('{}', name);
    END LOOP;
END $$;
CREATE EVENT TRIGGER on_new ON ddl_command_end WHEN TAG IN ('CREATE TABLE')
    EXECUTE FUNCTION sample.on_new();
"""
NO_DROPS = """
CREATE FUNCTION sample.refuse() RETURNS event_trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE 'ask the DBA'; END $$;
CREATE EVENT TRIGGER no_drops ON sql_drop WHEN TAG IN ('DROP TABLE')
    EXECUTE FUNCTION sample.refuse();
"""
AUDIT = "CREATE TRIGGER audit AFTER INSERT ON %s EXECUTE FUNCTION sample.audit()"
SMALL_SEQUENCE = """
ALTER TABLE legacy.parcels ALTER id ADD GENERATED ALWAYS AS IDENTITY;
ALTER SEQUENCE legacy.parcels_id_seq AS smallint;
"""
EXPIRED = """
ALTER TABLE legacy.parcels ADD due timestamptz DEFAULT now(), ADD CHECK (due >= {});
"""


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (ON_NEW_TABLES.format("GRANT SELECT ON %s TO pg_monitor"), None),
        (ON_NEW_TABLES.format(AUDIT), "an event trigger (on_new) alters new tables"),
        (ON_NEW_TABLES.format("ALTER TABLE %s ADD made date"), "alters new tables"),
        (NO_DROPS, "keeps tables from being replaced: ask the DBA"),
        (EXPIRED.format("now()"), "no longer agree with its constraint"),
        (EXPIRED.format("CURRENT_TIMESTAMP"), "no longer agree with its constraint"),
        ("GRANT SELECT (id, ctid) ON legacy.parcels TO pg_monitor", "its system column ctid"),
        (SMALL_SEQUENCE, "the sequence of its identity column id"),
    ],
    ids=["grant", "audit", "column", "no drops", "now", "current_timestamp", "ctid", "identity"],
)
def test_a_table_is_rewritten_where_a_copy_would_fail_or_differ(legacy, script, reason):
    legacy.execute(script)
    before = harness.definitions(legacy)
    expected = harness.expected(legacy)
    said = [f.message for f in planned(legacy).findings if "cannot be copied" in f.message]
    assert [reason in message for message in said] == ([True] if reason else [])
    assert not harness.leftovers(legacy)
    migrate(legacy)
    assert harness.fingerprint(legacy) == expected
    after = [each.replace("Polygon,3794", "Polygon,3912") for each in harness.definitions(legacy)]
    assert after == before


def test_coverages_that_would_lose_their_common_grid_block(db):
    coverage = """CREATE TABLE legacy.{} AS SELECT ST_AddBand(
        ST_MakeEmptyRaster({}, 40, {}, 102000, 25, -25, 0, 0, 3912), '8BUI'::text) AS rast;"""
    harness.set_up(
        db,
        "CREATE EXTENSION postgis_raster;",
        coverage.format("dem", 40, 461000),
        coverage.format("same_area", 40, 461000),
        coverage.format("other_grid", 40, 470010),
    )
    assert not blockers(db)
    db.execute(coverage.format("wider", 400, 461000))
    assert list(blockers(db)) == ["alignment:legacy.wider.rast"]
    migrate(db, accept=("alignment:legacy.wider.rast",))
    aligned = "SELECT ST_SameAlignment(a.rast, b.rast) FROM legacy.dem a, legacy.{} b"
    assert [db.one(aligned.format(name)) for name in ("same_area", "wider")] == [True, False]


def test_the_estimate_of_locks_is_close_and_plan_acts_on_it(db, monkeypatch):
    table = """CREATE TABLE legacy.t{0} (
                   id serial PRIMARY KEY, geom geometry(Point, 3912), up int REFERENCES legacy.t0);
               CREATE INDEX ON legacy.t{0} USING gist (geom);
               CREATE VIEW legacy.v{0} AS TABLE legacy.t{0};"""
    harness.set_up(db, *map(table.format, range(3)))
    count = """SELECT count(DISTINCT (relation, classid, objid)) FROM pg_locks
               WHERE pid = pg_backend_pid()"""
    for_afterwards, set_pending = transaction._for_afterwards, transaction.records.set_pending
    estimates, held = [], []

    def estimating(inventory):
        estimates.append(lock_table.estimate(inventory))
        return for_afterwards(inventory)

    def counting(job_db, *arguments):
        held.append(job_db.one(count))
        set_pending(job_db, *arguments)

    monkeypatch.setattr(transaction, "_for_afterwards", estimating)
    monkeypatch.setattr(transaction.records, "set_pending", counting)
    migrate(db)
    of_run = max(held)
    take_back(db)
    assert (of_run, max(held)) == pytest.approx(estimates[0], rel=0.25)

    def levels(*locks):
        monkeypatch.setattr(lock_table, "estimate", lambda _: locks)
        return [f.level for f in planned(db).findings if f.name == lock_table.NAME]

    room = db.one(lock_table._PROCESSES) * int(db.one(f"SHOW {lock_table.NAME}"))
    assert levels(room // 2, room) == []
    assert levels(room, 2 * room) == ["warning"]
    assert levels(2 * room, 3 * room) == ["blocker"]


def test_plan_names_what_a_failed_concurrent_index_build_left(legacy, rewrite):
    with pytest.raises(psycopg.errors.UniqueViolation):
        legacy.execute("CREATE UNIQUE INDEX CONCURRENTLY failed ON legacy.parcels (left(name, 1))")
    assert "is an invalid index" in blockers(legacy, rewrite=rewrite)["legacy.failed"]
