"""Readers and writers go on while a job runs."""

import threading

import psycopg
import pytest

from si_transform.errors import Error
from si_transform.migrate.job.progress import Stopped
from si_transform.migrate.status import status
from tests.migrate import harness
from tests.migrate.harness import At, expected, fingerprint, half_way, migrate, take_back

AUDIT = """
CREATE TABLE legacy.audit (id int);
CREATE FUNCTION legacy.log() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO legacy.audit VALUES (NEW.id); RETURN NULL; END';
CREATE TRIGGER log AFTER UPDATE ON legacy.parcels FOR EACH ROW EXECUTE FUNCTION legacy.log();
"""
WRITES = """
INSERT INTO legacy.parcels VALUES ({0}, sample.plot({0}), 'new');
UPDATE legacy.parcels SET geom = sample.plot({0} + id) WHERE id IN (1, 199);
UPDATE legacy.parcels SET name = 'renamed' WHERE id IN (2, 198);
UPDATE legacy.parcels SET id = -{0} WHERE id = {0} / 100;
DELETE FROM legacy.parcels WHERE id = 200 - {0} / 100;
INSERT INTO legacy.parcels VALUES (5, sample.plot({0})) ON CONFLICT (id) DO NOTHING;
INSERT INTO legacy.parcels VALUES (6, sample.plot({0}))
    ON CONFLICT (id) DO UPDATE SET geom = excluded.geom;
"""


@pytest.mark.parametrize(
    ("step", "role"),
    [
        ("building", "replica"),
        ("verifying", "origin"),
        ("switching", "replica"),
    ],
)
def test_writes_in_any_phase_end_up_right_and_are_undone_exactly(legacy, step, role):
    half_way(legacy)
    legacy.execute(f"SET session_replication_role = {role}")
    legacy.execute(WRITES.format(1000))
    seen = []

    def write():
        legacy.execute(WRITES.format(2000))
        seen.extend([fingerprint(legacy), expected(legacy)])

    migrate(legacy, progress=At(step, write))
    assert fingerprint(legacy) == seen[1]
    take_back(legacy)
    assert fingerprint(legacy) == seen[0]


def test_a_reader_never_sees_two_systems(legacy):
    legacy.execute(
        """CREATE TABLE legacy.second AS TABLE legacy.parcels;
           CREATE VIEW legacy.shown AS SELECT geom FROM legacy.second"""
    )
    seen, failures, done = set(), [], threading.Event()
    query = """SELECT array_agg(DISTINCT ST_SRID(geom)), count(geom)
               FROM (TABLE legacy.shown UNION ALL SELECT geom FROM legacy.parcels) both_"""

    def read():
        with legacy.connect() as conn:
            last = False
            while not last:
                last = done.wait(0.005)
                try:
                    srids, count = conn.execute(query).fetchone()
                    seen.add((*srids, count))
                except psycopg.Error as error:
                    failures.append(error)

    reader = threading.Thread(target=read)
    reader.start()
    try:
        migrate(legacy, batch_size=20, pause=0.01, jobs=2)
    finally:
        done.set()
        reader.join()
    assert (seen, failures) == ({(3912, 400), (3794, 400)}, [])


def test_the_switch_waits_for_a_snapshot_that_would_find_rows_missing(db):
    harness.set_up(db, harness.PARCELS, "DROP INDEX legacy.parcels_geom_idx")
    with db.connect() as reader:
        reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        with pytest.raises(Stopped, match=f"older.*process {reader.info.backend_pid}"):
            migrate(db, lock_retries=0)
        assert reader.execute("SELECT count(geom) FROM legacy.parcels").fetchone() == (200,)
        reader.execute("COMMIT")

        def begin():
            reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")

        migrate(db, progress=At("switching", begin))
        query = "SELECT count(*) FROM legacy.parcels WHERE ST_SRID(geom) = 3794"
        assert reader.execute(query).fetchone() == (200,)


@pytest.mark.parametrize("owner", [False, True], ids=["superuser", "owner"])
def test_users_triggers_fire_for_their_writes_alone(legacy, new_role, owner):
    legacy.execute(AUDIT)
    role = new_role() if owner else None
    if role:
        legacy.execute(f"GRANT ALL ON SCHEMA legacy TO {role}")
        legacy.execute(f"ALTER TABLE legacy.parcels OWNER TO {role}")
    half_way(legacy, role)
    legacy.execute("UPDATE legacy.parcels SET name = 'x' WHERE id IN (1, 200)")
    migrate(legacy, role, batch_size=10, jobs=3)
    assert legacy.all("SELECT id FROM legacy.audit ORDER BY 1") == [(1,), (200,)]
    assert legacy.all("SELECT tgname, tgenabled FROM pg_trigger WHERE tgname = 'log'") == [
        ("log", "O")
    ]


def test_a_before_trigger_that_moves_the_geometry_is_followed(legacy):
    legacy.execute(
        """CREATE FUNCTION legacy.snap() RETURNS trigger LANGUAGE plpgsql AS
                'BEGIN NEW.geom := ST_SnapToGrid(NEW.geom, 1); RETURN NEW; END';
            CREATE TRIGGER zzz BEFORE INSERT OR UPDATE ON legacy.parcels
                FOR EACH ROW EXECUTE FUNCTION legacy.snap()"""
    )
    half_way(legacy)
    want = []

    def write():
        legacy.execute(WRITES.format(1000))
        want.append(expected(legacy))

    migrate(legacy, progress=At("switching", write))
    assert fingerprint(legacy) == want[0]


def test_a_row_written_outside_the_model_stops_the_job_and_not_the_writer(legacy):
    def write():
        legacy.execute("UPDATE legacy.parcels SET geom = ST_FlipCoordinates(geom) WHERE id = 7")

    before = expected(legacy)
    with pytest.raises(Error, match=r"id=7: .*swapped"):
        migrate(legacy, progress=At("building", write))
    write()
    migrate(legacy)
    assert fingerprint(legacy) == before


def test_a_locked_row_does_not_hold_up_the_copy(legacy):
    half_way(legacy)
    with legacy.connect() as other:
        other.execute("BEGIN; SELECT FROM legacy.parcels WHERE id = 120 FOR UPDATE")
        with pytest.raises(Stopped, match="could not get a lock to switch"):
            migrate(legacy, lock_retries=0, lock_timeout=0.01)
    assert status(legacy.dsn)[0].columns[0].pending == 0


def test_what_is_defined_during_the_job_survives_it(db):
    harness.set_up(
        db,
        """CREATE TABLE legacy.parcels (id int, geom geometry(Polygon,
            3912)) PARTITION BY RANGE (id);
           CREATE TABLE legacy.low PARTITION OF legacy.parcels FOR VALUES FROM (0) TO (500);
           INSERT INTO legacy.parcels SELECT n, sample.plot(n) FROM generate_series(1, 99) n;
           CREATE INDEX doomed ON legacy.low (ST_Area(geom))""",
    )
    want = []

    def define():
        db.execute(
            """CREATE TABLE legacy.high PARTITION OF legacy.parcels DEFAULT;
               INSERT INTO legacy.parcels VALUES (900, sample.plot(900));
               DROP INDEX legacy.doomed;
               CREATE INDEX late ON legacy.parcels USING gist (geom);
               CREATE VIEW legacy.shown AS SELECT id, geom FROM legacy.parcels"""
        )
        want.append(expected(db))

    migrate(db, progress=At("switching", define))
    assert fingerprint(db, "legacy.shown") == want[0]
    indexes = "SELECT indexname FROM pg_indexes WHERE schemaname = 'legacy' ORDER BY 1"
    assert db.all(indexes) == [("high_geom_idx",), ("late",), ("low_geom_idx",)]


def test_a_table_added_to_the_schema_joins_the_job(legacy):
    half_way(legacy)
    legacy.execute("CREATE TABLE legacy.later AS SELECT id, geom FROM legacy.parcels")
    want = expected(legacy)
    assert migrate(legacy).job == 1
    assert fingerprint(legacy) == fingerprint(legacy, "legacy.later") == want


def test_two_runs_cannot_work_on_one_table(legacy):
    def second():
        assert legacy.json("migrate", "status")[0]["running"]
        for command in ("run", "undo"):
            failed = legacy.run("migrate", command, "--table", "legacy.parcels", status=1)
            assert "another run is working on legacy.parcels" in failed.stderr

    progress = At("verifying", second)
    assert migrate(legacy, progress=progress).job == 1
    assert progress.reached


def test_rows_written_after_the_switch_go_back_by_the_reverse_transformation(legacy, rewrite):
    legacy.execute("CREATE TABLE sample.before AS TABLE legacy.parcels")
    migrate(legacy, rewrite=rewrite)
    legacy.execute(
        """UPDATE legacy.parcels SET name = 'edited' WHERE id = 1;
           UPDATE legacy.parcels SET id = -2 WHERE id = 2;
           UPDATE legacy.parcels SET geom = sample.plot(3000, 3794) WHERE id = 3;
           INSERT INTO legacy.parcels (id, geom) VALUES (3001, sample.plot(3001, 3794));
           DELETE FROM legacy.parcels WHERE id = 4;
           UPDATE sample.before SET id = -2 WHERE id = 2;
           UPDATE sample.before SET geom = si_tm2gk(sample.plot(3000, 3794)) WHERE id = 3;
           INSERT INTO sample.before VALUES (3001, si_tm2gk(sample.plot(3001, 3794)));
           DELETE FROM sample.before WHERE id = 4"""
    )
    (closed,) = take_back(legacy, rewrite=rewrite)
    assert (closed.columns[0].rows, closed.columns[0].restored) == (200, 198)
    assert fingerprint(legacy) == fingerprint(legacy, "sample.before")


def test_a_job_whose_kept_values_were_dropped_can_only_be_abandoned(legacy):
    half_way(legacy)
    legacy.execute("DROP TABLE si_transform_job_1.si_transform_1_kept")
    assert "is gone" in harness.blockers(legacy)["legacy.parcels.geom"]
    take_back(legacy)
    assert not harness.leftovers(legacy)
