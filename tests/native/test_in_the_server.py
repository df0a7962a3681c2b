"""Turning the C engine on and off, what it remembers, and what a role can pass it."""

import itertools
from datetime import date

import psycopg
import pytest

from si_transform.database import model_store
from si_transform.geodesy.model import Model
from si_transform.install.installer import install
from si_transform.models.height_grids import standin_grids

LINE = "'SRID=3912;LINESTRING(400000 100000,500000 120000)'::geometry"


def outcome(conn, query):
    try:
        return conn.execute(query).fetchall()
    except psycopg.Error as error:
        return error.sqlstate, error.diag.message_primary, error.diag.message_hint


def test_an_index_serves_an_open_connection_through_every_change_of_engine(new_database):
    db = new_database("demo", "sql")
    db.execute(
        """CREATE TABLE t AS SELECT ST_Point(400000 + k * 99.7, 100000 + k, 3912) AS g
           FROM generate_series(1, 2000) k;
           CREATE INDEX on_ours ON t USING gist (si_gk2tm(g, 'demo')); ANALYZE t"""
    )
    query = "SELECT count(*) FROM t WHERE si_gk2tm(g, 'demo') ~= si_gk2tm(ST_Point(400997, 100010))"
    with db.connect() as conn:
        conn.execute("SET enable_seqscan = off")
        for count, engine in enumerate(["sql", "c", "c", "sql", "c"], 1):
            install(db.conn, engine=engine)
            assert db.one("SELECT si_transform.engine()") == engine
            assert "on_ours" in str(conn.execute(f"EXPLAIN {query}").fetchall())
            assert conn.execute(query).fetchone() == (count,)
            conn.execute("INSERT INTO t VALUES (ST_Point(400997, 100010, 3912))")


def test_a_rolled_back_load_leaves_nothing_behind(db, demo_model):
    query = "SELECT ST_X(si_gk2tm(ST_Point(500000, 100000), 'next'))"
    plain = db.one(query.replace("next", "demo"))
    with db.conn.transaction():
        for metres in (1, 0, 2):
            with db.conn.transaction(force_rollback=True):
                moved = Model(
                    demo_model.ids, demo_model.gk, demo_model.tm + metres + 1, demo_model.triangles
                )
                model_store.load(db.conn, moved, "test", "next", date(2010, 1, 1))
                assert db.one(query) == pytest.approx(plain + metres + 1, abs=1e-6)
    assert db.fails(query).sqlstate == "42704"


def test_a_library_of_another_release_is_noticed_and_not_used(db):
    query = f"SELECT si_gk2tm({LINE})::text, si_helmert({LINE}, 'slovenia')::text"
    expected, notices = db.all(query), []
    db.conn.add_notice_handler(lambda notice: notices.append(notice.message_primary))
    db.execute(
        """CREATE OR REPLACE FUNCTION si_transform.c_expected() RETURNS text
           LANGUAGE sql AS $$ SELECT '0.0.1+other' $$"""
    )
    db.execute("SET track_functions = pl")
    with db.conn.transaction():
        assert db.all(query) == db.all(query) == expected
        calls = db.all("SELECT funcname FROM pg_stat_xact_user_functions")
    assert {("sql_engine",), ("sql_operation",)} <= set(calls)
    assert len(notices) == 1
    assert "but the database has 0.0.1+other" in notices[0]


def test_it_stays_off_if_postgis_stores_geometry_otherwise(new_database):
    db, notices = new_database("postgis"), []
    db.execute(
        """CREATE OR REPLACE FUNCTION postgis_addbbox(geometry) RETURNS geometry
           LANGUAGE sql AS 'SELECT $1'"""
    )
    install(db.conn, notify=notices.append)
    assert db.one("SELECT si_transform.engine()") != "c"
    assert "it does not store CIRCULARSTRING" in "".join(notices)


def test_a_plain_owner_keeps_it_and_can_turn_it_off(new_database, new_role):
    db, owner = new_database("postgis"), new_role()
    db.execute(f"ALTER DATABASE {db.name} OWNER TO {owner}")
    with db.connect(owner) as conn:
        for by, wanted, engine in [
            (conn, None, "sql"),
            (db.conn, None, "c"),
            (conn, None, "c"),
            (conn, "sql", "sql"),
        ]:
            install(by, engine=wanted)
            assert db.one("SELECT si_transform.engine()") == engine
            assert conn.execute(f"SELECT ST_SRID(si_helmert({LINE}, 'slovenia'))").fetchone() == (
                3794,
            )


def test_install_repairs_a_database_whose_library_is_gone(db):
    db.execute(f"CREATE TABLE t AS SELECT {LINE} AS g; CREATE INDEX ON t (si_gk2tm(g, 'demo'))")
    query = "SELECT si_gk2tm(g)::text FROM t"
    with db.connect() as conn:
        # The machine may have the library in $libdir, but from 18 on PostGIS is looked for too.
        path = "$libdir" if db.cluster.major >= 18 else "$libdir/nothing"
        conn.execute(f"SET dynamic_library_path = '{path}'")
        assert outcome(conn, query)[0] == "58P01"
        expected, notices = db.all(query), []
        install(conn, notify=notices.append)
        assert "the server needs the library si_transform" in notices[0]
        assert outcome(conn, query) == db.all(query) == expected


def test_only_the_owner_makes_connections_read_indexes_again(db, new_role):
    with db.connect(new_role()) as conn:
        assert outcome(conn, "SELECT si_transform.c_reread_index('pg_class')")[0] == "42501"


def test_a_changed_helper_is_an_error_and_no_crash(db):
    db.execute(
        """DROP FUNCTION si_transform.with_box;
           CREATE FUNCTION si_transform.with_box(geometry) RETURNS int LANGUAGE sql AS 'SELECT 1'"""
    )
    error = db.fails("SELECT si_gk2tm('CIRCULARSTRING(4e5 1e5,5e5 2e5,6e5 1e5)')")
    assert error.message_primary == "function si_transform.with_box is missing or was changed"


def test_any_role_gets_the_sql_engines_answer_to_any_arguments(new_database, new_role):
    def varied(name, *choices):
        """Each argument in turn takes each of its odd values."""
        usual = [values[0] for values in choices]
        for at, values in enumerate(choices):
            for value in values:
                arguments = ", ".join([*usual[:at], value, *usual[at + 1 :]])
                yield f"SELECT si_transform.{name}({arguments})::text"

    geometries = [LINE, "NULL", "'POINT(0 0)'", "'SRID=4326;POINT(15 46)'", "'POINT(5e5 1e5 1e99)'"]
    options = (
        ["'error'", "NULL", "''", "'keeps'", "'null'"],
        ["2", "NULL", "-1", "16", "2147483647"],
    )
    operations = ["{3,0.9999,-5e6,2,0,0}", "{}", "{3}", "{{3,1,0},{2,0,0}}", "{3,NULL,0,2,0,0}"]
    operations += ["[0:5]={3,1,0,2,0,0}", "{9,1,0,2,0,0}", "{4,1}", "{" + "3," * 999 + "3}"]
    queries = itertools.chain(
        varied(
            "pinned",
            geometries,
            ["'gk2tm'", "NULL", "'tm2gk'", "'sideways'"],
            ["'demo'", "NULL", "''", "repeat('demo', 9999)"],
            *options,
            ["false", "true", "NULL"],
        ),
        varied(
            "apply_operation",
            geometries,
            [*(f"'{numbers}'" for numbers in operations), "NULL"],
            ["true", "false", "NULL"],
            ["'(0,0)'", "NULL", "'(NaN,0)'"],
            ["4258", "NULL", "0", "-5", "999999", "2147483647"],
            *options,
        ),
        varied(
            "two_steps",
            geometries,
            ["'gk2etrs'", "'etrs2gk'", "'remodel'", "'sideways'", "NULL"],
            ["'demo'", "NULL"],
            ["'demo'", "NULL", "''", "'EPSG:8689'"],
            *options,
            ["false", "true", "NULL"],
        ),
        varied(
            "apply_heights",
            ["'POINT(5e5 1e5 300)'", *geometries],
            ["1", "NULL", "0", "3", "-2147483647"],
            ["3", "NULL", "4", "2147483647"],
            *options,
            ["false", "true", "NULL"],
        ),
    )
    role, databases = new_role(), [new_database("demo", engine) for engine in ("c", "sql")]
    for db, grid in itertools.product(databases, standin_grids()):
        model_store.load_grid(db.conn, grid, "test")
    with databases[0].connect(role) as c, databases[1].connect(role) as sql:
        for query in queries:
            assert outcome(c, query) == outcome(sql, query), query


@pytest.mark.parametrize(
    "call",
    [
        "si_transform.pinned(g, 'gk2tm', 'demo', 'error', NULL, false)",
        "si_transform.apply_operation(g, '{3,1,-5e6,2,0,0}', false, '(0,0)', 0, 'keep', NULL)",
    ],
)
def test_it_can_be_cancelled_within_a_geometry(db, call):
    """The signal is sent while the argument is made, and only the engine looks for it."""
    db.execute(f"CREATE TABLE t AS SELECT {LINE} AS g; CREATE SEQUENCE reached")
    db.execute(f"SELECT {call} FROM t")
    cancelling = call.replace("(g", "(CASE WHEN pg_cancel_backend(pg_backend_pid()) THEN g END")
    error = db.fails(f"SELECT {cancelling} IS NULL, nextval('reached') FROM t")
    assert error.sqlstate == "57014"
    assert db.one("SELECT is_called FROM reached") is False
