"""The first column of an editable view identifies a row. test_qgis.py shows why it must."""

import shlex

import psycopg
import pytest

from si_transform.errors import Error
from si_transform.install.installer import install
from si_transform.install.problems import find_problems
from tests.views.support import create, drop, view_indexes

PARCELS = """
CREATE SCHEMA legacy;
CREATE TABLE legacy.t (town int, number text, owner text, geom geometry(Point, 3912),
                       PRIMARY KEY (town, number));
INSERT INTO legacy.t SELECT 1700, i || '/1', 'x', ST_Point(462000 + i, 101000)
FROM generate_series(1, 500) i
"""


def columns(db, view="d96.t"):
    return [column.name for column in db.execute(f"TABLE {view} LIMIT 0").description]


def test_only_a_first_column_that_is_not_unique_gives_way(db):
    expected = {
        "id int PRIMARY KEY, n int": "id n",
        "u uuid PRIMARY KEY, id int NOT NULL UNIQUE": "u id",
        "n int, id int PRIMARY KEY": "id n",
        "n int UNIQUE, id int PRIMARY KEY": "id n",
        "a int, b int, code text NOT NULL UNIQUE, PRIMARY KEY (a, b)": "code a b",
        "a int, b int, PRIMARY KEY (a, b)": "si_key a b",
        "si_key int, b int, PRIMARY KEY (si_key, b)": "si_key_2 si_key b",
        "a int, b int": "a b",
    }
    db.execute("CREATE SCHEMA legacy")
    for number, definition in enumerate(expected):
        db.execute(f"CREATE TABLE legacy.t{number} ({definition}, geom geometry(Point, 3912))")
    create(db, editable=True)
    create(db, "read_only")
    for number, names in enumerate(expected.values()):
        assert columns(db, f"d96.t{number}") == [*names.split(), "geom"]
        assert columns(db, f"read_only.t{number}") == columns(db, f"legacy.t{number}")
    assert find_problems(db.conn) == []


def test_a_computed_key_is_indexed_and_follows_the_row(db):
    db.execute(PARCELS)
    assert create(db, editable=True).views[0].key_column == "si_key"
    plan = db.all("EXPLAIN SELECT * FROM d96.t WHERE \"si_key\"::text = '1700,''7/1'''")
    assert "Index" in str(plan)
    added = "INSERT INTO d96.t (si_key, town, number) VALUES ('copied', 1, 'a,b') RETURNING si_key"
    assert db.one(added) == "1,'a,b'"
    assert db.one("UPDATE d96.t SET town = 2 WHERE town = 1 RETURNING si_key") == "2,'a,b'"
    assert db.fails("UPDATE d96.t SET si_key = 'x' WHERE town = 2").sqlstate == "428C9"

    db.execute("ALTER TABLE legacy.t RENAME town TO ko; ALTER TABLE legacy.t ADD note text")
    create(db, editable=True)
    assert columns(db) == ["si_key", "ko", "number", "owner", "geom", "note"]
    assert db.one("DELETE FROM d96.t WHERE si_key = '2,''a,b''' RETURNING ko") == 2
    assert view_indexes(db) == ["t", "t"]
    db.execute("ALTER TABLE legacy.t ADD si_key int")
    with pytest.raises(Error, match="also the name"):
        create(db, editable=True)
    drop(db)
    assert view_indexes(db) == []


def test_a_computed_key_reads_the_same_under_any_settings(db):
    db.execute(
        """CREATE SCHEMA legacy;
           CREATE TABLE legacy.t (n int, at timestamptz, geom geometry(Point, 3912),
                                  PRIMARY KEY (n, at)) PARTITION BY RANGE (at);
           CREATE TABLE legacy.rest PARTITION OF legacy.t DEFAULT;
           INSERT INTO legacy.t VALUES (1, '2020-03-04 05:06:07.000008+00')"""
    )
    create(db, editable=True)
    db.execute("SET DateStyle = German; SET TimeZone = 'Europe/Ljubljana'; SET search_path = ''")
    assert db.one("DELETE FROM d96.t RETURNING si_key") == "1,'2020-03-04 05:06:07.000008+00'"


def test_a_computed_key_is_as_readable_as_its_columns(db, new_role):
    db.execute(PARCELS)
    whole, half = new_role(), new_role()
    db.execute(
        f"""GRANT USAGE ON SCHEMA legacy TO {whole}, {half};
            GRANT SELECT (town, geom) ON legacy.t TO {whole}, {half};
            GRANT SELECT (number), UPDATE (geom) ON legacy.t TO {whole}"""
    )
    create(db, editable=True)
    with db.connect(whole) as allowed, db.connect(half) as refused:
        moved = "UPDATE d96.t SET geom = NULL WHERE si_key = '1700,''7/1''' RETURNING number"
        assert allowed.execute(moved).fetchall() == [("7/1",)]
        assert refused.execute("SELECT count(geom) FROM d96.t").fetchall() == [(499,)]
        db.execute(f"REVOKE SELECT (number) ON legacy.t FROM {whole}")
        db.execute(f"REVOKE SELECT (number) ON d96.t FROM {whole}")
        for conn in (allowed, refused):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                conn.execute("SELECT si_key FROM d96.t")


@pytest.mark.parametrize(
    "options",
    [
        {"into": '"Tom\'s $HOME"', "decimals": 3},
        {"target": "ETRS89"},
        {"target": "D48/GK", "srid": 2170},
        {"source": "D96S/TM+h", "target": "D96-17/TM+h"},
    ],
)
def test_an_unsafe_view_is_named_with_a_command_that_mends_it(db, options):
    db.execute(PARCELS)
    if "source" in options:
        db.execute(
            "ALTER TABLE legacy.t ALTER geom TYPE geometry(Point, 3794) USING si_gk2tm(geom)"
        )
    view = create(db, **options).views[0].view
    (problem,) = create(db, editable=True, **options).views[0].problems
    assert columns(db, view)[0] == "town"
    assert find_problems(db.conn) == [problem]
    if "into" in options:
        said = []
        install(db.conn, notify=said.append)
        expected = f"warning: {problem.problem}\nhint: {problem.remedy}"
        assert expected in said
        assert expected in db.run("status").stderr

    geometries = f"SELECT geom::bytea FROM {view} ORDER BY number"
    before = db.all(geometries)
    db.run(*shlex.split(problem.remedy.partition("si-transform ")[2]))
    assert (columns(db, view)[0], find_problems(db.conn)) == ("si_key", [])
    assert db.all(geometries) == before


def test_other_clients_may_change_many_rows_by_the_first_column(db):
    db.execute(PARCELS.replace("500", "3"))
    create(db)
    create(db, editable=True)
    assert db.execute('DELETE FROM "d96"."t" WHERE "town" IN (1700)').rowcount == 3


def test_recreating_spares_what_is_built_on_a_view(db):
    db.execute(PARCELS)
    create(db)
    db.execute("CREATE VIEW map AS TABLE d96.t")
    with pytest.raises(Error, match="view map depends"):
        create(db, editable=True, recreate=True)
    assert (columns(db)[0], view_indexes(db)) == ("town", ["t"])


def test_a_damaged_record_is_named_and_stops_nothing(db):
    db.execute(
        """CREATE TABLE t (id int); CREATE VIEW v AS TABLE t;
           CREATE TRIGGER si_transform INSTEAD OF INSERT ON v
           FOR EACH ROW EXECUTE FUNCTION si_transform.write_through_view('{', '')"""
    )
    assert [problem.code for problem in find_problems(db.conn)] == ["view_record_unreadable"]


def test_a_computed_key_and_the_rounding_outlive_a_migration(db):
    db.execute(PARCELS)
    create(db, "d48", target="D48/GK", editable=True, decimals=3)
    row = "FROM d48.t WHERE si_key = '1700,''7/1'''"
    for command in ("run", "undo"):
        db.run("migrate", command, "--schema", "legacy")
        assert db.all(f"SELECT ST_X(geom), ST_Y(geom) {row}") == [(462007, 101000)]
        assert "Index" in str(db.all(f"EXPLAIN SELECT {row}"))
        assert db.execute("UPDATE d48.t SET owner = 'y' WHERE number = '7/1'").rowcount == 1
