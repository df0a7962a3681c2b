"""After any fault, a second run leaves the tables as an undisturbed one does."""

import contextlib
import signal
from datetime import date

import pytest

from si_transform.database import model_store
from si_transform.database.cluster import Cluster
from si_transform.database.connection import connect
from si_transform.errors import Error
from si_transform.install.installer import install
from si_transform.models import standin
from tests.migrate import harness
from tests.migrate.harness import LEGACY, At, migrate
from tests.support import Database

SCHEMA = f"""{harness.PARCELS}
ALTER TABLE legacy.parcels ADD CHECK (ST_SRID(geom) = 3912);
CREATE TABLE legacy.deeds (parcel int REFERENCES legacy.parcels);
CREATE TABLE legacy.marks AS SELECT n AS id, sample.spot(n)::geometry(Point, 3912) AS geom
FROM generate_series(1, 50) n;
CREATE MATERIALIZED VIEW legacy.stored AS SELECT id, geom FROM legacy.marks;
"""
# Holds a run at the first statement with this tag and text, for as long as the test has the lock.
TRAP = """
CREATE FUNCTION sample.trap() RETURNS event_trigger LANGUAGE plpgsql SET lock_timeout = 0 AS $$
BEGIN
    IF current_query() ~ '{}' THEN PERFORM pg_advisory_xact_lock_shared(1); END IF;
END $$;
CREATE EVENT TRIGGER trap ON ddl_command_end EXECUTE FUNCTION sample.trap();
"""
TRAPPED = "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND objid = 1 AND NOT granted"
PHASES = {
    "opening": "CREATE TABLE .*_kept",
    "preparing": "CREATE TRIGGER .*parcels",
    "indexing": "CREATE INDEX si_transform.*gist",
    "validating": "^ALTER TABLE .* VALIDATE CONSTRAINT",
    "switching": "ALTER INDEX .* RENAME TO",
    "refreshing": "^REFRESH",
}


@pytest.fixture(scope="module")
def undisturbed(module_database):
    db = harness.set_up(module_database(), SCHEMA)
    before = state(db)
    migrate(db)
    return before, state(db)


def state(db):
    return harness.contents(db), harness.definitions(db)


@contextlib.contextmanager
def trapped(db, statement, *arguments):
    db.execute(TRAP.format(statement))
    db.execute("SELECT pg_advisory_lock(1)")
    with harness.start(db, *arguments, *LEGACY, "--accept=rehearsal") as process:
        try:
            harness.wait_for(db, TRAPPED)
            yield process
        finally:
            process.kill()
    harness.wait_for(db, f"SELECT NOT EXISTS ({TRAPPED})")
    db.execute("DROP FUNCTION sample.trap CASCADE")


@pytest.mark.parametrize("phase", PHASES)
def test_kill_in_each_phase(db, undisturbed, phase):
    harness.set_up(db, SCHEMA)
    with trapped(db, PHASES[phase], "run", "--refresh-after"):
        pass
    migrate(db)
    assert state(db) == undisturbed[1]
    harness.take_back(db)
    assert state(db) == undisturbed[0]


def test_kill_during_a_rewrite_leaves_no_trace(db, undisturbed):
    harness.set_up(db, SCHEMA)
    with trapped(db, "parcels. ALTER .* TYPE", "run", "--rewrite"):
        pass
    assert (state(db), harness.leftovers(db)) == (undisturbed[0], [])
    migrate(db, rewrite=True)
    assert state(db) == undisturbed[1]


@pytest.mark.parametrize("phase", ["indexing", "switching"])
def test_kill_during_undo(db, undisturbed, phase):
    harness.set_up(db, SCHEMA)
    migrate(db)
    with trapped(db, PHASES[phase], "undo"):
        pass
    with pytest.raises(Error, match="is being undone"):
        migrate(db)
    if phase == "indexing":
        harness.take_back(db)
    else:
        harness.finish(db)
    assert (state(db), harness.leftovers(db)) == (undisturbed[phase != "indexing"], [])


def converting(db, *arguments):
    process = harness.start(db, "run", *LEGACY, "--batch-size=20", "--pause=1h", *arguments)
    harness.wait_for(db, harness.HAS_COPIED_ROWS)
    return process


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_signal_between_batches(db, undisturbed, how):
    harness.set_up(db, SCHEMA)
    with converting(db, "--jobs=2") as process:
        process.send_signal(how)
        assert "Traceback" not in process.communicate(timeout=120)[1]
    migrate(db)
    assert state(db) == undisturbed[1]


def test_lost_connection(db, undisturbed):
    harness.set_up(db, SCHEMA)
    with trapped(db, PHASES["switching"], "run") as process:
        db.execute(f"SELECT pg_terminate_backend(({TRAPPED}))")
        assert "the connection was lost" in process.communicate(timeout=120)[1]
        assert process.returncode == 1
    migrate(db)
    assert state(db) == undisturbed[1]


def test_server_crash(demo_model, undisturbed, c_library):
    with Cluster({"fsync": "off"}, library=c_library) as cluster:
        with connect(cluster.dsn()) as conn:
            install(conn)
            model_store.load(conn, demo_model, standin.SOURCE, standin.VERSION, date(2000, 1, 1))
        db = harness.set_up(Database(cluster, "postgres"), SCHEMA)

        def crash():
            cluster.crash()
            cluster.start()
            db.conn.close()
            db.conn = db.connect()

        with converting(db) as process:
            crash()
            process.kill()
        for step in ("building", "switching"):
            with pytest.raises(Error, match="connection was lost"):
                migrate(db, progress=At(step, crash))
        migrate(db)
        assert state(db) == undisturbed[1]
        harness.take_back(db)
        assert state(db) == undisturbed[0]
        db.conn.close()


@pytest.mark.parametrize("started", [False, True])
def test_a_blocked_lock_stops_the_run_and_no_one_else(db, undisturbed, started):
    harness.set_up(db, SCHEMA)
    if started:
        harness.half_way(db)
    with db.connect() as holder:
        holder.execute("BEGIN; LOCK legacy.parcels IN ACCESS SHARE MODE")
        flags = ("--lock-timeout=50ms", "--lock-retries=2")
        failed = db.run("migrate", "run", *LEGACY, *flags, status=3)
        assert f"held by process {holder.info.backend_pid}" in failed.stderr
        assert holder.execute("SELECT count(*) FROM legacy.parcels").fetchone() == (200,)
        migrate(db, progress=At("waiting for a lock", lambda: holder.execute("COMMIT")))
    assert state(db) == undisturbed[1]


def test_upgrade_in_the_middle_of_a_job(new_database, undisturbed):
    db, fresh = harness.set_up(new_database(), SCHEMA), new_database()
    harness.half_way(db)
    models = db.all("TABLE si_transform.model")
    db.execute(
        """CREATE OR REPLACE FUNCTION si_transform.version() RETURNS text
           LANGUAGE sql IMMUTABLE AS 'SELECT ''0.0.1'''; DROP FUNCTION si_transform.by_table"""
    )
    assert "si-transform install" in db.run("migrate", "run", *LEGACY, status=1).stderr
    db.run("install")

    def installation(database):
        dump = database.tool("pg_dump", "--schema-only", "-n", "si_transform", "-n", "public")
        return [line for line in dump.stdout.splitlines() if not line.startswith("\\")]

    assert installation(db) == installation(fresh)
    assert db.all("TABLE si_transform.model") == models
    assert migrate(db).job == 1
    assert state(db) == undisturbed[1]


@pytest.mark.parametrize(("switched", "parallel"), [(False, "3"), (True, "1")])
def test_a_dump_restores_to_a_job_that_goes_on(
    new_database, undisturbed, tmp_path, switched, parallel
):
    db, copy = harness.set_up(new_database(), SCHEMA), new_database("empty")
    (migrate if switched else harness.half_way)(db)
    db.tool("pg_dump", "--format=custom", "--file", tmp_path / "dump")
    copy.tool("pg_restore", "--exit-on-error", "--jobs", parallel, tmp_path / "dump")
    assert migrate(copy).job == (None if switched else 1)
    assert state(copy) == undisturbed[1]
    harness.take_back(copy)
    assert (state(copy), harness.leftovers(copy)) == (undisturbed[0], [])
