"""After PostGIS has moved, and after a restore without data: with and without the extension."""

from datetime import date

import psycopg
import pytest

from si_transform.database import model_store
from si_transform.geodesy.model import Model
from si_transform.install.installer import install
from si_transform.install.problems import find_problems
from si_transform.install.status import status
from tests.install.support import catalog, differences, move_postgis, restore
from tests.views.support import create as create_views

POINT = "'SRID=3912;POINT(500100 101500)'"
TABLE = """
CREATE SCHEMA IF NOT EXISTS legacy;
CREATE TABLE legacy.{0} (id int PRIMARY KEY, geom geometry(Point, 3912),
                         d96 geometry GENERATED ALWAYS AS ({1}.si_gk2tm(geom, 'demo')) STORED);
"""
HOMES = """SELECT pronamespace::regnamespace::text, count(*) FROM pg_proc
           WHERE proname = 'si_gk2tm' GROUP BY 1 ORDER BY 1"""
MODEL = ("--version", "demo", "--effective", "2000-01-01")


def codes(db):
    return [problem.code for problem in find_problems(db.conn)]


@pytest.fixture(params=["extension", "install"])
def way(request):
    return request.param


@pytest.fixture
def db(create, demo_model, way):
    if way == "extension":
        return create("extension")
    db = create("postgis")
    install(db.conn)
    model_store.load(db.conn, demo_model, "test", "demo", date(2000, 1, 1))
    return db


@pytest.fixture
def old(create, releases, demo_path, way):
    """A database of release 0.2.0, and a function that runs that release's command on it."""
    db = create("postgis")

    def run(*arguments):
        return releases("0.2.0").run(*arguments, "--dsn", db.dsn)

    if way == "extension":
        db.execute("CREATE EXTENSION si_transform VERSION '0.2.0'")
    else:
        run("install", "--engine", "sql")
    run("model", "load", demo_path, *MODEL)
    return db, run


def test_the_functions_follow_postgis(db, create):
    db.execute(TABLE.format("marks", "public") + f"INSERT INTO legacy.marks VALUES (1, {POINT})")
    create_views(db, editable=True)
    move_postgis(db, "gis")
    assert "PostGIS is in schema gis now" in db.run("status", status=1).stderr
    install(db.conn)
    assert (db.all(HOMES), codes(db)) == ([("gis", 2)], ["view_postgis_moved"])
    create_views(db, editable=True)
    assert codes(db) == []

    copy = restore(db, create("template0"))
    copy.execute("INSERT INTO d96.marks SELECT 2, geom FROM d96.marks")
    assert copy.all("SELECT count(*) FROM legacy.marks GROUP BY d96::bytea") == [(2,)]


def test_the_two_sets_of_functions_that_0_2_0_left_become_one(old, create):
    db, run_old = old
    db.execute(TABLE.format("before", "public"))
    move_postgis(db, "gis")
    run_old("install", "--engine", "sql")
    assert db.all(HOMES) == [("gis", 2), ("public", 2)]
    db.execute(TABLE.format("after", "gis"))

    install(db.conn)
    assert (db.all(HOMES), codes(db)) == ([("gis", 2), ("public", 1)], ["duplicate_function"])
    db.execute("".join(f"INSERT INTO legacy.{t} VALUES (1, {POINT});" for t in ("before", "after")))
    copy = restore(db, create("template0"))
    assert len(copy.all("TABLE legacy.before UNION TABLE legacy.after")) == 1

    db.execute("DROP TABLE legacy.after")
    install(db.conn)
    assert (db.all(HOMES), codes(db)) == ([("gis", 2)], [])
    restore(db, create("template0"))


def test_a_model_outlives_a_restore_without_data(db, create, demo_model):
    transformed = f"SELECT si_gk2tm({POINT})::bytea, si_model('2000-01-01')"
    triangles = f"SELECT count(*) FROM si_triangles({POINT}, 'demo')"
    copy = restore(db, create("template0"), "--schema-only")
    assert status(copy.conn).models_without_rows == ["demo"]
    shown = copy.run("status")
    assert "No model" not in shown.stdout + shown.stderr
    assert "model load" in copy.fails(triangles).message_hint

    other = Model(demo_model.ids, demo_model.gk, demo_model.tm + 0.25, demo_model.triangles)
    for version, effective, message in (
        ("demo", None, "other content"),
        ("other", date(2000, 1, 1), "already takes effect"),
    ):
        with pytest.raises(psycopg.Error, match=message):
            model_store.load(copy.conn, other, "test", version, effective)
    for each in (db, copy):
        model_store.load(each.conn, other, "test", "other")
    install(copy.conn)
    assert copy.all(transformed) == db.all(transformed)

    model_store.load(copy.conn, demo_model, "test", "demo")
    assert (codes(copy), copy.one(triangles)) == ([], 1)
    assert differences(catalog(copy), catalog(db)) == []


def test_a_dump_of_0_2_0_without_data_is_upgraded_with_its_model(old, create):
    db, _ = old
    copy = restore(db, create("template0"), "--schema-only")
    for each in (db, copy):
        install(each.conn)
    assert codes(copy) == ["model_rows_missing"]
    assert differences(catalog(copy), catalog(db)) == []
