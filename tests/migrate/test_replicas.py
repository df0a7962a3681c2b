"""With a real standby and a real subscriber."""

import re
import shutil
from contextlib import contextmanager

import pytest

from si_transform.database.cluster import Cluster
from si_transform.database.connection import connect, scalar
from si_transform.migrate.job.progress import Stopped
from si_transform.migrate.phases.switch import snapshots
from tests.migrate import harness
from tests.support import ROOT
from tests.views import support as views

SRIDS = "SELECT array_agg(DISTINCT ST_SRID(geom)) FROM legacy.parcels"


@contextmanager
def standby_of(db, feedback, slot=None):
    """A connection to the same database on a hot standby."""
    # Other tests may have left such a tablespace in the cluster that is copied.
    with Cluster({"fsync": "off", "allow_in_place_tablespaces": "on"}) as cluster:
        cluster.stop()
        data = cluster.folder / "data"
        settings = (data / "postgresql.conf").read_text()
        shutil.rmtree(data)
        source = f"{db.cluster.dsn()} application_name=replica"
        options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest"]
        options += ["--create-slot", f"--slot={slot}"] if slot else []
        cluster.run("pg_basebackup", "--pgdata=data", "--dbname", source, *options)
        (data / "postgresql.conf").write_text(
            f"{settings}hot_standby_feedback = {feedback}\nwal_receiver_status_interval = 1\n"
        )
        cluster.start()
        reports = "backend_xmin IS NOT NULL" if feedback == "on" and not slot else "true"
        harness.wait_for(db, f"SELECT true FROM pg_stat_replication WHERE {reports}")
        with connect(cluster.dsn(db.name)) as conn:
            yield conn
    harness.wait_for(db, "SELECT count(*) = 0 FROM pg_stat_replication")


def warnings(db):
    return {f.name: f.message for f in harness.planned(db).findings if f.level == "warning"}


@pytest.mark.parametrize("slot", [None, "replica"])
def test_the_switch_waits_for_a_snapshot_on_a_standby(legacy, monkeypatch, slot):
    with standby_of(legacy, "on", slot) as standby:
        harness.wait_for(legacy, "SELECT count(xmin) = count(*) FROM pg_replication_slots")
        assert "replica" not in warnings(legacy)
        standby.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        with monkeypatch.context() as patch:
            patch.setattr(snapshots, "_STANDBY_SECONDS", 0)
            with pytest.raises(Stopped, match="standby replica"):
                harness.migrate(legacy, lock_retries=0)
        seen = []

        def read_and_end():
            seen.append(scalar(standby, SRIDS))
            standby.execute("COMMIT")

        harness.migrate(legacy, progress=harness.At("waiting for older", read_and_end))
        assert seen == [[3912]]
    if slot:
        legacy.execute("CREATE TABLE legacy.more (geom geometry(Point, 3912))")
        try:
            monkeypatch.setattr(snapshots, "_STANDBY_SECONDS", 0)
            with pytest.raises(Stopped, match="standby replica"):  # though it is disconnected
                harness.migrate(legacy, lock_retries=0)
            assert harness.migrate(legacy, accept=("replica",)).job
        finally:
            legacy.execute("SELECT pg_drop_replication_slot(%s)", [slot])


def test_plan_names_a_standby_that_it_cannot_wait_for(legacy):
    with standby_of(legacy, "off"):
        assert "hot_standby_feedback off" in warnings(legacy)["replica"]
        assert harness.migrate(legacy).job


@pytest.fixture
def subscriber(legacy, new_database):
    """It follows the publication gis, which has the parcels and a table that ticks."""
    other = new_database("postgis")
    other.execute(f"CREATE SCHEMA legacy; {harness.PARCELS.split(';')[0]}; CREATE TABLE ticks ()")
    legacy.execute("CREATE TABLE ticks (); CREATE PUBLICATION gis FOR TABLE legacy.parcels, ticks")
    # A subscription cannot make its own slot in the same cluster.
    legacy.execute("SELECT pg_create_logical_replication_slot('gis', 'pgoutput')")
    other.execute(
        f"""CREATE SUBSCRIPTION gis CONNECTION '{legacy.dsn}' PUBLICATION gis
            WITH (create_slot = false, disable_on_error = true)"""
    )
    assert follows(legacy, other)
    yield other
    other.unsubscribe("gis", legacy)


def follows(db, subscriber):
    db.execute("INSERT INTO ticks DEFAULT VALUES")
    arrived = f"""(SELECT count(*) = {db.one("SELECT count(*) FROM ticks")} FROM ticks)
                  AND (SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel)"""
    halted = "(SELECT NOT subenabled FROM pg_subscription WHERE subname = 'gis')"
    harness.wait_for(subscriber, f"SELECT {arrived} OR {halted}")
    return not subscriber.one(f"SELECT {halted}")


def test_the_manuals_steps_take_a_subscriber_through_a_migration(legacy, subscriber, rewrite):
    expected = harness.expected(legacy)
    assert "subscriber" in harness.blockers(legacy)["gis"]
    page = (ROOT / "docs" / "guides" / "migration.md").read_text()
    steps = re.findall(r"(?m)^\| \d \| (Publisher|Subscriber|Anywhere) \| `(.*?)` \|", page)
    for where, statement in steps:
        if where == "Anywhere":
            legacy.run(*statement.split()[1:], *["--rewrite"] * rewrite)
        else:
            (legacy if where == "Publisher" else subscriber).execute(statement)
        assert follows(legacy, subscriber)
    legacy.execute("INSERT INTO legacy.parcels (id, geom) VALUES (0, sample.plot(0, 3794))")
    legacy.execute("DELETE FROM legacy.parcels WHERE id = 0")
    harness.finish(legacy)
    assert follows(legacy, subscriber)
    assert harness.fingerprint(subscriber) == expected


def test_no_table_of_a_job_reaches_a_subscriber(legacy, subscriber):
    legacy.execute("ALTER PUBLICATION gis DROP TABLE legacy.parcels")
    harness.migrate(legacy)
    legacy.execute("CREATE TABLE legacy.more (id uuid PRIMARY KEY, geom geometry(Point, 3912))")
    legacy.execute("BEGIN; DROP PUBLICATION gis; CREATE PUBLICATION gis FOR ALL TABLES; COMMIT")
    assert "FOR TABLES IN SCHEMA" in harness.blockers(legacy, accept=("gis",))["gis"]
    for command in (
        ["migrate", "run", "--table=legacy.more", "--accept=gis"],
        ["migrate", "undo", "--job=1", "--accept=gis"],
        ["migrate", "finish", "--job=1"],
        ["view", "create", *harness.LEGACY, "--into=d96", "--geoserver"],
    ):
        assert 'publication "gis"' in legacy.run(*command, status=1).stderr
    views.create(legacy)
    assert follows(legacy, subscriber)
