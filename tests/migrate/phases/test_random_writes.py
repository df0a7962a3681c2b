"""Random writes and TRUNCATE run beside a job that is killed at random points. The result must be
what the same writes make of plain tables."""

import random
import threading

import psycopg
import pytest

from si_transform.errors import Error
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.phases import change_log
from tests.migrate import harness

SCHEMA = """
CREATE TABLE {0}.keyed (id int PRIMARY KEY, geom geometry(Polygon, 3912), code int UNIQUE);
CREATE TABLE {0}.keyless (LIKE {0}.keyed);
CREATE TABLE {0}.parted (LIKE {0}.keyed) PARTITION BY HASH (id);
CREATE TABLE {0}.even PARTITION OF {0}.parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE {0}.odd PARTITION OF {0}.parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE INDEX ON {0}.parted USING gist (geom);
INSERT INTO {0}.keyed SELECT n, sample.plot(n), n FROM generate_series(1, 150) n;
INSERT INTO {0}.keyless SELECT id / 2, sample.plot(id / 2), 0 FROM {0}.keyed;
INSERT INTO {0}.parted TABLE {0}.keyed;
"""
TABLES = ("keyed", "keyless", "parted")
# With their weights. {a} and {b} are keys that may exist, and {new} is one that does not.
WRITES = {
    "INSERT INTO {t} SELECT n, sample.plot(n), n FROM generate_series({new}, {new} + 2) n": 20,
    "UPDATE {t} SET geom = sample.plot({new} + id) WHERE id BETWEEN {a} AND {a} + 3": 20,
    "UPDATE {t} SET geom = NULL WHERE id = {a}": 5,
    "UPDATE {t} SET id = {new} WHERE id = {a}": 10,
    "UPDATE {t} SET code = {new} WHERE code = {a}; UPDATE {t} SET code = {a} WHERE id = {b}": 10,
    "DELETE FROM {t} WHERE id = {a}": 10,
    "SAVEPOINT s; DELETE FROM {t}; ROLLBACK TO s": 3,
    "SET LOCAL session_replication_role = replica; UPDATE {t} SET code = -{new} WHERE id = {a}": 5,
    "TRUNCATE {t}; INSERT INTO {t} SELECT n, sample.plot(n + {b}) FROM generate_series(1, 99) n": 1,
}
KILLS = 6


def write(db, choices, pause, switched):
    """Each transaction makes the same change in both schemas, until the switch."""
    with db.connect() as conn:
        for new in range(1000, 10**6, 3):
            (text,) = choices.choices(list(WRITES), list(WRITES.values()))
            table, a, b = choices.choice(TABLES), choices.randrange(150), choices.randrange(150)
            if pause.is_set() and "TRUNCATE" in text:
                continue
            with conn.transaction():
                conn.execute(f"LOCK legacy.{table} IN ROW EXCLUSIVE MODE")
                if (
                    conn.execute(f"SELECT Find_SRID('legacy', '{table}', 'geom')").fetchone()[0]
                    != 3912
                ):
                    return
                for schema in ("legacy", "sample"):
                    conn.execute(text.format(t=f"{schema}.{table}", a=a, b=b, new=new))
            if new % 20 == 0:  # so that new rows take the positions of dead ones
                conn.execute(f"VACUUM (SKIP_LOCKED, TRUNCATE false) legacy.{table}")
            if switched.wait(0.005):
                return


@pytest.mark.parametrize(("seed", "refill"), [(1, True), (2, False)])
def test_no_write_is_lost(db, monkeypatch, seed, refill):
    harness.set_up(db, SCHEMA.format("legacy"), SCHEMA.format("sample"))
    if not refill:  # as for large tables
        monkeypatch.setattr(change_log, "_REFILL_BYTES", -1)
    pause, switched, failures = threading.Event(), threading.Event(), []

    def writer():
        try:
            write(db, random.Random(seed), pause, switched)
        except psycopg.Error as error:
            failures.append(error)

    # The server ends the job's connection at the end of a random transaction, before it commits.
    kills, retry, left = random.Random(seed), JobConnection.retry, [0]

    def killing(self, what, relations, work, **more):
        def then_die():
            result = work()
            left[0] -= 1
            if left[0] == 0:
                self.execute("SELECT pg_terminate_backend(pg_backend_pid())")
            return result

        return retry(self, what, relations, then_die, **more)

    monkeypatch.setattr(JobConnection, "retry", killing)
    thread = threading.Thread(target=writer)
    thread.start()
    outcomes = []
    try:
        for attempt in range(KILLS + 5):
            left[0] = kills.randrange(8, 20 + 8 * attempt) if attempt < KILLS else -1
            if attempt >= KILLS and not refill:
                pause.set()
            try:
                harness.migrate(db, batch_size=20, jobs=2, lock_timeout=0.2)
                break
            except Error as error:
                outcomes.append(str(error))
    finally:
        switched.set()
        thread.join()
    assert failures == []
    assert any("connection was lost" in outcome for outcome in outcomes)
    assert all("connection was lost" in o or "keep changing" in o for o in outcomes), outcomes

    def rows(schema, convert=None):
        found = harness.contents(db, convert)
        return {name.partition(".")[2]: each for name, each in found.items() if schema in name}

    assert rows("legacy") == rows("sample", harness.in_d96)
    left[0] = -1
    harness.take_back(db)
    assert (rows("legacy"), harness.leftovers(db)) == (rows("sample"), [])
