"""CREATE, ALTER and DROP EXTENSION."""

from datetime import date

import psycopg
import pytest

from si_transform import __version__
from si_transform.database import model_store
from si_transform.install.extension import RELEASES
from si_transform.install.installer import install
from si_transform.install.problems import find_problems
from tests.install.support import catalog, differences

POINT = "'SRID=3912;POINT(500100 101500)'"
MARKS = f"""CREATE SCHEMA land;
            CREATE TABLE land.marks (id int PRIMARY KEY, geom geometry(Point, 3912));
            INSERT INTO land.marks VALUES (1, {POINT})"""
ONLY_IN_THE_EXTENSION = [
    "event trigger si_transform_follow_restore",
    "event trigger si_transform_guard_open_jobs",
    "event trigger si_transform_guard_open_jobs_end",
    "function si_transform.follow_restore()",
    "function si_transform.guard_open_jobs()",
]


def membership(db):
    return set(
        db.all(
            """SELECT deptype, pg_describe_object(classid, objid, 0) FROM pg_depend
               JOIN pg_extension e ON e.oid = refobjid WHERE extname = 'si_transform'
               UNION ALL
               SELECT 'c', unnest(extconfig)::regclass::text FROM pg_extension"""
        )
    )


def test_this_release_is_listed_for_the_next_one_to_update():
    assert RELEASES[-1] == __version__


def test_from_nothing_to_a_transformed_point_and_back_to_nothing(create, demo_model):
    db = create("template0")
    with db.conn.transaction():
        db.execute("CREATE SCHEMA gis; CREATE EXTENSION si_transform SCHEMA gis CASCADE")
        assert db.one("SHOW search_path") == '"$user", public'
    listed = db.tool("psql", "--no-psqlrc", "--command", r"\dx si_transform").stdout
    assert __version__ in listed
    assert "D48/GK" in listed
    query = f"SELECT gis.ST_SRID(gis.si_gk2tm({POINT}))"
    assert "si-transform model load" in db.fails(query).message_hint
    model_store.load(db.conn, demo_model, "test", "demo", date(2000, 1, 1))
    assert db.one(query) == 3794
    status = db.json("status")
    assert (status["extension"], status["engine"]) == (True, "c")

    db.execute("DROP EXTENSION si_transform")
    assert db.one(r"SELECT count(*) FROM pg_proc WHERE proname ~ '^si_|gk2tm'") == 0
    assert db.one("SELECT to_regnamespace('si_transform')") is None


def test_it_leaves_the_catalogs_that_install_leaves(create, demo_model):
    plain = create("postgis")
    install(plain.conn)
    model_store.load(plain.conn, demo_model, "test", "demo", date(2000, 1, 1))
    assert differences(catalog(plain), catalog(create("extension"))) == ONLY_IN_THE_EXTENSION
    assert plain.json("status")["extension"] is False
    assert "si-transform install" in plain.fails("CREATE EXTENSION si_transform").message_hint


@pytest.mark.parametrize("way", ["alter", "install"])
def test_an_updated_extension_is_what_a_new_one_is(create, release, demo_path, way):
    db, new = create("postgis"), create("postgis")
    db.execute(f"CREATE EXTENSION si_transform VERSION '{release.version}'")
    new.execute("CREATE EXTENSION si_transform")
    load = ("model", "load", demo_path, "--version", "demo", "--effective", "2000-01-01")
    release.run(*load, "--dsn", db.dsn)
    new.run(*load)
    db.execute(f"{MARKS}; CREATE INDEX ON land.marks USING gist (si_gk2tm(geom, 'demo'))")
    query = "SELECT si_gk2tm(geom)::bytea FROM land.marks"
    before = db.one(query)
    for each in (db, new):
        each.execute("SELECT si_transform.allow_loading('loader')")

    if way == "alter":
        db.execute("ALTER EXTENSION si_transform UPDATE")
    else:
        assert "may SET ROLE" in db.run("install", user="plain", status=1).stderr
        assert "updated the extension" in db.run("install").stderr
    assert db.one(query) == before
    assert "TO loader" in db.tool("pg_dump", "--schema-only").stdout
    # The right to load height grids is new, so the owner has to give it.
    (only,) = differences(catalog(db), catalog(new))
    assert "load_height_grid" in only
    db.execute("SELECT si_transform.allow_loading('loader')")
    assert differences(catalog(db), catalog(new)) == []
    assert membership(db) == membership(new)


def test_no_schema_of_the_users_takes_the_extension_along(create):
    db = create("postgis")
    db.execute("CREATE SCHEMA first; SET search_path = first, public")
    db.execute("CREATE EXTENSION si_transform; DROP SCHEMA first CASCADE")
    assert db.one("SELECT si_transform.version()") == __version__
    # As dumps of release 0.2.0 have it.
    db.execute("DROP EXTENSION si_transform; CREATE EXTENSION si_transform WITH SCHEMA public")


def test_install_chooses_the_engine_of_an_extension(create, plpython):
    db = create("extension")
    query = f"SELECT si_gk2tm(ST_Buffer({POINT}::geometry, 30000))::bytea"
    before = db.one(query), catalog(db), membership(db)
    for engine in ("plpython", "sql", "c"):
        install(db.conn, engine=engine)
        assert db.one("SELECT si_transform.engine()") == engine
        assert db.one(query) == before[0]
    assert (catalog(db), membership(db)) == before[1:]
    install(db.conn, engine="plpython")
    db.execute("DROP EXTENSION si_transform")


def test_views_and_uninstall(create):
    db = create("extension")
    db.execute(MARKS)
    db.run("view", "create", "--schema", "land", "--into", "d96", "--editable")
    db.execute("INSERT INTO d96.marks SELECT 2, geom FROM d96.marks")
    assert "view d96.marks" in db.fails("DROP EXTENSION si_transform").message_detail
    assert "view d96.marks" in db.run("uninstall", status=1).stderr
    db.run("view", "drop", "--into", "d96")
    assert db.json("uninstall") == {"removed": True}
    assert db.all("SELECT extname FROM pg_extension ORDER BY 1") == [("plpgsql",), ("postgis",)]


def test_no_drop_takes_an_open_job_along(create):
    db = create("postgis")
    db.execute(
        "CREATE ROLE admin SUPERUSER; SET ROLE admin; CREATE EXTENSION si_transform; RESET ROLE"
    )
    db.execute(f"ALTER DATABASE {db.name} OWNER TO plain")
    with db.connect("plain") as conn:
        conn.execute(MARKS.replace("3912", "4258").replace("500100 101500", "15 46"))
        original = db.one("SELECT geom::bytea FROM land.marks")
        db.run(
            "migrate", "run", "--schema", "land", "--to", "D96/TM", "--from", "ETRS89", user="plain"
        )
        with pytest.raises(psycopg.errors.DependentObjectsStillExist, match="keep data for undo"):
            conn.execute("DROP SCHEMA public CASCADE")
        conn.execute("CREATE SCHEMA other; DROP SCHEMA other; DROP SCHEMA IF EXISTS other")
    db.execute("ALTER EVENT TRIGGER si_transform_follow_restore DISABLE")
    assert [problem.code for problem in find_problems(db.conn)] == ["event_trigger_disabled"]
    assert db.fails("DROP EXTENSION si_transform").sqlstate == "2BP01"
    for statement in (
        "DROP EXTENSION si_transform CASCADE",
        "DROP EXTENSION postgis CASCADE",
        "DROP OWNED BY admin CASCADE",
        "SET session_replication_role = replica; DROP EXTENSION si_transform CASCADE",
    ):
        assert db.fails(statement).message_detail == "Open: job 1 (converted)."
    assert db.one("SELECT count(*) FROM pg_event_trigger") == 3

    db.run("migrate", "undo", "--schema", "land", user="plain")
    assert db.one("SELECT geom::bytea FROM land.marks") == original
    db.execute("DROP EXTENSION si_transform")
