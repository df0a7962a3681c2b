"""install, status and uninstall."""

from datetime import date

import psycopg
import pytest
from psycopg import sql

from si_transform import __version__
from si_transform.database import model_store
from si_transform.install.installer import install, uninstall
from tests.support import Database, run

LONG_LINE = "ST_Segmentize(ST_MakeLine(ST_Point(4e5, 1e5), ST_Point(5e5, 1e5)), 5)"


def schema_dump(db):
    text = db.tool("pg_dump", "--schema-only").stdout
    return [line for line in text.splitlines() if "restrict " not in line]  # a random key


def owned_by(db, role):
    names = sql.Identifier(db.name), sql.Identifier(role)
    db.execute(sql.SQL("ALTER DATABASE {} OWNER TO {}").format(*names))
    return role


def test_install_from_nothing_and_again(new_database, demo_model):
    db = new_database("empty")
    assert "not installed" in db.run("status", status=1).stderr
    assert "si-transform install" in db.run("model", "list", status=1).stderr
    assert "created the extension postgis" in db.run("install").stderr
    model_store.load(db.conn, demo_model, "test", "demo")
    before = schema_dump(db)
    db.run("install")
    assert schema_dump(db) == before
    status = db.json("status")
    assert (status["installed"], status["engine"]) == (__version__, "c")
    assert [row["version"] for row in status["models"]] == ["demo"]
    assert ["Engine", "C"] in [line.split() for line in db.run("status").stdout.splitlines()]


def test_the_script_needs_no_connection_and_installs_the_same(new_database, tmp_path):
    (tmp_path / "install.sql").write_text(run("install", "--sql").stdout)
    db = new_database("postgis")
    for _ in range(2):
        db.tool("psql", "--no-psqlrc", "--file", tmp_path / "install.sql")
    assert schema_dump(db) == schema_dump(new_database("installed"))


def test_a_failed_install_leaves_nothing(new_database):
    db = new_database("postgis")
    db.execute(
        """CREATE FUNCTION late() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
               IF to_regprocedure('si_transform.version()') IS NOT NULL THEN
                   RAISE 'too late';
               END IF;
           END $$;
           CREATE EVENT TRIGGER late ON ddl_command_end EXECUTE FUNCTION late()"""
    )
    before = schema_dump(db)
    assert "too late" in db.run("install", status=1).stderr
    assert schema_dump(db) == before


def test_a_plain_owner_installs_the_sql_engine_and_a_superuser_adds_the_other(
    new_database, new_role, demo_model, plpython
):
    db = new_database("postgis")
    owner = owned_by(db, new_role())
    assert "a superuser has to run install" in db.run("install", user=owner).stderr
    with db.connect(owner) as conn:
        model_store.load(conn, demo_model, "test", "demo")
    query = f"SELECT md5(si_gk2tm({LONG_LINE}, 'demo')::bytea)"
    result = db.one(query)
    for options, user, engine in [
        (["--engine", "plpython"], "postgres", "plpython"),
        ([], owner, "plpython"),
        ([], "postgres", "c"),
        ([], owner, "c"),
        (["--no-plpython"], owner, "sql"),
    ]:
        assert db.json("install", *options, user=user)["engine"] == engine
        assert db.one(query) == result
    db.run("install")
    db.run("uninstall", user=owner)


def test_what_is_lacking_is_named_with_its_remedy(new_database, new_role):
    db, role = new_database("empty"), new_role()
    assert "CREATE EXTENSION postgis" in db.run("install", user=role, status=1).stderr
    db.execute("CREATE SCHEMA gis; CREATE EXTENSION postgis SCHEMA gis")
    assert "owner of the database" in db.run("install", user=role, status=1).stderr
    owned_by(db, role)
    assert "GRANT USAGE, CREATE ON SCHEMA gis" in db.run("install", user=role, status=1).stderr


def test_without_numpy_the_sql_engine_serves(new_database, plpython):
    db, notices = new_database("postgis"), []
    # Hides our library, even an installed one. From 18 on, that would hide the server's own too.
    db.execute(f"SET dynamic_library_path = '$libdir{'/nothing' * (db.cluster.major < 18)}'")
    db.execute("CREATE EXTENSION plpython3u")
    db.execute("DO LANGUAGE plpython3u 'import sys; sys.modules[\"numpy\"] = None'")
    install(db.conn, notify=notices.append)
    assert db.one("SELECT si_transform.engine()") == "sql"
    assert "apt-get install python3-numpy" in "".join(notices)


def test_postgis_in_any_schema_with_no_search_path_and_no_default_grants(
    new_database, new_role, demo_model, engine
):
    db = new_database("empty")
    db.execute(
        """CREATE SCHEMA "Geo č"; CREATE EXTENSION postgis SCHEMA "Geo č"; DROP SCHEMA public;
           GRANT USAGE ON SCHEMA "Geo č" TO PUBLIC;
           ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC; SET search_path = ''"""
    )
    install(db.conn, engine=engine)
    model_store.load(db.conn, demo_model, "test", "demo")
    db.run("model", "effective", "demo", "2000-01-01")
    query = """SELECT count(x.si_tm2gk(x.si_gk2tm(g))),
                   count(x.si_gk2tm(g, 'demo', 'keep', 2, true)),
                   bool_and(x.si_covers(g)), min((SELECT count(*) FROM x.si_triangles(g)))
               FROM unnest(ARRAY[x.ST_Segmentize('LINESTRING(4e5 1e5,5e5 1e5)'::x.geometry, 5),
                   'POINT(500100 101500)', 'SRID=2170;MULTIPOINT(500100 5101500 3)']) g"""
    with db.connect(new_role()) as conn:
        conn.execute("SET search_path = ''")
        assert conn.execute(query.replace("x.", '"Geo č".')).fetchone() == (3, 3, True, 1)
        assert conn.execute("SELECT * FROM si_transform.problems()").fetchall() == []
    db.run("uninstall")


@pytest.mark.parametrize("encoding", ["WIN1250", "SQL_ASCII"])
def test_a_database_with_the_settings_of_twenty_years_ago(cluster, demo_model, db, encoding):
    name = f"old_{encoding.lower()}"
    db.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING {encoding}")
    for setting in (
        "standard_conforming_strings = off",
        "extra_float_digits = -3",
        "DateStyle = 'German, DMY'",
        "bytea_output = escape",
        "default_transaction_isolation = serializable",
    ):
        db.execute(f"ALTER DATABASE {name} SET {setting}")
    old = Database(cluster, name)
    old.run("install")
    model_store.load(old.conn, demo_model, "č", "demo", date(2000, 1, 13))
    assert old.json("model", "list")[0]["effective"] == "2000-01-13"
    old.conn.close()
    query = f"""SELECT si_gk2tm(ST_Segmentize(g, 500), 'demo', 'keep', 2, true)::bytea,
                    si_gk2tm(g)::bytea, si_d48_to_etrs89(g)::bytea FROM {LONG_LINE} g"""
    with psycopg.connect(old.dsn) as conn:
        assert conn.execute(query).fetchall() == db.all(query)


@pytest.mark.parametrize(
    ("version", "hint", "status"),
    [("0.0.1", "si-transform install", 0), ("10.0.0", "this command", 1)],
)
def test_client_and_database_of_different_versions(db, version, hint, status):
    db.execute(f"CREATE OR REPLACE FUNCTION si_transform.version() RETURNS text RETURN '{version}'")
    for command in (["status"], ["model", "list"]):
        message = db.run(*command, status=1).stderr
        assert f"this is si-transform {__version__}" in message
        assert version in message
        assert hint in message
    db.run("install", status=status)
    db.run("status", status=status)


def test_a_users_function_of_the_same_name_is_left_alone(new_database):
    db = new_database("postgis")
    db.execute(
        "CREATE FUNCTION si_gk2tm(geom geometry) RETURNS geometry LANGUAGE sql AS 'SELECT geom'"
    )
    assert "si_gk2tm(geometry)" in db.run("install", status=1).stderr


@pytest.mark.parametrize(
    ("create", "named", "drop"),
    [
        ("CREATE VIEW v AS SELECT si_gk2tm(g) FROM t", "view public.v", "DROP VIEW v"),
        ("CREATE INDEX i ON t USING gist (si_gk2tm(g, 'demo'))", "index public.i", "DROP INDEX i"),
        ("CREATE VIEW v AS TABLE si_transform.prm_gk2tm", "view public.v", "DROP VIEW v"),
        ("CREATE TABLE u (v text REFERENCES si_transform.model)", "table public.u", "DROP TABLE u"),
        (
            "CREATE FUNCTION f() RETURNS void LANGUAGE plpgsql AS "
            "'BEGIN PERFORM SI_GK2TM (g) FROM t; END'",
            "function public.f()",
            "DROP FUNCTION f",
        ),
        (
            "CREATE FUNCTION f() RETURNS bigint LANGUAGE sql AS "
            "'SELECT count(*) FROM si_transform.vvt'",
            "function public.f()",
            "DROP FUNCTION f",
        ),
    ],
)
def test_uninstall_refuses_while_something_depends_on_it(db, create, named, drop):
    db.execute(f"CREATE TABLE t (g geometry); {create}")
    assert named in db.run("uninstall", status=1).stderr
    db.execute(drop)
    assert db.json("uninstall") == {"removed": True}


def test_uninstall_spares_what_users_have_put_into_its_schema(db):
    db.execute(
        """SET search_path = si_transform;
           CREATE TABLE wells AS SELECT 1 AS id; CREATE TYPE kind AS ENUM ('dug');
           CREATE FUNCTION depth() RETURNS int RETURN 7; RESET search_path"""
    )
    assert db.run("uninstall", status=1).stderr.splitlines()[1:-1] == [
        "  function si_transform.depth()",
        "  table si_transform.wells",
        "  type si_transform.kind",
    ]
    for name in (
        "TABLE si_transform.wells",
        "TYPE si_transform.kind",
        "ROUTINE si_transform.depth",
    ):
        db.execute(f"ALTER {name} SET SCHEMA public")
    db.run("uninstall")
    assert db.one("SELECT id + depth() FROM wells") == 8


def test_default_privileges_do_not_say_who_changes_models(new_database, new_role, demo_model):
    db, role = new_database("postgis"), new_role()
    for kind in ("TABLES", "SEQUENCES", "FUNCTIONS", "SCHEMAS"):
        db.execute(f"ALTER DEFAULT PRIVILEGES GRANT ALL ON {kind} TO {role}, PUBLIC")
    install(db.conn, plpython=False)
    model_store.load(db.conn, demo_model, "test", "demo")
    move = ("model", "effective", "demo", "2000-01-01")
    assert "may not change models" in db.run(*move, user=role, status=1).stderr
    with db.connect(role) as conn:
        for statement in (
            "UPDATE si_transform.model SET effective = NULL",
            "DELETE FROM si_transform.migration_column",
            "SELECT setval('si_transform.migration_id', 1)",
            "CREATE TABLE si_transform.mine ()",
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege, match="permission denied"):
                conn.execute(statement)
        conn.execute("UPDATE si_transform.own_migration SET state = 'undone'")

    db.execute("SELECT si_transform.allow_loading(%s)", [role])
    install(db.conn, plpython=False)
    db.run(*move, user=role)


def test_arguments_in_another_encoding_are_refused(db):
    stray = "\udce8"  # č from a script in CP1250
    for arguments in (
        ["model", "effective", stray, "none", "--dsn", db.dsn],
        ["status", "--dsn", f"{db.dsn} password=secret{stray}"],
    ):
        message = run(*arguments, status=1, env={"LC_ALL": "C.UTF-8"}).stderr
        assert "bytes that are not text" in message
        assert "secret" not in message


def test_uninstall_leaves_the_database_as_it_was(new_database):
    db = new_database("demo", "sql")
    db.run("uninstall")
    assert schema_dump(db) == schema_dump(new_database("postgis"))
    assert db.json("uninstall") == {"removed": False}


def test_an_administrator_of_a_managed_server(new_database, new_role, demo_model):
    db, admin = new_database("postgis"), new_role()
    owner, loader = f"{admin}_owner", f"{admin}_loader"
    db.execute(f"ALTER ROLE {admin} CREATEROLE")
    db.run("install", user=owned_by(db, admin))
    with db.connect(admin) as conn:
        conn.execute(f"CREATE ROLE {loader} LOGIN; SELECT si_transform.allow_loading('{loader}')")
        conn.execute(f"CREATE ROLE {owner}")
    with db.connect(loader) as conn:
        model_store.load(conn, demo_model, "test", "demo")
    db.run("model", "effective", "demo", "2000-01-01", user=admin)
    assert db.json("status", user=loader)["models"][0]["in_effect"]

    # From 16 on, a role's creator is a member that can neither act as it nor use its rights.
    db.execute(f"REASSIGN OWNED BY {admin} TO {owner}")
    assert "may SET ROLE to it" in db.run("install", user=admin, status=1).stderr
    with db.connect(admin) as conn:
        conn.execute(f"GRANT {owner} TO {admin}")
    db.run("install", user=admin)
    owners = """SELECT DISTINCT proowner::regrole::text FROM pg_proc
                WHERE pronamespace = 'si_transform'::regnamespace"""
    assert db.all(owners) == [(owner,)]
    db.run("uninstall", user=admin)


def test_no_setting_or_lock_outlives_the_transaction(new_database, new_role, demo_model):
    db = new_database("postgis")
    with db.connect(owned_by(db, new_role())) as conn:
        install(conn)
    state = r"""SELECT name, setting FROM pg_settings WHERE name NOT LIKE '%.%'
               UNION ALL SELECT 'role', current_user
               UNION ALL SELECT 'lock', mode FROM pg_locks
                   WHERE locktype = 'advisory' AND pid = pg_backend_pid()
               UNION ALL SELECT name, current_setting('si_transform.' || name, true)
                   FROM unnest('{postgis,installer,superuser,older,extension,role}'::text[]) name
                   WHERE current_setting('si_transform.' || name, true) <> ''"""
    before = db.all(state)
    install(db.conn)
    model_store.load(db.conn, demo_model, "test", "demo")
    uninstall(db.conn)
    assert db.all(state) == before


def test_temporary_tables_named_as_types_do_not_disturb_the_script(new_database):
    db = new_database("postgis")
    for name in ("text", "name", "record", "point", "date", "oid", "pg_class", "pg_extension"):
        db.execute(f"CREATE TEMPORARY TABLE {name} ()")
    install(db.conn)
    assert db.json("status")["installed"] == __version__


def test_an_engine_that_is_named_is_had_or_nothing_changes(new_database, new_role):
    db = new_database("postgis")
    owner = owned_by(db, new_role())
    for engine in ("plpython", "c"):
        message = db.run("install", "--engine", engine, user=owner, status=1).stderr
        assert f"the engine {engine} cannot be turned on" in message
    assert db.one("SELECT to_regnamespace('si_transform')") is None
    db.run("install", "--engine", "c", "--no-plpython", status=2)
    assert db.json("install", "--engine", "sql")["engine"] == "sql"


def test_a_time_limit_for_queries_does_not_end_it(new_database):
    db, seen = new_database("postgis"), []
    db.execute(
        """CREATE FUNCTION limits() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
               RAISE NOTICE 'limits: %', ARRAY(SELECT name FROM pg_settings WHERE setting <> '0'
                   AND name IN ('statement_timeout', 'transaction_timeout'));
           END $$;
           CREATE EVENT TRIGGER limits ON ddl_command_end WHEN TAG IN ('CREATE SCHEMA')
           EXECUTE FUNCTION limits();
           SELECT set_config(name, '1h', false) FROM pg_settings
           WHERE name IN ('statement_timeout', 'transaction_timeout')"""
    )
    install(db.conn, notify=seen.append)
    assert "limits: {}" in seen
