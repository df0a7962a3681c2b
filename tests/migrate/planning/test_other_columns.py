"""Coordinates in columns that are not geometry."""

import pytest

from si_transform.errors import Error
from si_transform.migrate.planning.other_columns.numbers import KIND
from tests.migrate import harness
from tests.migrate.harness import blockers, migrate, planned, take_back

MARKS = """
CREATE TABLE legacy.marks (id int PRIMARY KEY, geom geometry(Point, 3912));
INSERT INTO legacy.marks SELECT n, sample.spot(n) FROM generate_series(1, 40) n;
CREATE VIEW sample.m AS SELECT id, ST_X(g) AS e, ST_Y(g) AS n, g, ST_X(tm) AS e96, ST_Y(tm) AS n96
    FROM generate_series(1, 40) id, sample.spot(id) g, si_gk2tm(g, 'demo') tm;
"""
TRIGGER = """CREATE FUNCTION legacy.{0}() RETURNS trigger LANGUAGE plpgsql AS
    $$DECLARE a float8; b float8; BEGIN {1}; RETURN NEW; END$$;
CREATE TRIGGER t BEFORE INSERT OR UPDATE ON legacy.{0}
    FOR EACH ROW EXECUTE FUNCTION legacy.{0}();"""


def table(name, columns, refers=False, where="true"):
    """With a geometry of its own, or else a reference to one."""
    own = "id" if refers else "id, g::geometry(Point, 3912) AS geom"
    key = f"ALTER TABLE {name} ADD FOREIGN KEY (id) REFERENCES legacy.marks;" * refers
    return f"""CREATE TABLE {name} AS SELECT {own}, {columns} FROM sample.m WHERE {where};
               ALTER TABLE {name} ADD PRIMARY KEY (id); {key}"""


def evidence(db, **given):
    return {f.name: f.level for f in planned(db, **given).findings if f.kind == KIND}


def test_numbers_are_judged_by_their_values_and_not_by_their_names(db):
    harness.set_up(
        db,
        MARKS,
        table("legacy.swapped", "n + 4 AS p, 'a' AS between_them, (e - 9)::int AS q"),
        table("legacy.several", "e AS x1, e + 5 AS x2, n AS y1, n + 5 AS y2, e + 1 AS u, n AS v"),
        table("legacy.sparse", "NULL::float8 AS a, 0.0 AS b"),
        "UPDATE legacy.sparse SET a = ST_X(geom), b = ST_Y(geom) WHERE id = 33;",
        table("legacy.typed", "e::text AS a, replace(n::text, '.', ',') AS b"),
        table("legacy.prefixed", "e + 5e6 AS a, n + 5e6 AS b"),
        table("legacy.half", "e AS a"),
        table("legacy.far", "e + 900 AS a, n - 900 AS b"),
        table("sample.labels", "e + 10 AS a, n AS b", refers=True),
        "CREATE TABLE legacy.twice_removed AS SELECT id, e AS a, n AS b FROM sample.m;",
        "ALTER TABLE legacy.twice_removed ADD FOREIGN KEY (id) REFERENCES sample.labels;",
        "CREATE TABLE legacy.loose AS SELECT e AS koord_y, n AS koord_x FROM sample.m;",
        # None of these is a coordinate that stays behind.
        table("legacy.money", "400000 + id * 6007 AS area, 40000 + id * 3001 AS price"),
        table("legacy.named", "id * 1.5 AS x, id * 2.5 AS y"),
        table("legacy.ahead", "e96 AS e, n96 AS n"),
        "CREATE TABLE legacy.prices AS SELECT area, price FROM legacy.money;",
        """ALTER TABLE legacy.marks ADD e float8 GENERATED ALWAYS AS (ST_X(geom)) STORED,
               ADD n float8 GENERATED ALWAYS AS (ST_Y(geom)) STORED""",
    )
    strong = """legacy.swapped.q,p legacy.several.x1,y1 legacy.several.x2,y2 legacy.several.u,v
        legacy.sparse.a,b legacy.typed.a,b legacy.prefixed.a,b legacy.half.a sample.labels.a,b
        legacy.twice_removed.a,b"""
    weak = {"legacy.far.a,b": "warning", "legacy.loose.koord_y,koord_x": "warning"}
    assert evidence(db) == dict.fromkeys(strong.split(), "blocker") | weak


def test_numbers_are_named_where_no_geometry_is_left_to_convert(db):
    harness.set_up(
        db,
        MARKS,
        table("legacy.t", "e AS p, n AS q, e96 AS y, n96 AS x"),
        """ALTER TABLE legacy.t ALTER geom TYPE geometry(Point, 3794) USING si_gk2tm(geom, 'demo');
           CREATE TABLE legacy.viewed AS SELECT e AS a, n AS b FROM sample.m;
           CREATE VIEW legacy.v AS SELECT ST_SetSRID(ST_MakePoint(a, b), 3912) FROM legacy.viewed;
           CREATE TABLE legacy.options AS SELECT '460000,100000,470000,110000' AS extent""",
    )
    names = ["legacy.t.p,q", "legacy.viewed.a,b", "legacy.options.extent"]
    assert evidence(db, exclude=("legacy.marks",)) == dict.fromkeys(names, "warning")
    assert set(blockers(db)) == {"legacy.viewed.a,b"}


def test_a_large_polygon_makes_no_coordinates_of_its_area_and_price(db):
    harness.set_up(
        db,
        """CREATE TABLE legacy.land (area int, price int, geom geometry(Polygon, 3912));
           INSERT INTO legacy.land SELECT 450000 + n, 90000 + n,
               ST_MakeEnvelope(400000, 50000, 600000, 180000, 3912) FROM generate_series(1, 3) n""",
    )
    assert not evidence(db)


def test_what_functions_do_is_evidence_even_without_rows(db):
    columns = "(geom geometry(Point, 3912), p float8, q float8, w text);"
    cases = {
        "made": "a := NEW.q; b := NEW.p; NEW.geom := ST_Point(a, b, Find_SRID('a', 'b', 'c'))",
        "joined": "NEW.geom := 'POINT(' || NEW.p || ' ' || NEW.q || ')'",
        "kept": "SELECT ST_X(NEW.geom), round(ST_Y(NEW.geom)) INTO NEW.p, NEW.q",
        "written": "NEW.w := ST_AsText(NEW.geom)",
        "queried": "a := 'x' || NEW.w; NEW.geom := ST_Centroid(a)",
        "gps": "NEW.geom := ST_Transform(ST_Point(NEW.p, NEW.q, 4326), ST_SRID(OLD.geom))",
        "degrees": "NEW.p := ST_X(ST_Transform(NEW.geom, 4326))",
        "offsets": "NEW.geom := ST_Point(ST_X(OLD.geom) + NEW.p, ST_Y(OLD.geom) + NEW.q)",
    }
    scripts = (
        f"CREATE TABLE legacy.{n} {columns} {TRIGGER.format(n, s)}" for n, s in cases.items()
    )
    found = blockers(harness.set_up(db, *scripts))
    assert set(found) == {"legacy.made", "legacy.joined", "legacy.kept", "legacy.written.w"}
    assert "--xy legacy.made.q,p" in found["legacy.made"]
    assert "legacy.made" not in blockers(db, accept=("legacy.made.q,p",))


def test_empty_columns_that_a_function_fills_when_it_is_called_only_get_a_warning(legacy):
    legacy.execute(
        """CREATE TABLE legacy.report (a float8, b float8);
           CREATE PROCEDURE legacy.p() LANGUAGE sql AS 'INSERT INTO legacy.report (a, b)
               SELECT ST_XMin(geom), ST_YMin(geom) FROM legacy.parcels'"""
    )
    assert evidence(legacy) == {"legacy.report.a,b": "warning"}
    legacy.execute("CALL legacy.p()")
    assert evidence(legacy) == {"legacy.report.a,b": "blocker"}


def test_pairs_and_bounds_are_converted_and_restored(db, rewrite):
    harness.set_up(
        db,
        MARKS,
        table("legacy.a", "e::numeric(9, 2) AS y, n::numeric(9, 2) AS x, e AS u, n AS v"),
        table(
            "legacy.b", "e::int AS west, e::int + 90 AS east, n::int AS south, n::int + 60 AS north"
        ),
        table("legacy.c", "id AS y, id AS x"),
        """ALTER TABLE legacy.b ALTER geom TYPE geometry(Polygon, 3912)
               USING ST_MakeEnvelope(west, south, east, north, 3912)""",
    )
    assert set(blockers(db)) == {
        f"legacy.{n}" for n in ("a.y,x", "a.u,v", "b.west,south", "b.east,north")
    }
    before = harness.contents(db)
    migrate(db, xy=("a.y,x", "u,v", "legacy.b.west,south,east,north"), rewrite=rewrite)
    assert db.one(
        """SELECT bool_and((u, v) = (e96, n96) AND abs(a.y - e96) + abs(a.x - n96) <= 0.01
                   AND abs(west - ST_XMin(b.geom)) < 0.6 AND abs(north - ST_YMax(b.geom)) < 0.6
                   AND c.y = id)
           FROM sample.m JOIN legacy.a USING (id) JOIN legacy.b USING (id)
               JOIN legacy.c USING (id)"""
    )
    take_back(db, rewrite=rewrite)
    assert harness.contents(db) == before


def test_a_pair_in_a_table_that_is_not_selected_is_refused(db):
    harness.set_up(db, MARKS, table("sample.labels", "e, n", refers=True))
    assert "--table sample.labels --xy" in blockers(db)["sample.labels.e,n"]
    with pytest.raises(Error, match=r"no selected table has both sample\.labels\.e and n"):
        planned(db, xy=("sample.labels.e,n",))


def test_a_job_that_has_begun_gets_no_new_blocker(legacy):
    harness.half_way(legacy)
    legacy.execute(
        """ALTER TABLE legacy.parcels ADD e float8, ADD n float8;
           UPDATE legacy.parcels SET e = ST_XMin(geom), n = ST_YMin(geom)"""
    )
    assert evidence(legacy) == {"legacy.parcels.e,n": "warning"}
    assert migrate(legacy).job == 1


def test_geometry_in_text_is_found(db):
    columns = """ST_AsText(g) AS wkt, ST_AsGeoJSON(g)::jsonb AS geojson, g::text AS hex,
        ST_AsBinary(g) AS wkb, json_build_object('X', n, 'Y', e) AS keys, point(e, n) AS native,
        ST_AsEWKT(si_gk2tm(g, 'demo')) AS ahead, format('POINT(%s %s)', e96, n96) AS bare,
        ST_AsText(ST_Transform(g, 4326)) AS degrees,
        format('tel. %s, %s', 450000 + id, 99999) AS note,
        ST_AsText(sample.spot(id + 100)) AS elsewhere"""
    harness.set_up(db, MARKS, table("legacy.t", columns))
    strong = {
        f"legacy.t.{n}": "blocker" for n in ("wkt", "geojson", "hex", "wkb", "keys", "native")
    }
    assert evidence(db) == strong | {"legacy.t.elsewhere": "warning"}


def test_assume_srid_is_advised_only_where_the_numbers_fit(legacy):
    legacy.execute(
        """CREATE TABLE legacy.fits AS SELECT sample.spot(1, 0) AS g;
           CREATE TABLE legacy.prefixed AS SELECT ST_Translate(sample.spot(1, 0), 5e6, 5e6) AS g;
           CREATE TABLE legacy.local AS SELECT ST_Point(12.5, 3) AS g;
           CREATE TABLE legacy.empty (g geometry)"""
    )
    assert {s.column: s.reason for s in planned(legacy).skipped} == {
        "legacy.fits.g": "SRID 0: convert it with --assume-srid 3912",
        "legacy.prefixed.g": "SRID 0: convert it with --assume-srid 3907",
        "legacy.local.g": "SRID 0, and numbers such as 12.5 3 are not D48/GK",
        "legacy.empty.g": "SRID 0, and no rows to tell what it is in",
    }
    plan = planned(legacy, assume_srid=3912, exclude=("legacy.prefixed",))
    assert ([s.column for s in plan.skipped], plan.blocked) == (["legacy.local.g"], False)
    legacy.execute("INSERT INTO legacy.local VALUES (sample.spot(1))")
    assert "--assume-srid" not in blockers(legacy)["legacy.local.g"]
