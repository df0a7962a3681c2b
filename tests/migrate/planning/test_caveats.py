"""No statement that could spoil data is drafted as a live one, and none hides a finding."""

import re

import pytest

from tests.migrate import harness
from tests.migrate.harness import blockers, migrate, planned

POINTS = """CREATE TABLE legacy.t AS SELECT n AS id, sample.spot(n)::geometry(Point, 3912) AS geom
    FROM generate_series(1, 20) n;"""
MIXED = "CASE WHEN id > 15 THEN si_gk2tm(geom, 'demo') ELSE geom END"
TEXT = "ALTER TABLE legacy.t ADD w text; UPDATE legacy.t SET w = {};"
WITH_CAVEAT = {
    "pairs in both systems": f"""ALTER TABLE legacy.t ADD e float8, ADD n float8;
        UPDATE legacy.t SET e = ST_X({MIXED}), n = ST_Y({MIXED})""",
    "texts in both systems": TEXT.format(f"ST_AsText({MIXED})"),
    "other numbers": TEXT.format("json_build_object('g', geom, 'prices', ARRAY[450000, 120000])"),
    "view on a text": TEXT.format("ST_AsText(geom)")
    + "CREATE VIEW legacy.v AS SELECT ST_GeomFromText(w, 3912) FROM legacy.t",
    "record": "CREATE TABLE legacy.deliveries AS SELECT 'a.shp' AS file, 3912 AS epsg",
    "both systems": """CREATE FUNCTION legacy.f(g geometry) RETURNS geometry
        RETURN ST_Transform(ST_SetSRID(g, 3794), 3912)""",
    "export": "CREATE VIEW legacy.v AS SELECT ST_Transform(geom, 3912) FROM legacy.t",
}
TWIN = """CREATE TABLE {0}.options AS SELECT 'srid' AS name, '3912' AS value
    UNION SELECT 'home', 'SRID=3912;POINT(500000 100000)';
CREATE TABLE {0}.wells (geom geometry(Point, 3912));
CREATE FUNCTION {0}.add() RETURNS void LANGUAGE sql SET search_path = {0}, public AS $$
    INSERT INTO wells SELECT ST_SetSRID(geom, 3912) FROM wells
    WHERE ST_SRID(geom) = (SELECT value::int FROM options WHERE name = 'srid')$$;"""


@pytest.mark.parametrize("case", WITH_CAVEAT)
def test_a_remedy_that_could_do_harm_has_a_caveat(db, case):
    harness.set_up(db, POINTS, WITH_CAVEAT[case])
    assert [bool(f.remedy.doubt) for f in planned(db).findings if f.remedy] == [True]


@pytest.mark.parametrize("beside", [True, False], ids=["strong", "weak"])
@pytest.mark.parametrize(
    "reader",
    [
        "ALTER TABLE legacy.t ADD r geometry GENERATED ALWAYS AS (ST_GeomFromText(w, 3912)) STORED",
        "ALTER TABLE legacy.t ADD r geometry(Point, 3912) GENERATED ALWAYS AS (w::geometry) STORED",
        "ALTER TABLE legacy.t ADD CONSTRAINT r CHECK (ST_IsValid(ST_GeomFromText(w, 3912)))",
        "CREATE INDEX r ON legacy.t USING gist (ST_GeomFromText(w, 3912))",
    ],
)
def test_a_text_is_not_converted_under_what_labels_it_with_the_old_srid(db, reader, beside):
    harness.set_up(db, POINTS, TEXT.format("ST_AsText(geom)"), reader)
    if not beside:
        db.execute("ALTER TABLE legacy.t DROP geom")
    (doubt,) = (f.remedy.doubt for f in planned(db).findings if f.name == "legacy.t.w")
    assert re.search(r"keep the old SRID.*: (legacy(\.t)?\.r|r on legacy\.t)\.$", doubt)


def test_the_hint_for_a_geometry_generated_from_a_text_works(db, tmp_path):
    harness.set_up(
        db,
        """CREATE TABLE legacy.t (w text,
               geom geometry(Point, 3912) GENERATED ALWAYS AS (ST_GeomFromText(w, 3912)) STORED);
           INSERT INTO legacy.t SELECT ST_AsText(sample.spot(n)) FROM generate_series(1, 20) n""",
    )
    assert "DROP EXPRESSION" in blockers(db)["legacy.t.geom"]
    db.execute("ALTER TABLE legacy.t ALTER COLUMN geom DROP EXPRESSION")
    (remedy,) = (f.remedy for f in planned(db).findings if f.remedy and not f.remedy.doubt)
    (tmp_path / "switch.sql").write_text(remedy.switch)
    migrate(db, switch_sql=tmp_path / "switch.sql")
    assert db.one("SELECT max(ST_GeomFromText(w, 3794) <-> geom) FROM legacy.t") < 0.001


def test_a_twin_schema_is_left_alone_and_a_setting_hides_no_coordinates(db, tmp_path):
    harness.set_up(db, "CREATE SCHEMA twin;", TWIN.format("legacy"), TWIN.format("twin"))
    found = {f.name: f for f in planned(db).findings}
    assert not [name for name in found if name.startswith("twin")]
    (tmp_path / "switch.sql").write_text(found["legacy.options('srid')"].remedy.switch)
    assert set(blockers(db, switch_sql=tmp_path / "switch.sql")) == {"legacy.options.value"}


def test_conversions_of_ones_own_block_and_a_width_does_not(db):
    harness.set_up(
        db,
        POINTS,
        TEXT.format("replace(format('Y=%s X=%s', ST_X(geom), ST_Y(geom)), '.', ',')"),
        """CREATE VIEW legacy.a AS
               SELECT ST_SetSRID(ST_Translate(geom, -370, 485), 3794) FROM legacy.t;
           CREATE VIEW legacy.b AS
               SELECT ST_Transform(geom, '+proj=tmerc +ellps=bessel', 4326) FROM legacy.t;
           ALTER TABLE legacy.t ADD width float8, ADD height float8;
           CREATE FUNCTION legacy.f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN
               NEW.width := ST_XMax(NEW.geom) - ST_XMin(NEW.geom);
               NEW.height := ST_YMax(NEW.geom) - ST_YMin(NEW.geom); RETURN NEW; END';
           CREATE TRIGGER f BEFORE INSERT ON legacy.t FOR EACH ROW EXECUTE FUNCTION legacy.f()""",
    )
    assert set(blockers(db)) == {"legacy.a", "legacy.b", "legacy.t.w"}


def test_the_drafted_statements_spare_another_srid_and_replace_an_index(db, tmp_path):
    index = "CREATE INDEX i ON legacy.t (id) WHERE ST_DWithin(geom, ST_Point(5e5, 1e5, 3912), 9)"
    harness.set_up(db, POINTS, TEXT.format("ST_AsEWKT(geom)"), index)
    other = "SRID=3765;POINT(513000 100000)"
    db.execute("INSERT INTO legacy.t VALUES (0, NULL, %s)", [other])
    remedies = [f.remedy.switch for f in planned(db).findings if f.remedy and not f.remedy.doubt]
    (tmp_path / "switch.sql").write_text(";".join(remedies))
    migrate(db, switch_sql=tmp_path / "switch.sql")
    assert db.all("SELECT w FROM legacy.t WHERE w !~ '^SRID=3794'") == [(other,)]
