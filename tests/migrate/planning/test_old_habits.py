"""Definitions that count on column positions, or on coordinates that a job leaves behind."""

import pytest

from si_transform.errors import Error
from tests.migrate import harness
from tests.migrate.harness import blockers, migrate, planned, take_back

ROWS = """CREATE FUNCTION legacy.f() RETURNS SETOF legacy.parcels LANGUAGE sql
    AS 'SELECT {} FROM legacy.parcels';"""
VIEW = "CREATE VIEW legacy.v AS SELECT "
BY_POSITION = {
    "aliases": VIEW + "* FROM legacy.parcels x(a, b, c)",
    "function": ROWS.format("*") + VIEW + "* FROM legacy.f()",
    "list in a function": ROWS.format("id, geom, name"),
    "renamed join column": "CREATE TABLE legacy.o AS SELECT 1 AS id;"
    + VIEW
    + "* FROM legacy.parcels JOIN legacy.o USING (id); ALTER TABLE legacy.parcels RENAME id TO gid",
    "named join": "CREATE TABLE legacy.o AS SELECT 1 AS id;"
    + VIEW
    + "* FROM (legacy.parcels JOIN legacy.o USING (id)) j; ALTER TABLE legacy.o ADD name text",
    "row": VIEW + "(ROW(id, geom, name)::legacy.parcels)::text > '' AS r FROM legacy.parcels",
}
TRIGGER = """CREATE FUNCTION legacy.f() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN {}
    RETURN NEW; END$$;
CREATE TRIGGER t BEFORE UPDATE ON legacy.parcels FOR EACH ROW EXECUTE FUNCTION legacy.f();"""
HISTORY = "CREATE SCHEMA history; CREATE TABLE history.parcels (id int, geom {});"
COPY = "INSERT INTO history.parcels (id, geom) VALUES (OLD.id, OLD.geom);"


@pytest.mark.parametrize("case", BY_POSITION)
def test_columns_taken_by_position_keep_their_names(legacy, case):
    legacy.execute(BY_POSITION[case])
    before, converted = harness.definitions(legacy), harness.contents(legacy, harness.in_d96)
    assert planned(legacy).columns[0].method == "online"
    migrate(legacy)
    assert harness.contents(legacy) == converted
    if "function" in case:
        assert legacy.one("SELECT ST_SRID(geom) || name FROM legacy.f() WHERE id = 1") == "3794p1"
    take_back(legacy)
    assert harness.definitions(legacy) == before


@pytest.mark.parametrize(
    ("copier", "name"),
    [
        (TRIGGER.format(COPY), "legacy.f"),
        (f"CREATE RULE r AS ON DELETE TO legacy.parcels DO ALSO {COPY}", "legacy.parcels.r"),
    ],
)
def test_a_history_table_outside_the_job_is_named(legacy, copier, name):
    legacy.execute(HISTORY.format("geometry(Polygon, 3912)") + copier)
    assert "history.parcels.geom, which is not converted" in blockers(legacy)[name]
    assert not blockers(legacy, schemas=("legacy", "history"))


def test_a_history_table_without_an_srid_gets_a_warning(legacy):
    legacy.execute(HISTORY.format("geometry") + TRIGGER.format(COPY))
    assert [f.level for f in planned(legacy).findings if f.name == "legacy.f"] == ["warning"]


def test_a_point_made_of_numbers_that_stay_behind_is_named(legacy):
    legacy.execute("ALTER TABLE legacy.parcels ADD y float8, ADD x float8")
    point = "ST_SetSRID(ST_MakePoint(NEW.y, NEW.x), ST_SRID(OLD.geom))"
    legacy.execute(TRIGGER.format(f"NEW.geom := ST_Buffer({point}, 5);"))
    assert "--xy" in blockers(legacy)["legacy.f"]
    assert not blockers(legacy, xy=("y,x",))


@pytest.mark.parametrize("key", ["", "PRIMARY KEY"])
def test_a_result_that_outgrows_its_column_is_refused(db, key):
    db.execute(
        f"""CREATE SCHEMA legacy;
            CREATE TABLE legacy.marks (id int {key}, y numeric(8, 2), x numeric(7, 2));
            INSERT INTO legacy.marks VALUES (1, 500000, 99900)"""
    )
    assert "does not fit" in blockers(db, xy=("y,x",), assume_srid=3912)["legacy.marks.y,x"]


def test_rows_that_a_changed_function_now_refuses_are_converted(legacy):
    function = "CREATE OR REPLACE FUNCTION legacy.ok(n int) RETURNS boolean RETURN n > {};"
    check = "ALTER TABLE legacy.parcels ADD CHECK (legacy.ok(id));"
    legacy.execute(function.format(0) + check + function.format(1))
    converted = harness.expected(legacy)
    migrate(legacy)
    assert harness.fingerprint(legacy) == converted


def test_a_materialized_view_that_cannot_be_refreshed_is_named(legacy):
    legacy.execute(
        """CREATE MATERIALIZED VIEW legacy.m AS SELECT geom, 1 / id FROM legacy.parcels;
           UPDATE legacy.parcels SET id = 0 WHERE id = 1"""
    )
    before = harness.fingerprint(legacy)
    with pytest.raises(Error, match=r'"legacy"."m" failed: division by zero'):
        migrate(legacy)
    assert harness.fingerprint(legacy) == before
