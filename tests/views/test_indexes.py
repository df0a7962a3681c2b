"""A map window uses an index, and building it holds no one up."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from si_transform.errors import Error
from tests.views.support import (
    create,
    drop,
    load_second_model,
    parcels,
    scans,
    someone_waits,
    view_indexes,
    wait_until,
)

TESTS = ["{} && {}", "ST_Intersects({}, {})"]
PARTITIONED = """
CREATE TABLE legacy.parts (id int, geom geometry(Polygon, 3912)) PARTITION BY RANGE (id);
CREATE TABLE legacy.low PARTITION OF legacy.parts FOR VALUES FROM (0) TO (1000);
CREATE TABLE legacy.high PARTITION OF legacy.parts FOR VALUES FROM (1000) TO (9000)
    PARTITION BY HASH (id);
CREATE TABLE public.even PARTITION OF legacy.high FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE legacy.odd (gone int, geom geometry(Polygon, 3912), id int);
ALTER TABLE legacy.odd DROP gone;
ALTER TABLE legacy.high ATTACH PARTITION legacy.odd FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO legacy.parts SELECT id, geom FROM legacy.parcels;
DROP TABLE legacy.parcels;
"""


@pytest.mark.parametrize(
    "column",
    [
        "geometry(Polygon, 3912)",
        "geometry",
        "geometry(Polygon, 3794) USING si_gk2tm(geom)",
        "geometry USING si_gk2tm(geom)",
    ],
)
@pytest.mark.parametrize("target", ["D96/TM", "D48/GK"])
def test_a_window_uses_the_index(db, column, target):
    parcels(db, 2000)
    db.execute(f"ALTER TABLE legacy.parcels ALTER geom TYPE {column}")
    create(db, target=target)
    for test in TESTS:
        assert scans(db.conn, "d96.parcels", test) == {"index"}


def test_the_expression_is_analysed(db):
    parcels(db, 2000)
    create(db)
    (plan,) = db.one(
        """EXPLAIN (FORMAT JSON) SELECT * FROM d96.parcels
           WHERE geom && ST_MakeEnvelope(400000, 0, 509630, 200000, 3794)"""
    )
    assert 800 < plan["Plan"]["Plan Rows"] < 1200


def test_the_index_serves_a_connection_that_was_open_while_a_model_was_loaded(db, demo_model):
    parcels(db, 2000)
    create(db)
    with db.connect() as client:
        assert scans(client, "d96.parcels") == {"index"}
        load_second_model(db, demo_model)
        assert scans(client, "d96.parcels") == {"index"}
        create(db)
        assert scans(client, "d96.parcels") == {"index"}


def test_partitions_present_and_future_are_indexed(db):
    parcels(db, 3000)
    db.execute(PARTITIONED)
    assert [view.view for view in create(db).views] == ["d96.parts"]
    db.execute(
        """CREATE TABLE legacy.later PARTITION OF legacy.parts DEFAULT;
           INSERT INTO legacy.parts SELECT id + 9000, geom FROM legacy.parts"""
    )
    indexes = "SELECT indexrelid, indisvalid FROM pg_index WHERE indexprs IS NOT NULL ORDER BY 1"
    before = db.all(indexes)
    assert [valid for _, valid in before] == [True] * 6
    create(db)
    assert db.all(indexes) == before
    for test in TESTS:
        assert scans(db.conn, "d96.parts", test) == {"index"}

    create(db, tables=["legacy.later"])
    drop(db, tables=["legacy.parts"])
    assert scans(db.conn, "d96.later") == {"index"}
    drop(db)
    assert db.all(indexes) == []


def test_children_are_indexed_for_their_parents_view(db):
    parcels(db, 2000)
    db.execute(
        """CREATE TABLE public.child (more text) INHERITS (legacy.parcels);
           INSERT INTO child SELECT * FROM legacy.parcels"""
    )
    create(db)
    assert db.one("SELECT count(geom) FROM d96.parcels") == 4000
    assert scans(db.conn, "d96.parcels") == {"index"}


def test_a_column_shown_as_stored_keeps_to_its_own_index(db):
    parcels(db, 3000)
    db.execute(PARTITIONED + "CREATE INDEX mine ON legacy.low USING gist (geom)")
    create(db, target="D48/GK")
    assert view_indexes(db) == ["even", "odd"]
    assert scans(db.conn, "d96.parts") == {"index"}
    drop(db)
    assert db.one("SELECT to_regclass('legacy.mine') IS NOT NULL")


@pytest.mark.parametrize("partitioned", [False, True])
def test_writers_go_on_during_the_build_and_an_interrupted_one_is_redone(db, partitioned):
    parcels(db, 2000)
    table = "parts" if partitioned else "parcels"
    if partitioned:
        db.execute(PARTITIONED)
    touch = f"UPDATE legacy.{table} SET geom = geom WHERE id = %s"
    with (
        db.connect() as writer,
        db.connect() as builder,
        ThreadPoolExecutor() as pool,
        writer.transaction(),
    ):
        writer.execute(touch, [1])
        building = pool.submit(create, db, conn=builder)
        wait_until(lambda: someone_waits(db))
        db.execute("SET lock_timeout = '20s'")
        db.execute(touch, [2])
        builder.cancel()
        with pytest.raises(psycopg.errors.QueryCanceled):
            building.result()
    invalid = "SELECT count(*) FROM pg_index WHERE NOT indisvalid"
    assert db.one(invalid) == 1
    create(db)
    assert db.one(invalid) == 0
    assert scans(db.conn, f"d96.{table}") == {"index"}


def test_two_commands_do_not_work_at_once(db):
    parcels(db)
    with db.connect() as writer, db.connect() as first, ThreadPoolExecutor() as pool:
        with writer.transaction():
            writer.execute("UPDATE legacy.parcels SET name = 'x'")
            building = pool.submit(create, db, conn=first)
            wait_until(lambda: someone_waits(db))
            with pytest.raises(Error, match="another view command"):
                drop(db, wait=0)
        assert building.result().complete
