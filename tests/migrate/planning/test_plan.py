"""What `plan` finds and refuses, before anything changes."""

import hashlib
import re

import pytest

from si_transform.errors import Error
from tests.migrate import harness
from tests.migrate.harness import LEGACY, blockers, migrate, planned, take_back
from tests.support import lacking

TRIGGER = """CREATE FUNCTION legacy.f() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN {}
    RETURN NEW; END$$;
CREATE TRIGGER t BEFORE INSERT ON legacy.parcels FOR EACH ROW EXECUTE FUNCTION legacy.f({});"""
VIEW = "CREATE VIEW legacy.v AS SELECT id, {} FROM legacy.parcels"
FOREIGN = "CREATE FOREIGN DATA WRAPPER nothing; CREATE SERVER far FOREIGN DATA WRAPPER nothing;"
REFUSED = {
    "foreign": (
        FOREIGN + "CREATE FOREIGN TABLE legacy.f (g geometry(Point, 3912)) SERVER far",
        "legacy.f.g",
        "foreign table",
    ),
    "foreign child": (
        FOREIGN + "ALTER TABLE legacy.parcels DROP CONSTRAINT parcels_pkey;"
        "CREATE FOREIGN TABLE sample.f () INHERITS (legacy.parcels) SERVER far",
        "legacy.parcels.geom",
        "sample.f is a foreign table",
    ),
    "topology": (
        "CREATE EXTENSION postgis_topology; CREATE TABLE legacy.t (t topology.topogeometry)",
        "legacy.t.t",
        "topology",
    ),
    "domain": (
        "CREATE DOMAIN legacy.d AS geometry(Point, 3912); CREATE TABLE legacy.t (g legacy.d)",
        "legacy.t.g",
        "domain",
    ),
    "box": ("CREATE TABLE legacy.t (b box2d)", "legacy.t.b", "box2d"),
    "through a function": (
        "CREATE FUNCTION legacy.f() RETURNS SETOF geometry LANGUAGE sql"
        " AS 'SELECT geom FROM legacy.parcels';"
        "CREATE MATERIALIZED VIEW sample.m AS SELECT legacy.f()",
        "sample.m",
        "through legacy.f",
    ),
    "array": ("CREATE TABLE legacy.t (g geometry[])", "legacy.t.g", "array"),
    "partition key": (
        "CREATE TABLE legacy.t (g geometry(Point, 3912)) PARTITION BY RANGE (ST_X(g))",
        "legacy.t.g",
        "partition key",
    ),
    "child alone": (
        "CREATE TABLE sample.p (g geometry(Point, 3912));"
        " CREATE TABLE legacy.t () INHERITS (sample.p)",
        "legacy.t.g",
        "inherited from sample.p",
    ),
    "row type": ("CREATE TABLE sample.h (was legacy.parcels[])", "sample.h.was", "whole rows"),
    "foreign key": (
        "ALTER TABLE legacy.parcels ADD UNIQUE (geom);"
        "CREATE TABLE sample.r (g geometry REFERENCES legacy.parcels (geom))",
        "sample.r.r_g_fkey",
        "one side",
    ),
    "generated": (
        "CREATE TABLE legacy.t (a float8, g geometry(Point, 3912)"
        " GENERATED ALWAYS AS (ST_Point(a, a, 3912)) STORED)",
        "legacy.t.g",
        "--xy",
    ),
    "other SRID": (
        "CREATE TABLE legacy.t AS VALUES (sample.spot(1)), (sample.spot(1, 4326))",
        "legacy.t.column1",
        "SRID 4326",
    ),
    "some SRID 0": (
        "CREATE TABLE legacy.t AS VALUES (sample.spot(1)), (sample.spot(1, 0))",
        "legacy.t.column1",
        "--assume-srid",
    ),
    "window": (
        VIEW.format("geom && ST_MakeEnvelope(450000, 90000, 470000, 110000, 3912) AS near"),
        "legacy.v",
        "the coordinate 450000",
    ),
    "literal": (
        VIEW.format("geom && 'SRID=3912;POINT(450000 90000)'::geometry AS near"),
        "legacy.v",
        "a geometry",
    ),
    "transform": (VIEW.format("ST_Transform(geom, 3912)"), "legacy.v", "SRID 3912"),
    "own view": (VIEW.format("si_gk2tm(geom)"), "legacy.v", "a call of si_gk2tm"),
    "own index": (
        "CREATE INDEX i ON legacy.parcels USING gist (si_gk2tm(geom, 'demo'))",
        "legacy.i",
        "a call of si_gk2tm",
    ),
    "own generated column": (
        "ALTER TABLE legacy.parcels ADD tm geometry GENERATED ALWAYS AS (si_gk2tm(geom,"
        " 'demo')) STORED",
        "legacy.parcels.tm",
        "a call of si_gk2tm",
    ),
    "mixed view": (
        "CREATE TABLE sample.t (g geometry(Point, 3912));"
        + VIEW.format("(SELECT count(*) FROM sample.t WHERE g && geom)"),
        "legacy.v",
        "sample.t.g",
    ),
    "constraint": (
        "ALTER TABLE legacy.parcels ADD CONSTRAINT east CHECK (ST_XMin(geom) > 370000)",
        "legacy.parcels.east",
        "the coordinate 370000",
    ),
    "default": (
        "ALTER TABLE legacy.parcels ALTER geom SET DEFAULT ST_Buffer(ST_Point(5e5, 1e5, 3912), 1)",
        "legacy.parcels.geom",
        "SRID 3912",
    ),
    "trigger": (TRIGGER.format("NEW.geom := ST_SetSRID(NEW.geom, 3912);", ""), "legacy.f", "3912"),
    "trigger argument": (TRIGGER.format("", "3912"), "legacy.parcels.t", "SRID 3912"),
    "called by a trigger": (
        TRIGGER.format("NEW.geom := sample.plot(1);", ""),
        "sample.spot",
        "the coordinate 400000.01",
    ),
}


def set_up_with_extensions(db, script):
    """PostGIS can be built without raster and topology."""
    for name in re.findall(r"CREATE EXTENSION (postgis_\w+)", script):
        if not db.all(f"SELECT name FROM pg_available_extensions WHERE name = '{name}'"):
            lacking(f"needs the extension {name}")
    db.execute(script)


@pytest.mark.parametrize("case", REFUSED)
def test_refused_by_name_with_nothing_changed(legacy, case):
    script, name, words = REFUSED[case]
    set_up_with_extensions(legacy, script)
    with pytest.raises(Error, match=f"(?s)blocked:.* {re.escape(name)}: .*{re.escape(words)}"):
        migrate(legacy)
    assert not harness.leftovers(legacy)
    assert not legacy.all("TABLE si_transform.migration")


def test_a_publication_blocks_only_while_it_may_have_subscribers(legacy):
    legacy.execute("CREATE PUBLICATION p FOR TABLE legacy.parcels")
    assert not blockers(legacy)
    legacy.execute("SELECT pg_create_logical_replication_slot('migrate', 'pgoutput', true)")
    found = blockers(legacy)
    legacy.execute("SELECT pg_drop_replication_slot('migrate')")
    assert "replication slots" in found["p"]


@pytest.mark.parametrize("published", ["(geom, name)", "WHERE (name <> '')"])
def test_a_table_that_its_publication_keeps_from_updates_is_copied(legacy, published):
    legacy.execute(f"CREATE PUBLICATION p FOR TABLE legacy.parcels {published}")
    wanted = harness.expected(legacy)
    assert [column.method for column in planned(legacy).columns] == ["online"]
    migrate(legacy)
    assert harness.fingerprint(legacy) == wanted


def test_what_is_accepted_or_excluded_stays_as_it_is(legacy):
    legacy.execute(REFUSED["array"][0] + ";" + REFUSED["transform"][0])
    view = legacy.one("SELECT pg_get_viewdef('legacy.v')")
    migrate(legacy, accept=("legacy.v",), exclude=("legacy.t",))
    assert legacy.one("SELECT pg_get_viewdef('legacy.v')") == view


def test_a_script_replaces_a_function_within_the_switch(legacy, tmp_path):
    legacy.execute(REFUSED["trigger"][0])
    script = tmp_path / "switch.sql"
    script.write_text("COMMIT")
    with pytest.raises(Exception, match="transaction commands"):
        migrate(legacy, accept=("legacy.f",), switch_sql=script)
    assert legacy.one("SELECT Find_SRID('legacy', 'parcels', 'geom')") == 3912
    function = legacy.one("SELECT pg_get_functiondef('legacy.f'::regproc)")
    script.write_text(function.replace("3912", "3794"))
    migrate(legacy, accept=("legacy.f",), switch_sql=script)
    legacy.execute("INSERT INTO legacy.parcels (id, geom) VALUES (0, sample.plot(1, 0))")
    with pytest.raises(Error, match=r"legacy\.f: the trigger function holds SRID 3794"):
        take_back(legacy)


def test_undo_leaves_a_view_that_always_named_the_new_srid(legacy):
    legacy.execute(VIEW.format("ST_Transform(geom, 3794)::geometry(Polygon, 3794) AS geom"))
    before = harness.definitions(legacy)
    migrate(legacy)
    take_back(legacy)
    assert harness.definitions(legacy) == before


def test_plan_lists_rows_keys_hints_dependents_and_statements(legacy):
    legacy.execute(
        """ALTER TABLE legacy.parcels ALTER geom TYPE geometry(Geometry, 3912);
           UPDATE legacy.parcels SET geom = CASE id
               WHEN 1 THEN ST_FlipCoordinates(geom)
               WHEN 2 THEN ST_Point(0, 0, 3912)
               WHEN 3 THEN ST_MakePolygon(ST_Boundary(geom),
                   ARRAY[ST_Translate(ST_Boundary(geom), 1e6, 0)])
               WHEN 4 THEN ST_MakeLine(ARRAY[sample.spot(1), ST_Point('NaN', 1e5, 3912),
                   sample.spot(2)])
               WHEN 5 THEN ST_Point(500000, 15000, 3912) END
           WHERE id <= 5;
           CREATE TABLE legacy.unknown AS SELECT sample.spot(1, 0) AS geom;
           CREATE TABLE legacy.world (geom geometry(Point, 4326));"""
        + VIEW.format("geom")
    )
    before = harness.definitions(legacy), harness.contents(legacy)
    plan = legacy.json("migrate", "plan", *LEGACY, "--sql", status=1)
    (column,) = plan["columns"]
    assert (column["rows"], column["outside"], column["suspicious"]) == (200, 4, 1)
    hints = {example["key"]: example["hint"] for example in column["examples"]}
    assert sorted(hints) == ["id=1", "id=2", "id=3", "id=4", "id=5"]
    assert ("swapped" in hints["id=1"], "not measured" in hints["id=2"]) == (True, True)
    assert {s["column"]: s["reason"][:9] for s in plan["skipped"]} == {
        "legacy.unknown.geom": "SRID 0: c",
        "legacy.world.geom": "SRID 4326",
    }
    assert {d["name"] for d in plan["dependents"]} == {"legacy.v", "legacy.parcels_geom_idx"}
    assert plan["disk_bytes"] > legacy.one("SELECT pg_total_relation_size('legacy.parcels')")
    assert "DROP VIEW legacy.v" in plan["statements"]
    assert (harness.definitions(legacy), harness.contents(legacy)) == before


def test_a_constraint_that_the_result_breaks_stops_the_job_and_not_the_writers(legacy):
    legacy.execute("ALTER TABLE legacy.parcels ADD CONSTRAINT once UNIQUE (geom)")
    harness.half_way(legacy, decimals=0)
    legacy.execute(
        """INSERT INTO legacy.parcels SELECT 0, ST_Translate(geom, 0.0001, 0)
           FROM legacy.parcels WHERE id = 1"""
    )
    with pytest.raises(Error, match=r"would break legacy\.parcels\.once"):
        migrate(legacy, decimals=0)
    legacy.execute("UPDATE legacy.parcels SET name = 'still writable'")
    take_back(legacy)
    assert not harness.leftovers(legacy)


@pytest.mark.parametrize("declared", [False, True])
def test_no_kind_of_geometry_hides_a_vertex_outside(db, declared):
    ring = "({0} {1}, 500010 100000, 500010 100010, {0} {1})"
    good = ring.format(5e5, 1e5)
    forms = {
        "Point": "POINT({0} {1})",
        "MultiPoint": "MULTIPOINT(5e5 1e5, {0} {1}, 5e5 1e5)",
        "LineString": "LINESTRING(5e5 1e5, {0} {1}, 5e5 1e5)",
        "MultiLineString": "MULTILINESTRING((5e5 1e5, 5e5 1e5), (5e5 1e5, {0} {1}, 5e5 1e5))",
        "Polygon": f"POLYGON({good}, (5e5 1e5, {{0}} {{1}}, 500001 1e5, 5e5 1e5))",
        "MultiPolygon": "MULTIPOLYGON(((5e5 1e5, {0} {1}, 500001 1e5, 5e5 1e5)))",
        "GeometryCollection": "GEOMETRYCOLLECTION(POINT({0} {1}), POINT(5e5 1e5))",
    }
    db.execute("CREATE SCHEMA legacy")
    for kind, form in forms.items():
        db.execute(f"CREATE TABLE legacy.{kind}s (g geometry{f'({kind}, 3912)' * declared})")
        for vertex in ((5e5, 1e5), (5e5, 9e6), ("NaN", 1e5), (5e5, "NaN")):
            db.execute(f"INSERT INTO legacy.{kind}s VALUES ('SRID=3912;{form.format(*vertex)}')")
    assert [column.outside for column in planned(db).columns] == [3] * len(forms)


def test_a_foreign_key_on_coordinates_needs_one_type_on_both_sides(db):
    db.execute(
        """CREATE SCHEMA legacy;
           CREATE TABLE legacy.marks (y numeric(9, 2), x numeric(9, 2), PRIMARY KEY (y, x));
           CREATE TABLE legacy.visits (y numeric, x numeric, FOREIGN KEY (y,
               x) REFERENCES legacy.marks);
           INSERT INTO legacy.marks VALUES (5e5, 1e5); INSERT INTO legacy.visits VALUES (5e5,
               1e5)"""
    )
    assert "same type" in blockers(db, xy=("y,x",))["legacy.visits.visits_y_x_fkey"]
    db.execute("ALTER TABLE legacy.visits ALTER y TYPE numeric(9, 2), ALTER x TYPE numeric(9, 2)")
    migrate(db, xy=("y,x",))
    assert db.all("TABLE legacy.visits") == db.all("TABLE legacy.marks") != [(5e5, 1e5)]
    assert db.fails("DELETE FROM legacy.marks").sqlstate == "23503"


def test_every_srid_that_a_check_allows_follows_and_comes_back(db, rewrite):
    harness.set_up(
        db,
        """CREATE TABLE legacy.t (g geometry CHECK (ST_SRID(g) IN (3912, 3787)),
               h geometry CHECK (ST_SRID(h) = 3787 OR ST_SRID(h) = 3912));
           INSERT INTO legacy.t SELECT g, g
           FROM unnest('{3912,3912,3787}'::int[]) s, sample.spot(s, s) g""",
    )
    before = harness.definitions(db), harness.contents(db)
    migrate(db, rewrite=rewrite)
    assert db.fails("INSERT INTO legacy.t VALUES (sample.spot(1, 3787))").sqlstate == "23514"
    take_back(db, rewrite=rewrite)
    assert (harness.definitions(db), harness.contents(db)) == before


def test_a_view_is_relabelled_only_where_the_one_below_follows_the_data(legacy):
    legacy.execute(
        """CREATE VIEW legacy.below AS
               SELECT ST_Centroid(geom) AS middle, ST_Point(id, id) AS geom FROM legacy.parcels;
           CREATE VIEW legacy.follows AS SELECT ST_SetSRID(middle, 3912) FROM legacy.below;
           CREATE VIEW legacy.stays AS SELECT geom::geometry(Point, 3912) FROM legacy.below"""
    )
    assert set(blockers(legacy)) == {"legacy.stays"}


def test_what_cannot_be_parsed_is_reported(legacy):
    legacy.execute("SET check_function_bodies = off;" + TRIGGER.format("SELEC 1;", ""))
    (finding,) = (f for f in planned(legacy).findings if f.name == "legacy.f")
    assert (finding.level, finding.kind, "SELEC" in finding.message) == (
        "warning",
        "unparsed",
        True,
    )
    legacy.execute("UPDATE pg_proc SET prosrc = replace(prosrc, '1', '3912') WHERE proname = 'f'")
    assert "3912, which may be an SRID" in blockers(legacy)["legacy.f"]


def test_a_rehearsal_finds_what_a_plan_cannot_and_changes_nothing(legacy, tmp_path):
    (tmp_path / "switch.sql").write_text("DELETE FROM legacy.parcels; SELECT 1 / 0")
    arguments = ("migrate", "plan", *LEGACY, "--switch-sql", tmp_path / "switch.sql")
    before = harness.definitions(legacy), harness.contents(legacy)
    assert not legacy.json(*arguments)["blocked"]
    assert "division by zero" in legacy.run(*arguments, "--rehearse", status=1).stdout
    assert (harness.definitions(legacy), harness.contents(legacy)) == before
    assert not harness.leftovers(legacy)


def test_undo_knows_the_digests_that_release_0_1_0_stored(legacy):
    body = "BEGIN PERFORM ST_Transform(NEW.geom, 3794);\n    RETURN NEW; END"
    legacy.execute(TRIGGER.format("PERFORM ST_Transform(NEW.geom, 3794);", "3794"))
    migrate(legacy)
    texts = (f"legacy.f\0{body}", "legacy.parcels.t\0('3794')")
    stored = [hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts]
    legacy.execute("UPDATE si_transform.migration SET untouched = %s", [stored])
    assert take_back(legacy)[0].state == "undone"


def test_rows_without_a_key_that_differ_only_in_their_srid_are_named(db):
    harness.set_up(
        db,
        """CREATE TABLE legacy.t (geom geometry);
           INSERT INTO legacy.t VALUES (sample.spot(1, 3912)), (sample.spot(2, 3787))""",
    )
    assert blockers(db) == {}
    db.execute("INSERT INTO legacy.t VALUES (sample.spot(1, 3787))")
    assert "undo gives all the rows of such a group the same" in blockers(db)["legacy.t.geom"]
