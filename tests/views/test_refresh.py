"""Running `view create` again, and `view drop`."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from si_transform.errors import Error, UsageError
from tests.views.support import (
    create,
    drop,
    layers,
    load_second_model,
    parcels,
    scans,
    view_indexes,
)

EASTING = "SELECT ST_XMin(geom) FROM d96.parcels WHERE id = 1"
COLUMNS = """SELECT array_agg(attname::text ORDER BY attnum) FROM pg_attribute
             WHERE attrelid = %s::regclass AND attnum > 0"""


def test_a_view_keeps_its_model_until_it_is_created_again(db, demo_model):
    parcels(db)
    create(db)
    db.execute("CREATE VIEW mine AS TABLE d96.parcels")
    before = db.one(EASTING)
    load_second_model(db, demo_model)
    assert db.one(EASTING) == before
    (view,) = create(db).views
    assert (view.created, view.model) == (False, "later")
    assert db.one(EASTING.replace("d96.parcels", "mine")) == pytest.approx(before + 0.5, abs=1e-6)
    assert view_indexes(db) == ["parcels"]
    create(db, model="demo")
    assert db.one(EASTING) == before


def test_a_reader_never_finds_the_view_missing(db, demo_model):
    parcels(db)
    create(db)
    load_second_model(db, demo_model)
    started, stop = threading.Event(), threading.Event()

    def read():
        with db.connect() as conn:
            while not stop.is_set():
                query = "SELECT count(geom) FROM d96.parcels"
                assert conn.execute(query).fetchone() == (20,)
                started.set()

    with ThreadPoolExecutor() as pool:
        reader = pool.submit(read)
        try:
            assert started.wait(120)
            for options in 2 * [{"model": "later"}, {"target": "D48/GK"}, {"model": "demo"}]:
                create(db, **{"target": "D96/TM"} | options)  # another SRID means a new view
        finally:
            stop.set()
        reader.result()


def test_changes_to_the_table_are_followed_in_place(db):
    parcels(db, 2000)
    create(db, editable=True)
    index = db.one("SELECT indexrelid FROM pg_index WHERE indexprs IS NOT NULL")
    db.execute(
        """CREATE VIEW mine AS TABLE d96.parcels;
           ALTER TABLE legacy.parcels ADD label geometry(Point, 3912), ADD kind int DEFAULT 7,
               ALTER name DROP DEFAULT;
           ALTER TABLE legacy.parcels RENAME geom TO shape;
           ALTER TABLE legacy.parcels RENAME name TO title;
           ALTER TABLE legacy.parcels RENAME TO plots"""
    )
    assert "out of date" in db.fails("DELETE FROM d96.parcels").message_primary
    create(db, editable=True)
    assert db.one(COLUMNS, ["d96.plots"]) == ["id", "title", "shape", "label", "kind"]
    assert list(layers(db)) == ["plots.shape", "plots.label"]
    assert db.one("SELECT count(geom) FROM mine") == 2000
    assert db.one("SELECT indisvalid FROM pg_index WHERE indexrelid = %s", [index])
    assert scans(db.conn, "d96.plots", column="shape") == {"index"}
    assert db.all("INSERT INTO d96.plots DEFAULT VALUES RETURNING title, kind") == [(None, 7)]


def test_a_view_that_went_with_a_dropped_column_comes_back(db):
    parcels(db)
    create(db)
    db.execute("ALTER TABLE legacy.parcels DROP name CASCADE")
    assert create(db).views[0].created
    assert db.one(COLUMNS, ["d96.parcels"]) == ["id", "geom"]
    assert view_indexes(db) == ["parcels"]


def test_a_table_swapped_for_another_is_written_only_where_it_is_read(db):
    parcels(db)
    create(db, editable=True)
    db.execute(
        """ALTER TABLE legacy.parcels RENAME TO retired;
           CREATE TABLE legacy.parcels AS TABLE legacy.retired;
           DELETE FROM d96.parcels WHERE id > 5"""
    )
    assert db.one("SELECT count(*) FROM legacy.parcels") == 20
    create(db)
    assert db.one("SELECT count(*) FROM d96.parcels") == 20
    assert db.one("SELECT count(*) FROM d96.retired") == 5


def test_a_view_is_not_changed_by_accident(db):
    parcels(db)
    create(db, target="D48/GK", editable=True)
    with pytest.raises(UsageError, match="shows D48/GK, and would now show D96/TM"):
        create(db)
    db.execute("CREATE SCHEMA other; CREATE TABLE other.parcels (LIKE legacy.parcels)")
    with pytest.raises(Error, match="the view of another table"):
        create(db, schemas=["other"], target="D48/GK")
    db.execute("CREATE VIEW mine AS TABLE d96.parcels")
    with pytest.raises(Error, match="view mine depends on"):
        create(db, target="D96/TM")
    assert layers(db) == {"parcels.geom": ("POLYGON", 2, 3912)}
    assert view_indexes(db) == ["parcels"]
    warnings = []
    create(db, target="D48/GK", warnings=warnings)
    assert "read-only now" in warnings[0]


def test_a_long_reader_is_waited_for_only_so_long(db):
    parcels(db)
    create(db)
    with db.connect() as reader, reader.transaction():
        reader.execute("TABLE d96.parcels")
        with pytest.raises(Error, match="kept a view or its table locked"):
            create(db, wait=0)
        with pytest.raises(Error, match="kept a view or its table locked"):
            drop(db, wait=0)
    assert db.one("SELECT count(*) FROM d96.parcels") == 20


def test_views_survive_a_dump(db, new_database, tmp_path):
    parcels(db, 2000)
    create(db, editable=True)
    db.tool("pg_dump", "--format=custom", "--no-comments", "--file", tmp_path / "dump")
    copy = new_database("empty")
    copy.tool("pg_restore", "--jobs=2", "--exit-on-error", tmp_path / "dump")
    copy.execute("ANALYZE legacy.parcels")
    assert copy.all("TABLE d96.parcels") == db.all("TABLE d96.parcels")
    assert scans(copy.conn, "d96.parcels") == {"index"}
    assert copy.one("INSERT INTO d96.parcels DEFAULT VALUES RETURNING id") == 2001
    dropped = drop(copy)
    assert (dropped.views, len(dropped.indexes)) == (["d96.parcels"], 1)


def test_drop_leaves_the_database_as_it_was(db):
    parcels(db)
    db.execute(
        """CREATE SCHEMA d96; CREATE VIEW d96.mine AS SELECT si_gk2tm(geom) FROM legacy.parcels;
           CREATE INDEX ON legacy.parcels USING gist (geom);
           CREATE INDEX ON legacy.parcels USING gist (
               (si_gk2tm(geom, 'demo', 'null')::geometry(Polygon, 3794)))"""
    )

    def dump():
        text = db.tool("pg_dump", "--exclude-schema=si_transform").stdout
        return [line for line in text.splitlines() if "restrict " not in line]

    before = dump()
    create(db, editable=True)
    dropped = db.json("view", "drop", "--schema", "legacy", "--into", "d96")
    assert (dropped["views"], len(dropped["indexes"])) == (["d96.parcels"], 1)
    assert dump() == before
    assert "No such converted view" in db.run("view", "drop", "--into", "d96").stderr


def test_drop_spares_what_others_use(db):
    parcels(db)
    db.execute("CREATE TABLE legacy.roads (LIKE legacy.parcels INCLUDING ALL)")
    create(db, geoserver=True)
    create(db, into="second", tables=["legacy.parcels"])
    assert view_indexes(db) == ["parcels", "roads"]
    db.execute("CREATE VIEW mine AS TABLE d96.roads")
    with pytest.raises(Error, match="view mine depends on view"):
        drop(db)
    assert drop(db, tables=["legacy.parcels"]).indexes == []
    assert list(layers(db)) == ["roads.geom"]
    assert db.all("SELECT table_name FROM d96.gt_pk_metadata") == [("roads",)]

    db.execute("DROP SCHEMA second CASCADE")
    assert len(drop(db, into="second").indexes) == 1
    assert view_indexes(db) == ["roads"]


def test_uninstall_names_the_views_in_its_way(db):
    parcels(db)
    create(db)
    assert "view d96.parcels" in db.run("uninstall", status=1).stderr
    drop(db)
    db.run("uninstall")
